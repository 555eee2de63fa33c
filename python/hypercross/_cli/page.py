"""The HTML report: one page with no scripts, which fetches nothing."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from html import escape

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import __version__, plot
from .._model import Model, facts_of
from .summary import MOST_INTERACTIONS, Summary, as_shares, box, headline, quality, sensitivity

_MOST_OUTPUTS, _MOST_EFFECTS, _MOST_PAIRS = 8, 12, 3  # Past these, only tables are given.

_HEAD = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: white;
       max-width: 62rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin-bottom: 0; line-height: 1.2 }
h2 { margin-top: 2.5rem; border-bottom: 2px solid #d5dbe3 }
h3 { margin: 1.8rem 0 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto; margin-bottom: 1rem }
th, td { padding: .2rem .7rem; border-bottom: 1px solid #e3e7ed; text-align: right }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
img { max-width: 100% }
.row { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem; align-items: flex-start }
.grid { display: grid; grid-template-columns: repeat(auto-fill, minmax(18rem, 1fr)); gap: 1rem }
.grid img { width: 100% }
.note { color: #566070; margin: .3rem 0 1rem }
.warning { background: #fff6e0; border-left: 4px solid #d99000; padding: .5rem .8rem }
</style>"""


def page(model: Model, summary: Summary) -> str:
    return "\n".join(_lines(model, summary)) + "\n"


def _note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def _lines(model: Model, summary: Summary) -> Iterator[str]:
    names = facts_of(model).outputs
    title = escape(f"A model of {', '.join(names) if len(names) < 5 else f'{len(names)} outputs'}")
    yield f"{_HEAD}\n<title>{title}</title>\n</head>\n<body>\n<h1>{title}</h1>"
    yield _note(headline(summary).removeprefix("Model: ").capitalize() + ".")
    for message in summary["warnings"]:
        yield f'<p class="warning"><b>Caution:</b> {escape(message)}.</p>'
    yield "<h2>Quality of the fit</h2>"
    inputs = "the training inputs" if summary["box"] == "learned" else "uniform inputs"
    yield _note(
        "rms_error is the typical error on samples that the fit has not seen, and R2 is the share "
        f"of their variance that the model explains. The mean, variance and indices are for "
        f"{inputs}, taken as independent. The integral is over the whole box."
    )
    yield quality(summary).html()
    for k, output in enumerate(summary["outputs"]):
        if output["sobol"]:
            yield f"<h2>What drives {escape(output['name'])}</h2>"
            yield from _drivers(model, summary, k)
    yield "<h2>The box</h2>"
    yield _note("The model knows nothing outside these ranges.")
    yield box(summary).html()
    yield _note(f"Written by hypercross {__version__}.")
    yield "</body>\n</html>"


def _drivers(model: Model, summary: Summary, k: int) -> Iterator[str]:
    sobol, names = summary["outputs"][k]["sobol"], facts_of(model).inputs
    yield _note(
        "Sobol indices are shares of the model's variance: first is an input's share alone, and "
        "total adds every interaction that it is part of."
    )
    tables = "".join(listing.html() for listing in sensitivity(summary, sobol))
    yield f'<div class="row">{tables}</div>'
    if k >= _MOST_OUTPUTS:
        return
    height = 1.3 + 0.32 * min(len(names), 20)
    yield _picture(partial(plot.indices, model, output=k), "Sobol indices", 7.5, height)

    shares = as_shares(sobol)
    axes = shares.ranked_inputs()[:_MOST_EFFECTS]
    scale = plot.main_effects(model, axes, output=k, ax=Figure().add_subplot()).get_ylim()

    def effect(axis: int, ax: Axes) -> None:
        plot.main_effects(model, axis, output=k, ax=ax).set_ylim(scale)

    yield "<h3>Main effects</h3>"
    yield _note(
        "How each input moves the output from its mean, averaged over the other inputs, on one "
        "scale. A curve is least certain where samples were few."
    )
    yield '<div class="grid">'
    for axis in axes:
        yield _picture(partial(effect, axis), f"The main effect of {names[axis]}")
    yield "</div>"

    if pairs := [pair for pair, _ in shares.interactions()[:MOST_INTERACTIONS] if len(pair) == 2]:
        yield "<h3>The strongest pairs</h3>"
        yield _note("What two inputs do together, beyond the sum of their main effects.")
        yield '<div class="grid">'
        for pair in pairs[:_MOST_PAIRS]:
            label = f"The interaction of {names[pair[0]]} and {names[pair[1]]}"
            yield _picture(partial(plot.interaction, model, pair, output=k), label)
        yield "</div>"


def _picture(
    draw: Callable[..., object], label: str, width: float = 3.8, height: float = 2.8
) -> str:
    """SVG whose text the browser sets, so names may be in a script that matplotlib lacks."""
    svg = io.BytesIO()
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "hypercross"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        ax = figure.add_subplot()
        ax.locator_params(axis="x", nbins=round(width))  # Long numbers would collide.
        draw(ax=ax)
        figure.savefig(svg, format="svg", dpi=150, metadata={"Date": None})
    data = base64.b64encode(svg.getvalue()).decode()
    return f'<img alt="{escape(label)}" src="data:image/svg+xml;base64,{data}">'
