"""The terrain of the Jacksboro fault, which ships with matplotlib, as a function."""

import numpy as np
from matplotlib.cbook import get_sample_data

from .._input.arguments import Floats

_KM_PER_DEGREE = 111.2


class Terrain:
    """Metres above sea level at (km east, km north), bilinear between the survey's nodes."""

    def __init__(self) -> None:
        with np.load(str(get_sample_data("jacksboro_fault_dem.npz", asfileobj=False))) as data:
            self.heights: Floats = data["elevation"][::-1].astype(np.float64)  # South first.
            narrowing = np.cos(np.radians((data["ymin"] + data["ymax"]) / 2))
            self._steps = _KM_PER_DEGREE * np.array([data["dx"] * narrowing, data["dy"]])
        self._cells = np.array(self.heights.shape[::-1]) - 1
        self.bounds: Floats = np.column_stack([(0, 0), self._cells * self._steps])
        z = self.heights
        corners = z[:-1, :-1] + z[:-1, 1:] + z[1:, :-1] + z[1:, 1:]
        self.integral = float(corners.sum() / 4 * self._steps.prod())

    def nodes(self) -> Floats:
        """The points of `heights`, row by row."""
        ticks = (np.arange(n + 1) * step for n, step in zip(self._cells, self._steps, strict=True))
        return np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 2)

    def __call__(self, X: Floats) -> Floats:
        at = X / self._steps
        cell = np.minimum(at.astype(np.intp), self._cells - 1)
        (u, v), z, width = (at - cell).T, self.heights.ravel(), self.heights.shape[1]
        corner = cell[:, 1] * width + cell[:, 0]
        south, north = ((1 - u) * z[i] + u * z[i + 1] for i in (corner, corner + width))
        values: Floats = (1 - v) * south + v * north
        return values
