"""Weka's ARFF, turned line for line into CSV."""

import math
import re
from dataclasses import dataclass
from datetime import datetime

from .options import TableError
from .wording import quote

START = re.compile(r"\s*@(relation|attribute)\s", re.IGNORECASE)
_VALUE = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s,{}]+"""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_VALUE})\s*(\{{|\w*)(.*)", re.IGNORECASE)
_TOKEN = re.compile(rf"{_VALUE}|[{{}}]|(?<=,)(?=\s*,(?!\s*\{{))")
_DATE_PART = re.compile(r"'([^']*)'|([A-Za-z])\2*|%")
# From the letters of Java's SimpleDateFormat. A run that is not listed means what one letter does.
_DIRECTIVES = {
    **{"y": "%Y", "yy": "%y", "M": "%m", "MMM": "%b", "MMMM": "%B", "d": "%d", "D": "%j"},
    **{"H": "%H", "h": "%I", "a": "%p", "m": "%M", "s": "%S", "SSS": "%f"},
    **{"E": "%a", "EEEE": "%A", "Z": "%z", "X": "%z", "%": "%%"},
}


def _tokens(text: str) -> list[str]:
    """The values and the braces, up to any comment."""
    tokens: list[str] = _TOKEN.findall(text)
    return tokens[: next((k for k, t in enumerate(tokens) if t[:1] == "%"), len(tokens))]


def _unquoted(token: str) -> str:
    return re.sub(r"""\\(['"\\%])""", r"\1", token[1:-1]) if token[:1] in ("'", '"') else token


def _field(token: str) -> str:
    if token.startswith(("'", '"', "#")):
        return '"' + _unquoted(token).replace('"', '""') + '"'
    return token


def _directive(part: re.Match[str]) -> str:
    if part[1] is not None:
        return part[1].replace("%", "%%") or "'"
    return _DIRECTIVES.get(part[0]) or _DIRECTIVES[part[0][0]]


@dataclass(frozen=True)
class _Attribute:
    name: str
    kind: str  # "{" if it is nominal.
    details: list[str]  # Its labels, or the format of its dates.

    @property
    def omitted(self) -> str:
        """What a sparse row leaves out: the first label, or else 0 in Weka's own numbers."""
        if self.kind == "{" and self.details:
            return _field(self.details[0])
        return "1970-01-01" if self.kind == "date" else "0"

    def cell(self, token: str, line: int) -> str:
        if self.kind != "date" or not self.details or token in ("?", ""):
            return _field(token)
        text, form = _unquoted(token), _unquoted(self.details[0])
        try:
            return datetime.strptime(text, _DATE_PART.sub(_directive, form)).isoformat()
        except (ValueError, KeyError, re.error):
            raise TableError(
                f"cannot read {quote(text)} on line {line} in the format {quote(form)} that "
                f"{quote(_unquoted(self.name))} declares; write the dates as yyyy-MM-dd HH:mm:ss"
            ) from None


class Arff:
    """The declarations become empty lines, and `@data` the header."""

    def __init__(self, header: bool, lines_before: int) -> None:
        self._header, self._in_data, self._line = header, False, lines_before
        self._attributes: list[_Attribute] = []
        self.sample_weight: dict[int, float] = {}  # By line, for the rows that give one.

    @property
    def categories(self) -> dict[int, frozenset[str]]:
        """The labels of each nominal column."""
        nominal = {j: each for j, each in enumerate(self._attributes) if each.kind == "{"}
        return {j: frozenset(map(_unquoted, each.details)) - {"?"} for j, each in nominal.items()}

    def __call__(self, line: str) -> str:
        text = line.strip()
        self._line += 1
        if not text or text.startswith("%"):
            return "#\n" if text and self._in_data else "\n"
        if self._in_data:
            return ",".join(self._row(text)) + "\n"
        if match := _ATTRIBUTE.match(text):
            details = [token for token in _tokens(match[3]) if token != "}"]
            self._attributes.append(_Attribute(match[1], match[2].casefold(), details))
            if self._attributes[-1].kind == "relational":
                raise TableError(f"line {self._line} declares a table within a cell; flatten it")
        self._in_data = text.casefold().startswith("@data")
        named = self._attributes if self._in_data and self._header else []
        return ",".join(_field(each.name) for each in named) + "\n"

    def _row(self, text: str) -> list[str]:
        tokens, attributes = _tokens(text), self._attributes
        if len(tokens) > 3 and tokens[-3::2] == ["{", "}"]:
            self.sample_weight[self._line] = self._sample_weight(tokens[-2])
            del tokens[-3:]
        sparse, tokens = text.startswith("{"), [t for t in tokens if t not in ("{", "}")]
        if not sparse:
            cells = [each.cell(t, self._line) for each, t in zip(attributes, tokens, strict=False)]
            return cells + [_field(token) for token in tokens[len(attributes) :]]
        places, row = tokens[::2], [each.omitted for each in attributes]
        if len(tokens) % 2 or not all(p.isdecimal() and int(p) < len(row) for p in places):
            raise TableError(f"cannot read the sparse ARFF row {text[:40]!r}")
        for j, token in zip(map(int, places), tokens[1::2], strict=True):
            row[j] = attributes[j].cell(token, self._line)
        return row

    def _sample_weight(self, token: str) -> float:
        try:
            if 0 <= float(token) < math.inf:
                return float(token)
        except ValueError:
            pass
        weight = f"the weight {quote(token)} on line {self._line}"
        raise TableError(f"{weight} is not a number of 0 or more")
