"""The part of a report that serves a decision."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._display.listing import Listing, counted
from .._model import internals_of
from .._model.sobol import COVERAGE
from .blocks import Block, Bullets, Figures, Heading, Paragraph, Pictures
from .decisions import SPREAD_SHARES, Choice, Scatter
from .findings import Findings
from .values import amount, setting, value_step, value_text
from .wording import chance, joined, rounded, sentence

_SHOWN_DESIGNS = 5  # The table of a trade-off has a row for so many.
_MOST_COLUMNS = 9  # With more, it has a row for each input instead.
_MOST_ROWS = 20  # Of outputs, and of inputs.
_RUN_THERE = f"{COVERAGE:.0%} interval"


def decisions(findings: Findings) -> Iterator[Block]:
    found = findings.decisions
    if found.aims.goals:
        yield Heading(2, "The best design" if len(found.aims.goals) == 1 else "The trade-off")
        yield Paragraph(_aim(findings), "plain")
        if found.obstacle:
            yield Bullets([sentence(found.obstacle)], "diagnostics")
        yield from _best(findings, found.best) if found.best else _front(findings, found.front)
    if found.spreads:
        yield from _spreads(findings)
    if found.doubts:
        yield Bullets(list(map(sentence, found.doubts)), "diagnostics")


def _limit(findings: Findings, name: str, low: float | None, high: float | None) -> str:
    ends = [
        f"at {word} {findings.record.with_unit(f'{end:g}', name)}"
        for word, end in (("least", low), ("most", high))
        if end is not None
    ]
    return " and ".join(ends)


def _aim(findings: Findings) -> str:
    found, internals = findings.decisions, internals_of(findings.model)
    goals = [
        f"{'lowest' if goal == 'minimize' else 'highest'} '{internals.outputs[k]}'"
        for k, goal in found.aims.goals.items()
    ]
    limits = [
        f"'{names[j]}' {_limit(findings, names[j], *ends)}"
        for names, own in (
            (internals.outputs, found.aims.limits),
            (internals.inputs, found.aims.bounds),
        )
        for j, ends in own.items()
    ]
    text = f"The aim is the {joined(goals, 4)}{', with ' * bool(limits)}{joined(limits, 8)}."
    if held := [f"'{internals.inputs[axis]}'" for axis in found.aims.held(findings.model)]:
        text += f" The search keeps {joined(held, 8)}, which nobody can choose, at the median."
    return text


def _interval(findings: Findings, design: Choice, k: int) -> str:
    ends = [] if design.intervals is None else design.intervals[k].tolist()
    return " to ".join(value_text(findings.outputs[k], end) for end in ends)


def _settings(findings: Findings, designs: Sequence[Choice]) -> list[list[str]]:
    names = internals_of(findings.model).inputs[:_MOST_ROWS]
    return [
        [findings.record.label(name), *(setting(findings, axis, d.point[axis]) for d in designs)]
        for axis, name in enumerate(names)
    ]


def _named_outputs(findings: Findings) -> list[int]:
    aims = findings.decisions.aims
    return list(dict.fromkeys([*aims.goals, *aims.limits]))[:_MOST_ROWS]


def _best(findings: Findings, best: Choice) -> Iterator[Block]:
    outputs, figures, doubts = findings.outputs, [], []
    for k in _named_outputs(findings):
        meaning = f"{_RUN_THERE}: {_interval(findings, best, k)}" * (best.intervals is not None)
        figures.append((outputs[k].name, amount(findings, outputs[k], best.values[k]), meaning))
    yield Figures(figures)
    yield Listing("", ["Input", "Setting"], _settings(findings, [best]))
    for k, (low, high) in findings.decisions.aims.limits.items():
        first, last = best.values[[k, k]] if best.intervals is None else best.intervals[k]
        step = value_step(outputs[k])
        if (low is not None and first < low - step) or (high is not None and last > high + step):
            doubts.append(
                f"The interval of '{outputs[k].name}' passes its limit, so a real run may break "
                "it. For a margin, tighten the limit."
            )
    if best.remote:
        doubts.append("This design is far from every run, where the model has little to go on.")
    if doubts:
        yield Bullets(doubts, "diagnostics")
    yield Paragraph("These are predictions. Confirm the design with a run.")


def _front(findings: Findings, front: list[Choice]) -> Iterator[Block]:
    if not front:
        return
    places = np.unique(np.linspace(0, len(front) - 1, _SHOWN_DESIGNS).round().astype(int))
    shown, rows = [front[i] for i in places], []
    for output in (findings.outputs[k] for k in _named_outputs(findings)):
        values = (value_text(output, d.values[output.number]) for d in shown)
        rows.append([findings.record.label(output.name), *values])
    yield Paragraph(
        "On these designs no goal can gain unless another loses."
        if len(front) > 1
        else "The goals do not conflict: one design is best for all of them.",
        "plain",
    )
    yield Pictures("front", [])
    table = [
        ["", *(f"Design {n + 1}" for n in range(len(shown)))],
        *rows,
        *_settings(findings, shown),
    ]
    header, *body = zip(*table, strict=True) if len(table) <= _MOST_COLUMNS else table
    yield Listing("", header, body)
    if remote := [str(n + 1) for n, design in enumerate(shown) if design.remote]:
        subject = f"Design{'s' * (len(remote) > 1)} {joined(remote, _SHOWN_DESIGNS)}"
        verb = "are" if len(remote) > 1 else "is"
        yield Bullets([f"{subject} {verb} far from every run; confirm by running."], "diagnostics")
    yield Paragraph(f"The JSON report has all {counted(len(front), 'design')}.")


def _spreads(findings: Findings) -> Iterator[Block]:
    found = findings.decisions
    yield Heading(2, "The spread under uncertain inputs")
    yield Paragraph(
        "At the best design, as the inputs that have distributions vary."
        if found.at_best
        else "As all inputs vary: each by its distribution, or else evenly over its range.",
        "plain",
    )
    for spread in found.spreads:
        yield from _spread(findings, spread)
    yield Pictures("spreads", [])
    yield Paragraph(
        "The intervals hold the error of the sampling and that of the model. An output that hardly "
        "varies is left out."
    )


def _spread(findings: Findings, spread: Scatter) -> Iterator[Block]:
    output, with_unit = findings.outputs[spread.output], findings.record.with_unit
    step = min(value_step(output), spread.std.value / 10)

    def span(*ends: float) -> str:
        return " to ".join(rounded(end, step) for end in ends)

    figures = [
        (label, with_unit(span(own.value), output.name), f"{_RUN_THERE}: {span(own.low, own.high)}")
        for label, own in (("Mean", spread.mean), ("Standard deviation", spread.std))
    ]
    most = with_unit(span(*(end.value for end in spread.ends)), output.name)
    yield Heading(3, output.name)
    yield Figures([*figures, (f"{np.ptp(SPREAD_SHARES):.0%} of the outcomes", most, "")])
    if own := spread.failure:
        limit = _limit(findings, output.name, *findings.decisions.aims.limits[output.number])
        yield Paragraph(
            f"The chance that '{output.name}' breaks its limit of {limit} is "
            f"{chance(own.value)} ({_RUN_THERE}: {chance(own.low)} to {chance(own.high)}).",
            "lead",
        )
