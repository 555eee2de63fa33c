"""The report as JSON. Its keys are public: they may be added to, and never changed."""

from typing import Any

from .._display.messages import messages
from .._input.encoding import Input
from .._model import internals_of
from .._model.sobol import Shares
from .._space import is_learned
from .diagnostics import diagnostic_sentences
from .findings import Extreme, Findings, Output, finite

Summary = dict[str, Any]

_FIGURES = ("rms_error", "r2", "mean", "variance", "integral", "box_error")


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


def _extreme(findings: Findings, extreme: Extreme) -> Summary:
    pairs = zip(internals_of(findings.model).encoding, extreme.point, strict=True)
    return {
        "x": [each.text(x) if each.labels else finite(x) for each, x in pairs],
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
        "doubts": diagnostic_sentences(findings),
        "notes": findings.record.notes,
        "units": findings.record.units,
    }
