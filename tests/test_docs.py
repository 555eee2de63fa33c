"""The Python in the README and the docs runs, and their links lead somewhere."""

import inspect
import re

import pytest

import hypercross as hc
from doc_examples import PAGES, ROOT, examples, run
from hypercross.sklearn import HypercrossRegressor


def words(text):
    """Another platform may give other digits, and so another order of the rows."""
    return set(re.findall(r"[^\W\d_]{2,}", text))


@pytest.mark.parametrize("page", [p for p in PAGES if examples(p)], ids=lambda page: page.name)
def test_the_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for example, printed, _ in run(page):
        shown = example["output"] or ""
        assert bool(printed) == bool(shown), "run tests/doc_examples.py on this page"
        assert words(printed) == words(shown), "run tests/doc_examples.py on this page"


def test_no_block_is_passed_over():
    counts = {page.name: len(examples(page)) for page in PAGES}
    assert counts == {page.name: page.read_text("utf-8").count("```py") for page in PAGES}
    assert all(counts[name] for name in ("surrogate.md", "sensitivity.md", "integrate.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    links = [link for link in re.findall(r"\]\(([^)#\s]+)", prose) if ":" not in link]
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_site_has_the_docstring_of_every_public_name():
    shown = re.findall(r"^::: hypercross\.(\w+)$", (ROOT / "docs/reference.md").read_text(), re.M)
    lesser = {"__version__", "build_info", "examples", "get_cmake_dir", "get_include"}
    assert set(hc.__all__) - set(shown) <= lesser


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    owners = [hc.Space, hc.Model, hc.Kaczmarz, hc.SpinCycle]
    names = {*hc.__all__, *hc.plot.__all__, *(name for owner in owners for name in vars(owner))}
    for function in (hc.fit, hc.Space, HypercrossRegressor):
        names.update(inspect.signature(function).parameters)
    code = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    assert {name for name in names - code if not name.startswith("_")} == set()
