"""Sobol indices, and how they print."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from .. import _core
from .._display.listing import Listed, Listing, counted, shortened
from .._input.arguments import Floats, one_of, probability
from .internals import Internals
from .part import part_of
from .queries import require_uncertainty

_DIGITS = 4  # Shares print with this many digits. Inputs whose shares print alike keep their order.
_LEAST_SHARE = 5e-4  # A smaller interaction rounds to 0.0% of the variance.
_MOST_OUTPUTS, _MOST_INTERACTIONS = 4, 5  # The indices print within a screen or two.

_KINDS = ("first", "total")
COVERAGE = 0.9  # This is the coverage of the intervals that are printed and plotted.

Term = tuple[Sequence[int], float]


class Shares(NamedTuple):
    """The indices of one output. `terms` pairs each set of axes with its share, largest first."""

    first: Sequence[float]
    total: Sequence[float]
    terms: Sequence[Term]
    ends: Sequence[Sequence[Sequence[float]]] | None = None  # (first or total, low or high, input)

    @property
    def constant(self) -> bool:
        return bool(np.isnan(self.total[0]))

    def ranked_inputs(self) -> list[int]:
        return sorted(range(len(self.total)), key=lambda axis: -round(self.total[axis], _DIGITS))

    def interactions(self) -> list[Term]:
        """The terms of two or more inputs whose shares are large enough to print."""
        return [term for term in self.terms if len(term[0]) > 1 and term[1] >= _LEAST_SHARE]

    def listings(self, names: Sequence[str], title: str, interactions: int) -> list[Listing]:
        """A table of the inputs, and then one of the largest `interactions`, if there are any."""
        single = [
            [names[axis], f"{self.first[axis]:.{_DIGITS}f}", f"{self.total[axis]:.{_DIGITS}f}"]
            for axis in self.ranked_inputs()
        ]
        joint = [
            [" × ".join(names[axis] for axis in axes), f"{share:.{_DIGITS}f}"]
            for axes, share in self.interactions()[:interactions]
        ]
        header = ["input", "first", "total"]
        if self.ends is not None:
            header += [f"{kind}: {COVERAGE:.0%} interval" for kind in _KINDS]
            for row, axis in zip(single, self.ranked_inputs(), strict=True):
                row += [f"{a[axis]:.{_DIGITS}f} to {b[axis]:.{_DIGITS}f}" for a, b in self.ends]
        listings = [Listing(title, header, single)]
        return [*listings, Listing("", ["interaction", "share"], joint)] if joint else listings


@dataclass(frozen=True)
class SobolQuery:
    """The model whose indices were asked for, and the arguments that its `sobol` was given."""

    core: _core.Model
    groups: list[list[int]] | None
    bounds: list[list[float]] | None

    def intervals(self, coverage: float) -> Floats:
        """Of shape (first or total, low or high, inputs, outputs)."""
        ends = _core.sobol_intervals(self.core, coverage, self.groups or [], self.bounds or [])
        return np.reshape(ends, (2, 2, -1, self.core.outputs))

    @cached_property
    def default_intervals(self) -> Floats | None:
        return self.intervals(COVERAGE) if _core.has_uncertainty(self.core) else None

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.core.to_bytes(), self.groups, self.bounds)


def _unpickled(contents: bytes, *arguments: Any) -> SobolQuery:
    return SobolQuery(_core.Model.from_bytes(contents), *arguments)


@dataclass(frozen=True, repr=False, eq=False)
class SobolIndices(Listed):
    """Shares of a model's variance. Several outputs add a last axis to each.

    Groups, if there are any, take the place of the inputs, and are numbered in their order.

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
    _question: SobolQuery | None = None  # Indices that release 0.1 pickled have none.

    def interval(
        self, kind: Literal["first", "total"] = "first", coverage: float = 0.9
    ) -> tuple[Floats, Floats]:
        """(low, high), each in the shape of `.first`: where the function's own indices lie.

        On a learned box it allows for the sampling error of the inputs' marginals too.
        """
        which = _KINDS.index(one_of(kind, "kind", _KINDS))
        require_uncertainty(self._question.core if self._question else None)
        assert self._question
        usual = probability(coverage, "coverage") == COVERAGE
        ends = self._question.default_intervals if usual else self._question.intervals(coverage)
        low, high = np.array(ends)[which].reshape(2, *self.first.shape)
        return low, high

    def _listings(self) -> list[Listing]:
        listings = []
        noun = "group" if self._question and self._question.groups else "input"
        for k, output in enumerate(self._outputs[:_MOST_OUTPUTS]):
            title, shares = f"Sobol indices of {output}", shares_of(self, k)
            if shares.constant:
                listings.append(Listing(title, ["none: it is constant"], []))
                continue
            single, *joint = shares.listings(self._inputs, title, _MOST_INTERACTIONS)
            listings += [Listing(title, [noun, *single.header[1:]], shortened(single.rows)), *joint]
        if (rest := len(self._outputs) - _MOST_OUTPUTS) > 0:
            listings.append(Listing("", [f"({counted(rest, 'more output')})"], []))
        return listings


def _grouped(groups: Any, model: Internals) -> list[list[int]]:
    if not isinstance(groups, Mapping):
        raise TypeError(f"groups must be a dict {{name: inputs}}, not {type(groups).__name__}")
    if not groups:
        raise ValueError("groups is empty; pass None for the indices of single inputs")
    found = []
    for name, inputs in groups.items():
        several = np.iterable(inputs) and not isinstance(inputs, str)
        found.append([model.axis(key) for key in (inputs if several else [inputs])])
        if not found[-1]:
            raise ValueError(f"the group {name!r} has no inputs")
    return found


def indices_of(model: Internals, groups: Any = None, bounds: Any = None) -> SobolIndices:
    """As `Model.sobol`, with no warnings."""
    core, shape = model.core, model.output_shape
    question = SobolQuery(
        core,
        None if groups is None else _grouped(groups, model),
        None if bounds is None else part_of(model, bounds).within.tolist(),
    )
    first, total, sets, shares = core.sobol(question.groups, question.bounds)
    each = shares.reshape(len(sets), *shape)
    terms = dict(zip(sets, each if shape else each.tolist(), strict=True))
    names = model.inputs if groups is None else [str(name) for name in groups]
    return SobolIndices(
        first.reshape(-1, *shape), total.reshape(-1, *shape), terms, names, model.outputs, question
    )


def shares_of(indices: SobolIndices, output: int) -> Shares:
    first, total = (a.reshape(len(a), -1)[:, output] for a in (indices.first, indices.total))
    terms = [(axes, float(np.ravel(share)[output])) for axes, share in indices.terms.items()]
    ends = indices._question.default_intervals if indices._question else None
    own = None if ends is None else ends[..., output].tolist()
    return Shares(first.tolist(), total.tolist(), sorted(terms, key=lambda term: -term[1]), own)
