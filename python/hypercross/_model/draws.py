"""Joint draws of a model's function."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import _core
from .._display.warning import warn
from .._input.arguments import Floats, Seed, core_seed, integer
from .._input.arrays import as_float64
from .._runtime import require_memory
from .diagnostics import unmeasured_error
from .internals import Internals
from .queries import require_uncertainty

if TYPE_CHECKING:
    from numpy.typing import NDArray

_MOST_SHAPES = 64  # Each draw of each output mixes at most so many of the posterior's.


def draws_at(
    model: Internals, points: NDArray[Any], count: Any, seed: Seed, outside: _core.Outside
) -> Floats:
    """Of shape (count, points), with a last axis for several outputs."""
    require_uncertainty(model.core)
    warn(*unmeasured_error(model))
    size = 8 * integer(count, "count", 0) * (len(points) + _MOST_SHAPES) * len(model.outputs)
    require_memory(size, "the draws", "ask for fewer draws or points")
    some = as_float64(points, model.space.bounds)
    found = _core.draws(model.core, some, count, core_seed(seed), outside)
    return found.reshape(count, len(points), *model.output_shape)
