"""What a report says, and in which order. The text and the page both show these blocks."""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import __version__
from .._display.listing import Listing, counted, shortened
from .._model import internals_of
from .._model.inputs import input_text
from .._model.printing import headline, kind_text, uneven_labels
from .._model.sobol import COVERAGE, Shares
from .._space import core_space, is_learned, kind_of
from .blocks import Block, Bullets, Figures, Heading, Indices, Paragraph, Pictures
from .diagnostics import diagnostic_sentences
from .findings import MATTERS, Findings, Output
from .outline_decisions import decisions
from .values import amount, setting, value_text
from .wording import joined, percent, rounded

_MOST_INTERACTIONS = 10  # A report has room for more than a printed object.
_MOST_OUTPUTS = 8  # Later outputs get only their figures and their indices.
# These limit the inputs that are named in a list, in the sentence on what matters most, and in the
# table of settings.
_MOST_NAMED, _MOST_LEADERS, _MOST_SETTINGS = 8, 4, 20
_MATTERS_TOGETHER = 0.05  # Such inputs are not dismissed if their shares add up to this much.


def title(findings: Findings) -> str:
    names = internals_of(findings.model).outputs
    return f"A model of {joined(names, 3) if len(names) <= 3 else counted(len(names), 'output')}"


def outline(findings: Findings) -> Iterator[Block]:
    yield Heading(1, title(findings))
    yield from _opening(findings)
    yield from _diagnostics(findings)
    yield from decisions(findings)
    yield from _quality(findings)
    for output in findings.outputs:
        yield from _drivers(findings, output)
        yield from _extremes(findings, output)
    yield from _ranges(findings)
    yield from _method(findings)


def _quoted(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return joined([f"'{name}'" for name in names], most)


def _opening(findings: Findings) -> Iterator[Block]:
    internals, source = internals_of(findings.model), findings.record.source
    lead = f"This model predicts {_quoted(internals.outputs)} from {_quoted(internals.inputs)}."
    if samples := internals.description.samples:
        lead += f" It was fitted to {counted(samples, 'row')} of {source or 'data'}."
    yield Paragraph(lead, "lead")
    for output in findings.outputs[:_MOST_OUTPUTS]:
        if len(findings.outputs) > 1:
            yield Heading(3, output.name)
        if output.constant and output.r2 is None:
            value = findings.record.with_unit(f"{output.mean or 0:.6g}", output.name)
            yield Figures([("Constant", value, "whatever the inputs")])
        else:
            yield Figures(list(_figures(findings, output)))
        if output.shares and len(internals.inputs) > 1:
            yield Paragraph(_leaders(findings, output.shares), "plain")
    if len(findings.outputs) > _MOST_OUTPUTS:
        yield Paragraph("The errors of the other outputs are under Method, at the end.")


def _figures(findings: Findings, output: Output) -> Iterator[tuple[str, str, str]]:
    if output.inside_error is None:
        yield "Typical error", "unknown", "as it was never measured"
    else:
        error = findings.record.with_unit(rounded(output.inside_error), output.name)
        inside = " inside the ranges" * (output.inside_error != output.rms_error)
        yield "Typical error", error, f"on rows{inside} that the fit had not seen"
    if output.r2 is not None:
        ratio = (output.inside_error or 0) / output.rms_error if output.rms_error else 1
        explained = max(1 - (1 - output.r2) * ratio**2, 0)
        yield "Variation explained", percent(explained), "on those same rows"
    if output.mean is not None:
        mean = amount(findings, output, output.mean)
        spread = findings.record.with_unit(rounded(np.sqrt(output.variance or 0)), output.name)
        meaning = f"the inputs move it by about {spread}" if output.variance else ""
        yield "Average prediction", mean, meaning


def _leaders(findings: Findings, shares: Shares) -> str:
    names, unvaried = internals_of(findings.model).inputs, findings.unvaried
    ranked = [j for j in shares.ranked_inputs() if shares.total[j] or j not in unvaried]
    major = [axis for axis in ranked if shares.total[axis] >= MATTERS] or ranked[:1]
    (first, *others), minor = major, [names[axis] for axis in ranked if axis not in major]
    text = (
        f"What matters most is '{names[first]}', which has a part in "
        f"{percent(min(shares.total[first], 1))} of the predictions' variation"
    )
    if others:
        rest = [f"'{names[axis]}' ({percent(shares.total[axis])})" for axis in others]
        text += f", followed by {joined(rest, _MOST_LEADERS)}"
    if minor:
        few = _quoted(minor) if len(minor) < _MOST_LEADERS else f"the other {len(minor)} inputs"
        size = f"under {MATTERS:.0%}{' each' * (len(minor) > 1)}"
        together = min(sum(shares.total[axis] for axis in ranked[len(major) :]), 1)
        if together < _MATTERS_TOGETHER:
            text += f". Little depends on {few} ({size})"
        else:
            text += f". The shares of {few} are {size}, but up to {percent(together)} together"
    return f"{text}."


def _diagnostics(findings: Findings) -> Iterator[Block]:
    yield Heading(2, "Reasons for doubt")
    if found := diagnostic_sentences(findings):
        yield Bullets(found, "diagnostics")
    else:
        yield Paragraph("The automatic checks of the data and the fit found none.", "plain")
    yield Paragraph(
        "Like any fitted model, it shows what goes together in the data, which need not be cause "
        "and effect. It knows nothing outside the ranges listed below."
    )
    if findings.record.notes:
        yield Heading(3, "Notes from reading the table")
        yield Bullets(findings.record.notes, "note")


def _quality(findings: Findings) -> Iterator[Block]:
    shown = findings.outputs[:_MOST_OUTPUTS]
    if not (tested := [each for each in shown if len(each.held_out) and each.r2 is not None]):
        return
    yield Heading(2, "How good the predictions are")
    for output in tested:
        misses = np.abs(np.diff(output.held_out))
        half, most, worst = (
            findings.record.with_unit(rounded(miss), output.name)
            for miss in np.quantile(misses, [0.5, 0.9, 1]).tolist()
        )
        cautious = (
            " The typical error is larger, as it also allows for the tuning of the fit, and for "
            "the gaps between the rows."
        ) * bool((output.inside_error or 0) > misses.max())
        if output.rms_error and output.rms_error != output.inside_error:
            overall = findings.record.with_unit(rounded(output.rms_error), output.name)
            cautious += (
                " A new row may also fall just outside the ranges, where the model keeps its value "
                f"at the edge. With such rows the typical error is {overall}; fit with --ranges or "
                "--outside extend to avoid that."
            )
        line = findings.record.worst.get(output.name)
        yield Paragraph(
            f"'{output.name}' was predicted for {counted(len(misses), 'row')}, each hidden from "
            f"the fit for its test. Half came within {half}, and nine in ten within {most}. "
            f"The worst was off by {worst}{f', on line {line}' if line else ''}.{cautious}",
            "plain",
        )
    yield Pictures("predictions", tested)
    yield from _label_errors(findings)


def _label_errors(findings: Findings) -> Iterator[Block]:
    internals = internals_of(findings.model)
    if errors := [each for each in uneven_labels(internals) if each.output < _MOST_OUTPUTS]:
        category, several = internals.encoding[errors[0].input], len(internals.outputs) > 1
        rows = [
            [
                category.text(each.label) + f" ({internals.outputs[each.output]})" * several,
                findings.record.with_unit(rounded(each.rms_error), internals.outputs[each.output]),
                f"{each.rows:,}",
            ]
            for each in errors
        ]
        yield Heading(3, f"The error for each {category.name}")
        yield Listing("", [category.name, "Typical error", "Rows tested"], shortened(rows))


def _drivers(findings: Findings, output: Output) -> Iterator[Block]:
    if not output.shares:
        return
    names = internals_of(findings.model).inputs
    yield Heading(2, f"What drives {output.name}")
    if output.number < _MOST_OUTPUTS:
        yield Paragraph(
            "Each input's share of the variation of the predictions: acting alone (first), and "
            "with all that it does together with other inputs (total). The totals can add up to "
            "more than 100%."
        )
    listings = output.shares.listings(names, f"Sobol indices of {output.name}", _MOST_INTERACTIONS)
    if output.number < _MOST_OUTPUTS:
        yield Indices(output.shares, listings)
        yield Pictures("effects", [output])
    else:
        yield from listings


def _extremes(findings: Findings, output: Output) -> Iterator[Block]:
    if not output.extremes or not output.shares or output.number >= _MOST_OUTPUTS:
        return
    label, names = findings.record.label, internals_of(findings.model).inputs
    rows = [
        [f"Predicted {label(output.name)}", *(value_text(output, e.value) for e in output.extremes)]
    ]
    if intervals := [end.interval for end in output.extremes if end.interval]:
        spans = (" to ".join(value_text(output, end) for end in ends) for ends in intervals)
        rows.append([f"A run there ({COVERAGE:.0%} interval)", *spans])
    ranked = output.shares.ranked_inputs()
    for axis in ranked[:_MOST_SETTINGS]:
        settings = [setting(findings, axis, end.point[axis]) for end in output.extremes]
        total = output.shares.total[axis]
        name = label(names[axis]) + ", which matters little" * (0 < total < MATTERS)
        rows.append([name, *(settings if total else ["any"] * 2)])
    yield Heading(3, f"The settings for the lowest and highest {output.name}")
    yield Paragraph(
        "Which is best depends on your aim: neither high nor low is good in itself. These are "
        "predictions, so confirm them with a run."
    )
    yield Listing("", ["", "Lowest", "Highest"], rows)
    if remote := [
        w for w, end in zip(("lowest", "highest"), output.extremes, strict=True) if end.remote
    ]:
        subject = "Both settings are" if remote[1:] else f"The setting for the {remote[0]} value is"
        yield Bullets(
            [f"{subject} far from any run, where the model has little to go on."], "diagnostics"
        )
    if rest := len(ranked[_MOST_SETTINGS:]):
        yield Paragraph(
            f"The JSON report also has the settings of {counted(rest, 'lesser input')}."
        )


def _ranges(findings: Findings) -> Iterator[Block]:
    model, rows, unvaried = findings.model, [], findings.unvaried
    declared = internals_of(model).description.declared
    for axis, scale in enumerate(core_space(model.space).scales()):
        each = internals_of(model).encoding[axis]
        ends = (setting(findings, axis, x) for x in model.space.bounds[axis] if not each.labels)
        span = joined(each.labels, _MOST_NAMED) if each.labels else " to ".join(ends)
        if declared and not each.labels and declared.each[axis].kind.name != "range":
            span = input_text(declared.each[axis], each)
        elif axis in unvaried:
            span = f"only {each.text(unvaried[axis])}"
        kind = "" if each.kind != "number" and not scale.periodic else kind_text(each, scale)
        rows.append([findings.record.label(each.name), f"{span} ({kind})" if kind else span])
    yield Heading(2, "Ranges of the inputs")
    yield Listing("", ["Input", "Range"], rows)


def _method(findings: Findings) -> Iterator[Block]:
    space, internals = findings.model.space, internals_of(findings.model)
    learned = is_learned(space)
    forms = {"rms_error": ".4g", "box_error": ".4g", "r2": ".4f", "mean": ".6g", "variance": ".6g"}
    if not learned:  # Over the ranges that some rows happen to span, it means nothing.
        forms["integral"] = ".6g"
    rows = [
        [
            output.name,
            *(
                format(x, form) if (x := getattr(output, key)) is not None else "-"
                for key, form in forms.items()
            ),
        ]
        for output in findings.outputs
    ]
    box = "learned" if learned else "declared"
    yield Heading(2, "Method")
    spread = "spread as in the data" if learned else "uniform over its range"
    declared = internals.description.declared
    passed = [f"'{each.name}'" for each in findings.outputs if each.transform != "none"]
    sampled = (
        f" For {joined(passed, _MOST_NAMED)} that sum then passes through an increasing function, "
        "such as the exponential, and the shares and averages are sampled to about three digits."
    )
    yield Paragraph(
        "The model is a sum of functions of one input or a few, on a sparse grid. The shares are "
        f"its exact Sobol indices.{sampled * bool(passed)} Shares, averages and curves take the "
        f"inputs as independent, each {'as it was declared' if declared else spread}. The typical "
        "error is a root mean square (rms_error); box_error is the same for settings drawn evenly "
        "from all of the ranges; and the variation explained is R2."
    )
    yield Listing("", ["output", *(key.replace("r2", "R2") for key in forms)], rows)
    size = headline(
        kind_of(space),
        space.level,
        space.size,
        internals.description.samples,
        box,
        internals.shifts,
    )
    yield Paragraph(f"{size}. Written by hypercross {__version__}.")
