"""How a model prints."""

import math

from .. import _core
from .._display.listing import Listing, counted, shortened
from .._input.encoding import Input
from .._space import core_space, is_learned, kind_of
from .internals import Internals


def headline(kind: str, level: int, size: int, samples: int, box: str, shifts: int = 0) -> str:
    parts = [kind, f"level {level}", counted(size, "weight")]
    parts += [counted(n, noun) for n, noun in [(shifts, "shift"), (samples, "sample")] if n]
    return f"Model: {', '.join(parts)}, {box} box"


def kind_text(each: Input, scale: _core.Scale) -> str:
    """How an input differs from a plain number, if it does."""
    labels = counted(round(scale.knots[-1] + 0.5), "label") if scale.labelled else ""
    words = [labels, each.kind * each.is_time, "periodic" * scale.periodic, "gaps" * scale.gap]
    return ", ".join(filter(None, words))


def _input_row(each: Input, scale: _core.Scale) -> list[str]:
    """A category shows its first label and its last."""
    inset = 0.5 * scale.labelled
    ends = [each.text(scale.knots[0] + inset), each.text(scale.knots[-1] - inset)]
    return [each.name, *ends, kind_text(each, scale)]


def _r2_text(unexplained: float) -> str:
    return "none" if math.isnan(unexplained) else f"{1 - unexplained:.4f}"


def uneven_labels(model: Internals) -> list[_core.LabelError]:
    """The errors for each label of one category: that in which some label fares worst."""
    errors, pooled = model.description.label_errors, model.description.rms_error
    if not errors or not pooled:
        return []

    def excess(each: _core.LabelError) -> float:
        ratio = each.rms_error / (pooled[each.output] or 1)
        return math.sqrt(each.rows) * (ratio - 1)  # A few rows can fare badly by chance.

    axis = max(errors, key=excess).input
    return [each for each in errors if each.input == axis]


def _label_listings(model: Internals) -> list[Listing]:
    if not (errors := uneven_labels(model)):
        return []
    category = model.encoding[errors[0].input]
    rows = [
        [category.text(e.label), model.outputs[e.output], f"{e.rms_error:.4g}", f"{e.rows:,}"]
        for e in errors
    ]
    return [Listing("", [category.name, "output", "rms_error", "rows tested"], shortened(rows))]


def model_listings(model: Internals) -> list[Listing]:
    space, description, encoding = model.space, model.description, model.encoding
    box = "learned" if is_learned(space) else "declared"
    title = headline(
        kind_of(space), space.level, space.size, description.samples, box, model.shifts
    )
    inputs = list(map(_input_row, encoding, core_space(space).scales()))
    header = ["input", "low", "high", *["kind"] * any(row[-1] for row in inputs)]
    columns = {
        "rms_error": [f"{error:.4g}" for error in description.rms_error],
        "R2": [] if model.unexplained is None else [*map(_r2_text, model.unexplained)],
    }
    if description.box_error:
        columns["box_error"] = [f"{error:.4g}" for error in description.box_error]
    transforms = list(map(model.core.transform, range(model.core.outputs)))
    if set(transforms) != {"none"}:
        columns["transform"] = transforms
    outputs = [
        [name, *(cells[k] if cells else "unknown" for cells in columns.values())]
        for k, name in enumerate(model.outputs)
    ]
    return [
        Listing(title, header, shortened([row[: len(header)] for row in inputs])),
        Listing("", ["output", *columns], shortened(outputs)),
        *_label_listings(model),
    ]
