"""The demo's figure: truth, fit and error, side by side."""

import numpy as np
from matplotlib.figure import Figure

from .._input.arguments import Floats
from .files import replacing


def comparison(
    path: str,
    truth: Floats,
    fitted: Floats,
    bounds: Floats,
    titles: tuple[str, str],
    labels: tuple[str, str, str],
    colours: str,
) -> None:
    """Write a PNG of two grids whose first row is the lowest. `labels` are for x, y and values."""
    figure = Figure((12, 3.9), layout="compressed")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    error = fitted - truth
    limit = np.quantile(np.abs(error), 0.999)
    shared = (colours, truth.min(), truth.max())
    contents = [
        (truth, titles[0], shared),
        (fitted, titles[1], shared),
        (error, f"Error (rms {np.sqrt(np.mean(error**2)):.3g})", ("RdBu_r", -limit, limit)),
    ]
    images = []
    for ax, (values, title, (cmap, low, high)) in zip(panels, contents, strict=True):
        images.append(
            ax.imshow(values, cmap, vmin=low, vmax=high, origin="lower", extent=tuple(bounds.flat))
        )
        ax.set(title=title, xlabel=labels[0])
    panels[0].set_ylabel(labels[1])
    figure.colorbar(images[1], ax=panels[1], label=labels[2])
    figure.colorbar(images[2], ax=panels[2], label=f"error in {labels[2]}", extend="both")
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=110)
