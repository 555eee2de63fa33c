"""What the rest of the package may know of a model, beyond its public members."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._input.arguments import Floats, number_of
from .._input.arrays import as_points, real_array
from .._input.declaration import declared_ends
from .._input.encoding import Encoding
from .._input.frames import as_frame
from .._input.names import match_inputs, shown_outputs
from .._space import Space, wrap_space

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Internals:
    """A model of the core, and what Python derives from it once. Nothing here may be changed.

    Attributes:
        core: The model as the core's functions take it.
        space: Its space.
        description: What is saved with it: names, errors, the number of samples and so on.
        kept_names: The names that a table's columns are matched to, as `kept_names` gave them.
        inputs: A name to show for each input: its own, or else x0, x1, ...
        outputs: A name to show for each output: its own, or else y, or y0, y1, ...
        encoding: Turns labels and times into coordinates, and back.
        output_shape: The shape of the model's value at one point.
        shifts: The number of shifts of a spin-cycled model, and 0 for any other.
    """

    def __init__(self, core: _core.Model, space: Space | None = None) -> None:
        description, count = core.description(), core.outputs
        self.core, self.description = core, description
        self.space = space or wrap_space(core.space())
        self.kept_names = description.inputs
        numbered = [f"x{j}" for j in range(self.space.dim)]
        self.inputs = self.kept_names if any(self.kept_names) else numbered
        self.outputs = shown_outputs(description.outputs, count)
        self.encoding = Encoding.of(description.columns, self.inputs)
        self.output_shape = () if count == 1 and not description.column else (count,)
        self.shifts = len(core.shifts()) // self.space.dim

    @property
    def has_uncertainty(self) -> bool:
        return _core.has_uncertainty(self.core)

    @property
    def ends(self) -> Floats:
        """(d, 2): those of the declared inputs, whose tails reach past the box, or else the box."""
        declared = self.description.declared
        return declared_ends(declared) if declared else self.space.bounds

    @property
    def gaps_allowed(self) -> list[bool]:
        """Whether each input may be missing."""
        always = self.description.averages_missing
        return [always or scale.gap for scale in self.core.space().scales()]

    @property
    def unexplained(self) -> Floats | None:
        """The share of each output's variance that the fit left, if known; NaN for a constant."""
        errors = np.array(self.description.rms_error)
        deviations = np.array(self.description.deviation)
        if not len(errors) or not len(deviations):
            return None
        ratios = np.full(len(errors), np.nan)
        np.divide(errors, deviations, ratios, where=deviations > 0)
        return np.asarray(ratios * ratios)

    def axis(self, key: Any) -> int:
        """The number of an input that is given by number or by name."""
        return number_of(key, self.inputs, "axis")

    def output(self, key: Any) -> int:
        """The number of an output that is given by number or by name."""
        return number_of(key, self.outputs, "output")

    def points(self, X: Any) -> tuple[NDArray[Any], bool]:
        """`X` as rows of coordinates in the model's order, and whether it was a single point."""
        dim = self.space.dim
        X = match_inputs(X, self.kept_names, dim)
        if not self.encoding.plain:
            return self.encoding.encode(X)
        array = real_array(X, "X")
        single = array.shape == ((dim,) if dim > 1 else ())
        if array.shape == (1,) == (dim,) and (frame := as_frame(X)):
            single = frame.point
        return as_points(array.reshape(1, dim) if single else array, dim), single
