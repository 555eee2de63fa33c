"""Smolyak's approximation, from a function's values on a sparse grid."""

from collections.abc import Callable
from typing import Any

from . import _core
from ._display.progress import progress_bar
from ._input.arguments import Floats
from ._input.function import CheckedFunction
from ._model import Model, wrap_model
from ._runtime import using_threads
from ._space import Space, checked_space, core_space


def smolyak(
    f: Callable[[Floats], Any],
    space: Space,
    *,
    threads: int | None = None,
    progress: bool | None = None,
) -> Model:
    """The model of `f` from its values on a sparse grid. `f` sees each point once, in batches.

    At degree 0 this is the paper's lemma: the points are the centres of the dyadic boxes, and the
    weights are Φ(f). At degree 1 it interpolates at the nodes, which include the box's faces.
    With `max_order`, the axes outside a term are held at the centre (degree 0) or at their lower
    bounds (degree 1). Polynomials interpolate at Leja's points, one for each weight, and a higher
    level keeps those of a lower one. No samples are left over, so `rms_error` is None.
    """
    total = space.size if checked_space(space).degree == 1 else None
    with using_threads(threads), progress_bar(progress, total, "sampling") as advance:
        checked = CheckedFunction(f, advance)
        core = _core.smolyak(checked, core_space(space))
    return wrap_model(core, space, outputs=checked.names, column=bool(checked.shape))
