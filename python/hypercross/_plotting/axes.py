"""An input as the axis of a plot: where to sample it, and how to show its labels or dates."""

from __future__ import annotations

from datetime import timezone
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.listing import counted, printable
from .._input.arguments import Floats
from .._input.times import from_seconds
from .._model import Model, internals_of
from .._space import core_space

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

# More labels than these would overlap, on an axis and among the curves.
_MOST_TICKS, _MOST_ANNOTATIONS = 30, 6
# Tick labels with more characters in all do not fit side by side under a small plot.
_HORIZONTAL_CHARACTERS = 40
_DECADES = 100  # A warped input whose ends have this ratio gets a logarithmic axis.


def plot_text(name: str) -> str:
    """A name that fits, and that matplotlib does not take for mathematics."""
    text = printable(name)
    return (text if len(text) <= 40 else f"{text[:24]}...{text[-13:]}").replace("$", r"\$")


class InputAxis:
    """One input, divided into `cells` that are even on the model's scale, or one for each label."""

    def __init__(self, model: Model, axis: int, cells: int) -> None:
        self._input, self._cells = internals_of(model).encoding[axis], cells
        self._scale = core_space(model.space).scales()[axis]
        self.style = "o" if self._scale.labelled else "-"

    def edges(self) -> Floats:
        if self._scale.labelled:
            return np.arange(-0.5, self._scale.knots[-1] + 0.5)
        return self._scale.from_unit(np.linspace(0, 1, self._cells + 1))

    def is_logarithmic(self) -> bool:
        low, high = self.edges()[[0, -1]]
        return bool(self._scale.warped and 0 < _DECADES * low <= high)

    def centres(self) -> Floats:
        edges = self.edges()
        return edges[:-1] + np.diff(edges) / 2

    def points(self) -> Floats:
        """The coordinates at which to evaluate a curve."""
        return self.centres() if self._scale.labelled else self.edges()

    def shown(self, coordinates: Floats) -> Any:
        return from_seconds(coordinates, "date") if self._input.kind == "date" else coordinates

    def legend(self) -> str:
        ends = (self._input.text(x, 4) for x in self.points()[[0, -1]])
        span = counted(len(self.points()), "label") if self._scale.labelled else " to ".join(ends)
        return f"{plot_text(self._input.name)} ({span})"

    def mark(self, axis: Axis) -> None:
        """Give an axis its name and its ticks."""
        each = self._input
        unit = " (s)" if each.kind == "duration" else " (UTC)" * bool(each.zone)
        axis.set_label_text(plot_text(each.name) + unit)
        if self.is_logarithmic():
            axis.axes.set(**{"xscale" if axis.axes.xaxis is axis else "yscale": "log"})
        elif each.kind == "date":
            from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

            # Without a zone of their own, these would follow matplotlib's `timezone` setting.
            locator: Any = AutoDateLocator
            formatter: Any = ConciseDateFormatter
            axis.set_major_locator(locator(timezone.utc))
            axis.set_major_formatter(formatter(axis.get_major_locator(), timezone.utc))
        elif self._scale.labelled:
            places = self.points()
            places = places[:: -(-len(places) // _MOST_TICKS)]
            labels = [plot_text(each.text(place)) for place in places]
            crowded = max(map(len, labels)) * len(labels) > _HORIZONTAL_CHARACTERS
            upright = crowded and axis.axes.xaxis is axis
            axis.set_ticks(places, labels, rotation=90 * upright)

    def annotate(self, ax: Axes, places: Floats, values: Floats, colour: Any) -> None:
        """Write labels by their dots: all of a few, or else the lowest and the highest."""
        if self._scale.labelled:
            few = len(values) <= _MOST_ANNOTATIONS
            for i in range(len(values)) if few else {int(values.argmin()), int(values.argmax())}:
                text, where = plot_text(self._input.text(i)), (places[i], values[i])
                style: Any = {"textcoords": "offset points", "fontsize": "x-small"}
                ax.annotate(text, where, (4, 3), color=colour, **style)
