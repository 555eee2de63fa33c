"""The one place where diagnostics are put into words."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from .. import _core
from .diagnostics import Code, Diagnostic
from .listing import counted

# A model keeps the messages of these codes, which describe the design, in its `cautions`.
STORED_CODES: tuple[Code, ...] = ("few_values", "one_at_a_time")

_MOST_NAMED = 4  # The message of few_values names at most this many inputs.
_MOST_ROWS = 20  # That of outliers names at most this many rows.
_MISS = "despite noise=0, the model misses a sample by {figure:.3g}: "

# A template may use the `figure`, the names of the `inputs`, and any key of the details.
_TEMPLATES: dict[Code, str] = {
    "not_converged": (
        "the fit did not converge, so it is less accurate than it could be; "
        "its rms_error allows for that"
    ),
    "small_space": _MISS + "the space is too small",
    "rough_samples": _MISS + "the samples are too rough for the basis",
    "many_exact_rows": _MISS + f"it is exact only for up to {_core.max_exact_rows:,} distinct rows",
    "wide_input": (
        "the values of {inputs[0]!r} spread over {figure:.0f} decades, and most are crowded near "
        "zero; to fit on a logarithmic scale, pass inputs=Inputs(...) with "
        "scipy.stats.loguniform(low, high) for it"
    ),
    "wide_output": (
        "the values of {output!r} spread over decades, and their logarithm would be fitted far "
        'better; pass transform="log" or "auto"'
    ),
    "unused_gradients": (
        "there was no room for {figure:,.0f} of the slopes, so only the gradients of a random part "
        "of the rows count; all the values do"
    ),
    "ordered_samples": (
        "the samples are not in random order, and one pass is poor unless they are uniform "
        "and in random order; shuffle them, or use fit"
    ),
    "uneven_samples": "the samples are not uniform on the box, so one pass is poor; use fit",
    "dates_as_text": (
        "{name!r} is text, so each of its dates is taken as a label; convert it, as with "
        "pandas.to_datetime, or name it in categorical="
    ),
    "unseen_labels": (
        "{inputs[0]!r} has labels that the fit has not seen ({labels}); "
        "for those the model gives its mean over the known labels"
    ),
    "read_by_position": (
        "{argument} has the labels {found}, not {wanted}, so it is read by position"
    ),
    "misaligned_rows": (
        "the indexes of {first} and {second} hold the same labels in another order, but "
        "rows are paired by position; pass {second}.loc[{first}.index] to pair them by "
        "label, or {second}.to_numpy() if the order is right"
    ),
    "shuffled_apart": (
        "X and {argument} do not come from the same Dask shuffle, which leaves rows in any "
        "order, so they may be paired wrongly; pass columns of one Dask data frame, "
        "not arrays made of them"
    ),
    "clamped_points": (
        "{figure:.0%} of the points lie outside the range of the training rows, "
        "and were moved to its edge, which cuts off the tails of the results; pass "
        'outside="extend" to {where} to continue the model, or outside="clamp" to accept this'
    ),
    "bounds_cut": (
        "the bounds of {inputs[0]!r}, {asked}, reach well past the model's range, {box}, "
        "where it had no samples; they are cut to that"
    ),
    "optimum_at_edge": (
        "the optimum is at the end of the samples' range of {inputs}, where the search "
        "stops; to search all of the bounds, give them to fit"
    ),
    "likely_failure": (
        "{subject} lies where runs have failed: its chance of success is {figure:.0%}, and the "
        "model is only a guess there; narrow the bounds, or take the best run that was made"
    ),
    "unmeasured_error": (
        "the fit had too few rows to measure its error, so this is no guide to it; "
        "fit it to more rows"
    ),
    "constant_output": (
        "{output!r} is constant, so it has no variance and no Sobol indices; they are NaN"
    ),
    "dependent_inputs": (
        "the training inputs are strongly dependent (a multiple rank correlation of "
        "{figure:.2f}), but Sobol indices take them as independent, "
        "so they rest on the model's values where there were no samples; "
        "propagate().shapley() shares out the variance among dependent inputs"
    ),
    "much_unexplained": (
        "the fit leaves {figure:.0%} of the variance of {output!r} unexplained; "
        "the indices share out only the rest"
    ),
    "missing_runs": (
        "{subject} rests on a region with few runs or none, so it may be anywhere from "
        "{interval}; add runs near {place}, or {call} to choose them"
    ),
    "sampling_error_only": (
        "this model has no uncertainty, so the intervals hold only the error of sampling; "
        "one from fit gives its own error too"
    ),
    "unexplained_scatter": (
        "the fit leaves {figure:.0%} of the variance of {output!r} unexplained, "
        "and the figures leave out that scatter, though their intervals allow for it"
    ),
    "failing_inputs": (
        "runs are likely to fail at {figure:.0%} of these inputs, where the model is only a guess"
    ),
    "use_shapley": (
        "the inputs are dependent, but Sobol indices take them as independent; "
        "propagate().shapley() shares out the variance among dependent inputs"
    ),
    "exact_model": (
        "this model has no uncertainty, so the calibration takes it as exact; "
        "one from fit allows for its own error"
    ),
    "unexplained_measurements": (
        "no inputs explain the measurements: the best that are plausible miss them by "
        "{figure:.2g} times the noise and the model's error, so the samples mean little; check "
        "the units, the noise, the fixed inputs and the ranges of the others"
    ),
    "no_compiler": (
        "no C compiler was found, so the unit holds only its sources; "
        "for a binary too, install a compiler or name one in the variable CC"
    ),
    "poor_fit": (
        "the model predicts {output!r} hardly better than its mean does; "
        "check --target, --inputs and --missing"
    ),
    "spin_cycled": "a spin-cycled model has no variance or Sobol indices",
    "table": "{text}",
}


class Message(NamedTuple):
    """A sentence with no capital and no full stop, and the diagnostics that it reports."""

    text: str
    diagnostics: tuple[Diagnostic, ...]


def messages(diagnostics: Iterable[Diagnostic], names: Sequence[str] = ()) -> list[Message]:
    """A message for each diagnostic, in order, except that those of few_values share one.

    `names` has a name for each input of the model.
    """
    groups: list[list[Diagnostic]] = []
    few_values: list[Diagnostic] = []
    for diagnostic in diagnostics:
        if diagnostic.code != "few_values":
            groups.append([diagnostic])
            continue
        if not few_values:
            groups.append(few_values)
        few_values.append(diagnostic)
    return [Message(_text(group, names), tuple(group)) for group in groups]


def texts_to_store(diagnostics: Iterable[Diagnostic], dim: int) -> list[str]:
    """A model's `cautions`. They have {i} for the name of input i, which may be given later."""
    stored = (each for each in diagnostics if each.code in STORED_CODES)
    return [message.text for message in messages(stored, [f"{{{j}}}" for j in range(dim)])]


def with_names(stored: str, names: Sequence[str]) -> str:
    """A stored text, with each {i} replaced by the name of input i."""
    by_number = {str(axis): name for axis, name in enumerate(names)}
    return re.sub(r"\{(\d+)\}", lambda found: by_number.get(found[1], found[0]), stored)


def _text(group: list[Diagnostic], names: Sequence[str]) -> str:
    first = group[0]
    if first.code == "few_values":
        return _few_values(group, names)
    if first.code in _WRITERS:
        return _WRITERS[first.code](first, names)
    inputs = [names[axis] for axis in first.inputs]
    return _TEMPLATES[first.code].format(figure=first.figure, inputs=inputs, **first.details)


def _few_values(group: list[Diagnostic], names: Sequence[str]) -> str:
    """Each diagnostic has one input and its number of values, with the fewest first."""
    (name, count), *others = ((names[each.inputs[0]], int(each.figure)) for each in group)
    listed = [f"{other} ({values})" for other, values in others[: _MOST_NAMED - 1]]
    if rest := len(others) - len(listed):
        listed.append(f"{rest} more")
    return (
        f"{name} takes only {counted(count, 'value')}, so nothing is known "
        f"{'between them' if count > 1 else 'of its effect'}"
        + (f", and likewise {', '.join(listed)}" if listed else "")
        + "; rms_error and the indices hold only at the values that were run"
    )


def _outliers(diagnostic: Diagnostic, names: Sequence[str]) -> str:
    count, rows = int(diagnostic.figure), diagnostic.rows[:_MOST_ROWS]
    listed = ", ".join(map(str, rows)) + f" and {count - len(rows):,} more" * (count > len(rows))
    return (
        f"{'rows' if count > 1 else 'row'} {listed} (counted from 0) "
        f"{'lie' if count > 1 else 'lies'} far from what the other rows predict, which spoils the "
        "fit; check those runs, or pass robust=True to set them aside"
    )


def _one_at_a_time(diagnostic: Diagnostic, names: Sequence[str]) -> str:
    return (
        "most rows differ from another in one input only, as in a one-at-a-time, Morris or "
        f"Saltelli design, so they visit only {counted(int(diagnostic.figure), 'part')} of the "
        "box; the error elsewhere may be far above rms_error, and the indices wrong"
    )


def _too_few_samples(diagnostic: Diagnostic, names: Sequence[str]) -> str:
    samples, details = int(diagnostic.figure), diagnostic.details
    return (
        f"{counted(samples, 'sample')} {'is' if samples == 1 else 'are'} too few for one pass "
        f"over {counted(details['weights'], 'weight')}, which needs about {details['needed']:,}; "
        "lower the level, or use fit"
    )


def _broken_relation(diagnostic: Diagnostic, names: Sequence[str]) -> str:
    details, leaving = diagnostic.details, len(diagnostic.rows)
    subject, others = details["subject"], details["others"]
    who = f"the {subject} leaves"
    if details["points"] > 1:
        who = f"{leaving} of the {details['points']} {subject}s leave{'s' * (leaving == 1)}"
    return (
        f"{who} a relation that all the training rows keep"
        f"{f', and {others} more' * (others > 0)}: {details['formula']}"
        f"{', with labels counted from 0,' * details['labelled']} is {details['kept']} in the "
        f"rows, but {details['found']} here, where the model is only a guess; fit without one "
        "of these inputs, and work it out from the others"
    )


def _rows_outside(diagnostic: Diagnostic, names: Sequence[str]) -> str:
    rows, counts = int(diagnostic.figure), diagnostic.details["counts"]
    where = ", ".join(f"{names[axis]!r} in {counts[axis]:,}" for axis in diagnostic.inputs)
    outcome = {
        "clamp": "those at the nearest point inside",
        "nan": "left empty",
        "extend": "extrapolated, as the model was saved to do",
    }[diagnostic.details["outside"]]
    return (
        f"{rows:,} {'row is' if rows == 1 else 'rows are'} outside the model's box ({where}); "
        f"the predictions there are {outcome}"
    )


def _stored(diagnostic: Diagnostic, names: Sequence[str]) -> str:
    return with_names(diagnostic.details["text"], names)


# The messages that need more than a template.
_WRITERS: dict[Code, Callable[[Diagnostic, Sequence[str]], str]] = {
    "outliers": _outliers,
    "one_at_a_time": _one_at_a_time,
    "too_few_samples": _too_few_samples,
    "broken_relation": _broken_relation,
    "rows_outside": _rows_outside,
    "stored": _stored,
}
