"""Version 2 of the model file: its fixtures, its documented format, and its sections."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import format_reader_2 as reader
import hypercross as hc
from bases import draw_points, random_model
from contents import from_bytes, to_bytes
from hypercross._model import in_coordinates, internals_of

FIXTURES = Path(__file__).parents[1] / "fixtures"
KINDS = ["polynomial", "mixed_dyadic", "mixed_polynomial", "many_rows", "diagnosed"]
KINDS += ["declared_inputs", "small_inputs", "bad_runs"]


def stored(kind):
    return (FIXTURES / f"{kind}.hcx").read_bytes()


def answers(kind):
    return json.loads((FIXTURES / f"{kind}.json").read_text())


@pytest.mark.parametrize("kind", KINDS)
def test_stored_files_give_their_answers(kind):
    loaded, expected = hc.load(FIXTURES / f"{kind}.hcx"), answers(kind)
    model, X = in_coordinates(loaded), expected["X"]
    assert_allclose(model(X), expected["y"], rtol=1e-11, atol=1e-13)
    assert_allclose([model.integral(), model.mean()], [expected["integral"], expected["mean"]])
    assert (model.rms_error, model.box_error) == (expected["rms_error"], expected.get("box_error"))
    if "std" in expected:
        assert_allclose(
            [model.std(X), *model.interval(X)], [expected["std"], *expected["interval"]]
        )
    if "outliers" in expected:
        assert model.outliers.tolist() == expected["outliers"]
        assert_allclose(model.success_probability(X), expected["success"], atol=1e-12)
    assert to_bytes(loaded) == stored(kind) == reader.write(reader.sections(stored(kind)).items())


@pytest.mark.parametrize("seed", range(10))
def test_random_models_follow_the_documented_format(seed, rng):
    model, axes, _ = random_model(seed, attributes={"a": "b"})
    fields, X = reader.parsed(reader.sections(to_bytes(model))), draw_points(rng, axes, 5)
    assert_allclose(reader.values(fields, X), model(X), atol=1e-10)
    assert fields[b"attr"] == [[b"a", b"b"]]


@pytest.mark.parametrize("kind", ["small_inputs", "bad_runs"])
def test_warps_and_transforms_follow_the_documented_format(kind):
    sections, expected = reader.sections(stored(kind)), answers(kind)
    assert_allclose(reader.warped_values(sections, expected["X"]), expected["y"], rtol=1e-8)


def test_labels_and_settings_lie_where_the_format_says():
    fields = reader.parsed(reader.sections(stored("mixed_polynomial")))
    assert fields[b"EDGE"] == (4, 0.3, 1)
    assert fields[b"COLS"][1:] == [
        [3, [b"iron", b"tin", b"zinc"], b""],
        [0, [], b""],
        [1, [], b"UTC"],
    ]
    assert [axis[0] for axis in fields[b"AXES"]] == [
        (2, 0, 1, 0),
        (5, 3, 0, 2),
        (3, 0, 0, 1),
        (2, 0, 0, 0),
    ]


@pytest.mark.parametrize(("kind", "dim", "rows"), [("mixed_dyadic", 4, 45), ("many_rows", 2, 0)])
def test_the_uncertainty_lies_where_the_format_says(kind, dim, rows):
    design, (posterior,) = reader.uncertainty(reader.sections(stored(kind))[b"uncr"], dim, 1)
    assert len(design[0]) == rows * dim and (posterior["prior"] is None) == (rows == 0)
    assert len(posterior["calibration"][b"AXES"]) == dim + 1 and len(posterior["pairs"]) == 20
    expected, ends = (
        answers(kind),
        np.interp([-1.644854, 1.644854], np.arange(-16, 17) / 4, posterior["quantiles"]),
    )
    assert_allclose(
        expected["y"] + np.outer(ends, expected["std"]), expected["interval"], atol=1e-5
    )


def with_diagnostic(code, axis, figure):
    """The contents of a file whose one diagnostic is about an input and two rows."""
    record = struct.pack("<QI2Q3Qd", 1, code, 1, axis, 2, 5, 2**40, figure)
    return reader.write((reader.sections(stored("diagnosed")) | {b"diag": record}).items())


def records(model):
    found = internals_of(model).description.diagnostics
    return [[each.code, each.inputs, each.rows, each.figure] for each in found]


def test_the_diagnostics_of_a_fit_lie_where_the_format_says():
    X = np.array([(a, b) for a in (0.1, 0.3, 0.4, 0.9) for b in (0.1, 0.4, 0.9)])
    with pytest.warns(UserWarning, match="takes only 3 values"):
        contents = to_bytes(hc.fit(X, X.prod(axis=1)))
    for each in (contents, stored("diagnosed")):
        written = reader.parsed(reader.sections(each))[b"diag"]
        assert written == records(from_bytes(each)) == [[4, [1], [], 3], [4, [0], [], 4]]


def test_a_diagnostic_is_worded_though_the_file_has_no_words():
    with pytest.warns(UserWarning, match="^x1 takes only 7 values"):
        from_bytes(with_diagnostic(4, 1, 7)).sobol()


def test_a_diagnostic_of_a_later_release_is_kept_and_not_shown():
    contents = with_diagnostic(200, 1, 0.5)
    model = from_bytes(contents)
    assert records(model) == [[200, [1], [5, 2**40], 0.5]] and to_bytes(model) == contents
    model.sobol()  # A warning would fail the test.


@pytest.mark.parametrize("record", [(4, 2, 1), (4, 0, np.nan)])
def test_an_unsound_diagnostic_is_refused(record):
    with pytest.raises(ValueError, match="damaged"):
        from_bytes(with_diagnostic(*record))


def test_a_model_that_version_1_holds_is_written_in_it():
    assert to_bytes(hc.smolyak(np.sin, hc.Space(1, 2, 1)))[8] == 1


def test_an_unknown_section_is_skipped_only_if_its_tag_allows_that():
    sections = list(reader.sections(stored("polynomial")).items())
    assert to_bytes(from_bytes(reader.write([(b"next", b"123"), *sections[::-1]]))) == stored(
        "polynomial"
    )
    with pytest.raises(ValueError, match="newer than this release; upgrade"):
        from_bytes(reader.write([*sections, (b"NEXT", b"123")]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: [*s.items(), (b"EDGE", s[b"EDGE"])], "comes twice"),
        (lambda s: [pair for pair in s.items() if pair[0] != b"BLKS"], "missing"),
        (lambda s: (s | {b"EDGE": s[b"EDGE"] + b"0"}).items(), "left over"),
        (lambda s: (s | {b"EDGE": b"\5" + s[b"EDGE"][1:]}).items(), "default for outside"),
        (lambda s: (s | {b"AXES": s[b"AXES"][:8] + b"\6" + s[b"AXES"][9:]}).items(), "unknown"),
        (lambda s: (s | {b"COLS": s[b"COLS"][:8] + b"\3" + s[b"COLS"][9:]}).items(), "labels"),
        (lambda s: (s | {b"uncr": s[b"uncr"][:-8]}).items(), "runs past"),
        (
            lambda s: (s | {b"uncr": reader.sections(stored("mixed_polynomial"))[b"uncr"]}).items(),
            "match",
        ),
    ],
)
def test_broken_rules_are_refused_despite_a_sound_checksum(change, words):
    with pytest.raises(ValueError, match=f"damaged: .*{words}"):
        from_bytes(reader.write(change(reader.sections(stored("mixed_dyadic")))))
