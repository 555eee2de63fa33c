"""The lines above the data, each read as the names of the columns if it can be."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from . import vectors
from .body import Body, filled
from .cells import is_number
from .columns import is_counter, tidy_name
from .lines import COMMENT, LIKELY_MARKS, cells_of, leading_mark
from .table import Row
from .units import stands_for_unit
from .wording import quote

_LABEL = re.compile(
    r"\s*((data|columns?( names)?|variables|fields|names|header|labels|format)\s*[:=]"
    r"|ITEM: \w+)\s*",
    re.I,
)
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_NAME_WITH_UNIT = re.compile(r"\S+(?: +(?:\([^()]*\)|\[[^\[\]]*\]))?(?: @ \S+)?")
_SYMBOL = re.compile(r".|.*[\d_/(\[].*")
_SHARE = re.compile(  # What follows % in a name, and not in a comment.
    r"(solids|moisture|water|fat|protein|ash|humidity|RH|change|error|open|yield|wt|vol|of|CO2|O2|"
    r"Cr|Ni|Mn|Si|Fe|Cu|Al|Mo)\b",
    re.I,
)
# Units that are as often names: single letters, spans of time and types.
_ALSO_NAME = re.compile(r"[a-z]|(year|month|week|day|hour|minute|second)s?|min|in|real|int", re.I)
_SENTENCE = re.compile(r"\s(of|the|and|for|by|with|is|are|was|were)\s|[a-z]{3}[.!?:]$")


@dataclass(frozen=True)
class Text:
    """How a text file writes its first lines. A sheet has none of this."""

    delimiter: str = ""
    lines: Mapping[int, str] = field(default_factory=dict)
    comments: Sequence[int] = ()  # The lines that start with #, and so are not among the rows.
    sizes: Sequence[int] = ()  # How many columns each cell becomes, if some cells are vectors.


@dataclass
class Line:
    number: int
    cells: list[str]
    comment: bool
    names: list[str] | None = None  # Its reading as one name for each column.
    loose: bool = False  # Spaced as prose is, so that it may have that many words by chance.
    aligned: bool = False
    row_names: bool = False  # It names all columns but the first.

    def __str__(self) -> str:
        return f"line {self.number} ({quote(', '.join(filter(None, self.names or self.cells)))})"

    @property
    def is_rule(self) -> bool:
        return not any(character.isalnum() for cell in self.cells for character in cell)

    @property
    def is_setting(self) -> bool:
        """`Mode = sweep`, `Mode: sweep`, or `mode=sweep gain=high`."""
        cells = [cell for cell in self.names or self.cells if cell]
        keys = [cell.endswith(":") for cell in cells]
        pairs = all(re.fullmatch(r"\w+=\S+", cell) for cell in cells[-2:])
        return "=" in cells or (any(keys) and not all(keys)) or (pairs and not self.names)

    def units(self) -> list[str]:
        """Its cells that may be units."""
        return [cell for cell in self.names or self.cells if stands_for_unit(cell)]

    @property
    def has_unit(self) -> bool:
        return not all(map(_ALSO_NAME.fullmatch, self.units()))

    @property
    def is_surely_units(self) -> bool:
        return self.has_unit and 2 * len(self.units()) > sum(map(bool, self.names or self.cells))

    @property
    def is_all_units(self) -> bool:
        return self.units() == list(filter(None, self.names or self.cells))


def _spaced(text: str) -> Iterator[list[str]]:
    """The ways to cut a line of aligned text into names."""
    text = text.strip()
    if re.fullmatch(r"\([^()]*\)|\(\".*\"\)", text):
        text = text[1:-1]
    if ", " in text or '","' in text:
        yield cells_of(text, ",")
    yield cells_of(text, " ")
    yield [name.strip('"') for name in _WIDE_GAP.split(text)]
    yield _NAME_WITH_UNIT.findall(text)
    yield cells_of(text, ",")
    label, _, rest = text.partition(" ")
    if label in ("C", "c") or (label.endswith(":") and _WIDE_GAP.search(rest.strip())):
        yield from _spaced(rest)


def _readings(line: Line, text: str, form: Text, body: Body) -> Iterator[list[str]]:
    if form.sizes:
        cells = cells_of(vectors.ungrouped(text, form.delimiter), form.delimiter)
        yield cells
        if len(cells) == len(form.sizes) and not any(map(is_number, cells)):
            yield vectors.component_names(cells, form.sizes)
    if label := _LABEL.match(text):
        rest = text[label.end() :]
        yield from _spaced(rest) if form.delimiter == " " else [cells_of(rest, form.delimiter)]
    if form.delimiter != " ":
        yield line.cells
    if form.delimiter == " " or (line.comment and form.delimiter not in text):
        yield from _spaced(text)
    if form.delimiter == " " and (units := body.unit_columns()):
        names = list(line.cells)
        for j in units:
            names[j:j] = [f"unit of {names[j - 1]}"] if j <= len(names) else []
        yield names


def _is_loose(line: Line, text: str, form: Text, body: Body) -> bool:
    names, text = line.names or line.cells, text.strip()
    if not text or '"' in text or _LABEL.match(text) or body.width == 1:
        return False
    if 2 * sum(bool(_SYMBOL.fullmatch(name)) for name in names) > len(names):
        return False
    if form.delimiter != " " and form.delimiter in text:
        data = form.lines.get(body.rows[min(body.start, len(body.rows) - 1)][0], "")
        return ", " in text and ", " not in data and all(" " in name for name in names)
    return not line.aligned


def _fill_names(line: Line, text: str, form: Text, body: Body) -> None:
    """Fill in a line's names, if some reading of it puts words over the numbers."""

    def fits(names: list[str]) -> bool:
        given = sum(map(bool, names))
        enough = 2 * given >= len(body.numeric) and (len(names) > 1 or body.width == 1)
        sized = filled(names) <= body.width and len(names) >= body.filled
        return enough and sized and body.is_wordy(names)

    readings = [list(map(tidy_name, names)) for names in _readings(line, text, form, body)]
    line.names = next(filter(fits, readings), None)
    short = len(line.cells) == body.width - 1 and not is_counter(line.cells[0])
    short = short and (len(line.cells) > 1 or '"' in text) and not any(map(is_number, line.cells))
    if not line.names and short and fits(["", *line.cells]) and body.has_row_names():
        line.names, line.row_names = ["", *line.cells], True
    line.aligned = bool(_WIDE_GAP.search(text.strip()))
    line.loose = _is_loose(line, text, form, body)
    stretched = line.row_names or (form.delimiter != " " and form.delimiter not in text)
    prose = line.loose and (bool(_SENTENCE.search(text.strip())) or (line.comment and stretched))
    pairs = form.delimiter == " " and 2 * sum("=" in cell for cell in line.cells) > len(line.cells)
    if prose or pairs or line.is_setting or line.is_rule:
        line.names = None


def read_preamble(rows: list[Row], end: int, form: Text, body: Body) -> list[Line]:
    """Some rows, and the comments before line `end`, in order."""
    cells = dict(rows)
    cells |= {number: [] for number in form.comments if number < end}
    marks = {n: leading_mark(form.lines.get(n, ""), form.delimiter) for n in cells}
    uses = Counter(mark for mark, _ in marks.values())
    lines = []
    for number in sorted(cells):
        (mark, rest), text = marks[number], form.lines.get(number, "")
        # In `%Cr,%Ni,hardness` the mark belongs to the name.
        apart = text.lstrip().startswith(tuple(f"{m} " for m in LIKELY_MARKS))
        apart = apart and mark not in rest and not _SHARE.match(rest)
        comment = bool(mark) and (uses[mark] > 1 or form.delimiter == " " or apart or mark == "/")
        if mark.isalpha():  # Fortran's C may be a name, or a unit.
            comment = form.delimiter == " " and uses[mark] > 1
        if form.delimiter == " " and mark == "%" and not cells[number][0].strip("%"):
            rest = text if len(cells[number]) == body.width and uses[mark] == 1 else rest
        if comment := comment or bool(COMMENT.match(text)):
            text, cells[number] = rest, cells_of(rest, form.delimiter)
        line = Line(number, [tidy_name(cell) for cell in cells[number]], comment)
        if line.cells and not all(map(is_number, line.cells)):
            _fill_names(line, text, form, body)
        lines.append(line)
    return lines
