"""A model's lowest and highest points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.listing import Listed, Listing, shortened
from .._display.warning import warn
from .internals import Internals
from .part import part_of
from .relations import warn_of_departures

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_OUTPUTS = 6  # The columns of this many outputs fit on one line.


@dataclass(frozen=True, repr=False, eq=False)
class Optimum(Listed):
    """Where a model is lowest or highest. Several outputs add a last axis to each.

    Attributes:
        x: The point, of shape (d,). It holds objects if there are labels or times.
        value: The model's value there.
    """

    x: NDArray[Any]
    value: Any
    _listing: Listing

    def _listings(self) -> list[Listing]:
        return [self._listing]


def optimum_of(model: Internals, bounds: Any, highest: bool) -> Optimum:
    core, encoding, shape = model.core, model.encoding, model.output_shape
    asked, within = part_of(model, bounds)
    flat, values = _core.optimum(core, within.tolist(), highest)
    found = flat.reshape(len(asked), -1).T
    points = np.clip(found, *asked.T)  # An input may be fixed just past a learned box.
    for k in np.flatnonzero((points != found).any(axis=1)):
        row = np.empty((1, core.outputs))
        core.evaluate(points[k : k + 1], _core.Outside.automatic, row)
        values[k] = row[0, k]
    if model.description.outside.name == "extend":
        cut = (found[:, :, None] == within) & (asked != within) & (within[:, :1] < within[:, 1:])
        if axes := np.flatnonzero(cut.any(axis=(0, 2))).tolist():
            warn(Diagnostic("optimum_at_edge", axes), names=model.inputs)
    warn_of_departures(model, points, "highest point" if highest else "lowest point")
    shown = slice(_MOST_OUTPUTS)
    rows = [["value", *(f"{value:.6g}" for value in values[shown])]]
    rows += [[each.name, *map(each.text, points[shown, j])] for j, each in enumerate(encoding)]
    title = "Maximum" if highest else "Minimum"
    return Optimum(
        encoding.decode(points).T.reshape(-1, *shape),
        values if shape else float(values[0]),
        Listing(title, ["", *model.outputs[shown]], shortened(rows)),
    )
