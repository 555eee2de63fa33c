"""A model's lowest and highest points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._display.diagnostics import warn
from .._display.listing import Listed, Listing, shortened
from .._input.encoding import Encoding
from .facts import Facts
from .part import part_of
from .relations import warn_of_departures

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_OUTPUTS = 6  # Their columns print within a line.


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


def optimum_of(
    core: _core.Model, facts: Facts, shape: tuple[int, ...], bounds: Any, highest: bool
) -> Optimum:
    """`shape` is that of the model's value at one point."""
    asked, within = part_of(core, facts, bounds)
    flat, values = _core.optimum(core, within.tolist(), highest)
    found = flat.reshape(len(asked), -1).T
    points = np.clip(found, *asked.T)  # An input may be fixed just past a learned box.
    for k in np.flatnonzero((points != found).any(axis=1)):
        row = np.empty((1, core.outputs))
        core.evaluate(points[k : k + 1], _core.Outside.automatic, row)
        values[k] = row[0, k]
    if core.description().outside.name == "extend":
        cut = (found[:, :, None] == within) & (asked != within) & (within[:, :1] < within[:, 1:])
        if names := np.compress(cut.any(axis=(0, 2)), facts.inputs).tolist():
            warn(
                f"the optimum is at the end of the samples' range of {names}, where the search "
                "stops; to search all of the bounds, give them to fit"
            )
    warn_of_departures(core, facts, points, "highest point" if highest else "lowest point")
    encoding, shown = Encoding.of(core.description().columns, facts.inputs), slice(_MOST_OUTPUTS)
    rows = [["value", *(f"{value:.6g}" for value in values[shown])]]
    rows += [[each.name, *map(each.text, points[shown, j])] for j, each in enumerate(encoding)]
    title = "Maximum" if highest else "Minimum"
    return Optimum(
        encoding.decode(points).T.reshape(-1, *shape),
        values if shape else float(values[0]),
        Listing(title, ["", *facts.outputs[shown]], shortened(rows)),
    )
