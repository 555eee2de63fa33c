"""Columns that record how a study was run, or what came of it, and so are no inputs."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from .columns import role
from .table import Floats, Table
from .wording import flag, listing

_FEWEST_COUNTED = 3  # Any two rows differ, so they show no counter.
_FEWEST_SHUFFLED = 10  # Fewer whole numbers in a row are as likely to be a factor's levels.
_IF_CONSECUTIVE = ("count or amount", "counter if first")
_OF_RUNS = ("counter", "record", "status")
_NUMBERED = re.compile(r"[ _]?\d+$")


class Bookkeeping:
    """Leaves a column out if its name and its values agree. If only one tells, it warns."""

    def __init__(self, table: Table, values: Callable[[int], Floats]) -> None:
        self.table, self.values, self.roles = table, values, list(map(role, table.names))
        self.roles[0] = self.roles[0].removesuffix(" if first")

    def _is_consecutive(self, j: int, fewest: int = _FEWEST_SHUFFLED) -> bool:
        values = np.sort(self.values(j))
        return len(values) >= fewest and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())

    def _is_clock(self, j: int) -> bool:
        return bool(self.table.columns[j].dates and (self.values(j) % 86400).any())

    def counts_rows(self, j: int, in_order: bool = False) -> bool:
        column, name = self.table.columns[j], self.table.names[j]
        resaved = name in ("X", "X.1") and 0 in self.table.index_columns  # By R.
        if self.roles[j] in _IF_CONSECUTIVE or (resaved and self.values(j)[:1].tolist() == [1]):
            return self._is_consecutive(j, _FEWEST_COUNTED)
        if self.roles[j] != "counter" or not column.is_plain:
            return False
        values = self.values(j)
        distinct = len(np.unique(values)) == len(values) >= _FEWEST_COUNTED
        if not distinct or (values % 1).any():
            return column.is_serial
        return not in_order or self._is_consecutive(j, 1) or bool(np.diff(values).min() > 0)

    def reasons(self, columns: list[int], counters: list[int]) -> dict[int, str]:
        """Why some of these columns are left out."""
        reasons = dict.fromkeys(counters, "counts the rows")
        times = [j for j in columns if self.table.columns[j].is_time]
        if (counters or self.table.index_columns) and times[1:] and any(map(self._is_clock, times)):
            reasons |= dict.fromkeys(times, "times the runs")
        for j in columns:
            idle = self.roles[j] == "record" and counters and np.unique(self.values(j)).size == 1
            if idle or self.roles[j] in ("design", "result"):
                reasons[j] = "is a result" if self.roles[j] == "result" else "is bookkeeping"
        return reasons

    def warnings(self, inputs: list[int], targets: list[int], counted: bool) -> Iterator[str]:
        table = self.table
        stems = {j: _NUMBERED.sub("", table.names[j]) for j in inputs + targets}  # y of y1 and y2.
        results = {stems[j] for j in targets} if len({stems[j] for j in inputs}) > 1 else set()
        logged = counted or sum(table.columns[j].is_time for j in inputs) > 1
        doubts: dict[str, list[str]] = {}
        for j in (j for j in inputs if len(inputs) > 1 and j not in table.swept):
            column, roles = table.columns[j], self.roles[j] + role(table.groups.get(j, ""))
            counts = column.may_count and self._is_consecutive(j) and self.values(j).min() <= 1
            timing = logged and (self.roles[j] == "timing" or self._is_clock(j))
            after = inputs[0] < min(targets) < j and column.kind == "numbers"
            if self.roles[j] in _OF_RUNS or column.is_serial or counts or timing:
                doubts.setdefault("bookkeeping", []).append(table.names[j])
            elif "result" in roles or stems[j] in results or after or table.swept:
                doubts.setdefault("a result", []).append(table.names[j])
        for what, names in doubts.items():
            option = flag("exclude", *names)
            yield f"{listing(names)} may be {what}, and not an input; if so, pass {option}"
