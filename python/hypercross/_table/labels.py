"""A column of text as a category: each cell becomes the number of its label."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._categories import label_of
from .._core import max_labels
from .cells import Notation
from .table import Floats

_GUARD = re.compile("^'(?=[-=+@])")  # What a CSV output puts before text that looks like a formula.


def labels_in(cells: "pd.Series[Any]", notation: Notation) -> NDArray[Any]:
    """Each cell's label, or None if it is missing."""

    def label(cell: object) -> str | None:
        value = notation.read(cell)
        if np.isnan(value) or value in notation.missing_numbers:
            return None
        text = _GUARD.sub("", str(label_of(cell)).strip())
        return text.title() if text.lower() in ("true", "false") else text  # As pandas has them.

    codes, distinct = pd.factorize(cells.astype(object).to_numpy(na_value=""))
    return np.array([label(cell) for cell in distinct], object)[codes]


class Codebook:
    """The labels that a pass has met. It stops at the first chunk that has too many."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self.present = 0  # The cells with a label.

    @property
    def labels(self) -> list[str]:
        return sorted(self._codes)

    @property
    def overflowed(self) -> bool:
        return len(self._codes) > max_labels

    def codes(self, cells: "pd.Series[Any]", notation: Notation) -> Floats:
        """They are provisional until `settle` has seen them."""
        if self.overflowed:
            return np.full(len(cells), np.nan)
        which, found = pd.factorize(labels_in(cells, notation))
        self.present += int((which >= 0).sum())
        codes = [self._codes.setdefault(label, len(self._codes)) for label in found]
        return np.array([*codes, np.nan])[which]

    def settle(self, codes: Floats) -> Floats:
        """Places among the sorted labels, which do not depend on the order of the rows."""
        places = {label: place for place, label in enumerate(self.labels)}
        table = np.array([*(places[label] for label in self._codes), np.nan])
        return table[np.nan_to_num(codes, nan=-1).astype(np.intp)]
