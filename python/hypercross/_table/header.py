"""Choose the header among the lines above the data, or say which lines could be it."""

from itertools import pairwise

from .._display.listing import counted
from .body import Body
from .options import TableError
from .preamble import Line


def _units(named: list[Line]) -> set[int]:
    """The lines that give the units of the names next to them."""
    pairs = [(a, b) for a, b in pairwise(named) if b.number == a.number + 1]
    # Aligned letters under a line of prose are as likely to be names under a title.
    fitting = [b for a, b in pairs if not (a.loose and b.aligned)]
    under = {b.number for b in fitting if b.is_units or b.may_be_units}
    return under | {a.number for a, b in pairs if a.is_units and b.number not in under}


def _better(upper: Line, lower: Line, adjacent: bool, body: Body) -> Line | None:
    """Of two lines that both fit the columns, the header, unless that is in doubt."""

    def merit(line: Line) -> tuple[int, ...]:
        names = (line.names or [])[: body.filled]
        told_apart = len({n for n in names if any(map(str.isalpha, n))}) + (not names[0])
        title = line.is_title or (line.loose and lower.aligned)
        plain = not line.row_names, not title, not line.comment, not line.loose
        return line.declared, told_apart, *plain, bool(names[0]), not line.is_numbering

    if lower.may_be_units and lower.is_units:  # Units apart from their names, or names like units.
        return None
    if merit(lower) > merit(upper) or upper.names == lower.names:
        return lower
    if merit(upper)[:2] > merit(lower)[:2] or (adjacent and merit(upper) > merit(lower)):
        return upper
    if lower.comment and not upper.comment:  # It may be a remark under the header.
        return upper if lower.loose and not upper.loose else None
    if not adjacent:
        return None if lower.is_title and upper.aligned and not upper.comment else lower
    if upper.comment and (upper.loose or body.filled == 2):  # A title, or a key and its value.
        return lower
    # With one column of numbers, a single bad cell makes a row of data look like names.
    return upper if len(body.numeric) == 1 < body.filled else None


def choose_header(lines: list[Line], end: int, body: Body, forced: bool) -> Line | None:
    """The line that names the columns of the data that starts on line `end`, if one does.

    In doubt, a `forced` choice takes the first line.
    """
    units = _units([line for line in lines if line.names])

    def text_below(upper: Line) -> list[Line]:
        """What parts a line from the data, other than names, units, rules and damaged rows."""
        below = (o for o in lines if o.number > upper.number and (upper.comment or not o.comment))
        below = (o for o in below if not (o.names or o.is_rule or o.is_units))
        apart = upper.is_title and all(o.number != upper.number + 1 for o in lines)
        return [o for o in below if apart or o.comment or o.is_setting or body.is_text(o.cells)]

    named = [line for line in lines if line.names and not (line.is_title and text_below(line))]
    named = [line for line in named if line.number not in units] or named
    if not named:
        _refuse_near_misses(lines, body)
        return None
    best = named.pop()
    for upper in reversed(named):
        adjacent = units.issuperset(range(upper.number + 1, best.number))
        winner = _better(upper, best, adjacent, body)
        if not winner and not (forced and upper is lines[0]):
            raise TableError(
                f"{upper} or {best} may be the header; pass --skip {upper.number - 1} --header "
                f"for the first, or --skip {best.number - 1} for the second"
            )
        best = winner or upper
    amid = len(text_below(best)) > 1 and any(o.number == best.number - 1 for o in lines)
    if amid and not best.comment:
        raise TableError(
            f"{best} may be the header or a setting; pass --skip {best.number - 1} "
            f"if it is the header, or --skip {end - 1} if there is none"
        )
    return best


def _refuse_near_misses(lines: list[Line], body: Body) -> None:
    rows = [line for line in lines if not (line.comment or line.is_rule or line.is_setting)]
    for line in rows[-1:] + [line for line in lines[:1] if line in rows]:
        if len(line.cells) == body.width and all(body.count_cells(line.cells)):
            raise names_or_data(line)
    for line in rows[-1:]:
        prose = line.is_title or (line.loose and line is not lines[0])
        if body.is_wordy(line.cells) and 2 * len(line.words) >= max(3, body.width) and not prose:
            raise wrong_length(line.number, len(line.cells), body.width)


def names_or_data(line: Line) -> TableError:
    return TableError(f"{line} may be names or data; pass --header or --no-header")


def wrong_length(number: int, names: int, width: int) -> TableError:
    sizes = f"{counted(names, 'name')} but most rows have {counted(width, 'cell')}"
    advice = f"set --delimiter, or pass over the header with --skip {number} --no-header"
    return TableError(f"the header on line {number} has {sizes}; {advice}")
