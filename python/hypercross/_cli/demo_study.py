"""The first part of `hypercross demo`: the tutorial's study of a tube, in short."""

from typing import Any

import numpy as np

from .._display.listing import Listing
from .._fit import fit
from .._input.arguments import Floats
from .._model import Inputs, Model

_FIRST_RUNS, _ROUNDS, _BATCH = 30, 3, 2
_RARE = 0.001  # The tube is designed for a load that only this share of its uses passes.


def _simulate(points: Any) -> dict[str, Floats]:
    """The mass of a tube of one metre with a load at its tip, and its stress over its strength."""
    outer, wall, load = (points[:, j].astype(np.float64) for j in (0, 1, 3))
    inner, steel = outer - 2 * wall, points[:, 2] == "steel"
    stress = 1e6 * load * 32 * outer / (np.pi * (outer**4 - inner**4))
    mass = np.pi / 4 * (outer**2 - inner**2) * np.where(steel, 7.85e-3, 2.7e-3)
    return {"mass": mass, "usage": stress / np.where(steel, 355, 240)}


def tube_study() -> str:
    from scipy import stats

    load = stats.lognorm(0.15, scale=1.5)
    chosen = {"diameter": (30, 70), "wall": [2, 3, 4, 5], "metal": ["steel", "aluminium"]}
    inputs = Inputs({**chosen, "load": load})
    aim: dict[str, Any] = {"output": "mass", "subject_to": {"usage": (None, 1)}}
    aim["bounds"] = {"load": load.isf(_RARE)}

    def fitted(runs: Any) -> Model:
        return fit(runs, _simulate(runs), inputs=inputs, transform="auto", progress=False)

    runs = inputs.design(_FIRST_RUNS)
    for _ in range(_ROUNDS):
        runs = np.vstack([runs, fitted(runs).suggest(_BATCH, "minimize", **aim)])
    model = fitted(runs)
    diameter, wall, metal, _ = model.minimize(**aim).x
    point = np.array([[np.ceil(diameter), wall, metal, 1]], object)
    tube = Inputs({"diameter": {point[0, 0]}, "wall": {wall}, "metal": [metal], "load": load})
    failure, exact = model.propagate(tube, output="usage").probability(above=1), _simulate(point)
    point[0, -1] = load.median()
    rows = [
        ["mass, kg", f"{model(point)[0, 0]:.3f}", f"{exact['mass'][0]:.3f}"],
        ["chance of failure", f"{failure.value:.2e}", f"{load.sf(1 / exact['usage'][0]):.2e}"],
    ]
    title = f"A design study: the lightest tube that holds an uncertain load, from {len(runs)} runs"
    return (
        f"{Listing(title, ['', 'model', 'exact'], rows).text()}\n"
        f"  The best tube is of {metal}, {point[0, 0]:g} mm across, with a wall of {wall:g} mm.\n"
        f"  The chance of failure has a 90% interval from {failure.low:.2e} to {failure.high:.2e}."
    )
