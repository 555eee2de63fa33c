"""A whole study from a spreadsheet: `design`, `fit --ranges`, `suggest` and `report`."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import hypercross as hc
from hypercross._cli import main
from hypercross._cli.ranges import read_ranges

INPUTS = """name,low,high,kind,values,unit
thickness,1,5,,,mm
ribs,2,12,whole
material,,,,steel; aluminium
"""
FIT = "fit runs.xlsx --ranges inputs.csv --target mass --target stress -o part.hcx"
AIM = "--minimize mass --limit stress<=250"


def simulated(runs):
    """A thick part with many ribs crashes the solver."""
    steel, load = runs.material == "steel", runs.get("load", 10)
    mass = (runs.thickness + 0.25 * runs.ribs) * np.where(steel, 2.0, 1.6)
    stress = 300 * load / (runs.thickness * runs.ribs**0.5) / np.where(steel, 2.0, 1.0)
    failed = runs.thickness * runs.ribs > 42
    return (
        runs.assign(mass=mass, stress=stress)
        .astype(object)
        .mask(
            np.outer(failed, [name in ("mass", "stress") for name in [*runs, "mass", "stress"]]),
            "FAILED",
        )
    )


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("inputs.csv").write_text(INPUTS)

    def run(line, status=0):
        found, printed = main(line.split()), capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


@pytest.fixture
def runs(command):
    command("design inputs.csv --count 24 -o runs.xlsx")
    return simulated(pd.read_excel("runs.xlsx"))


def test_the_four_commands_find_the_lightest_part_that_holds(command, runs):
    # In steel the limit needs a thickness of 6 / √ribs, and aluminium needs twice that.
    lightest = min(2 * (6 / ribs**0.5 + 0.25 * ribs) for ribs in range(2, 13))
    for _ in range(3):
        runs.to_excel("runs.xlsx", index=False)
        command(FIT)
        command(f"suggest part.hcx {AIM} --count 3 -o next.csv")
        runs = pd.concat([runs, simulated(pd.read_csv("next.csv"))])
    done = runs[runs.mass != "FAILED"]
    assert done.mass[done.stress <= 250].min() == pytest.approx(lightest, rel=0.005)
    assert not runs.duplicated(["thickness", "ribs", "material"]).any()
    assert set(runs.ribs) <= set(range(2, 13))
    assert np.mean([round(x, 3) == x for x in runs.thickness]) > 0.8

    best = json.loads(command(f"report part.hcx {AIM} --json").out)["best"]
    assert best["x"][1:] == [5, "steel"]
    assert best["values"] == pytest.approx([lightest, 250], rel=0.005)
    command(f"report part.hcx {AIM} --html part.html")
    assert "<h2>The best design</h2>" in Path("part.html").read_text("utf-8")


def test_pending_and_failed_runs_are_told_apart_and_avoided(command, runs):
    fit = FIT.replace("xlsx", "csv")
    runs.assign(note=np.arange(24) % 5).to_csv("runs.csv", index=False)
    said = command(fit).err
    line = 2 + np.flatnonzero(runs.mass == "FAILED")[0]
    assert f"with 'FAILED' for a result as failed: line {line}" in said
    assert re.search(r"Chose .*the logarithm for .*'stress'", said)
    model = hc.load("part.hcx")
    assert model.inputs == ("thickness", "ribs", "material")
    assert (
        model.success_probability([5, 12, "steel"])
        < 0.3
        < 0.9
        < model.success_probability([2, 4, "steel"])
    )

    first = command("suggest part.hcx --count 3").out.splitlines()[1:]
    with open("runs.csv", "a") as file:  # The first row is pasted as it came.
        file.write(f"{first[0]}\n{first[1]},,,\n{first[2]},running,running,\n")
    assert "keep away from the 3 pending runs" in command(fit).err
    assert not set(first) & set(command("suggest part.hcx --count 3").out.splitlines())


def test_a_column_answers_to_its_name_without_its_unit(command, runs):
    runs.rename(columns={"stress": "stress (MPa)"}).to_excel("runs.xlsx", index=False)
    command(FIT)
    assert hc.load("part.hcx").outputs == ("mass", "stress (MPa)")
    command("suggest part.hcx --minimize mass --limit stress<=250MPa --count 1")


def test_a_table_in_which_most_runs_failed_is_still_fitted(command):
    x = np.linspace(0, 1, 21)
    Path("t.csv").write_text("x,y\n" + "".join(f"{v},{v if v < 0.4 else 'FAILED'}\n" for v in x))
    assert "13 runs with 'FAILED'" in command("fit t.csv -o m.hcx").err


def test_the_trade_off_and_an_impossible_limit(command, runs):
    runs.to_excel("runs.xlsx", index=False)
    command(FIT)
    both = "part.hcx --minimize mass --minimize stress --limit ribs<=6"
    front = json.loads(command(f"report {both} --json").out)["front"]
    mass, stress = np.transpose([design["values"] for design in front])
    assert np.all(np.diff(mass) > 0) and np.all(np.diff(stress) < 0)
    assert max(design["x"][1] for design in front) == 6
    assert "stress against mass" in command(f"report {both} --html -").out
    assert len(command(f"suggest {both} --count 2").out.splitlines()) == 3
    said = " ".join(command("report part.hcx --minimize mass --limit stress<1").out.split())
    assert "No feasible point" in said
    assert said.count("suggest look for") + said.count("suggest seek") == 1


@pytest.mark.parametrize("name", ["wear", "probability"])
def test_the_advice_on_missing_runs_does_not_depend_on_a_name(command, name):
    Path("inputs.csv").write_text("name,kind,mean,sd\nload,normal,0,1\n")
    load = np.linspace(-0.5, 0.3, 12)
    pd.DataFrame({"load": load, name: np.sin(8 * load)}).to_csv("runs.csv", index=False)
    command("fit runs.csv --ranges inputs.csv -o m.hcx")

    def advice(options):
        doubts = json.loads(command(f"report m.hcx --json {options}").out)["doubts"]
        (text,) = (text for text in doubts if "few runs or none" in text)
        return text

    assert advice("").endswith("ask hypercross suggest for some.")
    assert advice(f"--limit {name}<=1.5").endswith("suggest --goal boundary for some.")


def test_the_chance_of_breaking_a_limit_matches_its_closed_form(command):
    Path("inputs.csv").write_text(
        "name,min,max,distribution,mean,sd\narea,1,4\nload,,,lognormal,100,15\n"
    )
    command("design inputs.csv --count 25 -o runs.csv")
    runs = pd.read_csv("runs.csv")
    runs.assign(stress=runs.load / runs.area, mass=runs.area).to_csv("runs.csv", index=False)
    command(FIT.replace("xlsx", "csv"))
    aim = "part.hcx --minimize mass --limit stress<=60 --limit area>=2.5"
    found = json.loads(command(f"report {aim} --json").out)
    spread = np.log1p(0.15**2) ** 0.5
    load, (stress,) = stats.lognorm(spread, scale=100 * np.exp(-(spread**2) / 2)), found["spreads"]
    assert found["best"]["x"] == pytest.approx([2.5, load.median()], rel=1e-3)
    assert stress["mean"]["value"] == pytest.approx(40, rel=2e-3)
    assert stress["failure_probability"]["value"] == pytest.approx(load.sf(150), rel=0.1)
    assert "breaks its limit of at most 60" in command(f"report {aim} --html -").out
    assert (
        command("suggest part.hcx --goal boundary --limit stress<=60 --count 2").out.count("\n")
        == 3
    )
    Path("new.csv").write_text("area,load\n2,220\n")  # It lies over five deviations out.
    assert float(command("predict part.hcx new.csv").out.split(",")[-1]) == pytest.approx(110, 0.05)


@pytest.mark.parametrize(
    "text",
    [
        "Parameter,Min,Max,Type\nt,1,5,continuous\nn,2,12,integer\nr,0.001,10,log\n",
        "name;low;high;integer;log\nt;1,0;5,0;;\nn;2;12;yes;no\nr;0,001;10;;x\n",
        "\ufeffinput\trange\tscale\r\nt\t1 to 5\t\r\nn\t2..12\twhole\r\nr\t1e-3 - 10\tlog\r\n",
        "Details,Values,,\nname,low,high,kind\nt,1,5\nn,2,12,whole\nr,0.001,10,log\n",
        "# My study\nlow,high,name,kind,comment\n1,5,t,,the wall\n\n2,12,n,whole\n1e-3,10,r,log\n",
    ],
)
def test_tables_of_inputs_as_people_type_them(command, text):
    Path("i.csv").write_text(text, "utf-8")
    expected = hc.Inputs({"t": (1, 5), "n": range(2, 13), "r": stats.loguniform(1e-3, 10)})
    assert np.array_equal(read_ranges("i.csv").inputs.sample(20), expected.sample(20))


def test_values_labels_and_steps_in_a_workbook(command):
    rows = [["name", "low", "high", "step", "kind", "values"], ["gap", 0.1, 0.3, 0.1]]
    rows += [["gauge", *[None] * 4, 0.8, 1.5], ["bolt", *[None] * 3, "labels", "6; 8; 10"]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("i.xlsx")
    command("design i.xlsx --count 18 --target y -o d.csv")
    table = pd.read_csv("d.csv")
    assert [set(table[name]) for name in table.columns[:3]] == [
        {0.1, 0.2, 0.3},
        {0.8, 1.5},
        {6, 8, 10},
    ]
    assert table.y.isna().all() and not table.duplicated().any()
    table.assign(y=table.gap * table.bolt + table.gauge).to_csv("d.csv", index=False)
    command("fit d.csv --ranges i.xlsx -o m.hcx")
    assert hc.load("m.hcx")([0.2, 1.5, "10"]) == pytest.approx(3.5, abs=0.01)


@pytest.mark.parametrize("family", ["normal", "lognormal", "uniform", "gumbel", "weibull", "gamma"])
def test_a_distribution_has_its_mean_and_deviation(command, family):
    Path("i.csv").write_text(
        f"name,kind,mean,deviation,low\na,{family},50,10\nb,{family},50,10,45\n"
    )
    a, b = read_ranges("i.csv").inputs.sample(40_000).T
    assert (a.mean(), a.std()) == pytest.approx((50, 10), abs=0.2)
    assert b.min() >= 45 and b.mean() == pytest.approx(a[a > 45].mean(), abs=0.2)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,5,1", "must be below its high end"),
        ("b,1,five", "its high must be a plain number, not 'five'"),
        ("b,1", "give its low and high ends"),
        ("b,0,9,log", "needs ends above 0"),
        ("b,0.5,9,whole", "must be whole numbers"),
        ("b,,,cauchy", "the kind 'cauchy' is none of"),
        ("b,,,normal,,3", "needs a mean and a deviation"),
        ("b,,,lognormal,,-3,1", "needs a mean above 0"),
        ("b,1,2,,x;y", "it has values, so it takes no low"),
        ("b,,,,x;x", "two or more values that differ"),
        ("A,1,2", "comes twice"),
        (",1,2", "has no name"),
    ],
)
def test_a_mistake_in_the_inputs_names_its_line(command, row, message):
    Path("i.csv").write_text(f"name,low,high,kind,values,mean,deviation\na,0,1\n{row}\n")
    said = command("design i.csv --count 5", 2).err
    assert "'i.csv', line 3" in said and message in said


def test_a_run_outside_the_inputs_names_its_line(command, runs):
    for column, value, allowed in [
        ("ribs", 14, "2 to 12"),
        ("material", "tin", "aluminium, steel"),
    ]:
        runs.assign(**{column: runs[column].mask(runs.index == 5, value)}).to_excel(
            "runs.xlsx", index=False
        )
        assert re.search(f"line 7 has {value} for '{column}'.*{allowed}", command(FIT, 2).err)


def test_results_are_never_replaced_by_new_runs(command, runs):
    runs.to_excel("runs.xlsx", index=False)
    before = Path("runs.xlsx").read_bytes()
    command(FIT)
    for line in ("design inputs.csv --count 3", "suggest part.hcx"):
        assert "would be lost" in command(f"{line} -o runs.xlsx", 2).err
    assert Path("runs.xlsx").read_bytes() == before
    for limit, message in [
        ("stress=250", "must be like"),
        ("strain<1", "no column 'strain'"),
        ("stress<2,5", "decimal point"),
    ]:
        assert message in command(f"suggest part.hcx --limit {limit}", 2).err


def test_garbage_and_the_worst_error_are_named_by_their_line(command, rng):
    table = pd.DataFrame(rng.random((80, 2)), columns=["a", "b"])
    table["y"] = np.sin(3 * table.a) + table.b + rng.normal(0, 0.01, 80) + 9 * (table.index == 30)
    Path("t.csv").write_text("# A title\n" + table.to_csv(index=False))
    assert re.search("on line 33 lie far.*--robust", command("fit t.csv -o m.hcx").err)
    assert ", on line 33." in " ".join(command("report m.hcx").out.split())
    assert (
        "Set aside 1 row far from what the others predict: line 33"
        in command("fit t.csv --robust -o m.hcx").err
    )


def test_an_exact_fit_leads_with_its_error_inside_and_doubts_far_corners(command, rng):
    X = rng.random((400, 3))
    table = pd.DataFrame(X[np.linalg.norm(X - 0.5, axis=1) < 0.5][:60], columns=list("abc"))
    table.assign(y=table.sum(axis=1)).to_csv("t.csv", index=False)
    command("fit t.csv -o m.hcx")
    (output,) = json.loads(command("report m.hcx --json").out)["outputs"]
    assert output["inside_error"] < 1e-4 < output["rms_error"]
    assert output["minimum"]["far_from_runs"]
    text = command("report m.hcx").out
    assert re.search(r"Typical error: \S+e-\d+, on rows inside the ranges", text)
    assert "Both settings are far from any run" in text
