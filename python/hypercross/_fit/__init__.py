"""`fit`: a model from any scattered data, with nothing to tune. docs/fit.md has the method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._display.diagnostics import from_core
from .._display.messages import texts_to_store
from .._display.progress import progress_bar, shows_progress
from .._display.warning import warn
from .._input.arguments import (
    Floats,
    Seed,
    checked_bounds,
    checked_degree,
    core_seed,
    integer,
    one_of,
)
from .._input.frames import is_lazy
from .._input.names import column_names, shown_outputs, warn_if_misaligned
from .._input.schema import Schema
from .._model import Inputs, Model, Outside, internals_of, outside_mode, wrap_model
from .._runtime import require_memory, using_threads
from .._space import Space, checked_space, core_space
from .arrays import Arrays
from .blocks import Rules
from .declared import Declared
from .outputs import slopes_of, transforms_of

if TYPE_CHECKING:
    from .partitions import Partitions


def fit(
    X: Any,
    y: Any,
    space: Space | None = None,
    bounds: Any = None,
    degree: int = 1,
    sample_weight: Any = None,
    seed: Seed = 0,
    *,
    basis: Literal["auto", "dyadic", "polynomial"] = "auto",
    noise: Any = None,
    outside: Outside = None,
    categorical: Iterable[int | str] | None = None,
    periodic: Mapping[Any, Any] | None = None,
    missing: Literal["raise", "learn"] = "raise",
    inputs: Inputs | None = None,
    transform: Literal["none", "log", "auto"] | Mapping[Any, str | None] | None = None,
    robust: bool = False,
    gradients: Any = None,
    failed: Literal["raise", "learn"] = "raise",
    threads: int | None = None,
    progress: bool | None = None,
) -> Model:
    """Learn a function from scattered, noisy samples.

    It chooses the basis, each input's scale, the inputs and interactions that matter, how fine to
    go and how much is noise. The model's `rms_error` comes from rows that were left out.

    Args:
        X: The inputs, (n, d): an array, a memory map, a data frame, or a Dask array or frame.
            Columns may hold numbers, text, categories, booleans, dates or durations.
        y: The values, (n,) or (n, outputs). Each output gets a prior of its own.
        space: A space to keep, with its box and degree, in place of a learned one.
        bounds: d pairs (low, high) that declare the box. By default it is the range of `X`.
            A category has None, or a list of its labels.
        degree: 1 for a continuous model; 0 for a piecewise constant one.
        sample_weight: One for each row. A weight of 2 counts as the row twice, and 0 drops it.
        seed: The seed of the subsamples.
        basis: "polynomial" suits smooth functions, and "dyadic" rough ones. By default the samples
            decide.
        noise: The known standard deviation of `y`: a number, or one for each row. With 0 the model
            passes through the samples. Unlike `sample_weight`, it leaves the statistics' measure
            alone.
        outside: What the model does outside its box unless a call says otherwise. It is saved.
        categorical: Inputs whose numbers are labels. Text and category columns need no mention.
        periodic: The period of each input that has one, such as {"direction": 360}.
        missing: With "learn", a missing input is a value of its own; where training had none, the
            model averages over that input.
        inputs: In place of `bounds`: each input's range, values, scale or distribution. They are
            saved with the model, whose queries follow them, and name a plain array's columns.
        transform: "log" fits the logarithm of `y`. "auto" chooses among none, the logarithm and a
            learned increasing function. A dict gives one for each output. Every answer stays in
            the output's own units.
        robust: Whether to set aside the rows that lie far from what the others predict. The
            model's `outliers` lists them.
        gradients: The slopes of `y`, shaped as `model.gradient(X)`, with NaN where one is unknown.
            Their noise is learned. They serve up to 3,500 rows.
        failed: With "learn", NaN in `y` is a run that failed, and teaches the model's
            `success_probability`. A row that lacks only some outputs still serves the others.
        threads: The most threads to use.
        progress: Whether to show a bar. The default shows one on a terminal or in a notebook.
    """
    Samples: type[Arrays | Partitions] = Arrays
    if any(map(is_lazy, (X, y, sample_weight, noise))):
        from . import partitions  # This brings Dask, so it waits until it is needed.

        Samples = partitions.Partitions

    degree = checked_degree(degree) if space is None else checked_space(space).degree
    _check_basis(basis, degree, space)
    mode = outside_mode(outside)
    key_seed = core_seed(seed)
    learns_failures = one_of(failed, "failed", ("raise", "learn")) == "learn"
    if not isinstance(robust, bool | np.bool_):
        raise TypeError(f"robust must be True or False, not {robust!r}")
    outputs = column_names(y)
    given = core_space(space) if space else None
    known = None if inputs is None else Declared(inputs)
    if known:
        if space is not None or bounds is not None or categorical is not None:
            raise ValueError("inputs takes the place of space, bounds and categorical; give one")
        X, bounds, categorical = known.columns(X), known.bounds, known.labelled or None
    schema, points, bounds = Schema.read(
        X,
        sample_weight,
        given,
        bounds,
        categorical,
        periodic,
        missing,
        known.names if known else (),
    )
    dim = len(known.bounds) if known else space.dim if space else None
    source = Samples(points, y, sample_weight, noise, dim)
    if not source.row_count:
        raise ValueError("X has no rows; a fit needs at least one sample")
    integer(source.dim, "the number of inputs", 1, _core.max_fit_inputs)
    integer(max(source.output_shape, default=1), "the number of outputs", 1, _core.max_outputs)
    box = None if bounds is None else checked_bounds(bounds, source.dim, schema.kept_names)
    warn_if_misaligned(X=X, y=y, sample_weight=sample_weight, noise=noise)
    if space and box is not None and not np.array_equal(box, space.bounds):
        raise ValueError("bounds differ from those of the space; give one or the other")
    declared = space or (None if box is None else Space(source.dim, 0, bounds=box))
    rules = Rules(None, [], schema.learns_gaps, learns_failures)
    if known:
        rules = Rules(*known.limits(), schema.learns_gaps, learns_failures)
    elif declared and not core_space(declared).learned:
        rules = Rules(
            declared.bounds, core_space(declared).slack(), schema.learns_gaps, learns_failures
        )
    with using_threads(threads), progress_bar(progress, None, "fitting", " steps") as advance:
        source.check(rules, schema.names, outputs)
        plan = _core.FitPlan(
            given,
            _input_kinds(schema, source.dim, box),
            box is not None,
            degree,
            _core.FitBasis.__members__[basis],
            mode,
            key_seed,
            partial(advance, 1) if shows_progress(progress) else None,
            partial(require_memory, what="the model", way_out="fit fewer outputs at a time"),
        )
        plan.declared = known.core if known else None
        plan.output_names = shown = shown_outputs(outputs, max(source.output_shape, default=1))
        plan.transforms, plan.robust = transforms_of(transform, shown), bool(robust)
        if gradients is not None:
            if not isinstance(source, Arrays):
                raise TypeError("gradients need X and y in memory; compute the Dask collections")
            shape = (source.row_count, source.dim, *source.output_shape)
            plan.take_gradients(source.whole(), slopes_of(gradients, schema.kept_names, shape))
        model = source.fit(plan)
    diagnostics = from_core(model.description().diagnostics, shown)
    fitted = wrap_model(
        model,
        space,
        inputs=schema.kept_names,
        outputs=outputs,
        column=bool(source.output_shape),
        columns=schema.encoding.for_core(),
        averages_missing=schema.learns_gaps,
        cautions=texts_to_store(diagnostics, source.dim),
    )
    warn(*diagnostics, names=internals_of(fitted).inputs)
    return fitted


def _input_kinds(
    schema: Schema, dim: int, box: Floats | None
) -> list[tuple[int, bool, tuple[float, float] | None]]:
    """For each input: the number of its labels, whether it is periodic, and any declared range."""
    labels = [len(each.labels) for each in schema.encoding] or [0] * dim
    ranges = [None] * dim if box is None else [(low, high) for low, high in box.tolist()]
    return [(labels[j], j in schema.turns, schema.turns.get(j, ranges[j])) for j in range(dim)]


def _check_basis(basis: str, degree: int, space: Space | None) -> None:
    one_of(basis, "basis", ("auto", "dyadic", "polynomial"))
    if space and basis != "auto" and {"dyadic", "polynomial"} - {basis} & set(space.basis):
        raise ValueError(f'basis="{basis}" differs from that of the space; give one or the other')
    if basis == "polynomial" and degree == 0:
        raise ValueError('degree=0 is piecewise constant, which basis="polynomial" cannot be')
