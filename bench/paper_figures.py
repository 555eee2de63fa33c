"""The paper's three figures: the dyadic boxes, the paths, and the errors."""

import itertools
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import hypercross as hc

ALPHA = 0.79
STYLES = {"paper": ("0.45", "s"), "plain": ("C0", "o"), "averaged": ("C1", "^")}


def boxes(level: int = 3) -> Figure:
    """One cube for each shape of box, in a triangle whose corners are the three kinds of slab."""
    figure = Figure(figsize=(5.2, 5.0), layout="constrained")
    axes = figure.add_subplot(aspect="equal")
    axes.set_axis_off()
    view = np.array([[1, 0], [0.42, 0.32], [0, 1]])  # Where each axis points on the page.
    faces = [
        (0, 2, (0, 0, 0), "#cfe3f5"),
        (1, 2, (1, 0, 0), "#8fb8de"),
        (0, 1, (0, 0, 1), "#eef5fb"),
    ]
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    for shape in itertools.product(range(level + 1), repeat=3):
        if sum(shape) != level:
            continue
        place, cells = np.array([shape[1] - shape[0], 1.85 * shape[2]]), 2 ** np.array(shape)
        for a, b, corner, colour in faces:
            for cell in itertools.product(range(cells[a]), range(cells[b])):
                outline = (square + cell) / cells[[a, b]] @ view[[a, b]] + corner @ view + place
                axes.fill(*outline.T, facecolor=colour, edgecolor="0.15", linewidth=0.7)
        sides = " × ".join(f"1/{n}" if n > 1 else "1" for n in cells)
        axes.text(place[0] + 0.6, place[1] - 0.1, sides, ha="center", va="top", fontsize=9)
    return figure


def paths() -> Figure:
    figure = Figure(figsize=(9, 2.5), layout="constrained")
    for number, path in enumerate(hc.examples.fbm_product()._paths, start=1):
        axes, shown = figure.add_subplot(1, 3, number), path[::512]
        axes.plot(np.linspace(0, 1, len(shown)), shown, linewidth=0.8)
        axes.set(xlabel=f"$x_{number}$", title=f"$B^{{({number})}}_{{0.8}}$", xlim=(0, 1))
    return figure


def errors(levels: list[int], floors: list[float], curves: dict[str, list[list[float]]]) -> Figure:
    """The three errors. The reference curves show slopes only, so their heights are arbitrary."""
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    m, plain = np.array(levels), np.array(curves["plain"])
    bound = (r"$2^{-\alpha m}\,m^{5/2}$", "--", 2.0 ** (-ALPHA * m) * m**2.5, 2.0)
    step = (r"$2^{-\alpha m}$", ":", 2.0 ** (-ALPHA * m), 0.4)
    mean = (r"$2^{-(\alpha + 1/2) m}$", "-.", 2.0 ** (-(ALPHA + 0.5) * m), 1.0)
    panels = {
        r"$\mathrm{err}_2$": [bound, step],
        r"$\mathrm{err}_\infty$": [bound, step],
        r"$\mathrm{err}_\mathrm{int}$": [mean],
    }
    for error, (title, references) in enumerate(panels.items()):
        axes = figure.add_subplot(1, 3, error + 1, yscale="log", xlabel="level $m$", title=title)
        for name, (colour, marker) in STYLES.items():
            values = np.array(curves[name])[:, error]
            axes.plot(m, values, color=colour, marker=marker, markersize=4, lw=1, label=name)
        if error == 0:
            axes.plot(m, floors, color="C2", linewidth=1, label="floor")
        for label, dashes, curve, offset in references:
            # The integral's error is erratic, so its curve goes through the middle of the points.
            ratios = plain[:, error] / curve
            height = offset * (np.median(ratios) if error == 2 else ratios[0])
            axes.plot(m, height * curve, "k", linestyle=dashes, linewidth=1, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.legend(loc="lower left", fontsize=8, frameon=False)
    return figure


def draw(
    folder: Path, levels: list[int], floors: list[float], curves: dict[str, list[list[float]]]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    figures = {"boxes": boxes(), "paths": paths(), "errors": errors(levels, floors, curves)}
    for name, figure in figures.items():
        figure.savefig(folder / f"paper-{name}.png", dpi=90)
