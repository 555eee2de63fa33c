"""How well the other inputs predict any one, be the relation monotone or not.

Each input becomes a few orthonormal polynomials of its ranks. Each of those is regressed on the
polynomials of one other input, which needs few rows, and on those of all the others.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import betaincinv

from ..._input.arguments import Floats
from .. import budget

_FEATURE_COUNTS = (1, 2, 4, 8)  # For each input. Few need fewer rows; more follow more bends.
_CHANCE = 1e-4  # How often independent inputs may show any dependence in one set of regressions.
_MAX_LEVERAGE = 0.3  # A feature that rests on three rows or fewer matches others by coincidence.
_RESOLUTION = 2  # In rows. Ranks are discrete, so a closer match may yet be a coincidence.
_SPARE_ROWS = 5  # A regression needs so many more rows than it has terms.
_FEW_POINTS = 4  # So few are the states of discrete inputs, rather than the points of a design.
_RIDGE = 1e-9  # For inputs that are copies.


def dependence(X: Floats) -> float:
    """The largest multiple correlation found, less what chance could give: from 0 to 1."""
    X = np.where(np.isnan(X), np.inf, X)  # A gap is one more value.
    X = _without_replicates(X[:, X.min(axis=0) < X.max(axis=0)])
    row_count, dim = X.shape
    if dim < 2:
        return 0.0
    counts = [k for k in _FEATURE_COUNTS if k <= max(2, budget.DEPENDENCE_FEATURES / dim)]
    features = np.hstack([_features(column, counts[-1]) for column in X.T])
    correlations = (features.T @ features).reshape(dim, counts[-1], dim, counts[-1])
    unexplained = min(_unexplained(correlations[:, :k, :, :k], row_count) for k in counts)
    return float(np.sqrt(np.clip(1 - unexplained, 0, 1)))


def _without_replicates(X: Floats) -> Floats:
    """Runs that repeat the scattered points of a design say nothing more of chance."""
    if X.size:
        _, first, point = np.unique(X[:, 0], return_index=True, return_inverse=True)
        repeats = _FEW_POINTS < len(first) < len(X) and np.array_equal(X[first][point], X)
        if repeats and all(len(np.unique(column)) == len(first) for column in X[first].T):
            return X[first]
    return X


def _features(column: Floats, count: int) -> Floats:
    """Orthonormal columns of mean zero, or zeros where the input has too few values."""
    _, which, ties = np.unique(column, return_inverse=True, return_counts=True)
    ranks, root = (2 * np.cumsum(ties) - ties) / len(column) - 1, np.sqrt(ties)[:, None]
    polynomials = np.linalg.qr(root * legvander(ranks, count))[0][:, 1:] / root
    polynomials *= (polynomials**2).max(axis=0) < _MAX_LEVERAGE
    return np.pad(polynomials, ((0, 0), (0, count - polynomials.shape[1])))[which]


def _unexplained(correlations: Floats, row_count: int) -> float:
    """The least share of a feature's variance that a regression leaves, over that of chance."""
    dim, count = correlations.shape[:2]
    own, size = np.arange(dim), dim * count
    terms = np.einsum("akak->a", correlations).round()

    def over_chance(left: Floats, terms: Floats, tests: int) -> float:
        """For independent normal variables, the share that is left has a beta distribution."""
        spare = row_count - 1 - terms
        usable = (terms > 0) & (spare >= _SPARE_ROWS)
        chance = betaincinv(spare[usable] / 2, terms[usable] / 2, _CHANCE / tests)
        return float((np.maximum(left[usable], _RESOLUTION / row_count) / chance).min(initial=1))

    pairs = 1 - (correlations**2).sum(axis=3)
    pairs[own, :, own] = 1
    least = over_chance(pairs.min(axis=(0, 1)), terms, size * (dim - 1))
    if terms.sum() + _SPARE_ROWS > row_count:
        return least
    matrix = correlations.reshape(size, size).copy()
    np.fill_diagonal(matrix, 1 + _RIDGE)
    precisions = np.linalg.inv(matrix).reshape(correlations.shape)[own, :, own]
    left = np.einsum("akk->ak", np.linalg.inv(precisions)).min(axis=1)
    return min(least, over_chance(left, terms.sum() - terms, size))
