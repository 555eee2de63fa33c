"""The lines above the data, each read as the names of the columns if it can be."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from . import vectors
from .body import Body
from .cells import is_number
from .columns import role, tidy_name
from .lines import COMMENT, cells_of, leading_mark
from .table import Row
from .units import ALSO_NAME, stands_for_unit
from .wording import quote

_LABELS = "data|columns?( names)?|variables|fields|names|header|labels|format"
_LABEL = re.compile(rf"(?i)({_LABELS}) *[:=]|ITEM: \w+")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_NAME_WITH_UNIT = re.compile(r"\S+(?: +(?:\([^()]*\)|\[[^\[\]]*\]))?(?: @ \S+)?")
_SYMBOL = re.compile(r".|.*[\d_/(\[].*")
_SENTENCE = re.compile(r"\s(of|the|and|for|by|with|is|are|was|were)\s|[a-z]{3}[.!?:]$")


class Text(NamedTuple):
    """How a text file writes its first lines. A sheet has none of this."""

    delimiter: str = ""
    lines: Mapping[int, str] = {}
    sizes: Sequence[int] = ()  # How many columns each cell becomes, if some cells are vectors.


class Line:
    def __init__(self, row: Row, comment: bool = False, names: list[str] | None = None) -> None:
        self.number, self.cells, self.comment = row[0], list(map(tidy_name, row[1])), comment
        self.names = names  # Its reading as one name for each column.
        self.loose = False  # Spaced as prose is, so that it may have that many words by chance.
        self.is_title = False  # Loose, and either a comment or capitalised.
        self.aligned = self.declared = False  # A label or brackets declare a list of names.
        self.row_names = False  # It names all columns but the first.
        self.words = words = list(filter(None, names or self.cells))
        self.is_rule = not any(map(str.isalnum, "".join(words)))
        # `Mode = sweep`, `Mode: sweep`, or `mode=sweep gain=high`.
        keys = sum(word.endswith(":") for word in words)
        pairs = sum(bool(re.fullmatch(r"\w+=\S+", word)) for word in words)
        self.is_setting = "=" in words or 0 < keys < len(words) or 2 * pairs > len(words)
        self.is_numbering = all(re.fullmatch(rf"\D+{k}", w) for k, w in enumerate(words, 1))
        units = [] if self.is_numbering else list(filter(stands_for_unit, words))
        self.may_be_units = units == words
        self.is_units = 2 * len(units) > len(words) and not all(map(ALSO_NAME.fullmatch, units))

    def __str__(self) -> str:
        return f"line {self.number} ({quote(', '.join(self.words))})"


def _readings(text: str, line: Line, form: Text, body: Body) -> Iterator[list[str]]:
    """The ways to cut a line into names, from the likeliest on."""
    if form.sizes:
        yield (names := cells_of(vectors.ungrouped(text, form.delimiter), form.delimiter))
        if len(names) == len(form.sizes) and not any(map(is_number, names)):
            yield vectors.component_names(names, form.sizes)
    if label := _LABEL.match(text):
        yield cells_of(text[label.end() :].replace(", ", form.delimiter), form.delimiter)
        yield from _readings(text[label.end() :], line, form, body)
    if form.delimiter != " ":
        yield line.cells
    if form.delimiter == " " or (line.comment and form.delimiter not in text):
        text = re.sub(r'^\(([^()]*|".*")\)$', r"\1", text.strip())
        yield cells_of(text, "," if ", " in text or '","' in text else " ")
        yield [name.strip('"') for name in _WIDE_GAP.split(text)]
        yield _NAME_WITH_UNIT.findall(text)
        yield from (cells_of(text, mark) for mark in ", ")
        if re.match(r"[Cc] |\S+: +\S.*\s\s", text):  # Fortran's comment, or a label.
            yield from _readings(text.partition(" ")[2], line, form, body)
    if form.delimiter == " " and (units := body.unit_columns()):
        names = list(line.cells)
        for j in units:
            names[j:j] = [f"unit of {names[j - 1]}"] if j <= len(names) else []
        yield names


def _is_loose(words: list[str], text: str, form: Text, body: Body) -> bool:
    symbols = 2 * sum(bool(_SYMBOL.fullmatch(word)) for word in words) > len(words)
    if not text or '"' in text or body.width == 1 or symbols:
        return False
    if form.delimiter != " " and form.delimiter in text:
        data = form.lines.get(body.rows[min(body.start, len(body.rows) - 1)][0], "")
        return ", " in text and ", " not in data and all(" " in word for word in words)
    return not _WIDE_GAP.search(text)


def _read(row: Row, text: str, comment: bool, form: Text, body: Body) -> Line:
    """A line, with names if some reading of it puts words over the numbers."""
    line = Line(row, comment)
    if line.is_rule or all(map(is_number, line.cells)):
        return line
    readings = (list(map(tidy_name, names)) for names in _readings(text, line, form, body))
    names, cells, row_names = next(filter(body.is_named_by, readings), None), line.cells, False
    if not names and len(cells) == body.width - 1 and (len(cells) > 1 or '"' in text):
        unnamed = role(cells[0]) != "counter" and not any(map(is_number, cells))
        row_names = unnamed and body.is_named_by(["", *cells]) and body.has_row_names()
    line = Line(row, comment, ["", *cells] if row_names else names)
    line.declared, line.row_names = bool(_LABEL.match(text)) or text[:2] == '("', row_names
    line.aligned = bool(_WIDE_GAP.search(text))
    line.loose = not line.declared and _is_loose(line.words, text, form, body)
    line.is_title = line.loose and (comment or cells[0][:2].istitle())
    stretched = row_names or (form.delimiter != " " and form.delimiter not in text)
    if line.is_setting or (line.loose and (_SENTENCE.search(text) or (stretched and comment))):
        line.names = None
    return line


def read_preamble(rows: list[Row], end: int, form: Text, body: Body) -> list[Line]:
    """Some rows, and the comments before line `end`, in order."""
    cells = dict(rows)
    cells |= {n: [] for n, text in form.lines.items() if n < end and COMMENT.match(text)}
    marks = {n: leading_mark(form.lines.get(n, ""), form.delimiter) for n in sorted(cells)}
    uses, lines = Counter(mark for mark, _ in marks.values()), []
    for number, (mark, rest) in marks.items():
        text = form.lines.get(number, "").strip(" \n")
        # In `%Cr,%Ni,hardness` the mark belongs to the name.
        apart = form.delimiter == " " or mark == "/" or (text[1:2] == " " and mark not in rest)
        comment = bool(COMMENT.match(text) or (mark and (apart or uses[mark] > 1)))
        row = (number, cells_of(rest, form.delimiter) if comment else cells[number])
        lines.append(_read(row, rest.strip(" \n") if comment else text, comment, form, body))
    return lines
