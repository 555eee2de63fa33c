"""From a table to the samples of a fit, with an account of all that was left out."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._input.categories import spelt_number
from .cells import ALSO_LABELS
from .columns import find, is_counter
from .diagnostics import sample_warnings
from .kinds import Kind
from .labels import Codebook, is_long
from .options import TableError, TableOptions
from .selection import Selection
from .source import File, open_table
from .spool import Spool
from .table import Chunk, Floats, Table
from .wording import EXAMPLES, count, listing, quote

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?", re.IGNORECASE)
_COUNTED_ROWS = 1 << 20  # Distinct in so many rows is distinct enough, and bounds the memory.


@dataclass(frozen=True)
class TrainingData:
    X: Floats  # (n, d)
    y: Floats  # (n, outputs)
    sample_weight: Floats | None  # (n,), if the table gives any.
    inputs: list[str]
    targets: list[str]
    notes: list[str]
    warnings: list[str]
    kinds: dict[str, Kind]  # Of every column that was read, used or not.
    labels: dict[int, list[str]]  # For each input of text, the labels that its numbers stand for.
    dates: dict[int, str]  # Each with its time zone. These and the rest count among the inputs.
    durations: list[int]
    categorical: list[int]
    periodic: list[int]
    units: dict[str, str]  # By name, where the table gave them.
    rows_read: int  # Less the summary rows.


def _summary_rows(chunk: Chunk) -> int:
    """How many rows at a chunk's end bear a label such as Total, and bear it alone."""
    labels = chunk.frame.iloc[:, 0]
    for n, label in enumerate(labels.iloc[:0:-1]):
        if not _SUMMARY.fullmatch(str(label).strip()) or (labels == label).sum() > 1:
            return n
    return len(labels) - 1


def _refuse_too_many(table: Table, candidates: list[int], with_target: bool, limit: int) -> None:
    """One chunk shows that a table is too wide, so the rest need not be read."""
    numbers = [j for j in candidates if table.columns[j].kind == "numbers"]
    amounts = [j for j in numbers if j not in table.labels and not is_counter(table.names[j])]
    if len(amounts) - with_target > limit:
        raise TableError(
            f"the table has {count(len(amounts), 'column')} of numbers, but a fit takes at most "
            f"{count(limit, 'input')}; choose some with --inputs"
        )


class _Scan:
    """The one pass over a table. Only at its end is it known which columns hold numbers."""

    def __init__(
        self,
        table: Table,
        columns: list[int],
        named: list[int],
        check: Callable[[], None],
        stack: ExitStack,
    ) -> None:
        """Columns that start as text, or are `named` as categories, are kept as labels too.

        `check` is called after the first chunk. The spool has the values, then the labels' codes,
        and then any `sample_weight`.
        """
        self.table, self.columns, self.names = table, columns, table.names
        self.books: dict[int, Codebook] = {}
        self.labelled: list[int] = []  # Those that `samples` gives as labels.
        self.weighted = False  # Whether a row has a `sample_weight` other than 1.
        has_column = table.sample_weight is not None
        for n, chunk in enumerate(table.chunks):
            values = table.values(chunk, columns)
            if not n:
                check()
                wordy = (j for j in columns if table.columns[j].kind in ("text", "empty"))
                self.books = {j: Codebook() for j in (*wordy, *named)}
                table.verbatim = set(self.books)
                self.spool = Spool(len(columns) + len(self.books) + has_column, stack)
            parts = [values, *(book.codes(table, chunk, j) for j, book in self.books.items())]
            if table.sample_weight is not None:
                parts.append(np.array([table.sample_weight.pop(line, 1) for line in chunk.lines]))
                self.weighted |= bool((parts[-1] != 1).any())
            self.spool.append(np.column_stack(parts))
        self.footer = chunk.lines[len(chunk.lines) - _summary_rows(chunk) :]

    def first_values(self, j: int) -> Floats:
        parts: list[Floats] = []
        for block, _ in self.samples([j]):
            parts.append(block[np.isfinite(block)])
            if sum(map(len, parts)) >= _COUNTED_ROWS:
                break
        return np.concatenate(parts)

    def samples(self, used: list[int]) -> Iterator[tuple[Floats, Floats]]:
        """The columns in use, and a column of any `sample_weight`, without the summary rows."""
        left = self.spool.rows - len(self.footer)
        positions = [self.columns.index(j) for j in used]
        for block in self.spool.blocks():
            values = self.table.settle(block[: max(0, left), positions], used)
            for place, (j, book) in enumerate(self.books.items(), len(self.columns)):
                if j in self.labelled and j in used:
                    values[:, used.index(j)] = book.settle(block[: len(values), place])
            yield values, block[: len(values), len(self.columns) + len(self.books) :]
            left -= len(block)


def _sift(
    scan: _Scan,
    inputs: list[int],
    targets: list[int],
    counters: list[int],
    optional: list[int],
    X: Spool,
    y: Spool,
    sample_weight: Spool,
) -> list[str]:
    """Copy the complete rows to the three spools, and say what became of the others.

    A complete row may lack the `optional` inputs.
    A row that a counter does not count is no run: it may be a mean or a maximum.
    """
    used, d, names = inputs + targets + counters, len(inputs), scan.names
    gaps, sole = np.zeros((2, len(used)), np.int64)
    for block, given in scan.samples(used):
        missing = np.isnan(block) & ~np.isin(used, optional)
        per_row = missing.sum(axis=1)
        gaps += missing.sum(axis=0)
        sole += missing[per_row == 1].sum(axis=0)
        X.append(block[per_row == 0, :d])
        y.append(block[per_row == 0, d : d + len(targets)])
        sample_weight.append(given[per_row == 0])

    notes = ["Weighted the rows as the file says."] if scan.weighted else []
    if scan.footer:
        notes.append(
            f"Left out {count(len(scan.footer), 'summary row')} from line {scan.footer[0]} on."
        )
    gaps -= scan.table.ragged.total * ~np.isin(used, optional)
    if dropped := scan.spool.rows - len(scan.footer) - scan.table.ragged.total - X.rows:
        worst = [k for k in np.argsort(-gaps, kind="stable") if gaps[k]]
        costs = ", ".join(f"{quote(names[used[k]])} in {gaps[k]:,}" for k in worst[:20])
        more = ", ..." if worst[20:] else ""
        notes.append(f"Dropped {count(dropped, 'row')} with missing cells: {costs}{more}.")
        if gaps[:d].any():
            notes.append("--keep-incomplete uses the rows that lack only inputs.")
    k = int(sole[:d].argmax())
    if d > 1 and sole[k] > X.rows / 4:
        notes.append(
            f"Column {quote(names[inputs[k]])} alone costs {count(int(sole[k]), 'row')}; to fit "
            f"without it, pass --inputs {','.join(str(j + 1) for j in inputs if j != inputs[k])}"
        )
    return notes


def _label_notes(name: str, labels: list[str]) -> Iterator[str]:
    shown = listing(labels, EXAMPLES)
    yield f"Read {quote(name)} as a category of {count(len(labels), 'label')}: {shown}."
    numbers: dict[float | None, str] = {}
    for label in labels:
        number = spelt_number(label)
        if number is not None and not is_long(label) and numbers.setdefault(number, label) != label:
            yield f"Kept {quote(numbers[number])} and {quote(label)} apart in {quote(name)}."
            break
    for label in labels:
        if label.casefold() in ALSO_LABELS:
            flag = f"--missing{'=' if label[0] == '-' else ' '}{label}"
            yield f"Took {quote(label)} in {quote(name)} as a label; {flag} makes it a gap."


@contextmanager
def training_data(
    file: File,
    targets: Sequence[str | int] = (),
    inputs: Sequence[str | int] = (),
    options: TableOptions | None = None,
    exclude: Sequence[str | int] = (),
    categorical: Sequence[str | int] = (),
    periodic: Sequence[str | int] = (),
    keep_incomplete: bool = False,
    most_inputs: int = sys.maxsize,
) -> Iterator[TrainingData]:
    """Read a table's complete rows, in memory that does not grow with their number.

    By default the target is the last column of numbers, and the inputs are the other ones, with
    dates and text of few labels. A gap in those two never costs a row, and is NaN.
    Large arrays map temporary files, and must not be used after the context ends.
    """
    with ExitStack() as results:
        with open_table(file, options or TableOptions()) as table, ExitStack() as scratch:
            names = table.names
            ins, outs = find(names, inputs), find(names, targets)
            unwanted, named, angles = (find(names, c) for c in (exclude, categorical, periodic))
            if both := [names[j] for j in outs if j in ins + unwanted]:
                role = "an input" if set(outs) & set(ins) else "excluded"
                raise TableError(f"column {quote(both[0])} is both {role} and a target")
            ins = [j for j in ins if j not in unwanted]
            rest = [j for j in range(table.width) if j not in unwanted]
            if not rest or (inputs and not ins):
                raise TableError("--exclude leaves no input")
            scanned = ins + outs if ins and outs else rest
            declared = sorted(
                set(table.categories).intersection(scanned) - {*angles, *table.labels}
            )
            candidates = ins or [j for j in rest if j not in outs]
            check = partial(_refuse_too_many, table, candidates, not (ins or outs), most_inputs)
            scan = _Scan(table, scanned, named + declared, check, scratch)
            selection = Selection(table, scanned, scan.first_values, scan.books, named, declared)
            ins, outs = selection.choose(ins, outs)
            if unused := [j for j in named + angles if j not in ins]:
                flag = "--categorical" if unused[0] in named else "--periodic"
                raise TableError(f"{flag} names {quote(names[unused[0]])}, which is not an input")
            worded = scan.labelled = [j for j in ins if selection.is_labelled(j)]
            times = [j for j in ins if table.columns[j].is_time and j not in worded]
            zones = {j: dates.zone for j in times if (dates := table.columns[j].dates)}
            spools = X, y, sample_weight = [Spool(n, results) for n in (len(ins), len(outs), 1)]
            notes = table.notes(j for j in ins + outs + selection.counters if j not in worded)
            labels = {ins.index(j): scan.books[j].labels for j in worded}
            for k, own in labels.items():
                notes += _label_notes(names[ins[k]], own)
            optional = ins if keep_incomplete else [*worded, *zones]
            notes += selection.notes + _sift(scan, ins, outs, selection.counters, optional, *spools)
        if not X.rows:
            raise TableError(" ".join(["no row is complete.", *notes]))
        input_names, target_names = [names[j] for j in ins], [names[j] for j in outs]
        comma = ", with decimal commas" if table.notation.decimal == "," else ""
        summary = (
            f"Read {count(scan.spool.rows, 'row')}{comma}, and used {X.rows:,} to fit "
            f"{listing(target_names)} from {listing(input_names)}."
        )
        arrays = X.array(), y.array()
        warnings = list(sample_warnings(*arrays, input_names, target_names, labels))
        kinds = {names[j]: table.columns[j].kind for j in scan.columns}
        amounts = [j for j in ins + outs if j not in worded + times]
        units = {names[j]: unit for j in amounts if (unit := table.unit(j))}
        yield TrainingData(
            *arrays,
            sample_weight.array()[:, 0] if scan.weighted else None,
            input_names,
            target_names,
            [summary, *notes],
            warnings,
            kinds,
            labels,
            {ins.index(j): zone for j, zone in zones.items()},
            [ins.index(j) for j in times if j not in zones],
            [k for k, j in enumerate(ins) if j in selection.categorical],
            [ins.index(j) for j in angles],
            units,
            scan.spool.rows - len(scan.footer),
        )
