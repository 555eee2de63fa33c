"""Checks of the small arguments: counts, boxes and seeds."""

import operator
from collections.abc import Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from .names import match_bounds
from .quantities import magnitudes

if TYPE_CHECKING:
    from numpy.typing import NDArray

Floats: TypeAlias = "NDArray[np.float64]"
Seed: TypeAlias = Any  # A seed is whatever numpy.random.default_rng takes.


def integer(value: Any, name: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool | np.bool_) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    number = operator.index(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} = {number} is past the limit of {most}")
    return number


def probability(value: Any, name: str) -> float:
    if not isinstance(value, Real | np.floating) or not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie between 0 and 1, such as 0.9, not {value!r}")
    return float(value)


def one_of(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        *others, last = (f'"{choice}"' for choice in choices)
        raise ValueError(f"{name} must be {', '.join(others)} or {last}, not {value!r}")
    return value


def checked_degree(degree: Any) -> int:
    if integer(degree, "degree", -(1 << 63)) not in (0, 1):
        raise ValueError(f"degree must be 0 (piecewise constant) or 1 (multilinear), not {degree}")
    return int(degree)


def checked_bounds(bounds: Any, dim: int, names: Sequence[str] = ()) -> Floats:
    """A box as an array of shape (dim, 2). Labelled bounds are matched to the inputs' `names`."""
    bounds = match_bounds(bounds, names, dim)
    wanted = f"bounds must be {dim} pairs (low, high) of real numbers, one for each axis"
    try:
        box = np.asarray(magnitudes(bounds))
        box = box.astype(np.float64, casting="unsafe" if box.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if box.shape != (dim, 2) and (dim, box.shape) != (1, (2,)):
        raise ValueError(f"{wanted}, but has shape {box.shape}")
    box = box.reshape(dim, 2)
    for axis, (low, high) in enumerate(box.tolist()):
        if not np.isfinite(high - low):
            raise ValueError(
                f"bounds[{axis}] = ({low}, {high}) must be finite, with a finite width"
            )
        if high - low < np.finfo(float).tiny:
            fault = "is reversed" if low > high else "has no width"
            raise ValueError(f"bounds[{axis}] = ({low}, {high}) {fault}; low must be below high")
    return box


def number_of(key: Any, labels: list[str], noun: str) -> int:
    if isinstance(key, str):
        if key in labels:
            return labels.index(key)
    elif 0 <= (number := integer(key, f"an {noun}", -(1 << 63))) < len(labels):
        return number
    raise ValueError(
        f"unknown {noun} {key!r}; use a number from 0 to {len(labels) - 1}, or a name from {labels}"
    )


def core_seed(seed: Seed) -> int:
    """An integer goes to the core as it is, so that C++ gives the same result for the same seed."""
    seeds = 1 << 64
    if isinstance(seed, int | np.integer) and 0 <= int(seed) < seeds:
        return int(seed)
    return int(np.random.default_rng(seed).integers(seeds, dtype=np.uint64))
