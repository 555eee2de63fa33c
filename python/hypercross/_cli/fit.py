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
    from .tables import input_columns, table_options

    path, options, inputs = arguments.output, table_options(arguments), input_columns(arguments)
    if is_stdout(path) and sys.stdout.isatty():
        raise ValueError("a model is binary, and standard output is a terminal; give -o a file")
    refuse_overwriting(path, arguments.file)
    require_writable(path)
    with training_data(arguments.file, arguments.target or (), inputs, options) as data:
        for note in data.notes:
            say(note)
        fitted = fit(data.X, data.y if len(data.targets) > 1 else data.y[:, 0])
    model = described(fitted, inputs=data.inputs, outputs=data.targets)
    with replacing(path) as file:
        file.write(to_bytes(model))
    _warn_if_poor(model)
    if not is_stdout(path):
        print(f"{model}\n\nrms_error and R2 are estimated for rows that the fit has not seen.")
        print(f"Saved {path}")


def _warn_if_poor(model: Model) -> None:
    unexplained, outputs = facts_of(model).unexplained, facts_of(model).outputs
    if unexplained is not None and unexplained.max() > _POOR_FIT:
        warn(
            f"the model predicts {outputs[int(unexplained.argmax())]!r} hardly better than "
            "its mean does; check --target, --inputs and --missing"
        )
