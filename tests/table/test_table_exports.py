"""Tables as engineers' tools write them give the right names and numbers, or name the doubt."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import hypercross as hc
from hypercross._cli import main
from hypercross._cli import samples as fit_command
from hypercross._table import TableError, TableOptions, delimited, training_data

EXPORTS = Path(__file__).parents[1] / "fixtures" / "exports"
CASES = json.loads((EXPORTS / "expected.json").read_text())
VALUES = np.loadtxt(EXPORTS / "clean.csv", delimiter=",", skiprows=1)


@pytest.fixture(scope="module")
def reference():
    return hc.fit(VALUES[:, :2], VALUES[:, 2])


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_exports(case, reference, tmp_path, capsys, monkeypatch):
    def fit(X, y, **_):
        np.testing.assert_array_equal(np.c_[X, y], VALUES)
        return reference

    if "inputs" in case:
        monkeypatch.setattr(fit_command, "fit", fit)
    path = str(tmp_path / "model")
    assert main(["fit", str(EXPORTS / case["file"]), "-o", path, *case.get("options", [])]) == 0
    err, model = capsys.readouterr().err, hc.load(path)
    if "inputs" in case:
        assert (model.inputs, model.outputs) == (tuple(case["inputs"]), (case["target"],))
        assert "warning" not in err
    assert all(word in err for word in case.get("mentions", []))


def rows(form, values=VALUES):
    return "".join(form.format(*row, n=n) + "\n" for n, row in enumerate(values.tolist(), 1))


CSV, TABS, SPACED = rows("{},{},{}"), rows("{}\t{}\t{}"), rows("{} {} {}")
ALIGNED = rows("{:10} {:10} {:10}")
NAMES = "      span       load        sag\n"
FORTRAN = rows("{:14.6E}{:14.6E}{:14.6E}")
ARFF = "@relation r\n@attribute span real\n@attribute load numeric\n@attribute sag real\n@data\n"

# Each has the columns span, load and sag, unless it comes with its own names.
FORMS = {
    "title above": "Bracket Sag Study\n" + NAMES + ALIGNED,
    "title and rule": "Bracket Sag Study\n=================\nspan load sag\n" + SPACED,
    "title, single spaces": "Bracket Sag Study\n\nspan load sag\n" + SPACED,
    "title with commas": "Bracket study, Leeds lab, early March\nspan,load,sag\n" + CSV,
    "title in capitals": "BRACKET SAG STUDY\n" + NAMES + ALIGNED,
    "colours": "\x1b[1m#" + NAMES[:-1] + "\x1b[0m\n  m  kN  mm\n" + ALIGNED,
    "Ansys": " LOAD STEP= 1 SUBSTEP= 1\n\n  NODE"
    + NAMES
    + rows("  {n}  {}  {}  {}")
    + "\n MAXIMUM ABSOLUTE VALUES\n NODE  3  4  3\n VALUE  1.9  4.6  11.7\n",
    "LAMMPS": "ITEM: ATOMS id span load sag\n" + rows("{n} {} {} {}"),
    "R, saved twice": '"","X","span","load","sag"\n' + rows('"{n}",{n},{},{},{}'),
    "R, with notes": "span load sag rig note\n" + rows("{n} {} {} {} north ok"),
    "vectors, tabs": "(span\tload\tsag)\n" + rows("({}\t{}\t{})"),
    "vectors, a probe": ("#  Probe  0\n" + rows("p  ({} {} {})").replace("p ", "7: "), "x2 x3 x4"),
    "rule below": "Bracket Sag Study\n\n" + NAMES + "   -------    -------    -------\n" + ALIGNED,
    "blank below": "Bracket Sag Study\n\n" + NAMES + "\n\n" + ALIGNED,
    "prose with commas": "Steel, brass, tin\nwere bent, slowly.\n\n" + NAMES + ALIGNED,
    "prose with a quote": 'He wrote "bend it\n\n' + NAMES + ALIGNED,
    "prose with numbers": "Rig 4 of 7, on 12 March 2020\n40 3 1\n" + NAMES + ALIGNED,
    "long prose": "The brackets were bent\n" * 700 + NAMES + ALIGNED,
    "prose without names": ("Bracket Sag Study\n\nAll made up here.\n\n" + ALIGNED, "x1 x2 x3"),
    "NIST": "Data:   1 Response (y)\n        40 Observations\n\nData:  span  load  sag\n" + ALIGNED,
    "labelled comment": "# Author: Ann B Lee\n# Columns: span load sag\n" + SPACED,
    "label alone": ("# Author: Ann Bo Lee\n" + SPACED, "x1 x2 x3"),
    "many settings": "".join(f"Gain{k} = {k}\n" for k in range(90)) + NAMES + ALIGNED,
    "many pairs": "".join(f"Gain{k},{k}\n" for k in range(90)) + "span,load,sag\n" + CSV,
    "settings with colons": "Operator: Ann Lee\nRate: 10 Hz\nspan load sag\n" + SPACED,
    "settings, tight": "mode=sweep gain=high filter=off\nspan load sag\n" + SPACED,
    "settings below": NAMES + "Mode = sweep\nAverages = 16\n" + ALIGNED,
    "settings, tabs": "Channels\tleft\tright\nRate\t10\nspan\tload\tsag\n" + TABS,
    "settings, padded": "Model,Twin,\nChannels,left,right\nRate,10,\n,,\nspan,load,sag\n" + CSV,
    "settings in a row": "rate,gain,offset\n10,2,0\n\nspan,load,sag\n" + CSV,
    "settings, semicolons": "Kanal;links;rechts\nRate;0,5\n\nspan;load;sag\n"
    + CSV.replace(",", ";").replace(".", ","),
    "sections": "[Setup]\nRig=Twin\nRate=10\n\n[Data]\nspan,load,sag\n" + CSV,
    **{
        f"units under {mark}{row}": f"{mark}{NAMES}{again}{row}\n{ALIGNED}"
        for mark in ["", "#", "%", "!", "//", "*", ";"]
        for again in {"", mark}
        for row in ["  m  s  K", " [m] [kN] [mm]", " m - degC"]
    },
    "units, single spaces": "# span load sag\n# m m/s deg\n" + SPACED,
    "units, CSV": "#span,load,sag\n#m,N/mm^2,µm\n" + CSV,
    "units, bare CSV": "# span, load, sag\nm,kg m-3,°C\n" + CSV,
    "units, one unknown": "span,load,sag\nfathom,kips,mm\n" + CSV,
    "units, one absent": "#" + NAMES + "#        m                   mm\n" + ALIGNED,
    "units, one of 1": "# span load sag\n# m 1 mm\n" + SPACED,
    "units above": "mm,kN,mm/s\nspan,load,sag\n" + CSV,
    "units, titled": "# Bench test log\n#" + NAMES + "#  m  kN  mm\n#\n" + ALIGNED,
    "names like units": ("# made up data\nx h t\n" + SPACED, "x h t"),
    "comment title": "# Free surface points\n# span load sag\n" + SPACED,
    "comment after": "#" + NAMES + "# written by the solver\n" + ALIGNED,
    "comment after names": "span load sag\n# first test block\n" + SPACED,
    "comment with spaces": ("# x y z\n" + CSV, "x y z"),
    "comment of as many words": ("# made up data\n" + CSV, "x1 x2 x3"),
    "comment over names like units": ("# made up data\nrpm,hp,psi\n" + CSV, "rpm hp psi"),
    "comment over aligned letters": ("# made up data\n  h  V  C\n" + ALIGNED, "h V C"),
    "title over a counter": ("Results\nid,a,y\n" + rows("{n},{0},{2}"), "a y"),
    "percentages": ("% solids,% fat,sag\n" + CSV, ["% solids", "% fat", "sag"]),
    "a comment first": "% span,load,sag\n" + CSV,
    "comment with commas": "# span, load, sag\n" + SPACED,
    "Campbell": '"TOA5","Site","CR6","7"\n"span","load","sag"\n"m","kN","mm"\n"Smp","Avg","Avg"\n'
    + CSV,
    "COMSOL CSV": '% Model,plate.mph\n% Date,"Jan 1 2020, 09:00"\n% Nodes,40\n% span,load,sag\n'
    + CSV,
    "COMSOL units": (
        "% Model:   a.mph\n% x (m)      y (m)      T (K) @ t=0\n" + ALIGNED,
        ["x (m)", "y (m)", "T (K) @ t=0"],
    ),
    "COMSOL, two columns": (
        "% Nodes,40\n% Description,Temperature\n% x,T (K)\n" + rows("{0},{2}"),
        ["x", "T (K)"],
    ),
    "units beside names": ("x [m] F [N] u [m]\n" + SPACED, ["x [m]", "F [N]", "u [m]"]),
    "comments among rows": "% span load sag\n" + SPACED.replace("\n", "\n% 1 2 3\n", 2),
    "percent in names": ("%Cr,%Ni,sag\n" + CSV, "%Cr %Ni sag"),
    "Fortran comments": "C Bench test\nC  span  load  sag\n" + ALIGNED,
    "Dakota": "%eval_id span load sag\n" + rows("{n} {} {} {}"),
    "Dakota, bare": "%span load sag\n" + SPACED,
    "Tecplot": 'TITLE = "A"\nVARIABLES = "span", "load", "sag"\nZONE I=40, F=POINT\n' + ALIGNED,
    "Fluent": '"sag-rfile"\n"Time Step" "sag etc.."\n("span" "load" "sag")\n' + SPACED,
    "Fluent, two columns": ('"rfile"\n"t" "sag etc.."\n("t" "sag")\n' + rows("{0} {2}"), "t sag"),
    "CFX": "[Name]\nPlane 1\n\n[Data]\nspan, load, sag\n" + rows("{}, {}, {}"),
    "LabVIEW": "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\nChannels\t3\t\t\t\n"
    "Samples\t40\t40\t40\t\nY_Unit_Label\tVolts\tAmps\tOhms\t\nX0\t0.0E+0\t0.0E+0\t0.0E+0\t\n"
    "***End_of_Header***\t\t\t\t\nX_Value\tspan\tload\tsag\tComment\n" + rows("\t{}\t{}\t{}"),
    "R, data.table": "span load sag\n" + rows("{n}: {} {} {}"),
    "R, bare": "span load sag\n" + rows("{n} {} {} {}"),
    "R, tabs": '"span"\t"load"\t"sag"\n' + rows('"car {n}"\t{}\t{}\t{}'),
    "R, commas": '"span","load","sag"\n' + rows('"{n}7",{},{},{}'),
    "R, x1": ('"x1" "x2" "y"\n' + rows('"{n}" {} {} {}'), "x1 x2 y"),
    "Fortran d": NAMES + FORTRAN.replace("E", "d"),
    "Fortran Q": NAMES + FORTRAN.replace("E+0", "Q"),
    "Fortran CSV": "span,load,sag\n" + rows("{:.6E},{:.6E},{:.6E}").replace("E", "D"),
    "vectors": "# (span load sag)\n" + rows("( {} {} {} )"),
    "vectors, commas": "(span, load, sag)\n" + rows("({}, {}, {})"),
    "vectors, brackets": "span load sag\n" + rows("[{}, {}, {}]"),
    "vectors in CSV": "run,(span load),sag\n" + rows("{n},({} {}),{}"),
    "vectors, named once": ("# id  U\n" + rows("{n}\t({} {} {})"), "U_x U_y U_z"),
    "vectors, a list": ("40\n(\n" + rows("({} {} {})") + ")\n", "x1 x2 x3"),
    "ARFF, quoted": (
        "%\n@Relation 'a b'\n@attribute 'wing span' real\n@attribute kind {'x, y',z}\n"
        '% note\n@attribute "m" integer\n@attribute\tr\treal\n\n@data\n%\n'
        + rows("{}, 'x, y', {}, {}"),
        ["wing span", "m", "r"],
    ),
    "ARFF, sparse": ARFF + rows("{{0 {}, 1 {}, 2 {}}}"),
    "ARFF, tabs": "% 1 2 3\n" * 600 + ARFF + TABS,
    "remarks": "span,load,sag,remarks\n" + rows("{},{},{},ok"),
    "remarks, absent": "span,load,sag,why\n" + CSV.replace("\n", ",too hot, redo\n", 3),
    "remarks, aligned": "span load sag note\n" + ALIGNED.replace("\n", " redo run 2\n", 25),
    "remarks, a number": "span,load,sag,Notes\n" + rows("{},{},{},").replace(",\n", ",2 h\n", 1),
    "cells with units": "span,load,sag\n" + rows("{}%,{} kg,${}"),
    "cells with units, tabs": "span\tload\tsag\n" + rows("{} m\t{} m/s²\t{} °C"),
    "cells with units, aligned": "span load sag\n" + rows("{} m  {} kg  {}"),
    "cells with units, commas": "span;load;sag\n" + rows("{} %;{} €;{} widgets").replace(".", ","),
    "names with units": ("5V,12V,1h\n" + CSV, "5V 12V 1h"),
    "two marks": "span\tload\tsag\n" + rows("{:.6f}\t{:.6f}\t{:.6f}").replace(".", ",", 25),
}


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table").write_bytes(text.encode())
        with training_data(tmp_path / "table", options=TableOptions(**options)) as data:
            return np.hstack([data.X, data.y]), data.inputs + data.targets

    return read


@pytest.mark.parametrize("form", FORMS)
def test_forms(read, form):
    text, names = FORMS[form] if isinstance(FORMS[form], tuple) else (FORMS[form], "span load sag")
    names = names.split() if isinstance(names, str) else names
    for ending in ("\n", "\r\n"):
        values, found = read(text.replace("\n", ending))
        assert found == names
        np.testing.assert_array_equal(values, VALUES if len(names) == 3 else VALUES[:, ::2])


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("# (a b y)\n", "({} {} {})"),
        (ARFF, "{},{},{}\n% a remark"),
        ("% a b y\n", "{} {} {}\n%1 2 3"),
        ("a,b,y,note\n", "{},{},{}"),
        ("a b y\n", '"{n}" {}D+00 {}d0 {}'),
        ("a,b,y\n", "{}%,{} kg,{}"),
    ],
)
def test_a_form_holds_past_the_first_rows(read, monkeypatch, header, form):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 1000)
    long = np.tile(VALUES, (15, 1))
    np.testing.assert_array_equal(read(header + rows(form, long))[0], long)


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("# a b y\n# m - kN\n" + SPACED, {"a": "m", "y": "kN"}),
        ("mm,[rev/min],(Pa)\na,b,y\n" + CSV, {"a": "mm", "b": "rev/min", "y": "Pa"}),
        ("T (K),f(t),load (mean)\n" + CSV, {"T (K)": "K"}),
        ("a,b,y\n" + rows("{}%,{},{} kg"), {"a": "%", "y": "kg"}),
        ("a,b,y\nfloat,float,double\n" + CSV, {}),
        (FORMS["units, one absent"], {}),
    ],
)
def test_units_are_kept_only_where_their_column_is_certain(tmp_path, text, units):
    (tmp_path / "table").write_text(text)
    with training_data(tmp_path / "table") as data:
        assert data.units == units


def test_a_lone_percent_sign_is_a_comment_mark_but_the_name_with_it_finds_the_column(tmp_path):
    (tmp_path / "table").write_text("% solids,load,sag\n" + CSV)
    with training_data(tmp_path / "table", inputs=["% solids"]) as data:
        assert (data.inputs, data.X[:, 0].tolist()) == (["solids"], VALUES[:, 0].tolist())


def test_nested_vectors_take_their_groups_names(read):
    text = "# Time forces(pressure viscous)\n0.5 ((1 2 3) (4 5 6))\n1.5 ((2 3 4)(5 6 8))\n"
    values, names = read(text)
    assert names == ["Time", *(f"forces_{p}_{c}" for p in ("pressure", "viscous") for c in "xyz")]
    assert values[1].tolist() == [1.5, 2, 3, 4, 5, 6, 8]


def test_fortran_fields_may_abut_and_lose_their_letter(read):
    values, _ = read("a b y\n 0.15D+01-0.25D+01 0.1234-100\n-0.35D+01-0.45D-01 0.5000+101\n")
    assert values.tolist() == [[1.5, -2.5, 0.1234e-100], [-3.5, -0.045, 0.5e101]]


@pytest.mark.parametrize(
    "text",
    [
        "span,load,sag\nwidth,force,drop\n" + CSV,
        "#span,load,sag\n#width,force,drop\n" + CSV,
        "span load sag\nwidth force drop\n" + SPACED,
        "% Rig 7\n%" + NAMES + "%  width   force   drop\n" + ALIGNED,
    ],
)
def test_two_headers_are_named_and_either_can_be_chosen(read, text):
    with pytest.raises(TableError, match=r"line \d \('span.* or line \d \('width") as error:
        read(text)
    first, second = map(int, re.findall(r"--skip (\d)", str(error.value)))
    values, names = read(text, skip=first, header=True)
    assert (names, values.tolist()) == (["span", "load", "sag"], VALUES.tolist())
    values, names = read(text, skip=second)
    assert (names, values.tolist()) == (["width", "force", "drop"], VALUES.tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Rig,Twin\nChannels,left,right\nMode,sweep\nCoupling,DC\n" + CSV, "header or a setting"),
        ("Bracket Sag Study\n\nx 2019 2020\n" + SPACED, "names or data"),
        (NAMES + "\nFirst Test Block\n" + ALIGNED, "line 1 .* or line 3"),
        ("run,a,b\n" + rows("{n},{},{},{}"), "3 names but most rows have 4"),
        ("# span load sag\n\n  m  m/s  kN\n" + ALIGNED, "line 1 .* or line 3"),
        ("a,y\n" + CSV, "2 names but most rows have 3"),
        ("a;y\n0.5;1.25\n1,25;2.5\n1,375;3.5\n", "mixes decimal marks"),
        (ARFF + "{0 1, 7 2}\n", "sparse ARFF row"),
    ],
    ids=lambda value: value[:20],
)
def test_doubts(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text)
