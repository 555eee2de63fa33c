"""The page's pictures of a model: predictions, shares, effects and pairs of inputs."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from .._display.listing import counted
from .._input.arguments import Floats
from .._model import in_coordinates, internals_of
from .._model.sobol import COVERAGE, Shares
from .._plotting.axes import InputAxis
from .._plotting.bands import effect_reach
from .._space import core_space
from .charts import Axis, Chart, stretch, text, tracks
from .findings import Findings, Output
from .wording import percent, rounded

# More than these would overwhelm the page.
_MOST_BARS, _MOST_EFFECTS, _MOST_PAIRS, _MOST_LABELS = 15, 12, 3, 10
_CELLS = 160  # A curve has this many cells, of about two pixels each.
_LEAST_PAIR = 0.01  # The curves of a pair with a smaller share look parallel.
_LEVELS = (0.1, 0.5, 0.9)  # The quantiles at which the second input of a pair is held.
_SERIES = 4  # The page has styles for this many curves in one chart.


def _note(words: str) -> str:
    return f'<p class="note">{text(words)}</p>'


def _figure(caption: str, body: str) -> str:
    return f"<figure><figcaption>{text(caption)}</figcaption><div>{body}</div></figure>"


def _gallery(figures: Sequence[str], style: str = "") -> str:
    return f'<div class="gallery {style}">{"".join(figures)}</div>'


def _key(entries: Sequence[tuple[str, str]]) -> str:
    items = (f'<span><span class="{style}"></span>{text(label)}</span>' for style, label in entries)
    return f'<div class="key">{"".join(items)}</div>'


def predictions(findings: Findings, outputs: Sequence[Output]) -> Iterator[str]:
    figures = []
    for output in outputs:
        axis, label = Axis.around(output.held_out), findings.record.label(output.name)
        chart, ends = Chart(axis, axis), np.array([axis.low, axis.high])
        chart.line(ends, ends, "diagonal")
        chart.dots(*output.held_out.T)
        description = f"Predicted against actual {output.name}"
        figures.append(_figure(label, chart.html(description, "Actual", "Predicted", "square")))
    yield _gallery(figures, "large")
    yield _note("Each dot is one such row. A perfect model would put them all on the line.")


def front(findings: Findings) -> Iterator[str]:
    """The first goal against each of the others."""
    values = np.array([design.values for design in findings.decisions.front])
    first, *others = (findings.outputs[k] for k in findings.decisions.aims.goals)
    figures, label = [], findings.record.label
    for other in others if len(values) > 1 else ():
        x, y = values[:, first.number], values[:, other.number]
        chart = Chart(Axis.around(x), Axis.around(y))
        chart.dots(x, y)
        caption = f"{other.name} against {first.name}"
        figures.append(
            _figure(caption, chart.html(caption, label(first.name), label(other.name), "square"))
        )
    yield _gallery(figures, "large")


def spreads(findings: Findings) -> Iterator[str]:
    figures = []
    for spread in findings.decisions.spreads:
        (values, below), name = spread.curve.T, findings.outputs[spread.output].name
        limits = [x for x in findings.decisions.aims.limits.get(spread.output, ()) if x is not None]
        chart = Chart(Axis.around(np.r_[values, limits]), Axis(0, 100))
        chart.line(values, 100 * below)
        for limit in limits:
            chart.line(np.full(2, limit), np.array([0.0, 100.0]), "curve series1")
        body = chart.html(f"The distribution of {name}", "", "% of the outcomes below")
        figures.append(
            _figure(
                findings.record.label(name),
                body + _key([("stroke series1", "limit")]) * bool(limits),
            )
        )
    yield _gallery(figures)


def shares(findings: Findings, own: Shares) -> Iterator[str]:
    names, shown = internals_of(findings.model).inputs, own.ranked_inputs()[:_MOST_BARS]
    scale = Axis(0, max(np.max(own.total), np.max(own.ends or 0)))

    def row(axis: int) -> tuple[str, str, str]:
        marks, values = "", ""
        for i, (kind, sizes) in enumerate([("first", own.first), ("total", own.total)]):
            marks += stretch(f"bar {kind}", scale, (0, sizes[axis]))
            if own.ends:
                marks += stretch(f"whisker {kind}", scale, [end[axis] for end in own.ends[i]])
            values += f'<div class="{kind}">{text(percent(min(round(sizes[axis], 9), 1)))}</div>'
        return names[axis], marks, values

    entries = [("bar first", "alone"), ("bar total", "in total")]
    yield _key(entries + [("whisker", f"{COVERAGE:.0%} interval")] * bool(own.ends))
    yield tracks(map(row, shown), "shares")
    if rest := len(names) - len(shown):
        yield _note(f"The table below also has {counted(rest, 'lesser input')}.")


class _Curve(NamedTuple):
    axis: int
    x: Floats
    y: Floats
    low: Floats
    high: Floats


class Effects:
    """One output against its inputs, averaged over those that a picture does not show."""

    def __init__(self, findings: Findings, output: Output) -> None:
        self._model, self._output, self._record = findings.model, output, findings.record
        self._function, self._inputs = (
            in_coordinates(self._model),
            internals_of(self._model).encoding,
        )
        self._has_bands = internals_of(self._model).has_uncertainty
        self._quantiles = findings.quantiles
        self._term = cache(self._function.effect)  # Under a transform, each is sampled.

    def html(self) -> Iterator[str]:
        name, own = self._output.name, self._output.shares
        assert own
        axes = [axis for axis in own.ranked_inputs()[:_MOST_EFFECTS] if own.total[axis]]
        curves = [self._curve(axis) for axis in axes]
        scale = Axis.around(*(end for curve in curves for end in (curve.low, curve.high)))
        yield f"<h3>How each input moves {text(name)}</h3>"
        words = "The prediction along one input, averaged over any others. All share one scale."
        if self._has_bands:
            words += (
                f" Shading is a {COVERAGE:.0%} interval for the shape. The marks along the bottom "
                "show where the data lies."
            )
        if rest := np.count_nonzero(own.total) - len(axes):
            words += f" It leaves out {counted(int(rest), 'lesser input')}."
        yield _note(words)
        yield _gallery([self._single(curve, scale) for curve in curves])
        pairs = [t for t in own.interactions() if len(t[0]) == 2 and t[1] >= _LEAST_PAIR]
        if pairs:
            yield "<h3>Inputs that act together</h3>"
            yield _note("The effect of one input changes with the setting of the other.")
            ranked = [sorted(pair, key=lambda j: -own.total[j]) for pair, _ in pairs[:_MOST_PAIRS]]
            yield _gallery([self._pair(*pair) for pair in ranked])

    def _effect(self, axes: list[int], *columns: Floats) -> Floats:
        values = self._term(tuple(axes))(np.column_stack(columns), "clamp")
        return np.asarray(values.reshape(len(values), -1)[:, self._output.number])

    def _curve(self, axis: int) -> _Curve:
        x = InputAxis(self._model, axis, _CELLS).points()
        y, reach = (self._output.mean or 0) + self._effect([axis], x), np.zeros(len(x))
        if self._has_bands:
            reach = effect_reach(self._model, self._output.number, axis, x)
        return _Curve(axis, x, y, y - reach, y + reach)

    def _chart(self, axis: int, x: Floats, scale: Axis) -> Chart:
        decades = InputAxis(self._model, axis, _CELLS).is_logarithmic()
        chart = Chart(Axis(x[0], x[-1], self._inputs[axis].kind == "date", decades), scale)
        if len(self._quantiles):
            chart.rug(self._quantiles[:, axis])
        return chart

    def _label(self, axis: int) -> str:
        each = self._inputs[axis]
        unit = " (s)" if each.kind == "duration" else " (UTC)" * bool(each.zone)
        return self._record.label(each.name) + unit

    def _single(self, curve: _Curve, scale: Axis) -> str:
        each, y_label = self._inputs[curve.axis], self._record.label(self._output.name)
        gap = self._gap_note(curve.axis, scale)
        if each.labels:
            heading = f'<div class="y-label">{text(y_label)}</div>'
            return _figure(each.name, heading + self._labels(curve, scale) + gap)
        chart = self._chart(curve.axis, curve.x, scale)
        if self._has_bands:
            chart.band(curve.x, curve.low, curve.high)
        chart.line(curve.x, curve.y)
        description = f"{self._output.name} against {each.name}"
        return _figure(self._label(curve.axis), chart.html(description, "", y_label) + gap)

    def _gap_note(self, axis: int, scale: Axis) -> str:
        if not core_space(self._model.space).scales()[axis].gap:
            return ""
        value = (self._output.mean or 0) + self._effect([axis], np.array([np.nan]))[0]
        return _note(f"Where it is missing: {rounded(value, (scale.high - scale.low) / 100)}.")

    def _labels(self, curve: _Curve, scale: Axis) -> str:
        """A dot for each label; of many, those with the highest and the lowest values."""
        order, half = np.argsort(-curve.y, kind="stable"), _MOST_LABELS // 2
        shown = order if len(order) <= _MOST_LABELS else np.r_[order[:half], order[-half:]]
        rows = [
            (
                self._inputs[curve.axis].text(curve.x[i]),
                stretch("reach", scale, (curve.low[i], curve.high[i]))
                + stretch("dot", scale, curve.y[[i, i]]),
                rounded(curve.y[i], (scale.high - scale.low) / 100),
            )
            for i in shown
        ]
        rest = _note(f"The {half} highest and lowest of {len(order):,}.")
        return tracks(rows, "labels") + rest * (len(shown) < len(order))

    def _levels(self, axis: int) -> Floats:
        points = InputAxis(self._model, axis, _CELLS).points()
        if self._inputs[axis].labels:
            return points[:_SERIES]
        known = self._quantiles[:, axis][np.isfinite(self._quantiles[:, axis])]
        levels = np.unique(np.quantile(known if len(known) else points, _LEVELS, method="nearest"))
        return levels if len(levels) > 1 else points[[0, -1]]

    def _level_text(self, axis: int, level: float) -> str:
        each, span = self._inputs[axis], np.ptp(self._model.space.bounds[axis])
        span = min(span, abs(level) or span) if self._model.space.bounds[axis][0] > 0 else span
        return rounded(level, span / 100) if each.kind == "number" else each.text(level)

    def _pair(self, along: int, held: int) -> str:
        if self._inputs[along].labels and not self._inputs[held].labels:
            along, held = held, along
        main, levels = self._curve(along), self._levels(held)
        curves = [
            main.y + self._effect([held], at) + self._effect([along, held], main.x, at)
            for at in (np.full(len(main.x), level) for level in levels)
        ]
        scale, y_label = Axis.around(*curves), self._record.label(self._output.name)
        caption = f"{self._inputs[along].name} and {self._inputs[held].name}"
        if self._inputs[along].labels:
            rows = [
                (
                    self._inputs[along].text(x),
                    "".join(
                        stretch(f"dot series{n}", scale, y[[i, i]]) for n, y in enumerate(curves)
                    ),
                    " to ".join(
                        rounded(end([y[i] for y in curves]), (scale.high - scale.low) / 100)
                        for end in (min, max)
                    ),
                )
                for i, x in enumerate(main.x[:_MOST_LABELS])
            ]
            body = f'<div class="y-label">{text(y_label)}</div>{tracks(rows, "labels")}'
        else:
            chart = self._chart(along, main.x, scale)
            for n, y in enumerate(curves):
                chart.line(main.x, y, f"curve series{n}")
            body = chart.html(f"{self._output.name} against {caption}", self._label(along), y_label)
        key = [(f"stroke series{n}", self._level_text(held, x)) for n, x in enumerate(levels)]
        if any(
            len(self._inputs[j].labels) > n for j, n in [(held, _SERIES), (along, _MOST_LABELS)]
        ):
            key.append(("", "(only the first labels are shown)"))
        return _figure(caption, body + _key([("", f"{self._label(held)}:"), *key]))
