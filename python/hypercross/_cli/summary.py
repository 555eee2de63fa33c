"""The report as JSON. Its keys are public: they may be added to, and never changed."""

from typing import Any

from .._display.messages import messages
from .._input.arguments import Floats
from .._input.encoding import Input
from .._model import internals_of
from .._model.sobol import Shares
from .._model.spread import Estimate
from .._space import is_learned
from .decisions import SPREAD_SHARES, Choice, Scatter
from .diagnostics import diagnostic_sentences
from .findings import Extreme, Findings, Output, finite
from .wording import sentence

Summary = dict[str, Any]

_FIGURES = (
    "rms_error",
    "r2",
    "mean",
    "variance",
    "integral",
    "box_error",
    "inside_error",
    "transform",
)


def _kind(each: Input) -> Summary:
    """The keys that describe an input's kind. A plain number has none."""
    if each.labels:
        return {"kind": "category", "labels": list(each.labels)}
    return {"kind": each.kind} if each.is_time else {}


def _sobol(shares: Shares) -> Summary:
    first, total = (
        [[[finite(x) for x in pair] for pair in zip(*ends, strict=True)] for ends in shares.ends]
        if shares.ends
        else [None, None]
    )
    return {
        "first": [finite(share) for share in shares.first],
        "total": [finite(share) for share in shares.total],
        "terms": [{"axes": list(axes), "share": finite(share)} for axes, share in shares.terms],
        "first_interval": first,
        "total_interval": total,
    }


def _point(findings: Findings, point: Floats) -> list[Any]:
    pairs = zip(internals_of(findings.model).encoding, point, strict=True)
    return [each.text(x) if each.labels else finite(x) for each, x in pairs]


def _design(findings: Findings, design: Choice) -> Summary:
    intervals = () if design.intervals is None else design.intervals
    return {
        "x": _point(findings, design.point),
        "values": [finite(value) for value in design.values],
        "intervals": [[finite(end) for end in ends] for ends in intervals] or None,
        "far_from_runs": design.remote,
    }


def _estimate(own: Estimate) -> Summary:
    return {"value": finite(own.value), "interval": [finite(own.low), finite(own.high)]}


def _spread(findings: Findings, spread: Scatter) -> Summary:
    return {
        "output": findings.outputs[spread.output].name,
        "mean": _estimate(spread.mean),
        "std": _estimate(spread.std),
        "quantiles": {
            f"{q:g}": _estimate(e) for q, e in zip(SPREAD_SHARES, spread.ends, strict=True)
        },
        "failure_probability": spread.failure and _estimate(spread.failure),
    }


def _extreme(findings: Findings, extreme: Extreme) -> Summary:
    return {
        "x": _point(findings, extreme.point),
        "far_from_runs": extreme.remote,
        "value": finite(extreme.value),
        "interval": extreme.interval and [finite(end) for end in extreme.interval],
    }


def _output(findings: Findings, output: Output) -> Summary:
    minimum, maximum = (end and _extreme(findings, end) for end in output.extremes or (None, None))
    return {
        "name": output.name,
        **{key: getattr(output, key) for key in _FIGURES},
        "sobol": output.shares and _sobol(output.shares),
        "minimum": minimum,
        "maximum": maximum,
    }


def summarise(findings: Findings) -> Summary:
    model, space = findings.model, findings.model.space
    decisions = findings.decisions
    warnings = messages(findings.sobol_diagnostics, internals_of(model).inputs)
    return {
        "degree": space.degree,
        "basis": list(space.basis),
        "level": space.level,
        "size": space.size,
        "samples": internals_of(model).description.samples or None,
        "box": "learned" if is_learned(space) else "declared",
        "inputs": [
            {"name": each.name, "low": low, "high": high, **_kind(each)}
            for each, (low, high) in zip(
                internals_of(model).encoding, space.bounds.tolist(), strict=True
            )
        ],
        "outputs": [_output(findings, output) for output in findings.outputs],
        "warnings": [message.text for message in warnings],
        "best": decisions.best and _design(findings, decisions.best),
        "front": [_design(findings, design) for design in decisions.front],
        "spreads": [_spread(findings, spread) for spread in decisions.spreads],
        "doubts": diagnostic_sentences(findings)
        + [sentence(text) for text in (decisions.obstacle, *decisions.doubts) if text],
        "notes": findings.record.notes,
        "units": findings.record.units,
    }
