"""The names of inputs and outputs: taken from a user's labels, and matched in later calls."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from .._display.diagnostics import Diagnostic
from .._display.warning import warn
from .frames import Frame, as_frame, as_record, is_lazy, is_series, row_labels

# This matches a name that was made from a number or a tuple.
_NOT_TEXT = re.compile(r"-?[\d.]+|\(.*\)")


def _name(label: Any) -> str:
    if not isinstance(label, tuple):
        return str(label)
    parts = tuple(part.item() if isinstance(part, np.generic) else part for part in label)
    return str(parts[0] if len(parts) == 1 else parts)


def _are_positions(labels: Sequence[Any]) -> bool:
    """Whether they are 0, 1, 2, ..., which pandas gives to columns that have no labels."""
    return all(isinstance(x, int | np.integer) and x == j for j, x in enumerate(labels))


def column_names(data: Any) -> list[str]:
    """The names of a table's columns, or of a series. The labels 0, 1, 2, ... are not names."""
    if frame := as_frame(data):
        return [] if _are_positions(frame.labels) else [_name(label) for label in frame.labels]
    name = getattr(data, "name", None) if is_series(data) or hasattr(data, "dims") else None
    return [name] if isinstance(name, str) and getattr(data, "ndim", 1) == 1 else []


def shown_outputs(names: list[str], count: int) -> list[str]:
    """A name to show for each output: its own, or else y, or y0, y1, ..."""
    return names or (["y"] if count == 1 else [f"y{k}" for k in range(count)])


def input_names(X: Any) -> list[str]:
    names = column_names(X)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        if any(isinstance(label, str) for label in getattr(as_frame(X), "labels", ())):
            raise ValueError(f"X has more than one column named {twice!r}; rename them")
        return []  # Frames without names, side by side, repeat their numbers.
    return names


def kept_names(X: Any) -> list[str]:
    """What a model keeps of `X`: its names, or empty ones if the labels are 0, 1, 2, ..."""
    frame = as_frame(X)
    if frame and len(frame.labels) > 1 and _are_positions(frame.labels):
        return [""] * len(frame.labels)
    return input_names(X)


def _find_names(labels: Sequence[Any], names: Sequence[str]) -> list[int] | None:
    """Where each name is, if each is there once: as a label, or in one level of a MultiIndex."""
    tuples = all(isinstance(label, tuple) for label in labels)
    for level in (labels, *(zip(*labels, strict=False) if tuples else ())):
        places: dict[str, list[int]] = {}
        for place, label in enumerate(level):
            places.setdefault(_name(label), []).append(place)
        if all(len(places.get(name, ())) == 1 for name in names):
            return [places[name][0] for name in names]
    composed = [[unicodedata.normalize("NFC", _name(x)) for x in each] for each in (labels, names)]
    differs = composed != [list(map(_name, labels)), list(names)]  # Accents have several forms.
    return _find_names(*composed) if differs and len(set(composed[1])) == len(names) else None


def _match(frame: Frame, names: Sequence[str], argument: str, what: str) -> list[int] | None:
    """The place of each name among the labels, or None to take the columns as they come."""
    labels = frame.labels
    if not any(names):  # A model of the columns 0, 1, 2, ... takes any others by position.
        numbers = [str(j) for j in range(len(names))]
        return _find_names(labels, numbers) if len(labels) == len(names) else None
    if places := _find_names(labels, names):
        return places
    found = [_name(label) for label in labels]
    text = any(isinstance(label, str) for label in labels)
    numbered = all(_NOT_TEXT.fullmatch(name) for name in names)
    shared = set(found) & set(names)
    if _are_positions(labels) or not (text or numbered or any(type(x) is tuple for x in labels)):
        return None
    # Text cannot be expected to match numbers or tuples, but a label out of place is a mistake.
    by_position = text == numbered or not frame.must_match or (frame.point and not text)
    pairs = list(zip(found, names, strict=False))
    if by_position and len(found) == len(names) and all(a == b for a, b in pairs if a in shared):
        # itertuples renames awkward columns to _1, _2, ...
        if any(a != b and not re.fullmatch(r"_\d+", a) for a, b in pairs):
            details = {"argument": argument, "found": found, "wanted": list(names)}
            warn(Diagnostic("read_by_position", details=details))
        return None
    faulty = [name for name in names if found.count(name) != 1]
    raise ValueError(
        f"{argument} needs exactly one {what} named each of {faulty}, but has {found}; "
        f"rename the {what}s, or pass a plain array in the model's order"
    )


def _has_rows_named(data: Any, names: Sequence[str]) -> bool:
    index = None if is_lazy(data) else row_labels(data)
    return index is not None and index.dtype.kind in "OU" and all(name in index for name in names)


def _numbered(frame: Frame, names: Sequence[str], dim: int, argument: str) -> list[int]:
    """The place of each input among a dict's keys, which are numbers or x0, x1, ..."""
    for prefix in ("", "x"):
        if places := _find_names(frame.labels, [f"{prefix}{j}" for j in range(dim)]):
            return places
    raise ValueError(
        f"{argument} has the keys {list(frame.labels)}, but needs one for each of the inputs "
        f"{list(names) if any(names) else list(range(dim))}"
    )


def match_inputs(X: Any, names: Sequence[str], dim: int) -> Any:
    """`X` in a fitted model's order. Even if that has no names, a dict is matched by its keys."""
    first = X[0] if isinstance(X, list | tuple) and X else X
    if not any(names) and isinstance(first, dict) and (frame := as_frame(X)):
        return frame.select(_numbered(frame, names, dim, "X"))
    return match_columns(X, names)


def match_columns(X: Any, names: Sequence[str], argument: str = "X", point: bool = True) -> Any:
    """A table's columns in the order of `names`. With `point`, a series may be one point."""
    if not names:
        return X
    frame = as_frame(X, argument)
    if frame is None and point and (len(names) > 1 or _has_rows_named(X, names)):
        frame = as_record(X)
    if frame is None:
        return X
    if not frame.point and not _find_names(frame.labels, names) and _has_rows_named(X, names):
        raise ValueError(f"{argument} has {list(names)} along its rows; pass {argument}.T")
    places = _match(frame, names, argument, "column")
    if places is None or places == list(range(len(frame.labels))):
        return X
    if is_lazy(X) or (hasattr(type(X), "iloc") and not frame.point):
        return X.iloc[:, places]
    return frame.select(places)


def match_bounds(bounds: Any, names: Sequence[str], dim: int) -> Any:
    """Pairs (low, high) in the inputs' order, from a dict, or a table labelled along either side.

    Inputs without `names` are known by their numbers.
    """
    frame, index = as_frame(bounds, "bounds"), row_labels(bounds)
    wanted = names if any(names) else [str(j) for j in range(len(names))]
    if frame and not _are_positions(frame.labels) and (places := _find_names(frame.labels, wanted)):
        return [frame.read(j) for j in places]
    if frame and isinstance(bounds, Mapping):
        return [frame.read(j) for j in _numbered(frame, names, dim, "bounds")]
    if index is None or (dim, np.shape(bounds)) == (1, (2,)):
        return bounds
    rows = np.asarray(bounds).tolist()
    labelled = Frame(index.tolist(), rows.__getitem__, must_match=False)
    places = _match(labelled, names, "bounds", "row") if names else None
    return rows if places is None else [rows[j] for j in places]


def bounds_entries(bounds: Any, names: Sequence[str], dim: int) -> list[Any]:
    """Each input's entry in `bounds`, whatever it holds. Those that a dict lacks are None."""
    if isinstance(bounds, Mapping):
        places = {f"{prefix}{j}": j for prefix in ("", "x") for j in range(dim)}
        places |= {name: j for j, name in enumerate(names)}
        if unknown := [key for key in bounds if _name(key) not in places]:
            inputs = list(names) if any(names) else list(range(dim))
            raise ValueError(f"bounds has the keys {unknown}, but the inputs are {inputs}")
        given = {places[_name(key)]: entry for key, entry in bounds.items()}
        return [given.get(j) for j in range(dim)]
    entries = list(match_bounds(bounds, names, dim)) if np.iterable(bounds) else []
    if len(entries) != dim and (dim > 1 or not entries):
        raise ValueError(f"bounds must have {dim} entries, one for each input, not {len(entries)}")
    return entries if len(entries) == dim else [entries]


def warn_if_misaligned(**arguments: Any) -> None:
    """Rows are paired by position, where a user of pandas may expect them to be by label."""
    indexes = {}
    for name, data in arguments.items():
        parts = data.items() if type(data) is dict else [(None, data)]
        for key, part in parts:
            if (index := row_labels(part)) is not None:
                indexes[name if key is None else f"{name}[{key!r}]"] = index
    for (first, a), (second, b) in combinations(indexes.items(), 2):
        alike = len(a) == len(b) and a.nlevels == b.nlevels
        if alike and not a.equals(b) and a.isin(b).all() and b.isin(a).all():
            warn(Diagnostic("misaligned_rows", details={"first": first, "second": second}))
            return
