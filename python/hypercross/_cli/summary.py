"""What a report says about a model: once as data, and from that as labelled tables."""

import math
import warnings
from typing import Any

import numpy as np

from .. import _printing
from .._display import Listing
from .._encoding import Input
from .._model import Model, encoding_of, facts_of
from .._sobol import Shares, shares_of
from .._space import is_learned

Summary = dict[str, Any]

MOST_INTERACTIONS = 10  # A report has room for more than a printed object.


def _number(values: Any, output: int = 0) -> float | None:
    """One output's value. JSON has no NaN or infinity, so these are None, as the unknown is."""
    value = math.nan if values is None else float(np.ravel(values)[output])
    return value if math.isfinite(value) else None


def _kind(each: Input) -> Summary:
    """Nothing, for a plain number."""
    if each.labels:
        return {"kind": "category", "labels": list(each.labels)}
    return {"kind": each.kind} if each.is_time else {}


def summarise(model: Model) -> Summary:
    """The JSON report."""
    space, facts = model.space, facts_of(model)
    indices = variance = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if facts.shifts:
            warnings.warn("a spin-cycled model has no variance or Sobol indices", stacklevel=1)
        else:
            indices, variance = model.sobol(), model.variance()
    figures = {
        "rms_error": model.rms_error,
        "r2": None if facts.unexplained is None else 1 - facts.unexplained,
        "mean": model.mean(),
        "variance": variance,
        "integral": model.integral(),
    }

    def sobol(k: int) -> Summary | None:
        if indices is None or (shares := shares_of(indices, k)).constant:
            return None
        return {
            "first": [_number(share) for share in shares.first],
            "total": [_number(share) for share in shares.total],
            "terms": [
                {"axes": list(axes), "share": _number(share)} for axes, share in shares.terms
            ],
        }

    return {
        "degree": space.degree,
        "basis": list(space.basis),
        "level": space.level,
        "size": space.size,
        "samples": facts.samples or None,
        "box": "learned" if is_learned(space) else "declared",
        "inputs": [
            {"name": each.name, "low": low, "high": high, **_kind(each)}
            for each, (low, high) in zip(encoding_of(model), space.bounds.tolist(), strict=True)
        ],
        "outputs": [
            {
                "name": name,
                **{key: _number(values, k) for key, values in figures.items()},
                "sobol": sobol(k),
            }
            for k, name in enumerate(facts.outputs)
        ],
        "warnings": [str(warning.message) for warning in caught],
    }


def _shown(value: float | None, form: str) -> str:
    return "unknown" if value is None else format(value, form)


def headline(summary: Summary) -> str:
    kind = "polynomial" if "polynomial" in summary["basis"] else f"degree {summary['degree']}"
    return _printing.headline(kind, *(summary[k] for k in ("level", "size", "samples", "box")))


def quality(summary: Summary, title: str = "") -> Listing:
    forms = {"rms_error": ".4g", "r2": ".4f", "mean": ".6g", "variance": ".6g", "integral": ".6g"}
    rows = [
        [output["name"], *(_shown(output[key], form) for key, form in forms.items())]
        for output in summary["outputs"]
    ]
    return Listing(title, ["output", "rms_error", "R2", "mean", "variance", "integral"], rows)


def box(summary: Summary) -> Listing:
    rows = []
    for each in summary["inputs"]:
        text = Input(each["name"], each.get("kind", "number")).text
        ends = each.get("labels") or [text(each["low"]), text(each["high"])]
        rows.append([each["name"], ends[0], ends[-1]])
    return Listing("", ["input", "low", "high"], rows)


def as_shares(sobol: Summary) -> Shares:
    terms = [(term["axes"], term["share"]) for term in sobol["terms"]]
    return Shares(sobol["first"], sobol["total"], terms)


def sensitivity(summary: Summary, sobol: Summary, title: str = "") -> list[Listing]:
    names = [each["name"] for each in summary["inputs"]]
    return as_shares(sobol).listings(names, title, MOST_INTERACTIONS)
