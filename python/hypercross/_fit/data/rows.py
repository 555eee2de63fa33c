"""A set of samples in memory, each with a pseudo-random key.

A key depends on the row's values and the seed alone. Subsamples and held-out rows are chosen by
key, so they do not depend on the order of the rows or on how they are split, and the copies of a
row always stay together.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ... import _core
from ..._input.arguments import Floats


@dataclass
class Rows:
    X: Floats
    y: Floats  # (n, outputs)
    sample_weight: Floats
    key: Floats  # Uniform in [0, 1).
    copies: Floats  # How many of the user's rows each stands for.
    noise: Floats  # The deviation of a row's mean, over its whole weight. NaN if it is not known.
    memo: dict[str, Any] = field(default_factory=dict)  # Whatever a pass keeps for the next.

    @classmethod
    def keyed(
        cls,
        X: Floats,
        y: Floats,
        sample_weight: Floats | None,
        seed: int,
        noise: Floats | float | None = None,
    ) -> Rows:
        """The rows of positive weight."""
        ones = np.broadcast_to(1.0, len(X))
        weight = ones if sample_weight is None else sample_weight
        deviations = np.broadcast_to(np.nan if noise is None else noise, len(X))
        rows = cls(X, y, weight, _core.row_keys(X, y, seed), ones, deviations)
        rows = rows if rows.sample_weight.all() else rows[rows.sample_weight > 0]
        if noise is not None and sample_weight is not None:
            rows.noise = rows.noise / np.sqrt(rows.sample_weight)
        return rows

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        fields = zip(*(part._arrays() for part in parts), strict=True)
        X, y, sample_weight, key, copies, noise = map(np.concatenate, fields)
        return cls(X, y, sample_weight, key, copies, noise)

    def _arrays(self) -> tuple[Floats, ...]:
        return self.X, self.y, self.sample_weight, self.key, self.copies, self.noise

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, index: Any) -> Rows:
        if isinstance(index, np.ndarray) and index.dtype == bool:
            index = np.flatnonzero(index)
        X, y, sample_weight, key, copies, noise = (_taken(array, index) for array in self._arrays())
        return Rows(X, y, sample_weight, key, copies, noise)

    def input_keys(self) -> Floats:
        """Like the keys, but the same for all rows with the same inputs."""
        return _core.row_keys(self.X, self.y[:, :0], 0)

    def merged(self) -> Rows:
        """By ascending key, with the copies of a row made one that has their whole weight."""
        _, first, group = np.unique(self.key, return_index=True, return_inverse=True)
        rows = self[first]
        rows.sample_weight = np.bincount(group, self.sample_weight).astype(float)
        rows.copies = np.bincount(group, self.copies).astype(float)
        if not np.isnan(rows.noise).all():  # Precisions add. In units of the best, none overflows.
            np.minimum.at(rows.noise, group, self.noise)
            shares = np.divide(
                rows.noise[group], self.noise, np.ones(len(self)), where=self.noise > 0
            )
            rows.noise /= np.sqrt(np.bincount(group, shares**2))
        return rows

    def magnified(self, factor: float) -> Rows:
        """Each standing for so many rows."""
        weight, noise = factor * self.sample_weight, self.noise / np.sqrt(factor)
        return Rows(self.X, self.y, weight, self.key, self.copies, noise)

    def reshuffled(self, seed: int) -> Rows:
        """With new keys that follow the ranks of the rows, and so ignore units and origins."""
        order = np.lexsort([*self.y.T, *self.X.T])
        rows = self[order[np.random.default_rng(seed).permutation(len(self))]]
        rows.key = np.arange(len(rows)) / len(rows)
        return rows


def _taken(array: Floats, index: Any) -> Floats:
    """`take` is several times as fast as indexing, but would copy the whole of a strided array."""
    quick = isinstance(index, np.ndarray) and array.flags.c_contiguous
    return np.asarray(array.take(index, axis=0) if quick else array[index])
