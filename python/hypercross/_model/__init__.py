"""`Model`, and the results that it returns.

The rest of the package makes a model with `wrap_model`, and looks inside one with `internals_of`.
`described` and `in_coordinates` are shorthands that combine the two.
"""

from .inputs import Inputs
from .model import Model, described, in_coordinates, internals_of, load, wrap_model
from .points import Outside, outside_mode

__all__ = [
    "Inputs",
    "Model",
    "Outside",
    "described",
    "in_coordinates",
    "internals_of",
    "load",
    "outside_mode",
    "wrap_model",
]
