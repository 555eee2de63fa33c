"""A model's answers at a user's points, which are converted in parts and checked on the way."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .. import _core
from .._display.progress import progress_bar, shows_progress
from .._input.arguments import Floats, one_of
from .._input.arrays import as_float64, chunks, explain, is_ready, reworded
from .._runtime import require_memory, using_threads
from .._space import box_slack, core_space
from .clamping import ClampCheck
from .internals import Internals
from .queries import Query

if TYPE_CHECKING:
    from contextlib import AbstractContextManager

    from numpy.typing import NDArray

Outside = Literal["raise", "clamp", "nan", "extend"] | None

_OUTSIDE: dict[Outside, _core.Outside] = {
    None: _core.Outside.automatic,
    "raise": _core.Outside.refuse,
    "clamp": _core.Outside.clamp,
    "nan": _core.Outside.nan,
    "extend": _core.Outside.extend,
}
# A call with fewer coordinates takes under a second, and needs no progress bar.
_LONG_CALL_VALUES = 1 << 25


def outside_mode(outside: Outside) -> _core.Outside:
    if outside is not None:
        one_of(outside, "outside", ("raise", "clamp", "nan", "extend"))
    return _OUTSIDE[outside]


def outside_word(mode: _core.Outside) -> Outside:
    """The inverse of `outside_mode`."""
    return next(word for word, own in _OUTSIDE.items() if own == mode)


def answer_shape(model: Internals, query: Query) -> tuple[int, ...]:
    """The shape of the query's answer at one point."""
    return model.output_shape if query.parts == 1 else (query.parts * model.core.outputs,)


def answers_at(
    model: Internals,
    check: ClampCheck,
    X: Any,
    query: Query,
    threads: int | None,
    progress: bool | None,
) -> Any:
    """The query's answers at points that are not lazy. A single point has no axis of rows."""
    width, shape = query.parts * model.core.outputs, answer_shape(model, query)
    points, single = model.points(X)
    require_memory(8 * len(points) * width, "the result", "pass fewer points at a time")
    values = np.empty((len(points), width))
    long = points.size * query.cost > _LONG_CALL_VALUES or progress
    whole = is_ready(points) and not (long and shows_progress(progress))
    parts = [slice(0, len(points))] if whole else chunks(len(points), points.shape[1] * query.cost)
    with (
        using_threads(threads),
        progress_bar(progress if long else False, len(points), "evaluating", " points") as advance,
        explaining(model, points),
    ):
        for part, some in _checked_parts(model, check, points, parts, query.outside):
            query(model.core, some, values[part])
            advance(part.stop - part.start)
    if single:
        return values[0] if shape else float(values[0, 0])
    return values.reshape(len(points), *shape)


def gradient_at(
    model: Internals, check: ClampCheck, X: Any, outside: Outside, threads: int | None
) -> Floats:
    """As `Model.gradient`."""
    if model.space.degree == 0:
        raise ValueError(
            "a model of degree 0 is piecewise constant and has no gradient; use degree=1"
        )
    mode, (points, single) = outside_mode(outside), model.points(X)
    width = model.space.dim * model.core.outputs
    require_memory(8 * len(points) * width, "the gradient", "pass fewer points at a time")
    slopes = np.empty((len(points), width))
    with using_threads(threads), explaining(model, points):
        for part, some in _checked_parts(model, check, points, chunks(len(points), width), mode):
            slopes[part] = model.core.gradient(some, mode).reshape(-1, width)
    return slopes.reshape(*points.shape[single:], *model.output_shape)


def explaining(model: Internals, points: NDArray[Any]) -> AbstractContextManager[None]:
    """A context in which the core's refusal of a point becomes an error that names the place."""
    return reworded(lambda: _explain(model, points))


def _explain(model: Internals, points: NDArray[Any]) -> None:
    space, scales = model.space, core_space(model.space).scales()
    slack = np.where([s.periodic or s.labelled for s in scales], np.inf, box_slack(space))
    slack[[s.warped for s in scales]] = 0
    way_out, text = 'pass outside="clamp" or wider bounds', model.encoding.time_text
    explain(points, "X", space.bounds, slack, way_out, model.kept_names, model.gaps_allowed, text)


def _checked_parts(
    model: Internals,
    check: ClampCheck,
    points: NDArray[Any],
    parts: Iterable[slice],
    outside: _core.Outside,
) -> Iterator[tuple[slice, Floats]]:
    """Yields each part with its points as doubles, and at the end warns of any clamping."""
    clamped, counts = 0, check.applies(outside, len(points))
    for part in parts:
        some = as_float64(points[part], model.space.bounds)
        yield part, some
        clamped += check.count(some) if counts else 0
    check.report(clamped, len(points))
