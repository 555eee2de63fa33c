"""Runs the examples of the manual. As a program, it renews their printed output and pictures.

A block of text directly after a block of Python is what that code prints. A picture directly after
either is the figure that the code leaves open.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(
    r"^ *```python *\n(?P<code>.*?)^ *```\n"
    r"(\n?```text\n(?P<output>.*?)^```\n)?"
    r"(\n!\[[^]]*\]\((?P<picture>[^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)


class Result(NamedTuple):
    example: re.Match
    printed: str
    figure: object


def examples(page):
    return list(EXAMPLE.finditer(page.read_text("utf-8")))


def run(page):
    """In the current folder. A traceback gives the page's own line numbers."""
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    style = {"figure.figsize": (6, 4), "figure.constrained_layout.use": True}
    for example in examples(page):
        code = "\n" * example.string.count("\n", 0, example.start("code"))
        code += textwrap.dedent(example["code"])
        try:
            with contextlib.redirect_stdout(io.StringIO()) as out, matplotlib.rc_context(style):
                exec(compile(code, str(page), "exec"), namespace)
            yield Result(example, out.getvalue(), pyplot.gcf() if pyplot.get_fignums() else None)
        finally:
            pyplot.close("all")


def renew(page):
    text, changes = page.read_text("utf-8"), []
    for example, printed, figure in run(page):
        if figure and example["picture"]:
            figure.savefig(page.parent / example["picture"], dpi=90, metadata={"Software": None})
        if example["output"] is not None:
            changes.append((*example.span("output"), printed))
        elif printed:
            end = text.index("```\n", example.end("code")) + 4
            changes.append((end, end, f"```text\n{printed}```\n"))
    for start, end, new in reversed(changes):
        text = text[:start] + new + text[end:]
    page.write_text(text, "utf-8")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or PAGES
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for each in pages:
            renew(each)
        os.chdir(ROOT)
