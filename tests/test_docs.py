"""The Python in the README and the docs runs, and their links lead somewhere."""

import inspect
import re
import textwrap
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import hypercross as hc
from hypercross.sklearn import HypercrossRegressor

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^ *```python *\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def blocks(page):
    """Each block's code, placed so that a traceback gives the page's own line numbers."""
    text = page.read_text("utf-8")
    for block in BLOCK.finditer(text):
        yield "\n" * text.count("\n", 0, block.start(1)) + textwrap.dedent(block[1])


@pytest.mark.parametrize("page", [p for p in PAGES if any(blocks(p))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    namespace = {"__name__": "__main__"}
    try:
        for code in blocks(page):
            exec(compile(code, str(page), "exec"), namespace)
    finally:
        pyplot.close("all")


def test_no_block_is_passed_over():
    counts = {page.name: len(list(blocks(page))) for page in PAGES}
    assert counts == {page.name: page.read_text("utf-8").count("```py") for page in PAGES}
    assert all(counts[name] for name in ("surrogate.md", "sensitivity.md", "integrate.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    links = [link for link in re.findall(r"\]\(([^)#\s]+)", prose) if ":" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    owners = [hc.Space, hc.Model, hc.Kaczmarz, hc.SpinCycle]
    names = {*hc.__all__, *hc.plot.__all__, *(name for owner in owners for name in vars(owner))}
    for function in (hc.fit, hc.Space, HypercrossRegressor):
        names.update(inspect.signature(function).parameters)
    code = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    assert {name for name in names - code if not name.startswith("_")} == set()
