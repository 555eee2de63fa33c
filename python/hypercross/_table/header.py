"""Choose the header among the lines above the data, or say which lines could be it."""

from collections.abc import Sequence

from .._display.listing import counted
from .body import Body
from .cells import is_number
from .options import TableError
from .preamble import Line


class TwoHeaders(TableError):
    def __init__(self, upper: Line, lower: Line) -> None:
        super().__init__(
            f"{upper} or {lower} may be the header; pass --skip {upper.number - 1} --header "
            f"for the first, or --skip {lower.number - 1} for the second"
        )
        self.upper = upper


def _is_capitalised(line: Line) -> bool:
    word = line.cells[0].partition(" ")[0]
    return word.istitle() and len(word) > 1


class _HeaderChooser:
    def __init__(self, lines: list[Line], end: int, body: Body) -> None:
        self.lines, self.end, self.body = lines, end, body
        self.units = {line.number for line in lines if line.is_surely_units}

    def between(self, upper: Line, end: int) -> list[Line]:
        """The lines that say something: neither rules nor units, nor comments under a row."""
        return [
            line
            for line in self.lines
            if upper.number < line.number < end
            and not (line.is_rule or line.number in self.units)
            and (upper.comment or not line.comment)
        ]

    def adjacent(self, upper: Line, lower: Line) -> bool:
        return all(number in self.units for number in range(upper.number + 1, lower.number))

    def is_like_data(self, line: Line) -> bool:
        return not line.is_setting and 2 * self.body.count_cells(line.cells)[0] >= len(
            self.body.numeric
        )

    def is_title(self, line: Line) -> bool:
        """Whether a line is spaced like prose, and has more text between it and the data."""
        rest = [other for other in self.between(line, self.end) if not other.names]
        rest = [o for o in rest if o.comment or self.body.count_cells(o.cells)[1] or o.is_setting]
        if not line.loose or not rest:
            return False
        gap = not self.adjacent(line, rest[0])
        return line.comment or gap or (_is_capitalised(line) and not self.is_like_data(rest[0]))

    def is_units_of(self, upper: Line, lower: Line) -> bool:
        close = self.adjacent(upper, lower) or (
            lower.is_surely_units and not upper.loose and not self.between(upper, lower.number)
        )
        like_title = "".join(upper.cells[1:]).islower() or not lower.has_unit
        only_units = lower.is_all_units and lower.has_unit and not self.between(upper, lower.number)
        if not close and only_units and not (_is_capitalised(upper) and like_title):
            raise TwoHeaders(upper, lower)  # Only blank lines separate them.
        if not close or not (lower.is_all_units or (lower.is_surely_units and not upper.loose)):
            return False
        if not upper.loose:
            return True
        if lower.aligned and not lower.has_unit:
            return False
        # `Engine test data` over `rpm hp psi`, and `Depth Time Heat` over `m s K`.
        if _is_capitalised(upper) and like_title and (upper.comment or lower.aligned):
            raise TwoHeaders(upper, lower)
        return True

    def distinct(self, line: Line) -> int:
        """How many columns a line tells apart. The first needs no name."""
        names = (line.names or [])[: self.body.filled]
        return len(set(filter(None, names))) + (not names[0])

    def is_in_settings(self, line: Line) -> bool:
        """Whether a pair of words ends a list of keys and values."""
        above = [other for other in self.lines if other.number < line.number][::-1]
        run = [other for k, other in enumerate(above, 1) if other.number == line.number - k]
        return self.body.filled == 2 and any(is_number(c) for o in run for c in o.cells[1:2])

    def better(self, upper: Line, lower: Line) -> Line:
        """Of two lines that both fit the columns, the header. The first rule that applies wins."""
        adjacent = self.adjacent(upper, lower)
        if self.is_units_of(upper, lower):
            return upper
        if upper.names == lower.names or (upper.row_names and not lower.row_names):
            return lower
        if adjacent and upper.is_surely_units:
            return lower
        if self.distinct(upper) != self.distinct(lower):  # One holds group names, or padding.
            stray = upper.loose and (upper.comment or not adjacent) and not lower.comment
            return lower if stray else max(upper, lower, key=self.distinct)
        looks_like_title = upper.comment or lower.aligned or _is_capitalised(upper)
        if upper.loose and not lower.loose and looks_like_title:
            return lower
        if (
            adjacent
            and lower.row_names
            and not upper.row_names
            and not (upper.loose & upper.comment)
        ):
            return upper
        if winner := (self.better_adjacent if adjacent else self.better_apart)(upper, lower):
            return winner
        raise TwoHeaders(upper, lower)

    def better_apart(self, upper: Line, lower: Line) -> Line | None:
        """Of two lines that are apart: the lower, unless it may be a remark under the header."""
        if lower.comment and not upper.comment:
            return upper if lower.loose and not upper.loose else None
        caption = lower.loose and _is_capitalised(lower) and upper.aligned and not upper.comment
        return None if caption and not self.between(upper, lower.number) else lower

    def better_adjacent(self, upper: Line, lower: Line) -> Line | None:
        if lower.comment and not upper.comment:
            return upper
        # Fluent puts a short list of names, which ends in `etc..`, above the full one.
        if self.is_in_settings(upper) or upper.cells[-1].endswith("etc.."):
            return lower
        if upper.comment and not lower.comment:
            return lower if upper.loose or not lower.has_unit else None
        if upper.comment and (upper.loose or lower.loose):
            return lower if upper.loose else upper
        # With one column of numbers, a single bad cell makes a row of data look like names.
        return upper if len(self.body.numeric) == 1 < self.body.filled else None


def choose_header(lines: list[Line], end: int, body: Body) -> Line | None:
    """The line that names the columns of the data that starts on line `end`, if one does."""
    chooser = _HeaderChooser(lines, end, body)
    candidates = [line for line in lines if line.names and not chooser.is_title(line)]
    if not candidates:
        _refuse_near_misses(lines, body)
        return None
    best = candidates.pop()
    for upper in reversed(candidates):
        best = chooser.better(upper, best)
    below = [line for line in chooser.between(best, end) if not chooser.is_like_data(line)]
    if len(below) > 1 and not best.comment and any(o.number == best.number - 1 for o in lines):
        raise TableError(
            f"{best} may be the header or a setting; pass --skip {best.number - 1} "
            f"if it is the header, or --skip {end - 1} if there is none"
        )
    return best


def _refuse_near_misses(lines: Sequence[Line], body: Body) -> None:
    rows = [line for line in lines if not (line.comment or line.is_rule or line.is_setting)]
    for line in rows:
        beside_data = line is rows[-1] or line is lines[0]
        if beside_data and len(line.cells) == body.width and all(body.count_cells(line.cells)):
            raise names_or_data(line)
    for line in rows[-1:]:
        names = sum(map(bool, line.cells))
        prose = line.loose and (_is_capitalised(line) or line is not lines[0])
        if body.is_wordy(line.cells) and names > 1 and 2 * names >= body.width and not prose:
            raise wrong_length(line.number, len(line.cells), body.width)


def names_or_data(line: Line) -> TableError:
    return TableError(f"{line} may be names or data; pass --header or --no-header")


def wrong_length(number: int, names: int, width: int) -> TableError:
    return TableError(
        f"the header on line {number} has {counted(names, 'name')} but most rows have "
        f"{counted(width, 'cell')}; set --delimiter, or pass over the header with "
        f"--skip {number} --no-header"
    )
