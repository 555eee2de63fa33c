"""pint's quantities among other values.

An array with a unit gives NumPy its magnitudes. A single quantity in a list would instead be
converted to a pure number, so that 30 degrees became 0.52 and 5 percent 0.05.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np


def magnitudes(data: Any) -> Any:
    """Nested lists or an array of objects, with each quantity's magnitude, and pint's warning."""
    quantity = getattr(sys.modules.get("pint"), "Quantity", None)
    return data if quantity is None else _stripped(data, quantity)


def _stripped(data: Any, quantity: type[Any]) -> Any:
    """`data` with each quantity replaced by its magnitude, or `data` itself if it holds none."""
    if isinstance(data, quantity):
        # pint warns only as it strips an array.
        return np.asarray(np.atleast_1d(data)).reshape(np.shape(data))[()]
    objects = type(data) is np.ndarray and data.dtype == object
    if not objects and not isinstance(data, list | tuple):
        return data
    items = data.ravel() if objects else data
    nested = (quantity, list, tuple, np.ndarray)
    if not any(issubclass(kind, nested) for kind in set(map(type, items))):
        return data
    stripped = [_stripped(item, quantity) for item in items]
    if all(new is old for new, old in zip(stripped, items, strict=True)):
        return data
    return np.fromiter(stripped, object, len(stripped)).reshape(data.shape) if objects else stripped
