"""Whether a design lies far from every run, where the model has little to go on."""

import numpy as np

from .. import _core
from .._input.arguments import Floats
from .._model import Model, in_coordinates, internals_of
from .._space import core_space

# A point is remote if its nearest run is farther than is so for this share of the runs themselves.
_USUAL = 0.9
# Without the runs, it is remote if the model is so many times as unsure there as it usually is.
_UNSURE = 2


def runs_of(model: Model) -> Floats:
    """The coordinates of the training rows that a model with an uncertainty has kept."""
    return _core.design(internals_of(model).core).rows().reshape(-1, model.space.dim)


def is_remote(model: Model, points: Floats, axes: list[int] | None = None) -> list[bool]:
    """Only the `axes` count, if they are given."""
    from scipy.spatial import KDTree

    internals = internals_of(model)
    if not internals.has_uncertainty or model.rms_error is None:
        return [False] * len(points)
    if len(runs := runs_of(model)) < 2:
        deviations = in_coordinates(model).std(points, outside="clamp", progress=False)
        ratios = np.reshape(deviations, (len(points), -1)) / np.maximum(model.rms_error, 1e-300)
        return list((ratios.max(axis=1) > _UNSURE).tolist())
    scales = core_space(model.space).scales()

    def unit(X: Floats) -> Floats:
        """Different labels are a whole range apart."""
        own = [X[:, j] if scales[j].labelled else scales[j].to_unit(X[:, j].copy()) for j in used]
        return np.nan_to_num(np.column_stack(own), nan=0.5)

    used = axes or range(len(scales))
    tree = KDTree(np.unique(unit(runs), axis=0))
    usual = np.quantile(np.asarray(tree.query(tree.data, 2)[0])[:, 1], _USUAL, method="higher")
    return list(np.asarray(tree.query(unit(points))[0] > usual).tolist())
