"""A learned function, and the questions that it answers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._display.listing import Listed, Listing
from .._display.warning import warn
from .._input.arguments import Floats, Seed, probability
from .._input.arrays import as_float64, real_array, require_finite
from .._input.frames import is_lazy
from .._input.names import match_columns
from .._runtime import using_threads
from .._space import Space, checked_space, core_space
from .calibrated import Calibrated, calibrated
from .clamping import MANY_POINTS, ClampCheck
from .diagnostics import constant_outputs, sobol_diagnostics, unmeasured_error
from .draws import draws_at
from .grid import grid_values
from .inputs import Inputs
from .internals import Internals
from .optimum import Front, Optimum, front_of, optimum_of
from .points import Outside, answer_shape, answers_at, explaining, gradient_at, outside_mode
from .printing import model_listings
from .queries import Deviations, IntervalEnds, Query, Values, require_uncertainty
from .sobol import SobolIndices, indices_of
from .spread import Spread, spread_of
from .suggest import suggested

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

Goals = Mapping[Any, str]
Limits = Mapping[Any, tuple[float | None, float | None]]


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
        self._adopt(_core.Model(core_space(space), as_float64(array), description), space)

    def _adopt(self, core: _core.Model, space: Space | None = None) -> Model:
        self._core, self._internals = core, Internals(core, space)
        plain = self._internals.encoding.plain
        self._evaluate_plain = core.evaluate_plain if plain else lambda X: None
        self._clamp_check = ClampCheck(core)
        return self

    @property
    def space(self) -> Space:
        """The space that the model lies in."""
        return self._internals.space

    @property
    def inputs(self) -> tuple[str, ...] | None:
        """The names of the inputs, in the order that a plain array must have; None if unnamed."""
        return tuple(self._internals.kept_names) if any(self._internals.kept_names) else None

    @property
    def outputs(self) -> tuple[str, ...] | None:
        """The names of the outputs; None if unnamed."""
        return tuple(self._internals.description.outputs) or None

    @property
    def weights(self) -> Floats:
        """Read-only, of shape (size,) or (size, outputs). Spin cycling adds a first axis."""
        shifts, shape = self._internals.shifts, (self.space.size, *self._internals.output_shape)
        return self._core.weights().reshape((shifts, *shape) if shifts else shape)

    @property
    def rms_error(self) -> Any:
        """For each output, the error on samples that the fit had not seen; None if unknown."""
        errors = self._internals.description.rms_error
        return self._for_each_output(np.array(errors)) if errors else None

    @property
    def box_error(self) -> Any:
        """For each output, the rms error to expect over the whole box, noise included; or None."""
        errors = self._internals.description.box_error
        return self._for_each_output(np.array(errors)) if errors else None

    @property
    def transform(self) -> Any:
        """For each output, what takes the expansion to it: "none", "log" or "learned"."""
        words = tuple(map(self._core.transform, range(self._core.outputs)))
        return words if self._internals.output_shape else words[0]

    @property
    def outliers(self) -> NDArray[np.intp]:
        """The numbers of the rows that `fit` set aside with `robust=True`, ascending."""
        return np.array(self._internals.description.outliers, np.intp)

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
            X: An array (n, d), a point (d,), or a table or record, which is matched by label.
                A Dask array or data frame gives a lazy result.
            outside: For points outside the box: "raise", "clamp", "nan", or "extend", which
                continues the model smoothly. Unless `fit` was given another, the default raises
                for a declared box and clamps for a learned one, with a warning if it
                clamps over 2% of 1,000 or more points.
            threads: The most threads to use.
            progress: Whether to show a bar. The default shows one on a terminal or in a notebook.
        """
        if type(X) is np.ndarray and outside is None and threads is None and not progress:
            values = self._evaluate_plain(X)
            if values is not None:
                if len(X) >= MANY_POINTS:
                    self._clamp_check.check_points(X)
                return values
        return self._at_points(X, Values(outside_mode(outside)), threads, progress)

    def _at_points(self, X: Any, query: Query, threads: int | None, progress: bool | None) -> Any:
        """The query's answers, (n, query.parts · outputs), without the axes that a user omits."""
        own = self._internals
        if not is_lazy(X):
            return answers_at(own, self._clamp_check, X, query, threads, progress)
        from .._input.lazy import encoded_rows, lazy_values

        call = partial(
            in_coordinates(self)._at_points, query=query, threads=threads, progress=False
        )
        matched = match_columns(X, own.kept_names)
        if not own.encoding.plain:
            matched = encoded_rows(matched, own.encoding.rows, self.space.dim)
        return lazy_values(call, matched, self.space.dim, answer_shape(own, query))

    def std(
        self,
        X: Any,
        noise: bool = True,
        *,
        outside: Outside = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Any:
        """The standard deviation of a new value about the model's, in the shape of `model(X)`.

        With `noise=False`, that of the function itself. The other arguments are those of a call.
        """
        require_uncertainty(self._core)
        warn(*unmeasured_error(self._internals))
        return self._at_points(X, Deviations(outside_mode(outside), bool(noise)), threads, progress)

    def interval(
        self,
        X: Any,
        coverage: float = 0.9,
        *,
        outside: Outside = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> tuple[Any, Any]:
        """(low, high), each like `model(X)`: where a new value lies, with that probability."""
        require_uncertainty(self._core)
        warn(*unmeasured_error(self._internals))
        query = IntervalEnds(outside_mode(outside), probability(coverage, "coverage"))
        ends, width = self._at_points(X, query, threads, progress), self._core.outputs
        if self._internals.output_shape:
            return ends[..., :width], ends[..., width:]
        return tuple(ends.tolist()) if ends.ndim == 1 else (ends[:, 0], ends[:, 1])

    def success_probability(
        self, X: Any, *, outside: Outside = None, threads: int | None = None
    ) -> Any:
        """The chance that a run gives all its outputs, of shape (n,). A point gives one number.

        `fit` learns it with `failed="learn"`. It is 1 if no run has failed.
        """
        points, single = self._internals.points(X)
        with using_threads(threads), explaining(self._internals, points):
            some = as_float64(points, self.space.bounds)
            chances = _core.success_probability(self._core, some, outside_mode(outside))
        return float(chances[0]) if single else chances

    def suggest(
        self,
        count: int,
        goal: Literal["learn", "minimize", "maximize", "boundary"] | Goals = "learn",
        seed: Seed = 0,
        *,
        output: int | str | None = None,
        subject_to: Limits | None = None,
        bounds: Any = None,
        pending: Any = None,
        threads: int | None = None,
    ) -> NDArray[Any]:
        """Distinct points to run next, of shape (count, d), the most useful first.

        They have only values that the model's inputs allow, and keep away from the runs that were
        made, are pending, or are likely to fail.

        Args:
            count: How many. They are chosen to complement each other.
            goal: "learn" lowers the model's error; "minimize" and "maximize" seek its optimum.
                "boundary" sharpens the probability of passing the limits in `subject_to`.
                A dict, as for `pareto`, improves the front.
            seed: The seed of the candidates.
            output: The one to serve. An optimum of a model with several needs it.
            subject_to: Limits, as for `minimize`. Until a run meets them, it seeks one that does.
            bounds: A part of the box, as for `minimize`.
            pending: Runs that have begun and have no results yet, in any form that a call takes.
            threads: The most threads to use.
        """
        with using_threads(threads):
            points = suggested(
                self._internals, count, goal, seed, output, subject_to, bounds, pending
            )
        return self._internals.encoding.decode(points)

    def gradient(self, X: Any, outside: Outside = None, *, threads: int | None = None) -> Floats:
        """The slopes in the user's units, of shape (n, d) or (n, d, outputs). Degree 1 only.

        At a kink the slope is that to the right. It is 0 along a category, and where a value was
        clamped or is missing. Along a date or a duration it is for each second.
        """
        return gradient_at(self._internals, self._clamp_check, X, outside, threads)

    def on_grid(self, *axes: ArrayLike, threads: int | None = None) -> Floats:
        """The values at all combinations of the inputs' values, far faster than from a list.

        Takes one 1-D array for each input. The result has their lengths as its shape.
        """
        with using_threads(threads):
            return grid_values(self._internals, axes)

    def minimize(
        self,
        bounds: Any = None,
        *,
        output: int | str | None = None,
        subject_to: Limits | None = None,
        threads: int | None = None,
    ) -> Optimum:
        """The lowest point, `.x`, and the `.value` there, by a global and deterministic search.

        The point has only values that the model's inputs allow.

        Args:
            bounds: A part of the box: d pairs (low, high), a labelled table of them, or a dict of
                just the inputs to narrow. low == high fixes an input. The search never leaves the
                model's box.
            output: The only one to serve. By default each output gets a point of its own.
            subject_to: {output: (low, high)}, with None for an open end: limits that the model must
                meet at the point. If it meets them nowhere, a ValueError says how near it comes.
            threads: The most threads to use.
        """
        with using_threads(threads):
            return optimum_of(self._internals, bounds, output, subject_to, highest=False)

    def maximize(
        self,
        bounds: Any = None,
        *,
        output: int | str | None = None,
        subject_to: Limits | None = None,
        threads: int | None = None,
    ) -> Optimum:
        """As `minimize`, for the highest point."""
        with using_threads(threads):
            return optimum_of(self._internals, bounds, output, subject_to, highest=True)

    def pareto(
        self,
        goals: Goals,
        subject_to: Limits | None = None,
        bounds: Any = None,
        *,
        threads: int | None = None,
    ) -> Front:
        """The best trade-offs between two to four outputs: the points `.x`, and their `.values`.

        Args:
            goals: {output: "minimize" or "maximize"}.
            subject_to: Limits, as for `minimize`.
            bounds: A part of the box, as for `minimize`.
            threads: The most threads to use.
        """
        with using_threads(threads):
            return front_of(self._internals, goals, subject_to, bounds)

    def integral(self) -> Any:
        """The exact integral of the model over its box, in the user's units.

        It sums over a category's labels, takes one turn of a periodic input, counts time in
        seconds, and leaves out missing values.
        """
        return self._for_each_output(self._core.integral())

    def mean(self) -> Any:
        """The exact mean of the model."""
        return self._for_each_output(self._core.mean())

    def variance(self) -> Any:
        """The exact variance of the model."""
        return self._for_each_output(self._core.variance())

    def sobol(self, groups: Mapping[Any, Any] | None = None, bounds: Any = None) -> SobolIndices:
        """The exact Sobol indices of the model: `.first`, `.total` and `.terms`.

        Warns where they may mislead: for a design that cannot support them, for strongly dependent
        inputs, for a fit that leaves much unexplained, and for a constant output, which gives NaN.

        Args:
            groups: {name: inputs}, by number or name, for the indices of these groups in their
                order. They may overlap, and an input in none still varies.
            bounds: A part of the box, as for `minimize`. An input is uniform on a range that is
                narrower than its own, and otherwise keeps its distribution.
        """
        indices = indices_of(self._internals, groups, bounds)
        found = constant_outputs(self._internals, indices) + sobol_diagnostics(self._internals)
        warn(*found, names=self._internals.inputs)
        return indices

    def propagate(
        self,
        inputs: Inputs | None = None,
        *,
        output: int | str | None = None,
        seed: Seed = 0,
        threads: int | None = None,
    ) -> Spread:
        """An output's distribution: `.mean`, `.std`, `.quantile`, `.probability`, `.shapley`, ...

        Args:
            inputs: How the inputs are distributed. The default is the model's own.
            output: The one to follow, if there are several.
            seed: The seed of the sampling.
            threads: The most threads to use.
        """
        return spread_of(self._internals, inputs, output, seed, threads)

    def calibrate(
        self,
        observed: Any,
        noise: Any,
        *,
        fixed: Mapping[Any, Any] | None = None,
        seed: Seed = 0,
        threads: int | None = None,
    ) -> Calibrated:
        """The inputs that explain measured outputs: `.x`, `.samples` and `.interval`.

        Args:
            observed: A value for each output, or a row of them for each experiment; or a dict by
                output. NaN stands for one that was not measured.
            noise: The measurements' standard deviation: one for all, or shaped as `observed`.
            fixed: {input: value} for those that are known, or {input: one for each experiment}.
            seed: The seed of the sampling.
            threads: The most threads to use.
        """
        with using_threads(threads):
            return calibrated(self._internals, observed, noise, fixed, seed)

    def draws(
        self,
        X: Any,
        count: int,
        seed: Seed = 0,
        *,
        outside: Outside = None,
        threads: int | None = None,
    ) -> Floats:
        """Joint draws of the function, without noise: `count` arrays, each like `model(X)`."""
        points, single = self._internals.points(X)
        with using_threads(threads), explaining(self._internals, points):
            found = draws_at(self._internals, points, count, seed, outside_mode(outside))
        return found[:, 0] if single else found

    def effect(self, axes: int | str | Iterable[int | str]) -> Model:
        """One ANOVA term, as a model of `axes` (numbers or names) in the order given.

        The mean and the effects of all the keys of `sobol().terms` sum to the model.
        """
        listed = list(axes) if isinstance(axes, Iterable) and not isinstance(axes, str) else [axes]
        numbers = [self._internals.axis(axis) for axis in listed]
        if not numbers or len(set(numbers)) < len(numbers):
            raise ValueError(
                f"axes must name one or more distinct inputs, not {listed}; "
                "the term of none is mean()"
            )
        names = [self._internals.kept_names[axis] for axis in numbers] if self.inputs else []
        return wrap_model(self._core.effect(numbers), inputs=names)

    def save(self, path: str | os.PathLike[str], *, rows: bool = True) -> None:
        """Write a file that Python and C++ read. An old file stays whole on failure.

        A model from `fit` holds some training rows. With `rows=False` the file has none, and the
        uncertainty of a fit to few rows becomes approximate.
        """
        (self._core if rows else _core.without_rows(self._core)).save(os.fspath(path))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the model for other programs. Old files stay whole on failure.

        A path that ends in .c gives that C99 source and its header, with values and gradients.
        One that ends in .fmu gives an FMI 2.0 unit.
        """
        from .._export import export_model

        own = self._internals
        export_model(own.core, own.encoding, own.outputs, os.fspath(path))

    def _for_each_output(self, values: Floats) -> Any:
        return values if self._internals.output_shape else float(values[0])

    def _listings(self) -> list[Listing]:
        return model_listings(self._internals)

    def __getstate__(self) -> bytes:
        return self._core.to_bytes()

    def __setstate__(self, state: bytes) -> None:
        self._adopt(_core.Model.from_bytes(state))


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that Python or C++ saved. A foreign or damaged file raises ValueError."""
    try:
        return wrap_model(_core.Model.load(os.fspath(path)))
    except ValueError as error:
        raise ValueError(f"cannot load {path}: {error}") from None


def wrap_model(core: _core.Model, space: Space | None = None, **fields: Any) -> Model:
    """A `Model` around one of the core, with some fields of its description replaced."""
    description = core.description()
    for field, value in fields.items():
        setattr(description, field, value)
    return Model.__new__(Model)._adopt(core.described(description), space)


def internals_of(model: Model) -> Internals:
    return model._internals


def described(model: Model, **fields: Any) -> Model:
    """The same function, with some fields of its description replaced."""
    return wrap_model(internals_of(model).core, model.space, **fields)


def in_coordinates(model: Model) -> Model:
    """The same function, taking the numbers of labels and seconds in place of labels and times."""
    return model if internals_of(model).encoding.plain else described(model, columns=[])
