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

from ..._arguments import Floats

_HASHED_ROWS = 16384  # At a time, so that the temporaries stay in cache.


@dataclass
class Rows:
    X: Floats
    y: Floats  # (n, outputs)
    sample_weight: Floats
    key: Floats  # Uniform in [0, 1).
    copies: Floats  # How many of the user's rows each stands for.
    memo: dict[str, Any] = field(default_factory=dict)  # Whatever a pass keeps for the next.

    @classmethod
    def keyed(cls, X: Floats, y: Floats, sample_weight: Floats | None, seed: int) -> Rows:
        """The rows of positive weight."""
        ones = np.broadcast_to(1.0, len(X))
        rows = cls(X, y, ones if sample_weight is None else sample_weight, _keys(X, y, seed), ones)
        return rows if rows.sample_weight.all() else rows[rows.sample_weight > 0]

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        fields = zip(*(part._arrays() for part in parts), strict=True)
        X, y, sample_weight, key, copies = map(np.concatenate, fields)
        return cls(X, y, sample_weight, key, copies)

    def _arrays(self) -> tuple[Floats, ...]:
        return self.X, self.y, self.sample_weight, self.key, self.copies

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, index: Any) -> Rows:
        return Rows(*(array[index] for array in self._arrays()))

    def merged(self) -> Rows:
        """By ascending key, with the copies of a row made one that has their whole weight."""
        _, first, group = np.unique(self.key, return_index=True, return_inverse=True)
        rows = self[first]
        rows.sample_weight = np.bincount(group, self.sample_weight).astype(float)
        rows.copies = np.bincount(group, self.copies).astype(float)
        return rows

    def reshuffled(self, seed: int) -> Rows:
        """With new keys that follow the ranks of the rows, and so ignore units and origins."""
        order = np.lexsort([*self.y.T, *self.X.T])
        rows = self[order[np.random.default_rng(seed).permutation(len(self))]]
        rows.key = np.arange(len(rows)) / len(rows)
        return rows


def _keys(X: Floats, y: Floats, seed: int) -> Floats:
    keys = np.empty(len(X))
    for first in range(0, len(X), _HASHED_ROWS):
        part = slice(first, first + _HASHED_ROWS)
        state = np.full(len(keys[part]), seed, np.uint64)
        for column in (*X[part].T, *y[part].T, np.zeros(1)):
            state += (column + 0.0).view(np.uint64)  # Adding zero turns -0 into 0.
            for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
                state ^= state >> np.uint64(32)
                state *= np.uint64(multiplier)
        keys[part] = (state >> np.uint64(11)) * 2.0**-53
    return keys
