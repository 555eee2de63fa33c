"""Many outputs that move together, as a curve's do, are fitted by their principal components."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import pdist, squareform

from ..._input.arguments import Floats
from .. import budget
from ..data.rows import Rows
from ..data.survey import Target
from .blocks import union
from .solution import Solution

_LEADING_SHARE, _HELD = 0.25, 0.9  # Outputs move together if so few components hold so much.
_ROUNDING = 1e-24  # A component with less variance is none.
_NEGLIGIBLE = 0.1  # Of an output's squared error: what the components that are left may add.
_NOISE = 0.95  # A component that keeps so much of its variance as error is noise...
_PATIENCE = 2  # ...and after so many in a row, only those that a plain kernel predicts are fitted.
_SCREEN_ROWS, _SCREEN_NOISE, _SIGNIFICANT = 800, 0.3, 3.5  # The last is in standard errors.
_APART, _MOST_APART = 0.7, 8  # A few outputs that have no higher correlation are fitted alone.
_BATCH = 32  # So many outputs are correlated with all the others at once: 17 MB at the most.


def _loners(values: Floats) -> list[int]:
    """Components would mix them with each other's noise. Many such are a curve's noisy part."""
    undecided, apart = (values**2).sum(axis=0) > 0, list[int]()
    # Each batch settles its own outputs and all that go with them, so a curve needs few.
    while undecided.any() and len(apart) <= _MOST_APART:
        batch = np.flatnonzero(undecided)[:_BATCH]
        together = np.abs(values[:, batch].T @ values) >= _APART
        together[np.arange(len(batch)), batch] = False
        apart += batch[~together.any(axis=1)].tolist()
        undecided &= ~together.any(axis=0)
        undecided[batch] = False
    return apart if len(apart) <= _MOST_APART else []


class Components:
    """Of the outputs in their own units, so that each counts alike."""

    def __init__(self, sample: Rows, outputs: list[Target]) -> None:
        self._sample, self._outputs = sample, outputs
        rows = sample[: budget.COMPONENT_ROWS]
        self._row_count, shares = len(rows), rows.sample_weight / rows.sample_weight.sum()
        values = np.sqrt(shares)[:, None] * self._values(rows)
        self._loners = _loners(values)
        values[:, self._loners] = 0
        _, deviations, directions = np.linalg.svd(values, full_matrices=False)
        kept = deviations**2 > _ROUNDING
        self._deviations, self._directions = deviations[kept], directions[kept]
        units = np.array([output.deviation or np.inf for output in outputs])
        centres = np.array([output.centre for output in outputs])
        self.targets = [
            replace(outputs[0], centre=float(w @ centres), deviation=d, loadings=tuple(w.tolist()))
            for w, d in zip(self._directions / units, self._deviations.tolist(), strict=True)
        ]

    @classmethod
    def of(cls, sample: Rows, outputs: list[Target]) -> Components | None:
        """None where each output is better fitted alone."""
        if len(outputs) < budget.MANY_OUTPUTS or outputs[0].noise is not None:
            return None
        found = cls(sample, outputs)
        variances, few = found._deviations**2, _LEADING_SHARE * min(len(outputs), len(sample))
        return found if variances[: int(few)].sum() > _HELD * variances.sum() else None

    def _values(self, rows: Rows) -> Floats:
        return np.column_stack([output.values(rows) for output in self._outputs])

    def solve(self, solve: Callable[[Target], Solution]) -> dict[Target, Solution]:
        """The components that matter and can be predicted, and then any outputs apart."""
        parts = (self._deviations[:, None] * self._directions) ** 2
        left = np.cumsum(parts[::-1], axis=0)[::-1]
        errors, solved, failures = np.zeros(len(self._outputs)), dict[Target, Solution](), 0
        for k, predictable in enumerate(self._screen()):
            if (left[k] <= _NEGLIGIBLE * np.maximum(errors, _NEGLIGIBLE * errors.mean())).all():
                break
            error = 1.0
            if predictable or failures < _PATIENCE:
                solution = solved[self.targets[k]] = solve(self.targets[k])
                error = solution.squared_error or 0
            failures = failures + 1 if error > _NOISE else 0
            errors += error * parts[k]
        return solved | {self._outputs[j]: solve(self._outputs[j]) for j in self._loners}

    def _screen(self) -> list[bool]:
        """Whether each component goes with what a Gaussian kernel predicts from the other rows."""
        rows = self._sample[:_SCREEN_ROWS]
        ranks = np.column_stack([np.searchsorted(np.sort(x), x) for x in rows.X.T]) / len(rows)
        squares = squareform(pdist(ranks, "sqeuclidean"))
        kernel = np.exp(-2 * squares / (squares.mean() or 1)) + _SCREEN_NOISE * np.eye(len(rows))
        inverse = cho_solve(cho_factor(kernel), np.eye(len(rows)))
        values = self._values(rows) @ self._directions.T
        products = values * (values - inverse @ values / inverse.diagonal()[:, None])
        # Each pair of rows is in the sum twice, which doubles its variance.
        return list(products.sum(axis=0) > _SIGNIFICANT * np.sqrt(2 * (products**2).sum(axis=0)))

    def outputs(self, solved: dict[Target, Solution]) -> list[Solution]:
        """Each borrows the posterior of the component that adds most to its error."""
        parts = list(solved.values())
        numbers = [self.targets.index(target) for target in solved if target.loadings]
        alone = np.equal.outer(self._loners, np.arange(len(self._outputs)))
        directions = np.vstack([self._directions[numbers], alone])
        loadings = (
            np.append(self._deviations[numbers], np.ones(len(self._loners)))[:, None] * directions
        )
        layout = parts[0].layout.with_blocks(union([part.layout.blocks for part in parts]))
        coefficients = loadings.T @ [p.layout.transfer(p.coefficients, layout) for p in parts]
        rows = parts[0].unseen(self._sample)[0]
        shares = rows.sample_weight / rows.sample_weight.sum()
        own = np.array([part.unseen(self._sample)[1] for part in parts])
        values = self._values(rows)
        # These rows chose the directions, so that less is left of them than of new ones.
        left = (values - values @ directions.T @ directions).T
        left /= 1 - len(parts) / (self._row_count + 1)
        errors = np.array([part.squared_error or 0 for part in parts]) + 1e-300
        allowances = np.sqrt(errors / (own**2 @ shares + 1e-300))[:, None]
        totals = ((allowances * loadings).T @ own + left) ** 2 @ shares
        lenders = (errors[:, None] * loadings**2).argmax(axis=0)
        constant = Solution(layout.with_blocks(layout.blocks[:1]), np.zeros(1), 0.0)
        return [
            replace(
                parts[k].lent(total / errors[k], residuals),
                lender=int(k),
                layout=layout,
                coefficients=column,
                converged=all(part.converged for part in parts),
            )
            if output.deviation
            else constant
            for output, k, total, residuals, column in zip(
                self._outputs, lenders, totals, loadings.T @ own + left, coefficients, strict=True
            )
        ]
