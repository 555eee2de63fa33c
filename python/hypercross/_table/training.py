"""From a table to the samples of a fit, with an account of all that was left out."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._display.listing import counted
from .._input.categories import parsed_number
from .cells import ALSO_LABELS
from .columns import Columns, find, role
from .diagnostics import sample_warnings
from .kinds import PENDING, Kind
from .labels import is_long
from .options import TableError, TableOptions
from .selection import Selection
from .source import File, open_table
from .spool import Scan, Spool
from .table import Floats, Table
from .wording import EXAMPLES, Tally, flag, listing, quote

_MOST_PENDING = 1000  # More rows without a result are gaps in a record, not runs under way.
_MOST_LISTED = 60  # The first note names at most so many inputs.


@dataclass(frozen=True)
class TrainingData:
    X: Floats  # (n, d)
    y: Floats  # (n, outputs)
    sample_weight: Floats | None  # (n,), if the table gives any.
    lines: Floats  # (n,): where each row stands in the file.
    failed: int  # So many rows have a word for a result, which is NaN in `y`.
    pending: Floats  # The inputs of the last rows that still lack a result.
    inputs: list[str]
    targets: list[str]
    notes: list[str]
    warnings: list[str]
    kinds: dict[str, Kind]  # The kind of every column that was read, used or not.
    labels: dict[int, list[str]]  # For each input of text, the labels that its numbers stand for.
    # The time zone of each input of dates. Here and below, the numbers count among the inputs.
    dates: dict[int, str]
    durations: list[int]
    categorical: list[int]
    periodic: list[int]
    units: dict[str, str]  # By name, where the table gave them.
    rows_read: int  # The summary rows are not counted.


def _refuse_too_many(table: Table, candidates: list[int], with_target: bool, limit: int) -> None:
    """One chunk shows that a table is too wide, so the rest need not be read."""
    numbers = {j for j in candidates if table.columns[j].kind == "numbers"} - table.index_columns
    amounts = [j for j in numbers if role(table.names[j]) not in ("counter", "design", "result")]
    if len(amounts) - with_target > limit:
        raise TableError(
            f"the table has {counted(len(amounts), 'column')} of numbers, but a fit takes at most "
            f"{counted(limit, 'input')}; choose some with --inputs"
        )


def _keep_complete_rows(
    scan: Scan, used: list[int], optional: list[int], spools: Sequence[Spool]
) -> tuple[list[str], int, Floats]:
    """Copy the complete and the failed rows to the three spools. The result says what became of the
    others, counts the failed ones, and has the inputs of the pending ones.

    `used` has the inputs, the targets and the counters. A complete row may lack the `optional`
    inputs. A row with no value in a counter is left out, since it may be a mean or a maximum.
    """
    (X, y, origins), names = spools, scan.names
    inputs, d = used[: X.width], X.width
    gaps, sole = np.zeros((2, len(used)), np.int64)
    results, failures, pending = slice(d, d + y.width), Tally(), np.empty((0, d))
    for block, origin in scan.samples(used):
        failed = np.isinf(block[:, results]).any(axis=1)
        block[np.isinf(block)] = np.nan
        missing = np.isnan(block) & ~np.isin(used, optional)
        missing[failed, results] = False
        waiting = missing[:, results].any(axis=1) & ~np.isnan(block[:, :d]).any(axis=1)
        pending = np.concatenate([pending, block[waiting, :d]])[-_MOST_PENDING:]
        for line in origin[failed & ~missing.any(axis=1), 0]:
            failures.add(f"line {line:.0f}")
        per_row = missing.sum(axis=1)
        gaps += missing.sum(axis=0)
        sole += missing[per_row == 1].sum(axis=0)
        X.append(block[per_row == 0, :d])
        y.append(block[per_row == 0, results])
        origins.append(origin[per_row == 0])

    notes = ["Weighted the rows as the file says."] if scan.weighted else []
    if failures.total:
        words = {word for j in used[results] for word in scan.table.columns[j].first_words}
        shown = listing(sorted(word for word in words if not PENDING.fullmatch(word)))
        runs = f"{counted(failures.total, 'run')} with {shown} for a result as failed: {failures}"
        notes.append(f"Took {runs}. If that only marks a gap, name it with --missing.")
    if scan.footer:
        rows = counted(len(scan.footer), "summary row")
        notes.append(f"Left out {rows} from line {scan.footer[0]} on.")
    gaps -= scan.table.ragged.total * ~np.isin(used, optional)
    if dropped := scan.spool.rows - len(scan.footer) - scan.table.ragged.total - X.rows:
        worst = [k for k in np.argsort(-gaps, kind="stable") if gaps[k]]
        costs = ", ".join(f"{quote(names[used[k]])} in {gaps[k]:,}" for k in worst[:20])
        more = ", ..." if worst[20:] else ""
        notes.append(f"Dropped {counted(dropped, 'row')} with missing cells: {costs}{more}.")
        if len(pending):
            notes.append(f"suggest will keep away from the {counted(len(pending), 'pending run')}.")
        if gaps[:d].any():
            notes.append("--keep-incomplete uses the rows that lack only inputs.")
    k = int(sole[:d].argmax())
    if d > 1 and sole[k] > X.rows / 4:
        notes.append(
            f"Column {quote(names[inputs[k]])} alone costs {counted(int(sole[k]), 'row')}; to fit "
            f"without it, pass --inputs {','.join(str(j + 1) for j in inputs if j != inputs[k])}"
        )
    return notes, failures.total, pending


def _inputs_text(names: list[str]) -> str:
    """A long list keeps both ends, since a result that was taken as an input is among the last."""
    if len(names) <= _MOST_LISTED:
        return listing(names, _MOST_LISTED)
    half = _MOST_LISTED // 2
    first, last = listing(names[:half], half), listing(names[-half:], half)
    return f"{first}, {len(names) - 2 * half:,} more, {last}"


def _label_notes(name: str, labels: list[str]) -> Iterator[str]:
    shown = listing(labels, EXAMPLES)
    yield f"Read {quote(name)} as a category of {counted(len(labels), 'label')}: {shown}."
    numbers: dict[float | None, str] = {}
    for label in labels:
        number = parsed_number(label)
        if number is not None and not is_long(label) and numbers.setdefault(number, label) != label:
            yield f"Kept {quote(numbers[number])} and {quote(label)} apart in {quote(name)}."
            break
    for label in labels:
        if label.casefold() in ALSO_LABELS:
            option = flag("missing", label)
            yield f"Took {quote(label)} in {quote(name)} as a label; {option} makes it a gap."


@contextmanager
def training_data(
    file: File,
    targets: Columns = (),
    inputs: Columns = (),
    options: TableOptions | None = None,
    exclude: Columns = (),
    categorical: Columns = (),
    periodic: Columns = (),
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
            input_columns, target_columns = find(names, inputs), find(names, targets)
            unwanted, named, cyclic = (find(names, c) for c in (exclude, categorical, periodic))
            if both := [names[j] for j in target_columns if j in input_columns + unwanted]:
                other = "an input" if set(target_columns) & set(input_columns) else "excluded"
                raise TableError(f"column {quote(both[0])} is both {other} and a target")
            input_columns = [j for j in input_columns if j not in unwanted]
            rest = [j for j in range(table.width) if j not in unwanted]
            if not rest or (inputs and not input_columns):
                raise TableError("--exclude leaves no input")
            if input_columns and min(target_columns, default=table.filled - 1) > max(input_columns):
                table.inputs_width = max(input_columns) + 1
            scanned = input_columns + target_columns if input_columns and target_columns else rest
            declared = sorted(({*table.categories} & {*scanned}) - {*cyclic, *table.index_columns})
            candidates = input_columns or [j for j in rest if j not in target_columns]
            with_target = not (input_columns or target_columns)
            check = partial(_refuse_too_many, table, candidates, with_target, most_inputs)
            scan = Scan(table, scanned, named + declared, check, scratch)
            selection = Selection(scan, named, declared)
            input_columns, target_columns = selection.choose(input_columns, target_columns)
            if unused := [j for j in named + cyclic if j not in input_columns]:
                option = "--categorical" if unused[0] in named else "--periodic"
                raise TableError(f"{option} names {quote(names[unused[0]])}, which is not an input")
            text_inputs = scan.labelled = [j for j in input_columns if selection.is_labelled(j)]
            times = [j for j in input_columns if table.columns[j].is_time and j not in text_inputs]
            zones = {j: dates.zone for j in times if (dates := table.columns[j].dates)}
            widths = len(input_columns), len(target_columns), 1 + (table.sample_weight is not None)
            spools = X, y, origins = [Spool(width, results) for width in widths]
            used = input_columns + target_columns + selection.counters
            notes = table.notes((j for j in used if j not in text_inputs), target_columns)
            labels = {input_columns.index(j): scan.codebooks[j].labels for j in text_inputs}
            for k, own in labels.items():
                notes += _label_notes(names[input_columns[k]], own)
            optional = input_columns if keep_incomplete else [*text_inputs, *zones]
            account, failed, pending = _keep_complete_rows(scan, used, optional, spools)
            notes += selection.notes + account
        if X.rows == failed and (not failed or np.isnan(y.array()).all()):
            raise TableError(" ".join(["no row is complete.", *notes]))
        input_names = [names[j] for j in input_columns]
        target_names = [names[j] for j in target_columns]
        comma = ", with decimal commas" if table.notation.decimal == "," else ""
        fitted = f"{X.rows:,} to fit {listing(target_names)} from {_inputs_text(input_names)}"
        summary = f"Read {counted(scan.spool.rows, 'row')}{comma}, and used {fitted}."
        arrays, origin = (X.array(), y.array()), origins.array()
        whole: Any = ~np.isnan(arrays[1]).any(axis=1) if failed else slice(None)
        samples = arrays[0][whole], arrays[1][whole]
        warnings = (
            sample_warnings(*samples, input_names, target_names, labels) if X.rows > failed else []
        )
        kinds = {names[j]: table.columns[j].kind for j in scan.columns}
        amounts = [j for j in input_columns + target_columns if j not in text_inputs + times]
        units = {names[j]: unit for j in amounts if (unit := table.unit(j))}
        yield TrainingData(
            *arrays,
            origin[:, 1] if scan.weighted else None,
            origin[:, 0],
            failed,
            pending,
            input_names,
            target_names,
            [summary, *notes],
            [*table.warnings, *warnings],
            kinds,
            labels,
            {input_columns.index(j): zone for j, zone in zones.items()},
            [input_columns.index(j) for j in times if j not in zones],
            [k for k, j in enumerate(input_columns) if j in selection.categorical],
            [input_columns.index(j) for j in cyclic],
            units,
            scan.spool.rows - len(scan.footer),
        )
