"""A learned function, and the questions that it answers."""

from __future__ import annotations

import os
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _core
from ._arguments import Floats, integer
from ._arrays import (
    as_float64,
    as_points,
    chunks,
    is_lazy,
    is_ready,
    match_columns,
    real_array,
    require_finite,
    reworded,
)
from ._display import Listed, Listing, shortened
from ._feedback import progress_bar, shows_progress, warn
from ._runtime import require_memory, using_threads
from ._sobol import SobolIndices
from ._space import Space, checked_space

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Outside = Literal["raise", "clamp", "nan"] | None

_OUTSIDE = {
    None: _core.Outside.automatic,
    "raise": _core.Outside.refuse,
    "clamp": _core.Outside.clamp,
    "nan": _core.Outside.nan,
}


class Model(Listed):
    """A function in a space. Immutable: any number of threads may use one at once.

    With a declared box, `mean`, `variance`, `sobol` and `effect` refer to uniform inputs. With a
    box that `fit` learned, they refer to the training inputs' marginals, taken as independent.

    Args:
        space: The space.
        weights: Of shape (space.size,) or (space.size, outputs). They are copied.
    """

    def __init__(self, space: Space, weights: ArrayLike) -> None:
        size, array = checked_space(space).size, real_array(weights, "weights")
        if array.ndim not in (1, 2) or len(array) != size or not array.size:
            raise ValueError(
                f"weights must have shape ({size},) or ({size}, outputs), not {array.shape}"
            )
        require_finite(array, "weights")
        description = _core.Description()
        description.column = array.ndim == 2
        self._adopt(_core.Model(space._core, as_float64(array), description), space)

    def _adopt(self, core: _core.Model, space: Space | None = None) -> Model:
        self._core, self._description = core, core.description()
        self._space = space or Space._wrap(core.space())
        self._plain = core.evaluate_plain
        self._names = self._description.inputs
        flat = core.outputs == 1 and not self._description.column
        self._output_shape = () if flat else (core.outputs,)
        return self

    @classmethod
    def _wrap(cls, core: _core.Model, space: Space | None = None, **described: Any) -> Model:
        """A model of the core's, with some fields of its description replaced."""
        description = core.description()
        for field, value in described.items():
            setattr(description, field, value)
        return cls.__new__(cls)._adopt(core.described(description), space)

    @property
    def space(self) -> Space:
        """The space that the model lies in."""
        return self._space

    @property
    def weights(self) -> Floats:
        """Read-only, of shape (size,) or (size, outputs). Spin cycling adds a first axis."""
        shifts = len(self._core.shifts()) // self._space.dim
        shape = (self._space.size, *self._output_shape)
        return self._core.weights().reshape((shifts, *shape) if shifts else shape)

    @property
    def rms_error(self) -> Any:
        """For each output, the error on samples that the fit had not seen; None if unknown."""
        errors = self._description.rms_error
        return self._for_each_output(np.array(errors)) if errors else None

    def __call__(
        self,
        X: Any,
        outside: Outside = None,
        *,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Any:
        """The values at the points `X`, of shape (n,) or (n, outputs). A point gives one value.

        Args:
            X: An array (n, d), a point (d,), or a data frame, whose columns are matched by name.
                A Dask array or data frame gives a lazy result.
            outside: For points outside the box: "raise", "clamp" or "nan". The default raises
                for a declared box and clamps for a learned one.
            threads: The most threads to use.
            progress: Whether to show a bar. The default shows one on a terminal or in a notebook.
        """
        if type(X) is np.ndarray and outside is None and threads is None and not progress:
            values = self._plain(X)
            if values is not None:
                return values
        mode = _outside_mode(outside)
        if is_lazy(X):
            from ._lazy import lazy_values

            call = partial(self, outside=outside, threads=threads, progress=False)
            matched = match_columns(X, self._names)
            return lazy_values(call, matched, self._space.dim, self._output_shape)
        points, single = self._points(X)
        require_memory(
            8 * len(points) * self._core.outputs, "the result", "pass fewer points at a time"
        )
        values = np.empty((len(points), self._core.outputs))
        long = points.size > 1 << 25 or progress
        whole = is_ready(points) and not (long and shows_progress(progress))
        with (
            using_threads(threads),
            progress_bar(
                progress if long else False, len(points), "evaluating", " points"
            ) as advance,
            reworded(lambda: self._explain(points)),
        ):
            for part in [slice(0, len(points))] if whole else chunks(*points.shape):
                self._core.evaluate(
                    as_float64(points[part], self._space.bounds), mode, values[part]
                )
                advance(part.stop - part.start)
        if single:
            return self._for_each_output(values[0])
        return values.reshape(len(points), *self._output_shape)

    def gradient(self, X: Any, outside: Outside = None, *, threads: int | None = None) -> Floats:
        """The slopes in the user's units, of shape (n, d) or (n, d, outputs). Degree 1 only.

        At a kink the slope is that to the right. Along an axis where a point was clamped it is 0.
        """
        if self._space.degree == 0:
            raise ValueError(
                "a model of degree 0 is piecewise constant and has no gradient; use degree=1"
            )
        mode, (points, single) = _outside_mode(outside), self._points(X)
        width = self._space.dim * self._core.outputs
        require_memory(8 * len(points) * width, "the gradient", "pass fewer points at a time")
        slopes = np.empty((len(points), width))
        with using_threads(threads), reworded(lambda: self._explain(points)):
            for part in chunks(len(points), width):
                some = self._core.gradient(as_float64(points[part], self._space.bounds), mode)
                slopes[part] = some.reshape(-1, width)
        return slopes.reshape(*points.shape[single:], *self._output_shape)

    def integral(self) -> Any:
        """The exact integral of the model over its box, in the user's units."""
        return self._for_each_output(self._core.integral())

    def mean(self) -> Any:
        """The exact mean of the model."""
        return self._for_each_output(self._core.mean())

    def variance(self) -> Any:
        """The exact variance of the model."""
        return self._for_each_output(self._core.variance())

    def sobol(self) -> SobolIndices:
        """The exact Sobol indices of the model: `.first`, `.total` and `.terms`.

        Warns where they may mislead: for strongly dependent training inputs, for a fit that leaves
        much unexplained, and for a constant output, whose indices are NaN.
        """
        first, total, sets, shares = self._core.sobol()
        constant = np.isnan(total[: self._core.outputs])
        for output in np.compress(constant, self._outputs)[:3].tolist():
            warn(
                f"{output!r} is constant, so it has no variance and no Sobol indices; they are NaN"
            )
        for caveat in self._caveats():
            warn(caveat)
        shape = self._output_shape
        each = shares.reshape(len(sets), *shape)
        terms = dict(zip(sets, each if shape else each.tolist(), strict=True))
        first, total = first.reshape(-1, *shape), total.reshape(-1, *shape)
        return SobolIndices(first, total, terms, self._inputs, self._outputs)

    def effect(self, axes: int | str | Iterable[int | str]) -> Model:
        """One ANOVA term, as a model of `axes` (numbers or names) in the order given.

        The mean and the effects of all the keys of `sobol().terms` sum to the model.
        """
        listed = list(axes) if isinstance(axes, Iterable) and not isinstance(axes, str) else [axes]
        numbers = [self._axis(axis) for axis in listed]
        if not numbers or len(set(numbers)) < len(numbers):
            raise ValueError(
                f"axes must name one or more distinct inputs, not {listed}; "
                "the term of none is mean()"
            )
        return Model._wrap(self._core.effect(numbers))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that Python and C++ read. An old file stays whole on failure."""
        self._core.save(os.fspath(path))

    @property
    def _inputs(self) -> list[str]:
        """Labels for the inputs: their names, or x0, x1, ..."""
        return self._names or [f"x{axis}" for axis in range(self._space.dim)]

    @property
    def _outputs(self) -> list[str]:
        count = self._core.outputs
        return self._description.outputs or (
            ["y"] if count == 1 else [f"y{k}" for k in range(count)]
        )

    def _axis(self, axis: Any) -> int:
        dim = self._space.dim
        if isinstance(axis, str):
            if axis in self._inputs:
                return self._inputs.index(axis)
        elif 0 <= (number := integer(axis, "an axis", -(1 << 63))) < dim:
            return number
        raise ValueError(
            f"unknown axis {axis!r}; use a number from 0 to {dim - 1}, "
            f"or a name from {self._inputs}"
        )

    def _unexplained(self) -> Floats | None:
        """For each output, the share of its variance that the fit left, if that is known."""
        errors, deviations = np.array(self._description.rms_error), self._description.deviation
        if not len(errors) or not deviations:
            return None
        ratios = np.zeros(len(errors))
        np.divide(errors, deviations, ratios, where=np.array(deviations) > 0)
        return ratios * ratios

    def _caveats(self) -> list[str]:
        """The reasons why the indices may not describe the data."""
        caveats = []
        if self._description.dependence > 0.6:
            caveats.append(
                "the training inputs are strongly dependent (a multiple rank correlation of "
                f"{self._description.dependence:.2f}), but Sobol indices take them as independent, "
                "so they rest on the model's values where there were no samples"
            )
        unexplained = self._unexplained()
        if unexplained is not None and unexplained.max() > 0.25:
            worst = int(unexplained.argmax())
            caveats.append(
                f"the fit leaves {min(unexplained[worst], 1):.0%} of the variance of "
                f"{self._outputs[worst]!r} unexplained; the indices share out only the rest"
            )
        return caveats

    def _for_each_output(self, values: Floats) -> Any:
        return values if self._output_shape else float(values[0])

    def _points(self, X: Any) -> tuple[NDArray[Any], bool]:
        """Rows of points, and whether `X` was a single one."""
        dim, array = self._space.dim, real_array(match_columns(X, self._names), "X")
        single = array.shape == ((dim,) if dim > 1 else ())
        return as_points(array.reshape(1, dim) if single else array, dim), single

    def _explain(self, points: NDArray[Any]) -> None:
        self._space._explain(points, 'pass outside="clamp" or wider bounds', self._names)

    def _listings(self) -> list[Listing]:
        space, description = self._space, self._description
        facts = [f"degree {space.degree}", f"level {space.level}", f"{space.size:,} weights"]
        if shifts := len(self._core.shifts()) // space.dim:
            facts.append(f"{shifts} shifts")
        if description.samples:
            facts.append(f"{description.samples:,} samples")
        facts.append("learned box" if space._core.learned else "declared box")
        inputs = [
            [name, f"{low:.6g}", f"{high:.6g}"]
            for name, (low, high) in zip(self._inputs, space.bounds, strict=True)
        ]
        errors, unexplained = description.rms_error, self._unexplained()
        outputs = [
            [
                name,
                f"{errors[k]:.4g}" if errors else "unknown",
                "unknown" if unexplained is None else f"{1 - unexplained[k]:.4f}",
            ]
            for k, name in enumerate(self._outputs)
        ]
        return [
            Listing(f"Model: {', '.join(facts)}", ["input", "low", "high"], shortened(inputs)),
            Listing("", ["output", "rms_error", "R2"], shortened(outputs)),
        ]

    def __getstate__(self) -> bytes:
        return self._core.to_bytes()

    def __setstate__(self, state: bytes) -> None:
        self._adopt(_core.Model.from_bytes(state))


def _outside_mode(outside: Outside) -> _core.Outside:
    if not isinstance(outside, str | None) or outside not in _OUTSIDE:
        raise ValueError(f'outside must be "raise", "clamp" or "nan", not {outside!r}')
    return _OUTSIDE[outside]


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that Python or C++ saved. A foreign or damaged file raises ValueError."""
    try:
        return Model._wrap(_core.Model.load(os.fspath(path)))
    except ValueError as error:
        raise ValueError(f"cannot load {path}: {error}") from None
