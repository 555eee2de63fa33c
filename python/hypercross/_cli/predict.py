"""`hypercross predict`: stream a table through a model."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from .._display.diagnostics import Diagnostic
from .._display.progress import Advance, progress_bar
from .._display.warning import warn
from .._extras import require
from .._input.arguments import Floats
from .._input.arrays import outside_box
from .._model import Model, Outside, described, internals_of
from .._model.points import outside_word
from .._space import box_slack, core_space, is_learned
from .console import say, warn_of_table
from .files import read_model, refuse_overwriting, replacing, require_uncertainty
from .record import Record

_MOST_ERRORS = 5  # The closing line is one line, however many outputs there are.


def _averaging(model: Model) -> Model:
    """The model as a function of coordinates, which averages over any input that is missing."""
    return described(model, columns=[], averages_missing=True)


class _Predictor:
    """Predicts chunks of rows, and counts those that lie outside the model's box."""

    def __init__(
        self, model: Model, outside: Outside, coverage: float | None, advance: Advance
    ) -> None:
        self._coverage = coverage
        self._model, self._inputs, self._advance = model, internals_of(model).inputs, advance
        outside = outside or outside_word(internals_of(model).description.outside)
        self._outside = outside or ("clamp" if is_learned(model.space) else "raise")
        self._scales = core_space(model.space).scales()
        self._function = model if internals_of(model).encoding.plain else _averaging(model)
        ends, box = internals_of(model).ends, model.space.bounds
        self._ends = np.column_stack([np.fmin(ends, box)[:, 0], np.fmax(ends, box)[:, 1]])
        self._rows, self._cells = 0, np.zeros(model.space.dim, np.int64)

    def __call__(self, X: Floats) -> Any:
        beyond = outside_box(X, self._ends, box_slack(self._model.space))
        beyond[:, [scale.periodic or scale.labelled for scale in self._scales]] = False
        if self._outside == "raise" and beyond.any():
            row, axis = np.argwhere(beyond)[0]
            text = partial(internals_of(self._model).encoding.time_text, axis)
            value, first, last = (text(x) or x for x in (X[row, axis], *self._ends[axis]))
            raise ValueError(
                f"{self._inputs[axis]!r} = {value} is outside the model's range, "
                f"[{first}, {last}]; pass --outside clamp or --outside nan"
            )
        self._rows += int(beyond.any(axis=1).sum())
        self._cells += beyond.sum(axis=0)
        self._advance(len(X))
        outside: Outside = "clamp" if self._outside == "raise" else self._outside
        values = self._function(X, outside, progress=False)
        if self._coverage is None:
            return values
        ends = self._function.interval(X, self._coverage, outside=outside, progress=False)
        return np.column_stack([values, np.stack(ends, axis=-1).reshape(len(X), -1)])

    def diagnostics(self) -> list[Diagnostic]:
        if not self._rows:
            return []
        axes = np.flatnonzero(self._cells).tolist()
        details = {"counts": self._cells.tolist(), "outside": self._outside}
        return [Diagnostic("rows_outside", axes, figure=self._rows, details=details)]

    def closing_line(self, complete: int, rows: int) -> str:
        predicted = complete - self._rows * (self._outside == "nan")
        share = f"{predicted:,}" if predicted == rows else f"{predicted:,} of {rows:,}"
        error = "unknown"
        if self._model.rms_error is not None:
            pairs = zip(
                internals_of(self._model).outputs, np.ravel(self._model.rms_error), strict=True
            )
            record = Record.of(self._model)
            errors = [f"{record.with_unit(f'{x:.4g}', name)} in {name!r}" for name, x in pairs]
            error = ", ".join(errors[:_MOST_ERRORS]) + ", ..." * (len(errors) > _MOST_ERRORS)
        return (
            f"Predicted {share} {'row' if rows == 1 else 'rows'}; {self._rows:,} outside the "
            f"{'data' if is_learned(self._model.space) else 'box'}; typical error {error}."
        )


def run(arguments: Namespace) -> None:
    require("hypercross predict", "cli", "pandas")
    from .._table import write_predictions
    from .tables import listed_columns, table_options

    if arguments.model == arguments.file == "-":
        raise ValueError("the model and the table cannot both come from standard input")
    options, columns = table_options(arguments), listed_columns(arguments, "inputs")
    refuse_overwriting(arguments.output, arguments.model, arguments.file)
    model = read_model(arguments.model)
    if arguments.interval:
        require_uncertainty(model, "--interval")
    with (
        replacing(arguments.output) as file,
        progress_bar(False if file.isatty() else None, None, "predicting", " rows") as advance,
    ):
        predictor = _Predictor(model, arguments.outside, arguments.interval, advance)
        account = write_predictions(
            arguments.file,
            internals_of(model).inputs,
            internals_of(model).outputs,
            predictor,
            file,
            options,
            columns,
            unnamed=model.inputs is None,
            name=arguments.output,
            encoding=internals_of(model).encoding,
            gaps_allowed=internals_of(model).gaps_allowed,
            intervals=bool(arguments.interval),
            units=Record.of(model).units,
        )
    for note in account.notes:
        say(note)
    warn_of_table(account.warnings)
    warn(*predictor.diagnostics(), names=internals_of(model).inputs)
    say(predictor.closing_line(account.predicted, account.rows))
