"""What a report says about a model: once as data, and from that as labelled tables."""

import math
import warnings
from typing import Any

import numpy as np

from .._display import Listing
from .._model import Model

Summary = dict[str, Any]

_LEAST_SHARE, _MOST_INTERACTIONS = 5e-4, 10


def _number(values: Any, output: int) -> float | None:
    """One output's value. JSON has no NaN or infinity, so these are None, as the unknown is."""
    value = math.nan if values is None else float(np.ravel(values)[output])
    return value if math.isfinite(value) else None


def summarise(model: Model) -> Summary:
    """The JSON report."""
    space, names = model.space, model._inputs
    indices = variance = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if len(model._core.shifts()):
            warnings.warn("a spin-cycled model has no variance or Sobol indices", stacklevel=1)
        else:
            indices, variance = model.sobol(), model.variance()
    unexplained = model._unexplained()
    figures = {
        "rms_error": model.rms_error,
        "r2": None if unexplained is None else 1 - unexplained,
        "mean": model.mean(),
        "variance": variance,
        "integral": model.integral(),
    }

    def sobol(k: int) -> Summary | None:
        if indices is None or _number(indices.total[0], k) is None:
            return None
        terms = sorted(indices.terms.items(), key=lambda term: -np.ravel(term[1])[k])
        return {
            "first": [_number(share, k) for share in indices.first],
            "total": [_number(share, k) for share in indices.total],
            "terms": [{"axes": list(axes), "share": _number(share, k)} for axes, share in terms],
        }

    return {
        "degree": space.degree,
        "level": space.level,
        "size": space.size,
        "samples": model._description.samples or None,
        "box": "learned" if space._core.learned else "declared",
        "inputs": [
            {"name": name, "low": low, "high": high}
            for name, (low, high) in zip(names, space.bounds.tolist(), strict=True)
        ],
        "outputs": [
            {
                "name": name,
                **{key: _number(values, k) for key, values in figures.items()},
                "sobol": sobol(k),
            }
            for k, name in enumerate(model._outputs)
        ],
        "warnings": [str(warning.message) for warning in caught],
    }


def _shown(value: float | None, form: str) -> str:
    return "unknown" if value is None else format(value, form)


def headline(summary: Summary) -> str:
    samples = f", {summary['samples']:,} samples" if summary["samples"] else ""
    return (
        f"Model: degree {summary['degree']}, level {summary['level']}, "
        f"{summary['size']:,} weights{samples}, {summary['box']} box"
    )


def quality(summary: Summary, title: str = "") -> Listing:
    forms = {"rms_error": ".4g", "r2": ".4f", "mean": ".6g", "variance": ".6g", "integral": ".6g"}
    rows = [
        [output["name"], *(_shown(output[key], form) for key, form in forms.items())]
        for output in summary["outputs"]
    ]
    return Listing(title, ["output", "rms_error", "R2", "mean", "variance", "integral"], rows)


def box(summary: Summary) -> Listing:
    rows = [
        [each["name"], f"{each['low']:.6g}", f"{each['high']:.6g}"] for each in summary["inputs"]
    ]
    return Listing("", ["input", "low", "high"], rows)


def ranked_inputs(sobol: Summary) -> list[int]:
    return sorted(range(len(sobol["total"])), key=lambda axis: -round(sobol["total"][axis], 4))


def interactions(sobol: Summary) -> list[Summary]:
    """Those that matter, the largest first."""
    joint = [t for t in sobol["terms"] if len(t["axes"]) > 1 and t["share"] >= _LEAST_SHARE]
    return joint[:_MOST_INTERACTIONS]


def sensitivity(summary: Summary, sobol: Summary, title: str = "") -> list[Listing]:
    names = [each["name"] for each in summary["inputs"]]
    single = [
        [names[axis], f"{sobol['first'][axis]:.4f}", f"{sobol['total'][axis]:.4f}"]
        for axis in ranked_inputs(sobol)
    ]
    listings = [Listing(title, ["input", "first", "total"], single)]
    if joint := [
        [" × ".join(names[axis] for axis in term["axes"]), f"{term['share']:.4f}"]
        for term in interactions(sobol)
    ]:
        listings.append(Listing("", ["interaction", "share"], joint))
    return listings
