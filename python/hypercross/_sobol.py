"""Sobol indices, and how they print."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arguments import Floats
from ._display import Listed, Listing, shortened


@dataclass(frozen=True, repr=False, eq=False)
class SobolIndices(Listed):
    """Shares of a model's variance. Several outputs add a last axis to each.

    Attributes:
        first: The share of each input alone, of shape (d,).
        total: The share of all terms that involve each input, of shape (d,).
        terms: The share of each set of axes in the model, keyed by an ascending tuple.
    """

    first: Floats
    total: Floats
    terms: dict[tuple[int, ...], Any]
    _inputs: list[str]
    _outputs: list[str]

    def _listings(self) -> list[Listing]:
        listings = []
        first, total = (shares.reshape(len(shares), -1) for shares in (self.first, self.total))
        for k, output in enumerate(self._outputs[:4]):
            title = f"Sobol indices of {output}"
            if np.isnan(total[0, k]):
                listings.append(Listing(title, ["none: it is constant"], []))
                continue
            rows = [
                [self._inputs[axis], f"{first[axis, k]:.4f}", f"{total[axis, k]:.4f}"]
                for axis in np.argsort(-total[:, k].round(4), kind="stable")
            ]
            listings.append(Listing(title, ["input", "first", "total"], shortened(rows)))
            if joint := self._interactions(k)[:5]:
                rows = [
                    [" × ".join(self._inputs[a] for a in axes), f"{s:.4f}"] for s, axes in joint
                ]
                listings.append(Listing("", ["interaction", "share"], rows))
        if len(self._outputs) > 4:
            listings.append(Listing("", [f"({len(self._outputs) - 4} more outputs)"], []))
        return listings

    def _interactions(self, output: int) -> list[tuple[float, tuple[int, ...]]]:
        """Those that matter, the largest first."""
        shares = ((float(np.ravel(share)[output]), axes) for axes, share in self.terms.items())
        return sorted(
            ((s, axes) for s, axes in shares if len(axes) > 1 and s >= 5e-4), reverse=True
        )
