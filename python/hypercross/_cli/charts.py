"""Charts as inline markup. The marks are SVG, which stretches; the text is HTML, which does not."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from .._input.arguments import Floats
from .._input.times import from_seconds, to_seconds
from .wording import rounded

_SIZE = 1000  # A drawing is this wide and high, so that whole coordinates are finer than a pixel.
_MARGIN = 0.04  # This share of an axis is left free at each end.
_TICK_CHARACTERS = 30  # This many characters fit side by side under the narrowest chart.
_MOST_TICKS = 6
_LAYERS = 8  # Dots darken where they overlap only if they are in different paths.
_RUG = 45  # The height of a mark for the data.
# A quoted name in a right-to-left script would swap places with the number after it.
_RIGHT_TO_LEFT = re.compile("[\u0590-\u08ff]'")


def text(words: str) -> str:
    """Users' words as markup. Control characters are spelt out."""
    shown = "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in words)
    return escape(_RIGHT_TO_LEFT.sub("\\g<0>\u200e", shown))


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    dates: bool = False
    logarithmic: bool = False

    @classmethod
    def around(cls, *values: Floats) -> Axis:
        low, high = min(float(v.min()) for v in values), max(float(v.max()) for v in values)
        margin = max(_MARGIN * high - _MARGIN * low, 1e-12 * abs(high)) or 1
        return cls(low - margin, high + margin)

    def share(self, values: Floats | float) -> Floats:
        if self.logarithmic:
            return np.asarray(
                np.log(np.fmax(np.divide(values, self.low), 1)) / np.log(self.high / self.low)
            )
        return np.asarray(np.subtract(values, self.low) / (self.high - self.low))

    def ticks(self) -> list[tuple[float, str]]:
        """Round values, as many as have room for their labels."""
        for most in range(_MOST_TICKS, 1, -1):
            kind = (
                self._dates if self.dates else self._powers if self.logarithmic else self._numbers
            )
            ticks = kind(most)
            if sum(len(label) + 2 for _, label in ticks) <= _TICK_CHARACTERS:
                break
        return ticks

    def _numbers(self, most: int) -> list[tuple[float, str]]:
        unit = 10.0 ** math.floor(math.log10((self.high - self.low) / most))
        for step in (unit, 2 * unit, 5 * unit, 10 * unit, 20 * unit):
            first, last = math.ceil(self.low / step), math.floor(self.high / step)
            if last - first < most:
                break
        ticks = [(k * step, rounded(k * step, step)) for k in range(first, last + 1)]
        fine = (self.high - self.low) / 100
        return ticks if len(ticks) > 1 else [(x, rounded(x, fine)) for x in (self.low, self.high)]

    def _powers(self, most: int) -> list[tuple[float, str]]:
        first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
        powers = range(first, last + 1, -(-(last - first + 1) // most))
        return [(10.0**power, rounded(10.0**power)) for power in powers]

    def _dates(self, most: int) -> list[tuple[float, str]]:
        ends = from_seconds(np.array([self.low, self.high]), "date")
        for unit in ("Y", "M", "D", "m", "s", "ms"):
            first, last = ends.astype(f"M8[{unit}]")
            if (count := int((last - first).astype(int))) > 1:
                break
        dates = first + np.arange(1, count + 1, max(-(-count // most), 1))
        labels = [
            str(date)[5:].replace("T", " ") if "T" in str(date) else str(date) for date in dates
        ]
        return list(zip(to_seconds(dates).tolist(), labels, strict=True))


def _tick_labels(axis: Axis, side: str) -> str:
    """The labels of the ticks. One near an end is moved inwards, to stay within the chart."""
    spans = []
    for value, label in axis.ticks():
        place = float(axis.share(value))
        edge = " class=start" * (place < 0.04) + " class=end" * (place > 0.96)
        edge = edge if side == "left" and len(label) > 3 else ""
        spans.append(f'<span{edge} style="{side}:{place:.1%}">{label}</span>')
    return "".join(spans)


class Chart:
    def __init__(self, x: Axis, y: Axis) -> None:
        self._x, self._y, self._paths = x, y, list[str]()
        across = (f"M0 {self._places(0, value)[1]}H{_SIZE}" for value, _ in y.ticks())
        up = (f"M{self._places(value, 0)[0]} 0V{_SIZE}" for value, _ in x.ticks())
        self._add("grid", [*across, *up])

    def _places(self, x: Floats | float, y: Floats | float) -> tuple[Floats, Floats]:
        across, down = self._x.share(x).clip(0, 1), 1 - self._y.share(y).clip(0, 1)
        return (_SIZE * across).round().astype(int), (_SIZE * down).round().astype(int)

    def _pairs(self, x: Floats, y: Floats) -> list[str]:
        return [f"{a} {b}" for a, b in zip(*self._places(x, y), strict=True)]

    def _add(self, style: str, steps: Iterable[str]) -> None:
        self._paths.append(f'<path class="{style}" d="{"".join(steps)}"/>')

    def line(self, x: Floats, y: Floats, style: str = "curve") -> None:
        self._add(style, ["M", " ".join(self._pairs(x, y))])

    def band(self, x: Floats, low: Floats, high: Floats) -> None:
        self._add("band", ["M", " ".join(self._pairs(x, low) + self._pairs(x, high)[::-1]), "Z"])

    def dots(self, x: Floats, y: Floats) -> None:
        pairs = self._pairs(x, y)
        for layer in range(min(_LAYERS, len(pairs))):
            self._add("dots", (f"M{pair}h.1" for pair in pairs[layer::_LAYERS]))

    def rug(self, x: Floats) -> None:
        places = np.unique(self._places(x[np.isfinite(x)], 0)[0])
        self._add("rug", (f"M{place} {_SIZE}v-{_RUG}" for place in places))

    def html(self, description: str, x_label: str, y_label: str, shape: str = "wide") -> str:
        gutter = max(len(label) for _, label in self._y.ticks())
        return (
            f'<div class="chart {shape}" style="--gutter:{gutter}ch">'
            f'<div class="y-label">{text(y_label)}</div>'
            f'<div class="y-ticks">{_tick_labels(self._y, "bottom")}</div>'
            f'<svg role="img" aria-label="{text(description)}" viewBox="0 0 {_SIZE} {_SIZE}" '
            f'preserveAspectRatio="none">{"".join(self._paths)}</svg>'
            f'<div class="x-ticks">{_tick_labels(self._x, "left")}</div>'
            f'<div class="x-label">{text(x_label)}</div></div>'
        )


def stretch(style: str, axis: Axis, ends: Sequence[float] | Floats) -> str:
    """A bar, a whisker or a dot, on a track that spans the axis."""
    low, high = axis.share(np.asarray(ends)).clip(0, 1).tolist()
    return f'<span class="{style}" style="left:{low:.1%};width:{high - low:.1%}"></span>'


def tracks(rows: Iterable[tuple[str, str, str]], style: str) -> str:
    """Each row has a label, the markup of its marks, and that of its value."""
    cells = (
        f'<div class="label">{text(label)}</div><div class="track">{marks}</div>'
        f'<div class="value">{value}</div>'
        for label, marks, value in rows
    )
    return f'<div class="tracks {style}">{"".join(cells)}</div>'
