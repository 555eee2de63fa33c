"""`hypercross fit`: from a table to a saved model."""

import os
import re
import sys
import warnings
from argparse import Namespace
from typing import TYPE_CHECKING

import numpy as np

from .._display.diagnostics import warn
from .._extras import require
from .._fit import fit
from .._fit.budget import MAX_INPUTS
from .._input.encoding import Encoding, Input
from .._model import Model, described, encoding_of, facts_of, to_bytes
from .console import say
from .doubts import POOR_FIT
from .files import is_stdout, refuse_overwriting, replacing, require_writable
from .record import Record

if TYPE_CHECKING:
    from .._table import TrainingData

_MANY_LOST = 0.05  # Of a table's rows: without so many, the rest may not stand for it.


def run(arguments: Namespace) -> None:
    require("hypercross fit", "cli", "pandas")
    from .._table import training_data
    from .tables import listed_columns, table_options

    path, options = arguments.output, table_options(arguments)
    inputs, exclude = listed_columns(arguments, "inputs"), listed_columns(arguments, "exclude")
    if is_stdout(path) and sys.stdout.isatty():
        raise ValueError("a model is binary, and standard output is a terminal; give -o a file")
    refuse_overwriting(path, arguments.file)
    require_writable(path)
    categorical, periods = listed_columns(arguments, "categorical"), arguments.periodic or []
    kinds = categorical, [column for column, _ in periods], arguments.keep_incomplete
    with training_data(
        arguments.file, arguments.target or (), inputs, options, exclude, *kinds, MAX_INPUTS
    ) as data:
        for note in data.notes:
            say(note)
        for message in data.warnings:
            warn(message)
        with warnings.catch_warnings(record=True) as caught:
            fitted = _fitted(data, [period for _, period in periods], arguments.keep_incomplete)
        # The design's cautions are said below, once the inputs have their names.
        raised = [text for w in caught if (text := str(w.message)) not in facts_of(fitted).cautions]
        record = _record(data, arguments, raised)
    model = described(
        fitted, inputs=data.inputs, outputs=data.targets, attributes=record.attributes()
    )
    for message in [*raised, *facts_of(model).cautions]:
        warn(message)
    with replacing(path) as file:
        file.write(to_bytes(model, rows=not arguments.no_rows))
    _warn_if_poor(model)
    if not is_stdout(path):
        print(f"{model}\n")
        unexplained = facts_of(model).unexplained
        if unexplained is not None and np.isnan(unexplained).all():
            print("A constant target has no R2.")
        else:
            print("rms_error and R2 are estimated for rows that the fit has not seen.")
        print(f"Saved {path}")


def _record(data: "TrainingData", arguments: Namespace, raised: list[str]) -> Record:
    doubts, lost = [*data.warnings, *raised], data.rows_read - len(data.y)
    if lost > _MANY_LOST * data.rows_read:
        doubts.append(
            f"{lost:,} of the table's {data.rows_read:,} rows could not be used; if they differ "
            "from the others, the model does not show it"
        )
    source = "" if arguments.file == "-" else os.path.basename(arguments.file)
    notes = [] if arguments.no_rows else data.notes[1:]  # They may quote cells.
    return Record(source, data.units, notes, doubts)


def _fitted(data: "TrainingData", periods: list[float], keeps_incomplete: bool) -> Model:
    """`fit` gets numbers, which may be too many for memory, and the model then their meaning."""
    try:
        model = fit(
            data.X,
            data.y if len(data.targets) > 1 else data.y[:, 0],
            sample_weight=data.sample_weight,
            categorical=[*data.labels, *data.categorical] or None,
            periodic=dict(zip(data.periodic, periods, strict=True)) or None,
            missing="learn",
        )
    except ValueError as error:
        named = re.sub(r"'x(\d+)'", lambda place: repr(data.inputs[int(place[1])]), str(error))
        raise ValueError(named) from None
    inputs = list(encoding_of(model))
    for axis, zone in data.dates.items():
        inputs[axis] = Input("", "date", zone=zone)
    for axis in data.durations:
        inputs[axis] = Input("", "duration")
    for axis, labels in data.labels.items():
        if used := tuple(labels[int(code)] for code in inputs[axis].labels):
            inputs[axis] = Input("", "text", used)
    return described(model, columns=Encoding(inputs).for_core(), averages_missing=keeps_incomplete)


def _warn_if_poor(model: Model) -> None:
    unexplained, outputs = facts_of(model).unexplained, facts_of(model).outputs
    shares = np.nan_to_num([0] if unexplained is None else unexplained)
    if shares.max() > POOR_FIT:
        warn(
            f"the model predicts {outputs[int(shares.argmax())]!r} hardly better than "
            "its mean does; check --target, --inputs and --missing"
        )
