"""Drops the blocks of a posterior mean that add the least."""

from __future__ import annotations

import numpy as np

from ..._input.arguments import Floats
from ..data.rows import Rows
from ..prior.evidence import Group
from ..prior.family import Prior
from .blocks import Blocks, Layout, closure
from .exact import CLOSE, corrected
from .posterior import Expansion, Posterior
from .selection import make_operator

_TERMS_A_ROW = (10, 100, np.inf)  # To pass through rows, a space needs freedom to spare.
_CORNER_COST = 20  # Each corner of a block's cell costs as much as so many coefficients.
_UNNEEDED = 0.03  # Of the function's squared error: what dropping blocks may add to it.
_CHECKED_ROWS = 2000


def block_costs(layout: Layout) -> Floats:
    """For a prediction, in coefficients. Polynomials have no cells."""
    corners = np.exp2((layout.blocks > 0).sum(axis=1)) * (not layout.bases.spectral)
    return np.asarray(layout.sizes + _CORNER_COST * corners)


def needed_blocks(layout: Layout, coefficients: Floats, errors: Floats, X: Floats) -> Blocks:
    """For outputs with these squared errors. The blocks must be orthogonal on the box.

    Rows that crowd into a part of the box see other energies, so the result is checked on `X`.
    """
    scaled = coefficients / np.sqrt(np.maximum(errors, 1e-30))
    ranking = Ranking(layout, layout.block_sums((scaled**2).max(axis=1)), block_costs(layout))
    operator = make_operator(layout, _CHECKED_ROWS, len(errors))
    points = operator.locate(X[:_CHECKED_ROWS])
    for allowance in _UNNEEDED * 2.0 ** np.arange(2, -4, -1):
        kept = ranking.pruned(allowance)
        operator.load(scaled - kept.transfer(layout.transfer(scaled, kept), layout))
        if (operator.gather(points) ** 2).mean(axis=0).max() < _UNNEEDED:
            return kept.blocks
    return layout.blocks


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
