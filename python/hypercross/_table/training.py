"""From a table to the samples of a fit, with an account of all that was left out."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from .cells import UNSAVED
from .columns import find, named
from .notes import count, listing, quote
from .options import TableError, TableOptions
from .source import File, open_table
from .spool import Spool
from .table import Chunk, Floats, Table

_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median):?", re.IGNORECASE)


@dataclass(frozen=True)
class TrainingData:
    X: Floats  # (n, d)
    y: Floats  # (n, outputs)
    inputs: list[str]
    targets: list[str]
    notes: list[str]


def _summary_rows(chunk: Chunk) -> int:
    """How many rows at a chunk's end bear a label such as Total, and bear it alone."""
    labels = chunk.frame.iloc[:, 0]
    for n, label in enumerate(labels.iloc[:0:-1]):
        if not _SUMMARY.fullmatch(str(label).strip()) or (labels == label).sum() > 1:
            return n
    return len(labels) - 1


class _Scan:
    """The one pass over a table. Only at its end is it known which columns hold numbers."""

    def __init__(self, table: Table, columns: list[int], stack: ExitStack) -> None:
        self.table, self.columns, self.names = table, columns, table.names
        self.spool = Spool(len(columns), stack)
        numbers = np.zeros(table.width, np.int64)
        for chunk in table.chunks:
            values = table.values(chunk, columns)
            numbers[columns] += np.isfinite(values).sum(axis=0)
            self.spool.append(values)
        self.numbers: list[int] = numbers.tolist()
        self.footer = chunk.lines[len(chunk.lines) - _summary_rows(chunk) :]

    def is_empty(self, j: int) -> bool:
        return not self.numbers[j] and not self.table.words[j].total

    def flaw(self, j: int) -> str | None:
        """Why a column cannot be fitted, if it cannot."""
        words = self.table.words[j]
        if self.is_empty(j):
            return "has no values"
        if words.total <= self.numbers[j]:
            return None
        if j in self.table.formulas:
            return f"has {UNSAVED}"
        beside = f" beside {count(self.numbers[j], 'number')}" if self.numbers[j] else ""
        return f"holds text ({words.examples[0]}){beside}"

    def choose(self, inputs: list[int], targets: list[int], notes: list[str]) -> list[int]:
        """Fill in the default target and inputs, and return all the columns in use."""
        table, names = self.table, self.names
        table.refuse_ambiguous(j for j in self.columns if self._mostly_ambiguous(j))
        usable = [j for j in self.columns if not self.flaw(j) and j not in table.labels]
        if not targets:
            rest = [j for j in self.columns if not self.is_empty(j) and j not in table.labels]
            if rest and rest[-1] in table.formulas and (flaw := self.flaw(rest[-1])):
                raise TableError(f"the last column, {quote(names[rest[-1]])}, {flaw}")
            if not usable:
                raise TableError("no column holds numbers; check --delimiter and --decimal")
            if rest[-1] in inputs or self.flaw(rest[-1]):
                raise TableError(
                    f"the last column, {quote(names[rest[-1]])}, "
                    f"{self.flaw(rest[-1]) or 'is an input'}; "
                    f"choose a --target from {listing([names[j] for j in usable])}"
                )
            targets.append(rest[-1])
        for j in inputs + targets:
            if flaw := self.flaw(j):
                raise TableError(f"column {quote(names[j])} {flaw}")
        if not inputs:
            inputs += [j for j in usable if j not in targets]
            for j in sorted(set(self.columns) - {*inputs, *targets}):
                flaw = self.flaw(j) or "labels the rows; --inputs can name it"
                notes.append(f"Left out column {quote(names[j])}, which {flaw}.")
        if not inputs and table.formulas:
            raise TableError(f"column {quote(names[min(table.formulas)])} has {UNSAVED}")
        if not inputs:
            raise TableError(
                f"no column of numbers is left as an input among {listing(names)}; "
                "check --delimiter and --decimal"
            )
        used = inputs + targets
        if len({names[j] for j in used}) < len(used):
            for j in used:
                named([name if k in used else "" for k, name in enumerate(names)], names[j])
        table.refuse_ambiguous(used)
        return used

    def _mostly_ambiguous(self, j: int) -> bool:
        """Whether a column would be lost as text although its first word may be a number."""
        cell = self.table.ambiguous.get(j)
        return cell is not None and self.table.words[j].examples[0].startswith(quote(cell[0]))

    def samples(self, used: list[int]) -> Iterator[Floats]:
        """The columns in use, in blocks and without the summary rows."""
        left = self.spool.rows - len(self.footer)
        positions = [self.columns.index(j) for j in used]
        for block in self.spool.blocks():
            yield block[: max(0, left), positions]
            left -= len(block)


def _sift(scan: _Scan, inputs: list[int], targets: list[int], X: Spool, y: Spool) -> list[str]:
    """Copy the complete rows to X and y, and say what became of the others."""
    used, d, names = inputs + targets, len(inputs), scan.names
    gaps, sole = np.zeros((2, len(used)), np.int64)
    for block in scan.samples(used):
        missing = np.isnan(block)
        per_row = missing.sum(axis=1)
        gaps += missing.sum(axis=0)
        sole += missing[per_row == 1].sum(axis=0)
        X.append(block[per_row == 0, :d])
        y.append(block[per_row == 0, d:])

    notes = []
    if scan.footer:
        notes.append(
            f"Left out {count(len(scan.footer), 'summary row')} from line {scan.footer[0]} on."
        )
    gaps -= scan.table.ragged.total
    if dropped := scan.spool.rows - len(scan.footer) - scan.table.ragged.total - X.rows:
        worst = [k for k in np.argsort(-gaps, kind="stable") if gaps[k]]
        costs = ", ".join(f"{quote(names[used[k]])} in {gaps[k]:,}" for k in worst[:20])
        more = ", ..." if worst[20:] else ""
        notes.append(f"Dropped {count(dropped, 'row')} with missing cells: {costs}{more}.")
    k = int(sole[:d].argmax())
    if d > 1 and sole[k] > X.rows / 4:
        notes.append(
            f"Column {quote(names[inputs[k]])} alone costs {count(int(sole[k]), 'row')}; to fit "
            f"without it, pass --inputs {','.join(str(j + 1) for j in inputs if j != inputs[k])}"
        )
    return notes


@contextmanager
def training_data(
    file: File,
    targets: Sequence[str | int] = (),
    inputs: Sequence[str | int] = (),
    options: TableOptions | None = None,
) -> Iterator[TrainingData]:
    """Read a table's complete rows, in memory that does not grow with their number.

    By default the target is the last non-empty column, and the inputs are the other numeric ones.
    Large arrays map temporary files, and must not be used after the context ends.
    """
    with ExitStack() as results:
        with open_table(file, options or TableOptions()) as table, ExitStack() as scratch:
            names = table.names
            ins, outs = find(names, inputs), find(names, targets)
            if both := [names[j] for j in ins if j in outs]:
                raise TableError(f"column {quote(both[0])} is both an input and a target")
            scan = _Scan(table, ins + outs if ins and outs else list(range(table.width)), scratch)
            left_out: list[str] = []
            used = scan.choose(ins, outs, left_out)
            X, y = Spool(len(ins), results), Spool(len(outs), results)
            notes = table.notes(used) + left_out + _sift(scan, ins, outs, X, y)
        if not X.rows:
            raise TableError(" ".join(["no row is complete.", *notes]))
        input_names, target_names = [names[j] for j in ins], [names[j] for j in outs]
        comma = ", with decimal commas" if table.notation.decimal == "," else ""
        summary = (
            f"Read {count(scan.spool.rows, 'row')}{comma}, and used {X.rows:,} to fit "
            f"{listing(target_names)} from {listing(input_names)}."
        )
        yield TrainingData(X.array(), y.array(), input_names, target_names, [summary, *notes])
