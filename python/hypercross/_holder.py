"""Mixed differences, and the mixed Hölder condition that they define."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._input.arguments import Floats, Seed, integer
from ._input.arrays import real_array, require_finite
from ._input.frames import as_frame, as_record
from ._input.function import CheckedFunction
from ._input.names import column_names, match_columns


class Holder(NamedTuple):
    """|mixed difference| ≤ constant · (measure of the box)^exponent, on the boxes tried."""

    constant: float
    exponent: float


def mixed_difference(f: Callable[[Floats], Any], lower: Any, upper: Any) -> Any:
    """The alternating sum of `f` at the corners of a box, with + at `upper`, for each output.

    Axes where `lower` equals `upper` are held fixed. At most 20 may have width.
    """
    if corner := as_frame(lower, "lower") or as_record(lower):
        upper = match_columns(upper, column_names(corner), "upper")
    low, high = np.atleast_1d(real_array(lower, "lower"), real_array(upper, "upper"))
    if low.ndim != 1 or low.shape != high.shape or not low.size:
        raise ValueError(
            f"lower and upper must both have shape (d,), but have {low.shape} and {high.shape}"
        )
    require_finite(low, "lower")
    require_finite(high, "upper")
    if (low > high).any():
        axis = int((low > high).argmax())
        raise ValueError(
            f"the corners are reversed: lower[{axis}] = {low[axis]} is above "
            f"upper[{axis}] = {high[axis]}"
        )
    checked = CheckedFunction(f)
    values = _core.mixed_difference(checked, low.tolist(), high.tolist())
    return values if checked.shape else float(values[0])


def estimate_holder(f: Callable[[Floats], Any], dim: int, seed: Seed = 0) -> Holder:
    """Estimate the mixed Hölder `.constant` and `.exponent` of `f` on the unit cube.

    At degree 0 the error falls by about 2^exponent a level: 1 is smooth, and near 0 is noise. The
    exponent is the slowest decay, in mean square, of the mixed differences over random cubes on
    up to six axes. Differences that vanish set no limit, so a constant gives (0, 1). `f` has one
    output, and is called at 131,072 points for each number of axes.
    """
    dim = integer(dim, "dim", 1, _core.max_dim)
    core_seed = int(np.random.default_rng(seed).integers(1 << 63))
    return Holder(*_core.estimate_holder(CheckedFunction(f), dim, core_seed))
