"""A column of text as a category: each cell becomes the number of its label."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core import max_labels
from .._input.categories import label_of
from .cells import ALSO_LABELS, Notation, tidy, unguarded
from .table import Chunk, Floats, Table

_EXACT = 2**53  # Whole numbers from this size on may share a float.


def is_long(label: str) -> bool:
    """Whether a label is a whole number that a float may not hold."""
    digits = label.lstrip("+-")
    return digits.isdecimal() and float(digits) >= _EXACT


def labels_in(table: Table, chunk: Chunk, j: int, fitted: Collection[str] = ()) -> NDArray[Any]:
    """Each cell's label, or None if it is missing. Column `j` must be among `table.verbatim`.

    A usual mark for a gap is a label if the model or the file knows it as one. With no model,
    so are the marks that are often labels, and all text in Parquet, which has nulls for its gaps.
    """
    notation, known = table.notation, {*fitted, *table.categories.get(j, ())}

    def label(cell: object) -> str | None:
        value, text = notation.read(cell), unguarded((label_of(cell) or "").strip())
        if not text or value in notation.missing_numbers or tidy(text).casefold() in notation.marks:
            return None
        if text in known:
            return text
        likely = not fitted and (chunk.batch is not None or text.casefold() in ALSO_LABELS)
        if np.isnan(value) and not likely:
            return None
        text = unicodedata.normalize("NFC", text)
        return text.title() if text.lower() in ("true", "false") else text  # As pandas has them.

    cells = chunk.frame.iloc[:, j]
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

    def are_numbers(self, notation: Notation) -> bool:
        """Whether numbers can stand for the labels. They cannot for 1.1 beside 1.10."""
        values = {notation.read(label) for label in self._codes}
        distinct = {re.sub(rf"[{notation.decimal}]0+$", "", label) for label in self._codes}
        exact = np.isfinite(list(values)).all() and not any(map(is_long, distinct))
        return bool(exact and len(values) == len(distinct))

    def codes(self, table: Table, chunk: Chunk, j: int) -> Floats:
        """The number of each cell's label. It is provisional until `settle` has seen it."""
        if self.overflowed:
            return np.full(len(chunk.lines), np.nan)
        which, found = pd.factorize(labels_in(table, chunk, j))
        self.present += int((which >= 0).sum())
        codes = [self._codes.setdefault(label, len(self._codes)) for label in found]
        return np.array([*codes, np.nan])[which]

    def settle(self, codes: Floats) -> Floats:
        """Places among the sorted labels, which do not depend on the order of the rows."""
        places = {label: place for place, label in enumerate(self.labels)}
        table = np.array([*(places[label] for label in self._codes), np.nan])
        return table[np.nan_to_num(codes, nan=-1).astype(np.intp)]
