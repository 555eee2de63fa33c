"""The report's diagnostics, in words for someone who has not read the method."""

from collections.abc import Iterator

import numpy as np

from .._display.listing import counted
from .._display.messages import with_names
from .._model import internals_of
from .._model.diagnostics import MUCH_UNEXPLAINED, STRONG_DEPENDENCE, design_texts
from .._space import is_learned
from .findings import Findings, Output
from .wording import joined, percent, rounded, sentence

POOR_FIT = 0.9  # With more of the variance unexplained, a wrong column is the likely cause.
_MOST_NAMED = 8
_ROWS_PER_INPUT, _FEWEST_ROWS = 10, 20  # These are the usual rule for the size of a first design.
_FAR_ABOVE = 2  # The error on the whole box is reported if it is this many times that at the rows.
# An outlier is off by this many typical errors, which a normal error is less than once in a million
# rows.
_OUTLIER = 5
# Errors below this share of an output's standard deviation are too small to report.
_NEGLIGIBLE = 1e-3


def diagnostic_sentences(findings: Findings) -> list[str]:
    """Those on the table come first, then those on the design, the model and each output."""
    internals = internals_of(findings.model)
    found = [sentence(_without_jargon(text)) for text in findings.record.diagnostics]
    for text in design_texts(internals):  # The names go in last, to keep their case.
        found.append(with_names(sentence(_without_jargon(text)), internals.inputs))
    found += map(sentence, _of_the_model(findings))
    for output in findings.outputs:
        found += map(sentence, _of_an_output(findings, output))
    return found


def _without_jargon(text: str) -> str:
    return text.replace("rms_error", "the typical error")


def _of_the_model(findings: Findings) -> Iterator[str]:
    model, internals = findings.model, internals_of(findings.model)
    samples, dependence = internals.description.samples, internals.description.dependence
    dim, measured = model.space.dim, model.rms_error is not None
    if measured and 0 < samples < (usual := max(_ROWS_PER_INPUT * dim, _FEWEST_ROWS)):
        yield (
            f"the data is thin: {counted(samples, 'row')} for {counted(dim, 'input')}, where "
            f"{usual:,} would be usual; effects may be missed, and the typical error is rough"
        )
    unvaried = [repr(internals.inputs[axis]) for axis in findings.unvaried]
    if unvaried and is_learned(model.space):  # On a declared box the fit has said so already.
        names = joined(unvaried, _MOST_NAMED)
        yield f"nothing is known of the effect of {names}, which never varied"
    if dependence > STRONG_DEPENDENCE:
        yield (
            "the inputs are strongly dependent: in the data, some move together (correlation "
            f"{dependence:.2f}). Their effects are then hard to tell apart, and the shares, "
            "curves and extreme settings rest on combinations that were never run"
        )
    if not measured:
        yield "the model's error was never measured, so compare it with some runs before using it"
    if not internals_of(model).has_uncertainty:
        yield "the model holds no estimate of its uncertainty, so no figure here has an interval"
    if internals.shifts:
        yield "a spin-cycled model cannot tell which inputs matter, or where its extremes are"


def _of_an_output(findings: Findings, output: Output) -> Iterator[str]:
    name, error = repr(output.name), output.inside_error

    def amount(value: float) -> str:
        return findings.record.with_unit(rounded(value), output.name)

    # A constant target has no R2, and the command's record has the table reader's warning on it.
    already_reported = output.r2 is None and bool(findings.record.diagnostics)
    if output.r2 is not None and 1 - output.r2 > POOR_FIT:
        yield f"the model predicts {name} hardly better than its plain average does"
    elif output.r2 is not None and 1 - output.r2 > MUCH_UNEXPLAINED:
        yield (
            f"{percent(1 - output.r2)} of the variation of {name} is unexplained: it is noise, or "
            "needs more rows or other inputs. The shares divide only the rest"
        )
    elif output.constant and not already_reported:
        yield f"the model of {name} is constant, so it says nothing about the inputs"
    if error is None or output.constant:
        return
    least = _NEGLIGIBLE * np.sqrt(output.variance or 0)
    if output.box_error and output.box_error > max(_FAR_ABOVE * error, least):
        yield (
            f"the data covers only part of the inputs' ranges. For settings drawn from anywhere in "
            f"them, expect an error in {name} of {amount(output.box_error)}, not {amount(error)}"
        )
    worst = float(np.abs(np.diff(output.held_out)).max(initial=0))
    if worst > max(_OUTLIER * error, least):
        yield (
            f"some errors in {name} are far above the typical one: the largest in "
            f"{counted(len(output.held_out), 'unseen row')} is {amount(worst)}"
            + (f", on line {line}" if (line := findings.record.worst.get(output.name)) else "")
        )
