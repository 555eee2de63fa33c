"""The reasons why a model's Sobol indices may not describe its data."""

import numpy as np

from .._display.diagnostics import Diagnostic, from_core
from .._display.messages import texts_to_store
from .internals import Internals
from .sobol import SobolIndices

# Above this correlation, the other inputs fix over a third of the variance of some input's ranks.
STRONG_DEPENDENCE = 0.6
# Above this share of the variance, what the fit leaves could outweigh most inputs' shares.
MUCH_UNEXPLAINED = 0.25
_ROWS_TO_BE_CONSTANT = 5  # Fewer equal values may be a coincidence.
_MOST_CONSTANTS = 3  # A model may have thousands of constant outputs, so only a few are named.


def constant_outputs(model: Internals, indices: SobolIndices) -> list[Diagnostic]:
    constant = np.flatnonzero(np.isnan(indices.total[0]))[:_MOST_CONSTANTS]
    return [Diagnostic("constant_output", details={"output": model.outputs[k]}) for k in constant]


def design_texts(model: Internals) -> list[str]:
    """What the design cannot tell, with {i} for input i. A model from C++ has it only as data."""
    description = model.description
    return description.cautions or texts_to_store(
        from_core(description.diagnostics), len(model.inputs)
    )


def unmeasured_error(model: Internals) -> list[Diagnostic]:
    """One row shows no error at all, and a few equal values do not prove an output constant."""
    description = model.description
    few = description.samples < _ROWS_TO_BE_CONSTANT and not all(description.deviation)
    return [Diagnostic("unmeasured_error")] if few or not description.rms_error else []


def sobol_diagnostics(model: Internals) -> list[Diagnostic]:
    """Those of the design, of dependent inputs, and of a fit that leaves much unexplained."""
    description, unexplained = model.description, model.unexplained
    found = [Diagnostic("stored", details={"text": text}) for text in design_texts(model)]
    if description.dependence > STRONG_DEPENDENCE:
        found.append(Diagnostic("dependent_inputs", figure=description.dependence))
    elif description.declared and not description.declared.independent:
        found.append(Diagnostic("use_shapley"))
    shares = np.nan_to_num([0.0] if unexplained is None else unexplained)
    if shares.max() > MUCH_UNEXPLAINED:
        details = {"output": model.outputs[int(shares.argmax())]}
        found.append(Diagnostic("much_unexplained", figure=min(shares.max(), 1), details=details))
    return found
