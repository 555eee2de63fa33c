"""The linear relations among the inputs that all the rows keep."""

from __future__ import annotations

from functools import partial

from ... import _core
from .rows import Rows
from .sources import Source

Relations = list[_core.Relation]


def _widened(relations: Relations, rows: Rows) -> Relations:
    return [relation.widened(rows.X) for relation in relations]


def _merged(first: Relations, second: Relations) -> Relations:
    pairs = zip(first, second, strict=True)
    return [_core.Relation(a.terms, min(a.low, b.low), max(a.high, b.high)) for a, b in pairs]


def kept_relations(source: Source, sample: Rows) -> Relations:
    """They are found in the sample. If there are any, one pass takes their ranges on all rows."""
    found = _core.find_relations(sample.X)
    return source.fold(partial(_widened, found), _merged) if found else []
