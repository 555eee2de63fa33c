"""Reads what a user has written of one input in `Inputs`."""

from __future__ import annotations

import math
from collections.abc import Callable
from collections.abc import Set as AbstractSet
from typing import Any

import numpy as np

from .. import _core
from .arguments import Floats
from .categories import BOOLEANS, composed, is_number, label_of, one_spelling
from .encoding import Input
from .frames import column
from .quantities import magnitudes
from .times import to_seconds

_MOST_VALUES = 100_000  # A discrete distribution with more likely values counts as continuous.
_EXPECTED = (
    "give two numbers (low, high), a range of whole numbers, three or more allowed values, "
    "a list of labels, or a SciPy distribution"
)


def declared_input(name: str, given: Any) -> tuple[_core.Input, Input]:
    """The input for the core, and how its values become coordinates. An error names it."""
    try:
        return _read(name, given)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"the input {name!r} is given as {given!r:.80}, but {error}") from None


def declared_ends(inputs: _core.Inputs) -> Floats:
    """Each input's lowest and highest value, (d, 2). The tail of a distribution may be infinite."""
    return np.array([(each.low, each.high) for each in inputs.each])


def _read(name: str, given: Any) -> tuple[_core.Input, Input]:
    if isinstance(given, range):
        if not given:
            raise ValueError("that range is empty")
        low, high = sorted((given[0], given[-1]))
        return _core.Input.whole(low, high, abs(given.step)), Input(name)
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        return _distribution(given), Input(name)
    if not np.iterable(given) or isinstance(given, str | bytes | dict):
        raise TypeError(f"that describes no input; {_EXPECTED}")
    listed = list(magnitudes(list(given)))
    if not listed or any(np.ndim(value) or value is None for value in listed):
        raise ValueError(f"that describes no input; {_EXPECTED}")
    own, encoded = column(listed, name), Input(name)
    if own.kind in ("date", "duration"):
        listed, encoded = to_seconds(own.values).tolist(), Input(name, own.kind, zone=own.zone)
    if all(map(is_number, listed)):
        numbers = [float(value) for value in listed]
        if len(numbers) == 2 and not isinstance(given, AbstractSet):
            return _core.Input.range(*numbers), encoded
        return _core.Input.values(numbers, []), encoded
    labels = one_spelling(label for label in map(label_of, listed) if label is not None)
    if len(labels) < len(listed):
        raise ValueError("the labels must differ, and none may be missing")
    if len(listed) == 2 and all(isinstance(value, bool | np.bool_) for value in listed):
        return _core.Input.labels(2), Input(name, "boolean", BOOLEANS)
    return _core.Input.labels(len(labels)), Input(name, "text", tuple(sorted(labels, key=composed)))


def _distribution(given: Any) -> _core.Input:
    """SciPy's frozen distributions have `ppf` and `isf`, and its newer ones `icdf` and `iccdf`."""
    lower: Callable[[Any], Any] = getattr(given, "ppf", None) or given.icdf
    upper = getattr(given, "isf", None) or getattr(given, "iccdf", lambda p: lower(1 - p))
    scores = np.array(_core.tabulated_scores)
    tails = np.array([math.erfc(abs(z) / math.sqrt(2)) / 2 for z in scores])
    with np.errstate(all="ignore"):
        if np.ndim(median := lower(0.5)):
            raise ValueError("each input needs a distribution of one number")
        if not np.isfinite(median):
            raise ValueError("its median is not a number; check its parameters")
        halves = lower(tails[scores <= 0]), upper(tails[scores > 0])
        quantiles = np.concatenate(halves).astype(np.float64)
        low, high = given.support() if hasattr(given, "support") else lower(np.array([0.0, 1.0]))
        if (
            hasattr(given, "pmf")
            and given.pmf(median) > 0
            and (found := _discrete(given, quantiles))
        ):
            return found
    return _core.Input.tabulated(quantiles.tolist(), float(low), float(high))


def _discrete(given: Any, quantiles: Floats) -> _core.Input | None:
    """Its values lie a whole number apart, unless it lists them."""
    low, high = np.sort(quantiles[np.isfinite(quantiles)])[[0, -1]]
    listed = getattr(getattr(given, "dist", given), "xk", None)
    if listed is None and high - low > _MOST_VALUES:
        return None
    values = np.arange(low, high + 0.5) if listed is None else listed + (low - min(listed))
    masses = np.diff(given.cdf(values), prepend=0)
    return _core.Input.values(values[masses > 0].tolist(), masses[masses > 0].tolist())
