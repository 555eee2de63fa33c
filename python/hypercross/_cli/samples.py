"""From the numbers that the table reader gives to a model, with or without declared inputs."""

import re
from argparse import Namespace
from typing import Any

import numpy as np

from .._fit import fit
from .._fit.declared import Declared
from .._input.arguments import Floats
from .._input.arrays import outside_box
from .._input.categories import parsed_number
from .._input.encoding import Encoding, Input
from .._model import Inputs, Model, described, internals_of
from .._model.inputs import input_text, parts_of
from .._table import TrainingData


def fitted(data: TrainingData, arguments: Namespace, inputs: Inputs | None) -> Model:
    """Fit the numbers, which may be too many for memory, then give the model labels and times."""
    periods = [period for _, period in arguments.periodic or ()]
    X = _declared_rows(data, inputs, arguments.ranges) if inputs else data.X
    try:
        model = fit(
            X,
            data.y if len(data.targets) > 1 else data.y[:, 0],
            sample_weight=data.sample_weight,
            categorical=None if inputs else [*data.labels, *data.categorical] or None,
            periodic=dict(zip(data.periodic, periods, strict=True)) or None,
            missing="learn",
            inputs=inputs,
            transform=arguments.transform,
            robust=arguments.robust,
            noise=arguments.noise,
            outside=arguments.outside,
            failed="learn" if data.failed else "raise",
        )
    except ValueError as error:
        raise ValueError(_with_names(str(error), data)) from None
    encoding = list(internals_of(model).encoding)
    for axis, zone in data.dates.items():
        encoding[axis] = Input("", "date", zone=zone)
    for axis in data.durations:
        encoding[axis] = Input("", "duration")
    for axis, labels in () if inputs else data.labels.items():
        if used := tuple(labels[int(code)] for code in encoding[axis].labels):
            encoding[axis] = Input("", "text", used)
    columns = Encoding(encoding).for_core()
    return described(model, columns=columns, averages_missing=arguments.keep_incomplete)


def pending_coordinates(model: Model, data: TrainingData) -> list[list[float]]:
    """Those pending runs that lie in the model's box, and have labels that it knows."""
    points = _coordinates(data, data.pending, internals_of(model).encoding)
    low, high = internals_of(model).ends.T
    return list(points[np.all((low <= points) & (points <= high), axis=1)].tolist())


def _with_names(text: str, data: TrainingData) -> str:
    """`fit` saw only numbers, so its messages have the default names."""
    names = {f"x{j}": name for j, name in enumerate(data.inputs)}
    names |= {f"y{k}": name for k, name in enumerate(data.targets)} | {"y": data.targets[0]}
    return re.sub(r"'(x\d+|y\d*)'", lambda found: repr(names.get(found[1], found[1])), text)


def _coordinates(data: TrainingData, rows: Floats, encoding: Encoding) -> Floats:
    """With the codes of the labels in `encoding`, and -1 for one that it lacks."""

    def key(label: Any) -> Any:
        return number if (number := parsed_number(str(label))) is not None else label.casefold()

    found = np.array(rows)
    for axis, each in enumerate(encoding):
        if each.labels:
            places = {key(label): place for place, label in enumerate(each.labels)}
            places |= {label: place for place, label in enumerate(each.labels)}
            known = np.isfinite(rows[:, axis])
            codes, order = np.unique(rows[known, axis], return_inverse=True)
            cells = (_cell(data, axis, code) for code in codes.tolist())
            own = [places.get(cell, places.get(key(cell), -1)) for cell in cells]
            found[known, axis] = np.array(own)[order]
    return found


def _cell(data: TrainingData, axis: int, value: float) -> str:
    return data.labels[axis][int(value)] if axis in data.labels else f"{value:.15g}"


def _declared_rows(data: TrainingData, inputs: Inputs, path: str) -> Any:
    """The rows as `fit` takes them. A value that the inputs do not allow is an error."""
    core, encoding, _ = parts_of(inputs)
    labelled = any(each.labels for each in encoding)
    X = _coordinates(data, data.X, encoding) if labelled else data.X
    ends, slack = Declared(inputs).limits()
    for axis, (own, each) in enumerate(zip(core.each, encoding, strict=True)):
        wrong = outside_box(X[:, axis, None], ends[axis, None], slack[:, axis, None])[:, 0]
        if rows := np.flatnonzero(wrong | (axis in data.labels and not each.labels)).tolist():
            allowed = ", ".join(each.labels) or input_text(own, each)
            raise ValueError(
                f"line {data.lines[rows[0]]:.0f} has {_cell(data, axis, data.X[rows[0], axis])} "
                f"for {each.name!r}, but {path!r} allows only {allowed}"
            )
    return {each.name: each.decode(X[:, j]) for j, each in enumerate(encoding)} if labelled else X
