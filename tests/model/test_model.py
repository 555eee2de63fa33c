"""Calling a model: values, shapes, the faces of the box, and kinds of input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hypercross as hc

BOX = [(-1, 3), (0.1, 0.7)]


@pytest.fixture(params=[0, 1], ids=["degree0", "degree1"])
def model(request, rng):
    space = hc.Space(2, 5, request.param, bounds=BOX)
    return hc.Model(space, rng.normal(size=space.size))


@pytest.mark.parametrize(
    ("dim", "level", "degree", "order"),
    [
        (1, 18, 0, 1),
        (2, 15, 0, 2),
        (3, 12, 0, 3),
        (7, 5, 0, 7),
        (100, 2, 0, 2),
        (1, 18, 1, 1),
        (2, 14, 1, 2),
        (3, 9, 1, 3),
        (6, 2, 1, 6),
        (100, 0, 1, 2),
    ],
)
def test_tables_agree_with_the_embedding_in_large_calls(rng, dim, level, degree, order):
    space = hc.Space(dim, level, degree, order)
    model = hc.Model(space, rng.normal(size=space.size))
    X = rng.random((300_007 if dim < 4 else 2003, dim))
    X[0], X[-1] = 0, 1
    values, some = model(X, threads=1), np.linspace(0, len(X) - 1, 200).astype(int)
    assert_allclose(values[some], space.embed(X[some]) @ model.weights, rtol=0, atol=1e-9)
    assert_array_equal(model(X, threads=3), values)
    assert_array_equal(model(X[some]), values[some])


@pytest.mark.parametrize("outputs", [(), (1,), (3,)])
@pytest.mark.parametrize("dim", [1, 2])
def test_shapes(dim, outputs):
    space = hc.Space(dim, 2, 1)
    model = hc.Model(space, np.ones((space.size, *outputs)))
    point = np.full(dim, 0.5) if dim > 1 else np.array(0.5)
    for _ in range(2):  # Once the tables are built, small calls take a shorter path.
        assert np.shape(model(point)) == outputs
        assert model(np.zeros((1, dim))).shape == (1, *outputs)
        assert model(np.zeros((0, dim))).shape == model([]).shape == (0, *outputs)
        assert model(np.zeros((5, dim)).squeeze()).shape == (5, *outputs)
    assert model.gradient(point).shape == (dim, *outputs)
    assert model.gradient(np.zeros((5, dim))).shape == (5, dim, *outputs)
    assert model.gradient([]).shape == (0, dim, *outputs)
    assert space.embed(point).shape == (1, space.size)
    assert space.embed([]).shape == (0, space.size)
    assert np.shape(model.integral()) == np.shape(model.variance()) == outputs
    assert model.rms_error is None


def test_a_model_cannot_be_changed():
    space, weights = hc.Space(1, 2), np.arange(4.0)
    model = hc.Model(space, weights)
    weights[:] = 0
    assert_array_equal(model([0.1, 0.3, 0.5, 1]), [0, 1, 2, 3])
    for array in (model.weights, space.bounds):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_outside(model):
    X = np.array([[0, 0.2], [4, 0.2], [-1e300, 1e300]])
    clamped = model([[0, 0.2], [3, 0.2], [-1, 0.7]])
    assert_array_equal(model(X, outside="clamp"), clamped)
    assert_array_equal(model(X, outside="nan"), [clamped[0], np.nan, np.nan])
    for outside in (None, "raise"):
        with pytest.raises(ValueError, match=r"X\[1, 0\] = 4.0 is outside \[-1, 3\] \(2 of 3 rows"):
            model(X, outside)


def test_a_rounding_error_beyond_a_face_is_inside(model):
    faces = np.transpose(BOX)
    assert_array_equal(model(np.nextafter(faces, [[-9], [9]])), model(faces))
    single = np.nextafter(faces.astype(np.float32), np.float32([[-9], [9]]))
    assert_array_equal(model(single), model(faces))
    with pytest.raises(ValueError, match="outside"):
        model(faces + 1e-9)


def unaligned(array):
    return np.frombuffer(b"." + array.tobytes(), offset=1).reshape(array.shape)


KINDS = {
    "list": np.ndarray.tolist,
    "int": lambda a: a.astype(np.int16),
    "float32": lambda a: a.astype(np.float32),
    "long double": lambda a: a.astype(np.longdouble),
    "object": lambda a: a.astype(object),
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "Fortran": np.asfortranarray,
    "read-only": lambda a: np.broadcast_to(a, a.shape),
    "byte-swapped": lambda a: a.astype(a.dtype.newbyteorder()),
    "unaligned": unaligned,
    "masked": lambda a: np.ma.masked_array(a, False),
    "nullable": lambda a: pd.DataFrame(a).astype("Int64").squeeze(),
}


@pytest.mark.parametrize("kind", KINDS)
def test_any_kind_of_array_just_works(rng, kind):
    space = hc.Space(2, 2, 1, bounds=[(0, 999)] * 2)
    X, y = rng.integers(0, 1000, (300, 2)) * 1.0, rng.integers(0, 9, 300) * 1.0
    convert, plain, other = KINDS[kind], hc.Kaczmarz(space), hc.Kaczmarz(space)
    plain.update(X, y)
    other.update(convert(X), convert(y))
    model = plain.model()
    assert_array_equal(other.model().weights, model.weights)
    assert_array_equal(model(X), model(convert(X)))
    assert_array_equal(model.gradient(convert(X)), model.gradient(X))
    assert_array_equal(space.embed(convert(X)).toarray(), space.embed(X).toarray())
    assert_array_equal(hc.Model(space, convert(y[: space.size])).weights, y[: space.size])


def test_conversion_in_chunks_changes_nothing(rng, monkeypatch):
    X = rng.random((1000, 2)).astype(np.float32)
    plain, chunked = hc.Kaczmarz(hc.Space(2, 3, 1)), hc.Kaczmarz(hc.Space(2, 3, 1))
    plain.update(X, X)
    model = plain.model()
    values, slopes = model(X), model.gradient(X)
    monkeypatch.setattr("hypercross._input.arrays.CHUNK_VALUES", 100)
    with pytest.raises(ValueError, match=r"y\[1000, 0\] is NaN"):
        chunked.update(np.vstack([X, X[0]]), np.vstack([X, [np.nan, 0]]))
    sizes, require = [], np.require
    monkeypatch.setattr(np, "require", lambda a, *how: sizes.append(a.size) or require(a, *how))
    chunked.update(X, X)
    assert_array_equal(chunked.model()(X), values)
    assert_array_equal(model.gradient(X), slopes)
    assert max(sizes) == 100


def test_columns_are_matched_by_name(rng):
    X = pd.DataFrame(rng.random((900, 2)), columns=["a", "b"])
    y = pd.DataFrame({"u": X.a, "v": 2 * X.b})
    solver = hc.Kaczmarz(hc.Space(2, 1, 1))
    solver.update(X[:400], y[:400])
    solver.update(X[400:][["b", "a"]], y[400:][["v", "u"]])
    model = solver.model()
    assert_allclose(model(X.assign(note="text")[["note", "b", "a"]]), y, atol=1e-6)
    assert_allclose(model(pd.Series({"b": 0.25, "a": 0.75})), [0.75, 0.5], atol=1e-6)
    with pytest.raises(ValueError, match=r"X needs .* \['b'\]"):
        model(X.rename(columns={"b": "c"}))
    with pytest.raises(ValueError, match=r"y needs .* \['v'\]"):
        solver.update(X, y.rename(columns={"v": "w"}))
    with pytest.raises(ValueError, match=r"X\[0, 1\] \('b'\) = 2.0 is outside"):
        model(X.assign(b=2.0))


def test_dask_input_gives_lazy_values(rng):
    frames = pytest.importorskip("dask.dataframe")
    X, solver = pd.DataFrame(rng.random((900, 2)), columns=["a", "b"]), hc.Kaczmarz(hc.Space(2, 2))
    solver.update(X, X)
    model, wide = solver.model(), 2 * X
    lazy = model(frames.from_pandas(wide[["b", "a"]], npartitions=3), outside="nan")
    assert_array_equal(lazy.compute(), model(wide, outside="nan"))
