"""Tell the title, the header and the body apart in the first rows of a file or a sheet."""

from .._display.listing import counted
from .body import Body, filled, width_with_remarks
from .cells import Notation
from .columns import tidy_name
from .header import TwoHeaders, choose_header, names_or_data, wrong_length
from .options import TableError, TableOptions
from .preamble import Line, Text, read_preamble
from .table import Row, Table, with_remark
from .units import unit_in_cell
from .wording import EXAMPLES

HEAD_ROWS = 500
FEWEST_HEAD_ROWS = 20
_HEAD_CELLS = 1 << 18  # Each is examined several times, so a very wide table gets a shorter head.


def head_rows(width: int) -> int:
    """How many rows of this width the layout is judged by."""
    return min(HEAD_ROWS, max(FEWEST_HEAD_ROWS, _HEAD_CELLS // max(1, width)))


def _line(row: Row) -> Line:
    return Line(row[0], [tidy_name(cell) for cell in row[1]], comment=False)


def _header(body: Body, form: Text, forced: bool) -> Line | None:
    rows, first = body.rows, _line(body.rows[0])
    if not body.numeric:
        return first
    end = rows[body.start][0] if body.start < len(rows) else rows[-1][0] + 1
    lines = read_preamble(rows[: body.start], end, form, body)
    if not forced:
        header = choose_header(lines, end, body)
        if (not header or header.comment) and body.starts_with_labels():
            raise names_or_data(_line(rows[body.start]))
        return header
    try:
        if (header := choose_header(lines, end, body)) and header is lines[0] and body.start:
            return header
    except TwoHeaders as error:
        if error.upper is lines[0]:
            return error.upper
    except TableError:
        pass
    return next((line for line in lines if line.number == first.number), first)


def _first_row(body: Body, rows: list[Row], header: Line | None) -> Row:
    """Where the data starts. A damaged row counts, but units and prose do not."""
    for row in rows:
        if body.is_data(row[1]):
            return row
        numbers, words = body.count_cells(row[1])
        stray = len(row[1]) != body.width or _line(row).is_setting
        preamble = stray and (words > 0 or not header) and row[0] < body.rows[-1][0]
        if header and preamble:
            preamble = words >= numbers
        if not preamble and not body.is_wordy(row[1]):
            return row
    return rows[0]


def _units(body: Body, form: Text, header: Line, end: int) -> dict[int, str]:
    """The units in a row next to the header, if that row has a cell for each column."""
    above = [row for row in body.rows if row[0] < end]
    for line in reversed(read_preamble(above, end, form, body)):
        cells = line.names or line.cells
        whole = filled(cells) <= body.width and len(cells) >= body.filled
        if abs(line.number - header.number) == 1 and whole and line.is_surely_units:
            return {j: unit for j, cell in enumerate(cells) if (unit := unit_in_cell(cell))}
    return {}


def lay_out(
    head: list[Row], options: TableOptions, remarks: list[str], form: Text | None = None
) -> tuple[Table, list[Row]]:
    """A table without its chunks, and the rows of `head` that belong to its body."""
    rows = [row for row in head if filled(row[1])]
    if not rows:
        raise TableError("the table is empty")
    delimiter = form.delimiter if form else ""
    open_width = width_with_remarks(rows) if form and options.header is not False else None
    if open_width:
        rows = [(n, with_remark(cells, open_width, delimiter)) for n, cells in rows]
    body = Body(rows, options.missing)
    header = None
    if options.header is not False:
        header = _header(body, form or Text(), forced=bool(options.header))

    below = [row for row in rows if not header or row[0] > header.number]
    if not below:
        raise TableError(f"the table has no rows below {_line(rows[-1])}")
    first = _first_row(body, below, header) if options.header is None else below[0]
    above = [row for row in rows if row[0] < first[0]]
    if skipped := [row for row in above if not header or row[0] != header.number]:
        shown = ", ".join(str(_line(row)) for row in skipped[:EXAMPLES])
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
    elif options.header is None:
        remarks.append(f"Found no header, so {_line(first)} is data; pass --header if it is not.")
    data = [row for row in head if row[0] >= first[0]]
    table = Table(names, width, used, Notation.detect(data, options, delimiter), remarks)
    table.delimiter, table.ends_in_remarks = delimiter, open_width == width
    table.detect_columns(full, options.missing)
    if header:
        table.units = _units(body, form or Text(), header, first[0])
    if names and names[0] in ("", "Unnamed: 0"):
        table.index_columns.add(0)
    return table, data
