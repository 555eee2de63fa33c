"""What is known of a model besides its function: its names, its samples and its errors."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._input.arguments import Floats, number_of


@dataclass(frozen=True)
class Facts:
    """All that the printing, the caveats, the plots and the command read.

    Attributes:
        inputs: Labels: the names, or else x0, x1, ...
        outputs: Labels: the names, or else y, or y0, y1, ...
        samples: How many it was fitted to; 0 if unknown.
        shifts: Those of spin cycling; otherwise 0.
        dependence: From 0 to 1: how well the other training inputs predict any one.
        unexplained: For each output, the share of its variance that the fit left, if known.
            It is NaN for a constant.
        cautions: What the design of the samples cannot support.
        outside: What the model does outside its box by default, if `fit` was told.
        attributes: Free text that was kept with the model, by key.
    """

    inputs: list[str]
    outputs: list[str]
    samples: int
    shifts: int
    dependence: float
    unexplained: Floats | None
    cautions: list[str]
    outside: _core.Outside
    attributes: dict[str, str]

    @classmethod
    def of(cls, core: _core.Model, dim: int) -> Facts:
        description, count = core.description(), core.outputs
        inputs = description.inputs if any(description.inputs) else [f"x{j}" for j in range(dim)]
        return cls(
            inputs,
            description.outputs or (["y"] if count == 1 else [f"y{k}" for k in range(count)]),
            description.samples,
            len(core.shifts()) // dim,
            description.dependence,
            _unexplained(np.array(description.rms_error), np.array(description.deviation)),
            [_named(caution, inputs) for caution in description.cautions],
            description.outside,
            description.attributes,
        )

    def axis(self, key: Any) -> int:
        """The number of an input that is given by number or by name."""
        return number_of(key, self.inputs, "axis")

    def output(self, key: Any) -> int:
        return number_of(key, self.outputs, "output")


def _named(caution: str, inputs: list[str]) -> str:
    """A stored caution has {i} for the name of input i, since names may be given later."""
    names = {str(axis): name for axis, name in enumerate(inputs)}
    return re.sub(r"\{(\d+)\}", lambda found: names.get(found[1], found[0]), caution)


def _unexplained(errors: Floats, deviations: Floats) -> Floats | None:
    if not len(errors) or not len(deviations):
        return None
    ratios = np.full(len(errors), np.nan)
    np.divide(errors, deviations, ratios, where=deviations > 0)
    return np.asarray(ratios * ratios)
