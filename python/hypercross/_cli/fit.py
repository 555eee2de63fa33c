"""`hypercross fit`: from a table to a saved model."""

import os
import sys
import warnings
from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.listing import counted
from .._display.messages import STORED_CODES, messages
from .._display.warning import diagnostics_of, warn
from .._extras import require
from .._model import Model, described, internals_of
from .._model.inputs import parts_of
from .console import say, warn_of_table
from .diagnostics import POOR_FIT
from .files import is_stdout, refuse_overwriting, replacing, require_writable
from .findings import held_out_pairs
from .record import Record
from .wording import joined

if TYPE_CHECKING:
    from .._table import TrainingData

_MANY_LOST = 0.05  # If a larger share of the rows is lost, the rest may not represent the table.
_MOST_LINES = 20  # A message names at most so many.
_MOST_TRACED = 8  # The worst row is looked up for so many targets.


def run(arguments: Namespace) -> None:
    require("hypercross fit", "cli", "pandas")
    from .._table import training_data
    from .ranges import read_ranges
    from .samples import fitted, pending_coordinates
    from .tables import listed_columns, table_options

    path, options = arguments.output, table_options(arguments)
    inputs, exclude = listed_columns(arguments, "inputs"), listed_columns(arguments, "exclude")
    if is_stdout(path) and sys.stdout.isatty():
        raise ValueError("a model is binary, and standard output is a terminal; give -o a file")
    refuse_overwriting(path, arguments.file, *filter(None, [arguments.ranges]))
    require_writable(path)
    categorical, periods = listed_columns(arguments, "categorical"), arguments.periodic or []
    if ranges := arguments.ranges and read_ranges(arguments.ranges):
        if inputs or exclude or categorical:
            raise ValueError("--ranges takes the place of --inputs, --exclude and --categorical")
        _, encoding, inputs = parts_of(ranges.inputs)
        categorical = [each.name for each in encoding if each.labels]
    kinds = categorical, [column for column, _ in periods], arguments.keep_incomplete
    with training_data(
        arguments.file,
        arguments.target or (),
        inputs,
        options,
        exclude,
        *kinds,
        _core.max_fit_inputs,
    ) as data:
        if ranges:
            data = replace(data, inputs=inputs, units=data.units | ranges.units)
        for note in data.notes:
            say(note)
        warn_of_table(data.warnings)
        with warnings.catch_warnings(record=True) as caught:
            model = fitted(data, arguments, ranges.inputs if ranges else None)
        model = described(model, inputs=data.inputs, outputs=data.targets)
        raised = _reworded(caught, data)
        record = _record(model, data, arguments, raised)
        if not arguments.no_rows:
            record = replace(record, pending=pending_coordinates(model, data))
    model = described(model, attributes=record.attributes())
    for note in _choices(model, record, arguments.transform):
        say(note)
    warn(*raised, names=data.inputs)
    with replacing(path) as file:
        core = internals_of(model).core
        file.write((_core.without_rows(core) if arguments.no_rows else core).to_bytes())
    _warn_if_poor(model)
    if not is_stdout(path):
        print(f"{model}\n")
        unexplained = internals_of(model).unexplained
        if unexplained is not None and np.isnan(unexplained).all():
            print("A constant target has no R2.")
        else:
            print("rms_error and R2 are estimated for rows that the fit has not seen.")
        print(f"Saved {path}")


def _lines_text(data: "TrainingData", rows: list[int], count: int) -> str:
    lines = [f"{data.lines[row]:.0f}" for row in rows[:_MOST_LINES]]
    more = [f"{count - len(lines):,} more"] * (count > len(lines))
    return f"line{'s' * (count > 1)} {joined(lines + more, _MOST_LINES + 1)}"


def _reworded(caught: list[warnings.WarningMessage], data: "TrainingData") -> list[Diagnostic]:
    """The warnings of `fit`, with the table's lines and the command's options."""

    def own(found: Diagnostic) -> Diagnostic:
        if found.code == "outliers":
            text = (
                f"the results on {_lines_text(data, list(found.rows), int(found.figure))} lie far "
                "from what the other rows predict, which spoils the fit; check those runs, or pass "
                "--robust to set them aside"
            )
        elif found.code == "wide_input":
            text = (
                f"the values of {data.inputs[found.inputs[0]]!r} spread over {found.figure:.0f} "
                "decades; to fit on a logarithmic scale, give it the kind log in --ranges"
            )
        else:
            return found
        return Diagnostic("table", details={"text": text})

    return [
        own(found)
        for each in caught
        for found in diagnostics_of(each.message)
        or [Diagnostic("table", details={"text": str(each.message)})]
    ]


def _choices(model: Model, record: Record, asked: str) -> list[str]:
    """What the fit has decided, for the user to check."""
    names, words = internals_of(model).outputs, np.atleast_1d(model.transform).tolist()
    ways = {"none": "no transform", "log": "the logarithm", "learned": "a learned transform"}
    groups = {
        way: [repr(n) for n, own in zip(names, words, strict=True) if own == way] for way in ways
    }
    chosen = [f"{ways[way]} for {joined(own, 8)}" for way, own in groups.items() if own]
    units = " Every figure is still in the target's own units." * (set(words) != {"none"})
    notes = [f"Chose {joined(chosen, 3)}.{units}"] * (asked == "auto")
    return notes + record.notes[-1:] * bool(len(model.outliers))


def _worst_line(model: Model, data: "TrainingData", k: int) -> int:
    """The line of the unseen row with the largest error, which the model knows by its value."""
    pairs = held_out_pairs(model, k)
    actual = pairs[np.abs(np.diff(pairs)).argmax(), 0]
    distances = np.abs(data.y[:, k] - actual)
    rows = np.flatnonzero(distances == np.nanmin(distances))
    return int(data.lines[rows[0]]) if len(rows) == 1 else 0


def _record(
    model: Model, data: "TrainingData", arguments: Namespace, raised: list[Diagnostic]
) -> Record:
    unstored = (found for found in raised if found.code not in STORED_CODES)
    diagnostics = [*data.warnings, *(each.text for each in messages(unstored, data.inputs))]
    if (
        lost := data.rows_read - len(data.y) - len(data.pending) * bool(arguments.ranges)
    ) > _MANY_LOST * data.rows_read:
        diagnostics.append(
            f"{lost:,} of the table's {data.rows_read:,} rows could not be used; if they differ "
            "from the others, the model does not show it"
        )
    source = "" if arguments.file == "-" else os.path.basename(arguments.file)
    notes = [] if arguments.no_rows else data.notes[1:]  # The notes may quote cells.
    if count := len(model.outliers):
        lines = _lines_text(data, model.outliers.tolist(), count)
        notes.append(
            f"Set aside {counted(count, 'row')} far from what the others predict: {lines}."
        )
    tested = [k for k in range(len(data.targets))[:_MOST_TRACED] if len(held_out_pairs(model, k))]
    worst = {data.targets[k]: line for k in tested if (line := _worst_line(model, data, k))}
    return Record(source, data.units, notes, diagnostics, worst)


def _warn_if_poor(model: Model) -> None:
    unexplained, outputs = internals_of(model).unexplained, internals_of(model).outputs
    shares = np.nan_to_num([0] if unexplained is None else unexplained)
    if shares.max() > POOR_FIT:
        warn(Diagnostic("poor_fit", details={"output": outputs[int(shares.argmax())]}))
