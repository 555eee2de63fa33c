"""Choose the target and the inputs, once a pass has shown what each column holds."""

import re

from .._display.listing import counted
from .bookkeeping import Bookkeeping
from .columns import named
from .options import TableError
from .spool import Scan
from .wording import flag, listing, quote

_MISSING_MARK = re.compile(r"M+|X+|miss(ing)?|n\.?[adm]\.?|nil|err(or)?|\W+|#.*[!?]", re.IGNORECASE)
_MOST_MARKS = 2  # A column with more different words than this holds text, not marks for gaps.
_STRAY_NUMBERS = 0.1  # The share of a column of remarks that may be bare numbers.
# Text with fewer rows per label is more likely names or remarks than a category.
_ROWS_PER_LABEL = 4
_NAME_IT = "; --inputs can name it"


class Selection:
    """The user named some columns as `categorical`, and the file `declared` some to be so."""

    def __init__(self, scan: Scan, categorical: list[int], declared: list[int]) -> None:
        table, codebooks = scan.table, scan.codebooks
        self.codebooks, self.named = codebooks, categorical
        repeated = (j for j in declared if 1 < len(codebooks[j].labels) <= codebooks[j].present / 2)
        self.categorical = {*categorical, *(j for j in repeated if not codebooks[j].overflowed)}
        self.table, self.scanned, self.names = table, scan.columns, table.names
        self.bookkeeping = Bookkeeping(table, scan.first_values)
        self.roles = self.bookkeeping.roles
        self.notes: list[str] = []
        self.counters: list[int] = []  # The columns that were left out because they count the rows.

    def choose(self, inputs: list[int], targets: list[int]) -> tuple[list[int], list[int]]:
        """Fill in the default inputs and target."""
        for j in self.scanned:  # No column is lost as text if its first word may be a number.
            column = self.table.columns[j]
            if column.ambiguous and column.words.examples[0].startswith(quote(column.ambiguous[0])):
                self.table.refuse_ambiguous([j])
        targets = targets or [self._target(inputs)]
        for j in inputs + targets:
            if (flaw := self._flaw(j)) and not (j in inputs and self.is_labelled(j)):
                raise TableError(f"column {quote(self.names[j])} {flaw}{self._way_out(j, True)}")
        inputs = inputs or self._inputs(targets)
        used = inputs + targets
        if len({self.names[j] for j in used}) < len(used):
            in_use = [name if k in used else "" for k, name in enumerate(self.names)]
            for j in used:
                named(in_use, self.names[j])
        self.table.refuse_ambiguous(j for j in used if j in targets or not self.is_labelled(j))
        return inputs, targets

    def is_labelled(self, j: int) -> bool:
        """Whether an input is read as text: it has few labels, and is not numbers gone wrong."""
        column, codebook = self.table.columns[j], self.codebooks.get(j)
        if codebook is None or codebook.overflowed:
            return False
        if j in self.categorical:
            numbers = not column.is_plain or codebook.are_numbers(self.table.notation)
            return bool(column.words.total or column.is_time or not numbers)
        marks = column.values and len(column.first_words) <= _MOST_MARKS
        if column.kind != "text" or marks or column.fault() or column.other_mark:
            return False
        if column.ambiguous or all(map(_MISSING_MARK.fullmatch, codebook.labels)):
            return False
        return 1 < len(codebook.labels) <= codebook.present / _ROWS_PER_LABEL

    def _flaw(self, j: int) -> str | None:
        """Why a column cannot be fitted, if it cannot."""
        column = self.table.columns[j]
        if column.fault() or column.kind != "text":
            return column.fault() or ("has no values" if column.kind == "empty" else None)
        beside = f" beside {counted(column.values, 'number')}" if column.values else ""
        return f"holds text ({column.words.examples[0]}){beside}"

    def _way_out(self, j: int, wanted: bool = False) -> str:
        column = self.table.columns[j]
        words = sorted(column.first_words)
        if column.kind != "text" or column.fault():
            return ""
        if column.other_mark:
            return "; it has the other decimal mark, so check --decimal"
        likely = wanted or column.values or all(map(_MISSING_MARK.fullmatch, words))
        if len(words) > _MOST_MARKS or not likely:
            return "; --missing names a mark for missing cells" if column.values else ""
        return f"; if that marks a missing cell, pass {' '.join(flag('missing', w) for w in words)}"

    def _is_aside(self, j: int) -> bool:
        """Whether a column at the right was surely not meant as the target."""
        column = self.table.columns[j]
        if column.unsaved and column.fault():
            return False
        if column.is_time or (self.roles[j] == "remarks" and (column.unit or column.words.total)):
            return True
        if column.kind != "text":
            given = j in self.table.swept or self.roles[j] == "design"
            return given or self.bookkeeping.counts_rows(j, in_order=True)
        varied = len(column.first_words) > _MOST_MARKS
        few = column.values <= _STRAY_NUMBERS * column.words.total * varied
        return few and not column.fault() and not column.other_mark

    def _target(self, inputs: list[int]) -> int:
        table, names = self.table, self.names
        rest = [j for j in self.scanned if table.columns[j].kind != "empty"]
        rest = [j for j in rest if j not in table.index_columns and j not in self.named]
        last = next((j for j in reversed(rest) if not self._is_aside(j)), None)
        if last is None:
            raise TableError("no column holds numbers; check --delimiter and --decimal")
        place = "the last column" if last == rest[-1] else "the last column of numbers"
        if flaw := self._flaw(last) or ("is an input" if last in inputs else None):
            usable = [names[j] for j in rest if not self._flaw(j)]
            choice = f"; or choose a --target from {listing(usable)}" if usable else ""
            raise TableError(f"{place}, {quote(names[last])}, {flaw}{self._way_out(last)}{choice}")
        if last != rest[-1] and rest[-1] not in table.swept:
            took = f"Took {place}, {quote(names[last])}, as the target, and not"
            self.notes.append(f"{took} {quote(names[rest[-1]])}; --target chooses another.")
        return last

    def _inputs(self, targets: list[int]) -> list[int]:
        reasons: dict[int, str] = {}
        others = [j for j in self.scanned if j not in targets]
        for j in others:
            column = self.table.columns[j]
            if j in self.named and (self.is_labelled(j) or not self._flaw(j)):
                continue
            remarks = self.roles[j] == "remarks" or (j > max(targets) and self.roles[j] == "status")
            if self.is_labelled(j) and j not in self.table.index_columns and not remarks:
                continue
            if flaw := self._flaw(j):
                reasons[j] = flaw + self._way_out(j)
            elif j in self.table.index_columns:
                reasons[j] = f"labels the rows{_NAME_IT}"
            elif column.dates and not column.dates.has_one_order:
                reasons[j] = f"holds dates that other tables may order differently{_NAME_IT}"
            elif j > max(targets) and self.roles[j] == "remarks" and self._is_aside(j):
                reasons[j] = f"holds remarks{_NAME_IT}"
        kept = [j for j in others if j not in reasons and j not in self.categorical]
        counters = [j for j in kept if not self.is_labelled(j) and self.bookkeeping.counts_rows(j)]
        records = self.bookkeeping.reasons(kept, counters)
        if len(records) + len(reasons) < len(others):  # They are kept if no other input is left.
            self.counters = counters
            reasons |= {j: why + _NAME_IT for j, why in records.items()}
        causes = [f"column {quote(self.names[j])}, which {reasons[j]}" for j in sorted(reasons)]
        if len(reasons) == len(others):
            left_out = "".join(f"; left out {cause}" for cause in causes[:3])
            cause = f"no column of numbers is left as an input among {listing(self.names)}"
            raise TableError(f"{cause}; check --delimiter and --decimal{left_out}")
        self.notes += [f"Left out {cause}." for cause in causes]
        unasked = [j for j in others if j not in reasons and j not in self.named]
        self.table.warnings += self.bookkeeping.warnings(unasked, targets, bool(counters))
        return [j for j in others if j not in reasons]
