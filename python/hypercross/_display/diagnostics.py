"""A diagnostic: something that the user should know, as data. `messages` puts it into words."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

from .. import _core

# From a fit, in the order of the core's numbers.
FitCode = Literal[
    "not_converged",
    "small_space",
    "rough_samples",
    "many_exact_rows",
    "few_values",
    "one_at_a_time",
    "wide_input",
    "wide_output",
    "outliers",
    "unused_gradients",
]
Code = Literal[
    FitCode,
    # From one pass of Kaczmarz.
    "too_few_samples",
    "ordered_samples",
    "uneven_samples",
    # From reading the arguments.
    "dates_as_text",
    "unseen_labels",
    "read_by_position",
    "misaligned_rows",
    "shuffled_apart",
    # From a question to a model.
    "clamped_points",
    "unmeasured_error",
    "bounds_cut",
    "optimum_at_edge",
    "broken_relation",
    "likely_failure",
    "constant_output",
    "dependent_inputs",
    "much_unexplained",
    "missing_runs",
    "sampling_error_only",
    "unexplained_scatter",
    "failing_inputs",
    "use_shapley",
    "exact_model",
    "unexplained_measurements",
    "no_compiler",
    # From the command.
    "poor_fit",
    "rows_outside",
    "spin_cycled",
    # These come as text: from a model's file, and from the table reader, which quotes cells.
    "stored",
    "table",
]


@dataclass(frozen=True)
class Diagnostic:
    """One finding.

    Attributes:
        code: What was found.
        inputs: The numbers of the inputs that it concerns.
        rows: The numbers of the rows that it concerns.
        figure: Its size, such as a count, a share or an error. The code says which.
        details: Whatever else its message quotes. A diagnostic from the core has none.
    """

    code: Code
    inputs: Sequence[int] = ()
    rows: Sequence[int] = ()
    figure: float = math.nan
    details: Mapping[str, Any] = field(default_factory=dict)


def from_core(records: Iterable[_core.Diagnostic], outputs: Sequence[str] = ()) -> list[Diagnostic]:
    """Without any that a later release has written into a file. `outputs` are their names."""
    codes, found = get_args(FitCode), []
    for each in (record for record in records if record.code < len(codes)):
        named = codes[each.code] == "wide_output" and 0 <= each.figure < len(outputs)
        details = {"output": outputs[int(each.figure)]} if named else {}
        found.append(Diagnostic(codes[each.code], each.inputs, each.rows, each.figure, details))
    return found
