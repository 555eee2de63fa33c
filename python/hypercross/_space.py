"""The space of functions that a model lies in."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _core
from ._display.listing import counted
from ._input.arguments import Floats, checked_bounds, checked_degree, integer, one_of
from ._input.arrays import as_float64, as_points, explain, real_array, reworded
from ._runtime import SMALL_BYTES, TooLarge, gigabytes, memory_limit, require_memory, using_threads

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray
    from scipy.sparse import csr_array

# Evaluating one output needs the weights, their coefficients and the tables.
_BYTES_PER_WEIGHT = 48
_BYTES_PER_BLOCK = 200  # A block has its levels, its offsets and its place in the index of blocks.
# An entry of the embedding has a value, a column, and the narrower copy of the column that SciPy
# makes.
_BYTES_PER_ENTRY = 20
_HIGHEST_COUNTED = 60  # Above this level, one axis's functions overflow the core's counts.


def _refuse_if_too_large(dim: int, level: int, basis: _core.Basis, order: int) -> None:
    highest = basis.depth(basis.top)
    counted_to = max(highest, _HIGHEST_COUNTED)

    def size_of(level: int) -> tuple[float, float]:
        return _core.cross_size(dim, min(level, counted_to), basis, order)

    def fault(level: int) -> str | None:
        blocks, size = size_of(level)
        need = size * _BYTES_PER_WEIGHT + blocks * _BYTES_PER_BLOCK
        if need > SMALL_BYTES and need > (limit := memory_limit()):
            return f"it needs about {gigabytes(need)} of memory, and there are {gigabytes(limit)}"
        if level > highest:
            return f"the limit is level {highest}"
        if blocks > _core.max_blocks:
            return f"its {blocks:.3g} blocks are past the limit of {_core.max_blocks:,}"
        return None

    if cause := fault(level):
        fits = next((m for m in range(min(level, highest), -1, -1) if not fault(m)), None)
        size = size_of(level)[1]
        over = "over " * (level > counted_to or size > 1e250)
        count = f"{size:,.0f}" if size < 1e15 else f"{over}{min(size, 1e250):.3g}"
        ways_out = [f"level {fits} would fit"] * (fits is not None)
        ways_out += ["lower max_order"] * (order > 1)
        raise TooLarge(
            f"a space of dimension {dim} and level {level} is too large, with {count} weights: "
            f"{cause}; {', or '.join(ways_out)}"
        )


class Space:
    """The functions of a hyperbolic cross on a box. Immutable.

    Args:
        dim: The number of inputs.
        level: The finest dyadic boxes have measure 2^-level. For polynomials, the total degree.
        degree: 0 for piecewise constant functions, 1 for continuous, piecewise multilinear ones.
        max_order: The most inputs that interact in one term. None sets no cap.
        bounds: `dim` pairs (low, high). The default is the unit cube.
        basis: "dyadic", or "polynomial", for which `degree` has no meaning and reads 1.
    """

    def __init__(
        self,
        dim: int,
        level: int,
        degree: int = 0,
        max_order: int | None = None,
        bounds: ArrayLike | None = None,
        *,
        basis: Literal["dyadic", "polynomial"] = "dyadic",
    ) -> None:
        dim, level = integer(dim, "dim", 1, _core.max_dim), integer(level, "level", 0)
        degree = checked_degree(degree)
        order = dim if max_order is None else min(integer(max_order, "max_order", 1), dim)
        knots = [[0.0, 1.0]] * dim if bounds is None else checked_bounds(bounds, dim).tolist()
        polynomial = one_of(basis, "basis", ("dyadic", "polynomial")) == "polynomial"
        functions = _core.Basis("legendre") if polynomial else _core.Basis.dyadic(degree)
        _refuse_if_too_large(dim, level, functions, order)
        self._adopt(_core.Space(knots, level, functions, order))

    def _adopt(self, core: _core.Space) -> Space:
        self._core = core
        self._box = np.array([(knots[0], knots[-1]) for knots in core.knots()])
        self._box.flags.writeable = False
        return self

    @classmethod
    def _wrap(cls, core: _core.Space) -> Space:
        return cls.__new__(cls)._adopt(core)

    @property
    def dim(self) -> int:
        """The number of inputs."""
        return self._core.dim

    @property
    def level(self) -> int:
        """The finest boxes have measure 2^-level. For polynomials, the highest total degree."""
        return self._core.level

    @property
    def degree(self) -> int:
        """0 for piecewise constant, 1 for every continuous space."""
        return self._core.degree

    @property
    def basis(self) -> tuple[str, ...]:
        """A word for each input: "dyadic", "polynomial", "periodic" or "category"."""
        return tuple(map(self._core.basis, range(self.dim)))

    @property
    def max_order(self) -> int:
        """The most inputs that interact in one term."""
        return max(self._core.order, 1)

    @property
    def bounds(self) -> Floats:
        """The box, of shape (dim, 2)."""
        return self._box

    @property
    def size(self) -> int:
        """The number of weights, p."""
        return self._core.size

    def sample_size(self, c1: float = 3.5) -> int:
        """The samples for one pass of Kaczmarz: ceil(c1 · p · ln 2^level), level at least 1."""
        if not 0 < c1 < math.inf:
            raise ValueError(f"c1 must be positive and finite, not {c1}")
        return self._core.sample_size(c1)

    def embed(self, X: ArrayLike, *, threads: int | None = None) -> csr_array:
        """The sparse matrix of shape (n, size) that takes weights to values at the points `X`.

        At degree 0 its rows are the paper's Ψ. At degree 1 they hold products of 1, u and
        hierarchical hats, or of Legendre's polynomials of unit norm. No solver needs this matrix,
        which is far slower than calling a model.
        """
        from scipy.sparse import csr_array

        array = real_array(X, "X")
        single = array.shape == ((self.dim,) if self.dim > 1 else ())
        points = as_points(array.reshape(1, -1) if single else array, self.dim)
        entries = self._core.embed(np.empty((0, self.dim)))[0].shape[1]
        require_memory(
            _BYTES_PER_ENTRY * entries * len(points),
            "the embedding",
            "embed fewer points at a time",
        )
        with (
            using_threads(threads),
            reworded(lambda: explain_points(self, points, "use wider bounds")),
        ):
            columns, values = self._core.embed(as_float64(points, self._box))
        starts = np.arange(len(points) + 1) * entries
        return csr_array((values.ravel(), columns.ravel(), starts), shape=(len(points), self.size))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Space) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash((self.dim, self.degree, self.size))

    def __getstate__(self) -> bytes:
        return self._core.to_bytes()

    def __setstate__(self, state: bytes) -> None:
        self._adopt(_core.Space.from_bytes(state))

    def __repr__(self) -> str:
        box = "learned box" if self._core.learned else "declared box"
        return (
            f"<Space: dim {self.dim}, level {self.level}, {kind_of(self)}, "
            f"max_order {self.max_order}, {counted(self.size, 'weight')}, {box}>"
        )


def checked_space(space: Any) -> Space:
    if not isinstance(space, Space):
        raise TypeError(f"space must be a hypercross.Space, not {type(space).__name__}")
    return space


# What the rest of the package may ask of a space, beyond its public members.


def core_space(space: Space) -> _core.Space:
    """The space as the core's functions take it."""
    return space._core


def wrap_space(core: _core.Space) -> Space:
    return Space._wrap(core)


def kind_of(space: Space) -> str:
    """The kind of a space's functions, as a printed summary names it."""
    return "polynomial" if "polynomial" in space.basis else f"degree {space.degree}"


def is_learned(space: Space) -> bool:
    """Whether `fit` learned the box, which then clamps the points outside it."""
    return space._core.learned


def is_linear(space: Space) -> bool:
    """Whether each input's map to [0, 1] is one straight line."""
    return all(len(knots) == 2 for knots in space._core.knots())


def box_slack(space: Space) -> list[float]:
    """For each input, the rounding error beyond a face that still counts as inside."""
    return space._core.slack()


def explain_points(
    space: Space, points: NDArray[Any], way_out: str, names: Sequence[str] = ()
) -> None:
    """Raise for points that are not finite or are outside the box, if there are any."""
    explain(points, "X", space.bounds, box_slack(space), way_out, names)


def from_unit(space: Space, unit: Floats) -> Floats:
    """Map points of the unit cube to the box. `unit` may be overwritten."""
    for column, scale in zip(unit.T, space._core.scales(), strict=True):
        if scale.knots != [0, 1]:
            column[:] = scale.from_unit(column)
    return unit
