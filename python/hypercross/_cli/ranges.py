"""The table of inputs, as a person would type it. docs/study.md has its columns."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from .._model import Inputs
from .._table import TableError, TableOptions
from .._table.cells import Notation, is_blank, tidy
from .._table.typed import typed_rows
from .._table.wording import quote
from .console import warn_of_table
from .distributions import FAMILIES, distribution

_COLUMNS = {
    "name": r"((input|variable|parameter) )?name|inputs?|variables?|parameters?|factors?|column",
    "low": r"(low(er|est)?|min(imum)?)( bound| limit| value)?|from|lb",
    "high": r"(high(er|est)?|upper|max(imum)?)( bound| limit| value)?|to|ub",
    "range": r"range|bounds",
    "step": r"step( size)?|increment",
    "values": r"(allowed )?values|levels|labels|options|choices",
    "kind": r"kind|type|scale|distribution|dist",
    "mean": r"mean|average",
    "deviation": r"(standard |std |st )?dev(iation)?|std|sd|stdev|sigma",
    "unit": r"units?",
    "remark": r"(note|comment|remark|description|meaning)s?",
}
_KINDS = {
    "range": r"range|continuous|real|float|number|linear|lin",
    "whole": r"whole( numbers?)?|integers?|int|count",
    "log": r"log(arithmic|10)?( scale)?|log ?uniform",
    "values": r"values|list|levels|discrete",
    "labels": r"labels?|categor(y|ical)|text|choice",
    "normal": r"normal|gauss(ian)?|norm",
    "lognormal": r"log ?norm(al)?",
    **{name: name for name in FAMILIES if "normal" not in name},
}
_YES, _NO = ("yes", "y", "x", "true", "1"), ("no", "n", "false", "0")
_SPAN = re.compile(r"[\[(]?(.+?)\s*(?:\bto\b|\.\.+|…|–|;|, |(?<=\d)\s?-(?=\s?\d))\s*(.+?)[\])]?")


@dataclass(frozen=True)
class Ranges:
    inputs: Inputs
    units: dict[str, str]  # By name.


def _meaning(text: object, patterns: dict[str, str]) -> str | None:
    words = " ".join(re.findall(r"[^\W_]+", str(text).casefold()))
    return next((key for key, pattern in patterns.items() if re.fullmatch(pattern, words)), None)


class _Row:
    """One input's cells, by the meanings of their columns. A mistake is a ValueError."""

    def __init__(self, header: list[str], cells: list[Any], notation: Notation) -> None:
        self.cells: dict[str, Any] = {}
        self._kinds: set[str] = set()
        self._notation = notation
        meaning = None
        for title, cell in zip_longest(header, cells, fillvalue=""):
            if title or meaning != "values":  # A list of values may run on to the right.
                meaning = _meaning(title, _COLUMNS)
            if is_blank(cell) or cell in ("-", "–"):
                continue
            if meaning == "kind":
                self._kinds |= set(self._kinds_in(str(cell)))
            elif meaning == "values" and meaning in self.cells:
                self.cells[meaning] = f"{self.cells[meaning]};{cell}"
            elif meaning:
                self.cells[meaning] = cell
            elif kind := _meaning(title, _KINDS):  # A column such as "log" holds yes or no.
                answer = str(cell).strip().casefold()
                if answer not in _YES + _NO:
                    raise ValueError(f"{quote(title)} must be yes or no, not {quote(cell)}")
                self._kinds |= {kind} if answer in _YES else set()
            elif not title:
                raise ValueError(f"{quote(cell)} stands under no column's name")
        if (span := self.cells.pop("range", None)) is not None:
            if ends := _SPAN.fullmatch(tidy(str(span))):
                self.cells |= {"low": ends[1], "high": ends[2]}
            else:
                raise ValueError(f"write the range as 1 to 5, not {quote(span)}")

    def described(self) -> Any:
        """As `Inputs` takes it."""
        kinds = self._kinds - {"range"}
        if len(kinds) > 1:
            kinds -= {"uniform"}
        if len(kinds) > 1:
            raise ValueError(f"it cannot be both {' and '.join(sorted(kinds))}")
        kind = next(iter(kinds), None)
        numbers = {key: self._number(key) for key in ("low", "high", "step", "mean", "deviation")}
        low, high, step, mean, deviation = numbers.values()
        given = [key for key, number in numbers.items() if number is not None]
        if "values" in self.cells:
            if given or kind not in (None, "values", "labels", "whole"):
                raise ValueError(f"it has values, so it takes no {given[0] if given else kind}")
            return self._values(kind == "labels")
        if kind in ("values", "labels") and step is None:
            raise ValueError("it lists no values")
        if low is not None and high is not None and not low < high:
            raise ValueError(f"its low end, {low:g}, must be below its high end, {high:g}")
        if mean is not None or deviation is not None or kind in set(FAMILIES) - {"uniform"}:
            if mean is None or deviation is None or step is not None:
                raise ValueError("a distribution needs a mean and a deviation, and takes no step")
            if kind in ("whole", "log"):
                raise ValueError(f"with a mean, its kind must be one of {', '.join(FAMILIES)}")
            return distribution(kind or "normal", mean, deviation, low, high)
        if low is None or high is None:
            raise ValueError("give its low and high ends, its values, or its mean and deviation")
        return _range(kind, low, high, step)

    def _kinds_in(self, text: str) -> Iterator[str]:
        for word in [text] if _meaning(text, _KINDS) else re.split(r"[\s,;]+", text.strip()):
            if not (kind := _meaning(word, _KINDS)):
                raise ValueError(f"the kind {quote(text)} is none of {', '.join(_KINDS)}")
            yield kind

    def _value(self, cell: object) -> float | None:
        value = self._notation.read(cell)
        if math.isinf(value) and isinstance(cell, str):
            value = self._notation.with_other_mark(cell) or value
        return value if math.isfinite(value) else None

    def _number(self, key: str) -> float | None:
        if key in self.cells and self._value(self.cells[key]) is None:
            raise ValueError(f"its {key} must be a plain number, not {quote(self.cells[key])}")
        return self._value(self.cells.get(key, ""))

    def _values(self, as_labels: bool) -> Any:
        text = tidy(str(self.cells["values"])).strip("[]{}")
        mark = next((mark for mark in (";", "|", ", ", ",", " / ") if mark in text), None)
        words = [word.strip() for word in text.split(mark) if word.strip()]
        numbers = list(map(self._value, words))
        if len(set(words)) < max(len(words), 2):
            raise ValueError(f"it needs two or more values that differ, not {quote(text)}")
        if mark is None and None in numbers and len(words) > 1 and "to" in words:
            raise ValueError(f"{quote(text)} is a range; put it under low and high")
        return words if as_labels or None in numbers else set(numbers)


def _range(kind: str | None, low: float, high: float, step: float | None) -> Any:
    most_values = 100_000
    if kind == "log":
        if low <= 0 or step is not None:
            raise ValueError("a logarithmic scale needs ends above 0, and takes no step")
        import scipy.stats

        return scipy.stats.loguniform(low, high)
    if step is not None and not 0 < step <= high - low:
        raise ValueError(f"its step, {step:g}, must be above 0 and fit within its range")
    if kind == "whole":
        if any(number % 1 for number in (low, high, step or 1)):
            raise ValueError("its ends and its step must be whole numbers")
        return range(int(low), int(high) + 1, int(step or 1))
    if step is None:
        return low, high
    if (count := math.floor((high - low) / step * (1 + 1e-12))) > most_values:
        raise ValueError(f"its step gives over {most_values:,} values; leave the step out")
    return {float(f"{low + k * step:.12g}") for k in range(count + 1)}


def _known_titles(cells: list[object]) -> int:
    """Their number, in a row that could be the header."""
    meanings = {_meaning(cell, _COLUMNS) for cell in cells} - {None}
    return len(meanings) * (len(cells) > 1 and bool(meanings & {"low", "range", "values", "mean"}))


def read_ranges(path: str) -> Ranges:
    rows, delimiter = typed_rows(path, _known_titles)
    if not rows:
        raise TableError(
            f"{path!r} must be CSV or xlsx with a row for each input, under a header such as "
            "name,low,high,kind,values,mean,deviation"
        )
    header = [str(cell).strip() for cell in rows.pop(0)[1]]
    meanings = [_meaning(title, _COLUMNS) for title in header]
    place = (
        meanings.index("name")
        if "name" in meanings
        else meanings.index(None)
        if None in meanings
        else 0
    )
    header[place] = "name"
    notation = Notation.detect(rows, TableOptions(), delimiter)
    unknown = [t for t in header if t and not (_meaning(t, _COLUMNS) or _meaning(t, _KINDS))]
    warn_of_table(f"the column {quote(t)} of {path!r} has no meaning here" for t in unknown)
    described: dict[str, Any] = {}
    units = {}
    for line, cells in rows:
        name = " ".join("".join(map(str, cells[place : place + 1])).split())
        try:
            row = _Row(header, cells, notation)
            if not name or name.casefold() in map(str.casefold, described):
                raise ValueError("that name comes twice" if name else "the input has no name")
            described[name] = row.described()
            Inputs({name: described[name]})
        except ValueError as error:
            subject = f" ({quote(name)})" * bool(name)
            raise TableError(f"{path!r}, line {line}{subject}: {error}") from None
        if "unit" in row.cells:
            units[name] = str(row.cells["unit"]).strip()
    if not described:
        raise TableError(f"{path!r} lists no input")
    return Ranges(Inputs(described), units)
