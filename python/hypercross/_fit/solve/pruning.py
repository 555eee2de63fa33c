"""Drops the blocks of a posterior mean that add the least."""

from __future__ import annotations

import numpy as np

from ..._arguments import Floats
from ..data.rows import Rows
from ..prior.evidence import Group
from ..prior.family import Prior
from .blocks import Layout, closure
from .exact import CLOSE, corrected
from .posterior import Expansion, Posterior
from .selection import make_operator

_TERMS_A_ROW = (10, 100, np.inf)  # To pass through rows, a space needs freedom to spare.


class Ranking:
    """The blocks of a layout, by the energy that each gives for its cost."""

    def __init__(self, layout: Layout, energies: Floats, costs: Floats | float = 1) -> None:
        self._layout, self._order = layout, np.argsort(energies / costs, kind="stable")
        self._energies = np.cumsum(energies[self._order])

    def pruned(self, allowance: float, least: float = 0) -> Layout:
        """Without an energy of up to `allowance`, but with the `least` best coefficients."""
        layout, sizes = self._layout, self._layout.sizes[self._order]
        kept = (self._energies > allowance) | (sizes.sum() - np.cumsum(sizes) < least)
        return (
            layout if kept.all() else layout.with_blocks(closure(layout.blocks[self._order[kept]]))
        )

    def interpolating(
        self,
        allowance: float,
        coefficients: Floats,
        rows: Rows,
        group: Group,
        prior: Prior,
        posterior: Posterior,
    ) -> tuple[Layout, Floats, float]:
        """Pruned only so far that the exact rows can still be met, and the largest miss."""
        for terms in _TERMS_A_ROW:
            layout = self.pruned(allowance, terms * len(rows))
            expansion = Expansion(layout, make_operator(layout, len(rows)), rows.X)
            start = self._layout.transfer(coefficients, layout)
            found, miss = corrected(expansion, posterior, group, prior, start)
            if miss < CLOSE or layout is self._layout:
                break
        return layout, found, miss
