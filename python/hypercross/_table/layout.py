"""Tell the title, the header and the body apart in the first rows of a file or a sheet."""

import re
from contextlib import suppress

from .._display.listing import counted
from .body import Body, filled, first_table, width_with_remarks
from .cells import Notation
from .columns import CODE
from .header import choose_header, names_or_data, wrong_length
from .options import TableError, TableOptions
from .preamble import Line, Text, read_preamble
from .sections import Sections
from .table import Row, Table, with_remark
from .units import unit_in_cell
from .wording import EXAMPLES

HEAD_ROWS = 500
FEWEST_HEAD_ROWS = 20
_HEAD_CELLS = 1 << 18  # Each is examined several times, so a very wide table gets a shorter head.
_LEGEND = re.compile(rf"\b({CODE}) - (.+?) *(?= {CODE} - |$)", re.MULTILINE)
_PARAMETER = re.compile(r"(?i)params[_. ]|config/")  # How tuners mark what they varied.


def head_rows(width: int) -> int:
    """How many rows of this width the layout is judged by."""
    return min(HEAD_ROWS, max(FEWEST_HEAD_ROWS, _HEAD_CELLS // max(1, width)))


def _header(body: Body, lines: list[Line], end: int, forced: bool) -> Line | None:
    first = next((o for o in lines if o.number == body.rows[0][0]), Line(body.rows[0]))
    if forced or not body.numeric:
        with suppress(TableError):
            if lines and body.numeric and choose_header(lines, end, body, forced) is lines[0]:
                return lines[0]
        return first
    header = choose_header(lines, end, body, forced)
    if (not header or header.comment) and body.starts_with_labels():
        raise names_or_data(Line(body.rows[body.start]))
    return header


def _is_preamble(body: Body, row: Row, header: Line | None) -> bool:
    """Units and prose are, but a damaged row of data is not."""
    numbers, words = body.count_cells(row[1])
    stray = len(row[1]) != body.width or Line(row).is_setting
    return body.is_wordy(row[1]) or (stray and (words >= max(1, numbers) or not header))


def _describe(table: Table, header: Line, lines: list[Line]) -> None:
    """Take what other lines say of the columns: units, groups, and a legend such as `P1 - mass`."""
    for line in (line for line in lines if abs(line.number - header.number) == 1):
        cells = line.names or line.cells
        if line.is_units and table.filled <= len(cells) and filled(cells) <= table.width:
            table.units = {j: unit for j, cell in enumerate(cells) if (unit := unit_in_cell(cell))}
        elif line.names and line.number < header.number:
            table.groups = dict(enumerate(cells))
    text = "\n".join(" ".join(line.cells) for line in lines if line is not header)
    legend = {code: f"{code} - {name}" for code, name in _LEGEND.findall(text)}
    table.header = [legend.get(name, name) for name in table.header or ()]


def lay_out(
    head: list[Row], options: TableOptions, remarks: list[str], form: Text | None = None
) -> tuple[Sections, list[Row]]:
    """A table without its chunks, and the rows of `head` that belong to its body."""
    if not (rows := first_table([row for row in head if filled(row[1])])):
        raise TableError("the table is empty")
    delimiter = form.delimiter if form else ""
    open_width = width_with_remarks(rows) if form and options.header is not False else None
    if open_width:
        rows = [(n, with_remark(cells, open_width, delimiter)) for n, cells in rows]
    body = Body(rows, options.missing)
    end = rows[body.start][0] if body.start < len(rows) else rows[-1][0] + 1
    lines = read_preamble(rows[: body.start], end, form or Text(), body)
    header = None if options.header is False else _header(body, lines, end, bool(options.header))

    named_at = header.number if header else 0
    if not (below := [row for row in rows if row[0] > named_at]):
        raise TableError(f"the table has no rows below {Line(rows[-1])}")
    guess = options.header is None
    first = next((r for r in below if not (guess and _is_preamble(body, r, header))), below[0])
    if skipped := [row for row in rows if named_at != row[0] < first[0]]:
        shown = ", ".join(str(Line(row)) for row in skipped[:EXAMPLES])
        remarks.append(f"Skipped {counted(len(skipped), 'line')} above the data: {shown}.")

    width = body.width
    full = [cells for line, cells in rows if line >= first[0] and len(cells) == width]
    used, names = max(map(filled, full), default=width), None
    if header:
        names = header.names or header.cells
        if filled(names) > width or len(names) < used:
            raise wrong_length(header.number, len(names), width)
        names, used = (names + [""] * width)[:width], max(used, filled(names))
        if skipped or header.comment:
            remarks.append(f"Took the names from {header}; --skip moves the start.")
        if header.row_names:
            remarks.append("The header is one name short, so the first column labels the rows.")
    elif guess:
        remarks.append(f"Found no header, so {Line(first)} is data; pass --header if it is not.")
    data = [row for row in head if row[0] >= first[0]]
    table = Table(names, width, used, Notation.detect(data, options, delimiter), remarks)
    table.delimiter, table.ends_in_remarks = delimiter, open_width == width
    table.detect_columns(full, options.missing)
    lines = [line for line in lines if line.number < first[0]]
    if header:
        _describe(table, header, lines)
    table.swept = {j for j, name in enumerate(table.names) if _PARAMETER.match(name)}
    if names and names[0] in ("", "Unnamed: 0"):
        table.index_columns.add(0)
    return Sections(table, body, lines), data
