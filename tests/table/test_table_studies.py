"""Exports with zones, steps, several tables or bookkeeping give the right rows, or a warning."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from hypercross._table import TableError, TableOptions, delimited, training_data, write_predictions

RANDOM = np.random.default_rng(0)
A, B = RANDOM.uniform(1, 3, (2, 12)).round(4)
Y = (A * B + np.sin(3 * A)).round(4)
VALUES = np.column_stack([A, B, Y])
RUN, SHUFFLED = np.arange(1, 13), RANDOM.permutation(12) + 1


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 300)

    def read(content, targets=(), inputs=(), **options):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / "table").write_bytes(text.encode())
        with training_data(tmp_path / "table", targets, inputs, TableOptions(**options)) as data:
            return data

    return read


def table_of(data):
    return data.inputs + data.targets, np.hstack([data.X, data.y]).tolist()


def rows(values=VALUES, mark=" "):
    return "".join(mark.join(map(str, row)) + "\n" for row in values.tolist())


def wrapped(values, per_line=5, mark=" "):
    cells = list(map(str, values.ravel()))
    return "".join(
        mark.join(cells[k : k + per_line]) + "\n" for k in range(0, len(cells), per_line)
    )


VARIABLES = 'VARIABLES = "x", "y", "heat flux"\n'
ELEMENTS = "1 2 3\n2 3 4\n"
TECPLOT = {
    "no packing": '# Loads\nvariables="x","y","heat flux"\nzone t="a b"\n' + rows(),
    "decimal commas": VARIABLES + "ZONE F=POINT\n" + rows().replace(".", ","),
    "no zone": 'VARIABLES = "x"\n"y"\n"heat flux"\n' + rows(),
    "one line": 'TITLE="zone 1" VARIABLES=x y "heat flux" ZONE I=12 F=BLOCK\n' + wrapped(VALUES.T),
    "long head": 'TITLE = "variables = 3"\nFILETYPE = FULL\nVARIABLES = "x"\n"y"\n"heat flux"\n'
    'DATASETAUXDATA Re="1e6"\nZONE T="top, i=3"\n STRANDID=0, SOLUTIONTIME=0\n I=4, J=3, K=1\n'
    ' DATAPACKING=POINT\n AUXDATA k="2"\n DT=(SINGLE SINGLE SINGLE )\n' + rows(),
    "block, as wide as a row": VARIABLES + "ZONE I=3, J=4, F=BLOCK\n" + wrapped(VALUES.T, 3),
    "block, a line each": VARIABLES + "ZONE I = 12, DATAPACKING = BLOCK\n" + rows(VALUES.T),
    "block, no size": VARIABLES + "Zone F=Block\n" + wrapped(VALUES.T, 7, ", "),
    "block, comments": VARIABLES
    + "ZONE I=12 F=BLOCK\n"
    + "\n# next\n".join(map(wrapped, VALUES.T)),
    "point, wrapped": VARIABLES + "ZONE I=12, F=POINT\n" + wrapped(VALUES, 2),
    "mesh": VARIABLES + "ZONE N=12, E=2, F=FEPOINT, ET=TRIANGLE\n" + rows() + ELEMENTS,
    "mesh, block": VARIABLES
    + "ZONE Nodes=12, Elements=2, ZONETYPE=FETriangle\nDATAPACKING=BLOCK\n"
    + wrapped(VALUES.T)
    + ELEMENTS,
    "drawings": VARIABLES + "ZONE\n" + rows() + 'TEXT X=1, T="a"\nGEOMETRY T=LINE\n1\n2\n0 0 1\n',
}


@pytest.mark.parametrize("form", TECPLOT)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_tecplot(read, form, ending):
    data = read(TECPLOT[form].replace("\n", ending))
    assert table_of(data) == (["x", "y", "heat flux"], VALUES.tolist())
    assert not data.warnings


def test_zones_are_pooled_with_a_warning(read):
    first = 'ZONE T="Hub", I=5, F=BLOCK\n' + wrapped(VALUES[:5].T)
    data = read(VARIABLES + first + "ZONE I=7, F=POINT, SOLUTIONTIME=2\n" + rows(VALUES[5:]))
    assert table_of(data)[1] == VALUES.tolist()
    assert "'t=hub', 'solutiontime=2' were pooled" in data.warnings[0]


def test_tecplot_repeats_a_value(read):
    data = read("VARIABLES = x \"u'v'\"\nZONE I=3, F=BLOCK\n2*0.5 1.5D0, 3*2\n")
    assert table_of(data) == (["x", "u'v'"], [[0.5, 2], [0.5, 2], [1.5, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VARIABLES + "ZONE I=13, F=BLOCK\n" + wrapped(VALUES.T), "36 values, but as BLOCK .* 39"),
        (VARIABLES + "ZONE I=11, F=BLOCK\n" + wrapped(VALUES.T), "36 values, but as BLOCK .* 33"),
        (VARIABLES + "ZONE I=12\n" + wrapped(VALUES.T), "DATAPACKING=POINT or BLOCK"),
        (VARIABLES + "ZONE I=12 F=BLOCK VARLOCATION=([3]=CELLCENTERED)\n" + rows(), "cell-centred"),
        (VARIABLES + "ZONE I=12 VARSHARELIST=([1,2]=1)\n" + rows(), "shared"),
        ("ZONE I=12, F=BLOCK\n" + wrapped(VALUES.T), "VARIABLES"),
        (VARIABLES + "ZONE\n" + rows() + "VARIABLES = x y p\nZONE\n" + rows(), "another header"),
    ],
    ids=range(7),
)
def test_tecplot_that_gives_no_table_is_refused(read, text, message):
    with pytest.raises(TableError, match=message):
        read(text)


def stepped(repeats=1):
    steps = ["R=500m C=4.7µ", "R=1.5K C=100n", "R=2Meg C=1e-006"]
    sweep = rows(np.tile(VALUES[:, ::2], (repeats, 1)), "\t")
    return "time\tV(out)\n" + "".join(f"Step Information: {s}  (Run: 1/3)\n{sweep}" for s in steps)


@pytest.mark.parametrize("repeats", [1, 50])
def test_stepped_parameters_become_inputs(read, repeats):
    data = read(stepped(repeats))
    assert (data.inputs, data.targets, data.warnings) == (["time", "R", "C"], ["V(out)"], [])
    settings = np.repeat([[0.5, 4.7e-6], [1500, 1e-7], [2e6, 1e-6]], 12 * repeats, axis=0)
    np.testing.assert_array_equal(data.X[:, 1:], settings)


def test_the_columns_of_a_stepped_file_keep_their_numbers(read):
    assert table_of(read(stepped(), targets=[2], inputs=[1]))[0] == ["time", "V(out)"]


def test_a_stepped_sweep_of_complex_values_has_no_target(read):
    sweep = "".join(f"{f}\t(-{f}.5dB,{f}°)\n" for f in range(1, 9))
    with pytest.raises(TableError):
        read("Freq.\tV(out)\n" + "".join(f"Step Information: R={r}\n{sweep}" for r in (1, 2)))


@pytest.mark.parametrize("repeats", [1, 50])
@pytest.mark.parametrize(
    ("mark", "between", "width"),
    [
        (",", "a,b,peak\n", 3),
        (",", "b,a,y\n", 3),
        (",", "\nu,v,w\nm,kN,mm\n", 3),
        (",", "a,b,gain,phase\n", 4),
        (",", "\na,peak\n", 2),
        (" ", "# a b peak\n", 3),
        ("\t", "\nMeasurement: peak\na\tb\tpeak\n", 3),
    ],
)
def test_only_the_first_of_two_tables_is_read(read, repeats, mark, between, width):
    first, second = np.tile(VALUES, (repeats, 1)), np.tile(VALUES + 1, (3, 2))[:, :width]
    text = mark.join("aby") + "\n" + rows(first, mark) + between + rows(second, mark)
    data = read(text)
    assert table_of(data) == (["a", "b", "y"], first.tolist())
    (warning,) = data.warnings
    assert (
        table_of(read(text, skip=int(warning.split("--skip ")[1].split()[0])))[1] == second.tolist()
    )


@pytest.mark.parametrize("first", ["a,b,peak\n1,2,3\n4,5,6\n\n", "# a,peak\n" + "1,2\n" * 8])
def test_a_small_table_above_is_passed_over_with_a_warning(read, first):
    data = read(first + "a,b,y\n" + rows(mark=","))
    assert table_of(data) == (["a", "b", "y"], VALUES.tolist())
    assert "peak') heads another table" in data.warnings[0]


def test_numbers_of_columns_are_neither_names_nor_units(read):
    data = read("C1,C2,C3\na,b,y\n" + rows(mark=","))
    assert (table_of(data)[0], data.units) == (["a", "b", "y"], {})


def test_a_failed_run_with_only_words_does_not_end_the_table(read):
    runs = "".join(f"steel,{line}\n" for line in rows(VALUES[:, 1:], ",").split())
    assert len(read(f"metal,b,y\n{runs}tin,error,diverged\n{runs}").y) == 24


def test_a_sheet_may_hold_two_tables(tmp_path):
    cells = [
        ["a", "b", "y"],
        *VALUES.tolist(),
        [""] * 3,
        ["Peaks", "", ""],
        ["a", "b", "peak"],
        *VALUES.tolist(),
    ]
    pd.DataFrame(cells).to_excel(tmp_path / "t.xlsx", header=False, index=False)
    with training_data(tmp_path / "t.xlsx") as data:
        assert table_of(data) == (["a", "b", "y"], VALUES.tolist())
        assert "line 16 is the header of another table" in data.warnings[0]


def test_predict_stops_at_another_table_too(tmp_path):
    (tmp_path / "t").write_text("a b y\n" + rows() + "b a y\n" + rows())
    account = write_predictions(tmp_path / "t", ["a"], ["y"], lambda X: X, io.BytesIO())
    assert account.rows == 12
    assert "another table" in account.warnings[0]


@pytest.mark.parametrize(
    ("between", "warning"),
    [
        ("\nRig 7\na b y\nm kN mm\n", None),
        ("# restarted\n", None),
        ("FAILED FAILED FAILED\n", None),
        ("\nRig 8\na b y\n", "'Rig, 8'"),
        ("# T=300 p = 2\n", "differ in 'T', 'p'"),
        ("# peak\na b y\n", "'peak'"),
        ("T = 300\n", "differ in 'T'"),
        ("Measurement: peak\n", "peak"),
    ],
)
def test_text_between_rows(read, between, warning):
    data = read("Rig 7\na b y\nm kN mm\n" + rows() + between + rows() + "End of run\n")
    assert table_of(data) == (["a", "b", "y"], 2 * VALUES.tolist())
    assert [warning in text for text in data.warnings] == [True] * bool(warning)


STARTS = pd.date_range("2025-03-09 08:00", periods=12, freq="97s")
TIMES = {"start": STARTS, "end": STARTS + pd.Timedelta("1min"), "took": pd.to_timedelta(RUN, "s")}
BOOKKEEPING = {
    "Minitab": {"StdOrder": SHUFFLED, "RunOrder": RUN, "CenterPt": RUN % 2, "Blocks": 1},
    "Design-Expert": {"Std": SHUFFLED, "Run": RUN, "Space Type": ["Axial", "Center"] * 6},
    "optiSLang": {"Design": [f"0.{n}" for n in RUN], "Feasible": True, "Status": "Succeeded"},
    "Dakota": {"%eval_id": RUN, "interface": "NO_ID", "obj_fn": A - B, "nln_ineq_con_1": A / B},
    "Design-Expert, some runs lost": {"Std": 2 * SHUFFLED, "Run": 3 * RUN},
    "a log": {"number": RUN - 1, **TIMES},
    "a log, some trials lost": {"trial": 2 * RUN, **TIMES},
}


@pytest.mark.parametrize("form", BOOKKEEPING)
def test_bookkeeping_is_left_out_unless_it_is_named(read, form):
    columns = {**BOOKKEEPING[form], "a": A, "b": B, "y": Y}
    data = read(columns)
    assert (table_of(data), data.warnings) == ((["a", "b", "y"], VALUES.tolist()), [])
    assert all(f"Left out column {name!r}" in " ".join(data.notes) for name in BOOKKEEPING[form])
    first = next(iter(columns))
    assert read(columns, inputs=[first, "a"]).inputs == [first, "a"]


def test_optuna_marks_its_inputs(read):
    columns = {"number": RUN - 1, "value": Y, **TIMES, "params_a": A, "params_b": B}
    data = read({**columns, "state": "COMPLETE"})
    assert (table_of(data), data.warnings) == (
        (["params_a", "params_b", "value"], VALUES.tolist()),
        [],
    )
    data = read(
        {**columns, "user_attrs_cost": A / B, "state": ["COMPLETE", "PRUNED"] * 6}, ["value"]
    )
    assert [text.split()[-1] for text in data.warnings] == ["user_attrs_cost,state"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Blocks", RUN % 2),
        ("Pattern", ["a0", "0a"] * 6),
        ("Feasible", [True, False] * 6),
        ("Design", RUN // 2),
        ("Lauf", SHUFFLED),
        ("Entwurf", [f"1.{n}" for n in RUN]),
        ("logged", STARTS),
        ("duration", A + 1),
        ("y1", A / B),
        ("objective", A / B),
    ],
)
def test_a_doubtful_input_is_kept_with_a_warning(read, name, values):
    columns = {"run": RUN, name: values, "a": A, "b": B, "y2": Y}
    data = read(columns)
    assert data.inputs == [name, "a", "b"]
    assert [text.partition("pass ")[2] for text in data.warnings] == [f"--exclude {name}"]
    assert not read(columns, inputs=[name, "a"]).warnings


def test_numbers_after_the_target_may_be_results(read):
    (warning,) = read({"a": A, "b": B, "mass": Y, "stress": A / B}, ["mass"]).warnings
    assert warning.endswith("--exclude stress")
    assert not read({"mass": Y, "a": A, "b": B}, ["mass"]).warnings


def test_a_group_above_the_header_marks_results(read):
    head = "\tFactor 1\tFactor 2\tResponse 1\tResponse 2\nRun\tA:a\tB:b\tGloss\tYield\n"
    (warning,) = read(head + rows(np.c_[RUN, A, B, A / B, Y], "\t")).warnings
    assert warning.endswith("--exclude Gloss")


@pytest.mark.parametrize(
    "legend",
    [
        "# ,P1 - r [mm],P2 - Force Y,P10 - mass [kg]\n",
        "#  P10 - mass [kg] P1 - r [mm] P2 - Force Y\n",
        "# P1 - r [mm]\n# P2 - Force Y\n# P10 - mass [kg]\n",
    ],
)
def test_a_legend_gives_names_and_units(read, tmp_path, legend):
    body = "".join(f"DP {n},{line}\n" for n, line in enumerate(rows(mark=",").split()))
    text = f"#\n# 01/02/2024 09:30:18\n{legend}#\n# The header follows.\nName,P1,P2,P10\n{body}"
    data = read(text)
    assert table_of(data) == (["P1 - r [mm]", "P2 - Force Y", "P10 - mass [kg]"], VALUES.tolist())
    assert (data.units, data.warnings) == ({"P1 - r [mm]": "mm", "P10 - mass [kg]": "kg"}, [])
    assert table_of(read(text, ["mass"], ["P1"]))[0] == ["P1 - r [mm]", "P10 - mass [kg]"]
    for content, name in [
        (text, "P1"),
        ("P2,P1,P10\n" + rows(VALUES[:, [1, 0, 2]], ","), data.inputs[0]),
    ]:
        (tmp_path / "new").write_text(content)
        write_predictions(tmp_path / "new", [name], ["y"], lambda X: X, out := io.BytesIO())
        _, *written = csv.reader(io.StringIO(out.getvalue().decode()))
        assert [float(row[-1]) for row in written] == A.tolist()
