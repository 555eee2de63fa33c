"""`hypercross fit`: from a table to a saved model."""

import os
import re
import sys
import warnings
from argparse import Namespace
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._display.diagnostics import Diagnostic
from .._display.messages import STORED_CODES
from .._display.warning import diagnostics_of, warn
from .._extras import require
from .._fit import fit
from .._input.encoding import Encoding, Input
from .._model import Model, described, internals_of
from .console import say, warn_of_table
from .diagnostics import POOR_FIT
from .files import is_stdout, refuse_overwriting, replacing, require_writable
from .record import Record

if TYPE_CHECKING:
    from .._table import TrainingData

_MANY_LOST = 0.05  # If a larger share of the rows is lost, the rest may not represent the table.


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
        arguments.file,
        arguments.target or (),
        inputs,
        options,
        exclude,
        *kinds,
        _core.max_fit_inputs,
    ) as data:
        for note in data.notes:
            say(note)
        warn_of_table(data.warnings)
        with warnings.catch_warnings(record=True) as caught:
            fitted = _fitted(data, [period for _, period in periods], arguments.keep_incomplete)
        record = _record(data, arguments, _unstored_texts(caught))
    model = described(
        fitted, inputs=data.inputs, outputs=data.targets, attributes=record.attributes()
    )
    _warn_again(caught, data.inputs)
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


def _unstored_texts(caught: list[warnings.WarningMessage]) -> list[str]:
    """The texts of the warnings from `fit`, less those that the model has stored itself."""
    return [
        str(each.message)
        for each in caught
        if not any(found.code in STORED_CODES for found in diagnostics_of(each.message))
    ]


def _warn_again(caught: list[warnings.WarningMessage], names: list[str]) -> None:
    """`fit` saw only numbers, so its diagnostics are worded anew with the columns' names."""
    for each in caught:
        if diagnostics := diagnostics_of(each.message):
            warn(*diagnostics, names=names)
        else:
            warnings.warn(str(each.message), stacklevel=1)


def _record(data: "TrainingData", arguments: Namespace, raised: list[str]) -> Record:
    diagnostics, lost = [*data.warnings, *raised], data.rows_read - len(data.y)
    if lost > _MANY_LOST * data.rows_read:
        diagnostics.append(
            f"{lost:,} of the table's {data.rows_read:,} rows could not be used; if they differ "
            "from the others, the model does not show it"
        )
    source = "" if arguments.file == "-" else os.path.basename(arguments.file)
    notes = [] if arguments.no_rows else data.notes[1:]  # The notes may quote cells.
    return Record(source, data.units, notes, diagnostics)


def _fitted(data: "TrainingData", periods: list[float], keeps_incomplete: bool) -> Model:
    """Fit the numbers, which may be too many for memory, then give the model labels and times."""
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
    inputs = list(internals_of(model).encoding)
    for axis, zone in data.dates.items():
        inputs[axis] = Input("", "date", zone=zone)
    for axis in data.durations:
        inputs[axis] = Input("", "duration")
    for axis, labels in data.labels.items():
        if used := tuple(labels[int(code)] for code in inputs[axis].labels):
            inputs[axis] = Input("", "text", used)
    return described(model, columns=Encoding(inputs).for_core(), averages_missing=keeps_incomplete)


def _warn_if_poor(model: Model) -> None:
    unexplained, outputs = internals_of(model).unexplained, internals_of(model).outputs
    shares = np.nan_to_num([0] if unexplained is None else unexplained)
    if shares.max() > POOR_FIT:
        warn(Diagnostic("poor_fit", details={"output": outputs[int(shares.argmax())]}))
