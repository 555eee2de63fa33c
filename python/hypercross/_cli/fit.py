"""`hypercross fit`: from a table to a saved model."""

import sys
from argparse import Namespace

from .._extras import require
from .._feedback import warn
from .._fit import fit
from .._model import Model, described, facts_of, to_bytes
from .console import say
from .files import is_stdout, refuse_overwriting, replacing, require_writable

_POOR_FIT = 0.9  # With more of the variance unexplained, a wrong column is the likely cause.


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
    with training_data(arguments.file, arguments.target or (), inputs, options, exclude) as data:
        for note in data.notes:
            say(note)
        for message in data.warnings:
            warn(message)
        fitted = fit(data.X, data.y if len(data.targets) > 1 else data.y[:, 0])
        constant = (data.y.min(axis=0) == data.y.max(axis=0)).all()
    model = described(fitted, inputs=data.inputs, outputs=data.targets)
    if constant:  # R2 is a share of the variance, and there is none.
        model = described(model, deviation=[])
    with replacing(path) as file:
        file.write(to_bytes(model))
    _warn_if_poor(model)
    if not is_stdout(path):
        print(f"{model}\n")
        if constant:
            print("A constant target has no R2.")
        else:
            print("rms_error and R2 are estimated for rows that the fit has not seen.")
        print(f"Saved {path}")


def _warn_if_poor(model: Model) -> None:
    unexplained, outputs = facts_of(model).unexplained, facts_of(model).outputs
    if unexplained is not None and unexplained.max() > _POOR_FIT:
        warn(
            f"the model predicts {outputs[int(unexplained.argmax())]!r} hardly better than "
            "its mean does; check --target, --inputs and --missing"
        )
