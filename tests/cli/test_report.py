"""The report says what a stranger needs, in order, and its pictures show the model."""

import itertools
import json
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hypercross as hc
from hypercross._cli import main
from hypercross._cli.charts import Axis
from hypercross._cli.findings import held_out_pairs
from hypercross._cli.wording import percent, rounded
from hypercross._model import described, internals_of

FIXTURES = sorted((Path(__file__).parents[1] / "fixtures").glob("*.hcx"))
rng = np.random.default_rng(0)
A, B, C, NOISE = *rng.random((3, 80)), rng.normal(0, 0.2, 80)


class Page(HTMLParser):
    """`charts` has the paths of each picture, by its description and then by their class."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.charts = set(), "", {}
        self.feed(re.sub("(?s)<style>.*?</style>", "", text))

    def handle_starttag(self, tag, attributes):
        own = dict(attributes)
        self.tags |= {tag, *own}
        if tag == "svg":
            self.chart = self.charts[own["aria-label"]] = {}
        if tag == "path":
            points = re.findall(r"(\d+) (\d+)", own["d"])
            self.chart.setdefault(own["class"], []).extend((int(x), int(y)) for x, y in points)

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        assert main(list(map(str, words))) == 0
        return capsys.readouterr()

    return run


@pytest.fixture
def fitted(run):
    def fitted(columns, *options):
        pd.DataFrame(columns).to_csv("t.csv", index=False)
        said = run("fit", "t.csv", "-o", "m.hcx", *options).err
        return json.loads(run("report", "m.hcx", "--json").out, parse_constant=pytest.fail), said

    return fitted


def test_both_forms_open_plainly_and_end_with_the_method(run, fitted):
    report, _ = fitted({"a": A, "b": B, "c": C, "drag [kN]": 9 * A + 3 * B + NOISE})
    model = hc.load("m.hcx")
    assert (report["doubts"], report["units"]) == ([], {"drag [kN]": "kN"})
    expected = [
        "predicts 'drag [kN]' from 'a', 'b' and 'c'. It was fitted to 80 rows of t.csv",
        f"{model.rms_error:.3g} kN",
        "matters most is 'a'",
        "Little depends on 'c'",
        "found none",
        "How good",
        "Sobol",
        "lowest and highest",
        "weights",
    ]
    for text in (run("report", "m.hcx").out, Page(run("report", "m.hcx", "--html", "-").out).text):
        places = [" ".join(text.split()).index(words) for words in expected]
        assert places == sorted(places)
        assert "integral" not in text
    (output,), top = report["outputs"], model.maximize()
    assert_allclose(
        output["sobol"]["total_interval"], np.transpose(model.sobol().interval("total"))
    )
    assert_allclose(output["maximum"]["x"], top.x)
    assert_allclose(output["maximum"]["interval"], model.interval(top.x))
    assert output["minimum"]["value"] == pytest.approx(0, abs=0.5)
    assert " kN in " in run("predict", "m.hcx", "t.csv").err


def test_the_pictures_show_each_outputs_own_model(run, fitted):
    columns = {"a": A**3, "b": B, "u": 9 * A**3 + 3 * B + NOISE, "v": NOISE - 9 * A**3 * B}
    fitted(columns, "--target", "u", "--target", "v")
    charts = Page(run("report", "m.hcx", "--html", "-").out).charts
    for k, (name, sign) in enumerate([("u", 1), ("v", -1)]):
        pairs = held_out_pairs(hc.load("m.hcx"), k)
        x, y = np.transpose(charts[f"Predicted against actual {name}"]["dots"])
        drawn = np.sort([x, 1000 - y])
        assert_allclose(drawn, 1000 * Axis.around(pairs).share(np.sort(pairs.T)), atol=0.51)
        chart = charts[f"{name} against a"]
        x, y = np.transpose(chart["curve"])
        assert sign * np.corrcoef(x, -y)[0, 1] > 0.99
        low, high = np.reshape(chart["band"], (2, -1, 2))[..., 1]
        assert (low >= y).all() and (y >= high[::-1]).all() and low[-1] > high[0]
        assert np.median(np.transpose(chart["rug"])[0]) < 400  # Cubes crowd towards 0.
    assert "u against a and b" not in charts
    low, high = (charts["v against a and b"][f"curve series{n}"] for n in (0, 2))
    assert high[-1][1] - high[0][1] > 4 * (low[-1][1] - low[0][1])


GRID = np.array(list(itertools.product([0.1, 0.4, 0.9], repeat=3))).T


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"a": np.r_[-999, A[1:]], "y": B + A}, "-999 stands apart"),
        ({"a": A, "copy": 2 * (A + B), "y": A + B}, "--exclude copy"),
        ({"a": np.where(B < 0.3, np.nan, A), "y": A}, "rows could not be used"),
        ({"a": A, "b": A + B / 5, "y": np.sin(6 * A) + NOISE}, "strongly dependent"),
        ({"a": A, "y": A + NOISE}, "of the variation of 'y' is unexplained"),
        ({"a": A, "y": NOISE}, "hardly better"),
        ({"a": A[:9], "y": A[:9] ** 2}, "9 rows for 1 input"),
        ({"a": A, "y": 9 * A + NOISE + 4 * (np.arange(80) == 5)}, "far above the typical"),
        ({"a": A, "y": 2.5}, "'y' is constant"),
    ],
)
def test_a_reason_for_doubt_outlives_the_fit(run, fitted, columns, words):
    assert sum(words in doubt for doubt in fitted(columns)[0]["doubts"]) == 1
    assert words in Page(run("report", "m.hcx", "--html", "-").out).text


def test_a_designs_caution_names_the_columns(fitted):
    report, said = fitted({"mach": GRID[0], "b": GRID[1], "c": GRID[2], "y": GRID.prod(axis=0)})
    assert said.count("takes only 3 values") == said.count("warning: mach takes only 3") == 1
    assert [text[:10] for text in report["doubts"] if "only 3" in text] == ["mach takes"]


def test_an_input_that_never_varied_is_not_said_to_matter_little(run, fitted):
    fitted({"a": A, "c": 7, "y": 9 * A + NOISE})
    text = run("report", "m.hcx").out
    assert "'c', which never varied" in text
    assert "only 7" in text
    assert "Little depends" not in text


def test_what_a_gap_means_is_shown(run, fitted):
    fitted({"a": np.where(B < 0.3, np.nan, A), "y": np.where(B < 0.3, 5, A)}, "--keep-incomplete")
    assert "Where it is missing: 5." in run("report", "m.hcx", "--html", "-").out


def test_many_small_shares_are_not_called_little(run):
    space = hc.Space(30, 1, 1, max_order=1)
    hc.smolyak(lambda X: 14 * X[:, 0] + X.sum(axis=1), space).save("m.hcx")
    text = " ".join(run("report", "m.hcx").out.split())
    assert f"under 1% each, but up to {29 / (29 + 15**2):.0%} together" in text


def test_an_error_far_larger_on_the_box_is_a_doubt(run):
    model = hc.Model(hc.Space(1, 1), [0, 1])
    for box_error, expected in [(0.15, False), (0.5, True)]:
        described(model, rms_error=[0.1], box_error=[box_error]).save("m.hcx")
        assert ("0.5, not 0.1" in run("report", "m.hcx", "--json").out) == expected


def test_the_page_is_self_contained_and_users_words_stay_text(run, fitted):
    names = ['"><script>x</script>', "{0} 温度\x01", "</title><i onclick=x> [N]"]
    labels = np.where(B < 0.5, "<u>", "a&amp;b")
    columns = [A, labels, 9 * A * (B < 0.5) + NOISE]
    fitted({"<s>": "<s>", **dict(zip(names, columns, strict=True))})
    html = run("report", "m.hcx", "--html", "-").out
    page = Page(html)
    assert not page.tags & {"script", "i", "u", "s", "onclick", "link", "src", "href"}
    assert not re.search(r"url\(|@import|\x01", html)
    for words in [names[0], "{0} 温度\\x01", names[2], "<u>", "a&amp;b", "Left out column '<s>'"]:
        assert words in page.text


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.stem)
def test_every_kind_of_model_has_a_report(run, path):
    report = json.loads(run("report", path, "--json").out, parse_constant=pytest.fail)
    for text in (run("report", path).out, Page(run("report", path, "--html", "-").out).text):
        assert all(each["name"] in text for each in report["inputs"] + report["outputs"])
        assert not re.search(r"\b(nan|inf|None)\b", text)
        certain = not internals_of(hc.load(path)).has_uncertainty
        assert ("no estimate of its uncertainty" in text) == certain


def test_a_page_of_many_inputs_and_outputs_stays_small(run):
    space = hc.Space(80, 1, max_order=1)
    hc.Model(space, np.random.default_rng(0).normal(size=(space.size, 10))).save("m.hcx")
    html = run("report", "m.hcx", "--html", "-").out
    assert len(Page(html).charts) == 8 * 12
    assert "What drives y9" in html
    assert len(html) < 500_000


@pytest.mark.parametrize(
    ("value", "step", "text"),
    [
        (0.82345, 0, "0.823"),
        (101325.34, 0.2, "101,325.3"),
        (1200, 100, "1,200"),
        (3.8e20, 0, "3.8e20"),
        (-1.5e-7, 0, "-1.5e-7"),
        (-1e-17, 0.1, "0"),
        (-0.03, 0.1, "-0.03"),
    ],
)
def test_numbers_keep_the_digits_that_matter(value, step, text):
    assert rounded(value, step) == text


def test_a_share_is_never_rounded_to_all_or_nothing():
    shares = [0, 1e-5, 0.042, 0.87, 0.996, 0.99999, 1]
    assert list(map(percent, shares)) == ["0%", "<0.1%", "4.2%", "87%", "99.6%", ">99.9%", "100%"]


@pytest.mark.parametrize("ends", [(0, 1), (-3.2, 41), (1e9, 1e9 + 0.3), (1e-9, 7e-9), (0.9, 1.9)])
def test_ticks_are_distinct_and_say_where_they_are(ends):
    values, labels = zip(*Axis(*ends).ticks(), strict=True)
    assert len(set(labels)) == len(labels) > 1
    read = [float(label.replace(",", "")) for label in labels]
    assert_allclose(read, values, rtol=0, atol=np.ptp(ends) / 100)


def test_the_report_warns_of_extremes_that_leave_a_relation(run):
    X = np.random.default_rng(0).dirichlet(np.ones(3), 60)
    hc.fit(X, X[:, 0] * X[:, 1] + np.sin(2 * X[:, 2])).save("m.hcx")
    assert "point leaves a relation that all the training rows keep" in run("report", "m.hcx").err
