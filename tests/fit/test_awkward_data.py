"""fit on awkward data, and on data that it must refuse."""

import numpy as np
import pandas as pd
import pytest

import hypercross as hc
from definitions import grid, rms


def wave(U):
    return np.sin(4 * U[:, 0]) + U[:, 0] * U[:, 1]


INPUTS = {
    "far origin": lambda U: 1e9 + U,
    "tiny": lambda U: 1e-200 * U,
    "huge": lambda U: 1e200 * U,
    "heavy tails": lambda U: np.tan(np.pi * (U - 0.5)),
    "one wild row": lambda U: np.where(np.arange(len(U))[:, None] == 0, -1e30, U),
    "constant column": lambda U: np.column_stack([U, np.full(len(U), 1e300)]),
    "copied column": lambda U: U[:, [0, 1, 0]],
    "float32": lambda U: np.asfortranarray(U, np.float32),
}


@pytest.mark.parametrize("name", INPUTS)
def test_awkward_inputs(rng, name):
    U = rng.random((900, 2))
    X, y = INPUTS[name](U), wave(U)
    assert rms(hc.fit(X[:400], y[:400])(X[400:]) - y[400:]) < 0.03


@pytest.mark.parametrize(("scale", "offset"), [(1e-200, 0), (1e200, 0), (1, 1e10), (-3, 0)])
def test_any_scale_of_y(rng, scale, offset):
    X = rng.random((200, 2))
    y = wave(X) + 0.05 * rng.normal(size=200)
    plain, scaled = hc.fit(X, y), hc.fit(X, scale * y + offset)
    np.testing.assert_allclose((scaled(X) - offset) / scale, plain(X), atol=1e-3)
    assert scaled.rms_error / abs(scale) == pytest.approx(plain.rms_error, rel=1e-2)


@pytest.mark.parametrize("side", [12, 100])
def test_a_sorted_grid_is_interpolated_between_its_lines(rng, side):
    X, between = grid([np.linspace(0, 1, side)] * 2), rng.random((1000, 2))
    assert rms(hc.fit(X, wave(X))(between) - wave(between)) < 2 / side**2


@pytest.mark.parametrize("repeats", [10, 400])
def test_repeated_points_with_different_values(rng, repeats):
    points = rng.random((40, 2))
    X = points.repeat(repeats, axis=0)
    model = hc.fit(X, wave(X) + 0.2 * rng.normal(size=len(X)))
    assert rms(model(points) - wave(points)) < 1.2 * 0.2 / np.sqrt(repeats)
    assert model.rms_error == pytest.approx(0.2, rel=0.15)


@pytest.mark.parametrize("rows", [200, 30000])
def test_inputs_with_two_values(rng, rows):
    X = rng.integers(0, 2, (rows, 2))
    assert rms(hc.fit(X, X[:, 0] ^ X[:, 1])(X) - (X[:, 0] ^ X[:, 1])) < 0.02


def test_coin_flips_at_a_few_points_give_their_shares(rng):
    X = rng.integers(0, 3, (6000, 1))
    y = rng.random(6000) < np.array([0.1, 0.8, 0.3])[X[:, 0]]
    model = hc.fit(X, y)
    np.testing.assert_allclose(
        model([0, 1, 2]), [y[X[:, 0] == k].mean() for k in range(3)], atol=0.01
    )
    assert model.rms_error == pytest.approx(rms(model(X) - y), rel=0.05)


@pytest.mark.parametrize("value", [0.0, 0.1, -1e300])
def test_a_constant_is_exact(rng, value):
    model = hc.fit(rng.random((50, 3)), np.full(50, value))
    assert (model(rng.random((9, 3))) == value).all()
    assert model.rms_error == 0


@pytest.mark.parametrize("rows", [1, 2, 3, 5, 11])
@pytest.mark.parametrize("space", [None, hc.Space(3, 2), hc.Space(3, 2, 1)])
def test_very_few_rows(rng, rows, space):
    X, y = rng.random((rows, 3)), rng.normal(size=rows)
    model = hc.fit(X, y, space=space)
    assert rms(model(X) - y) <= y.std() + 1e-12
    assert rms(model(rng.random((100, 3))) - y.mean()) <= 3 * y.std()
    if rows == 1:
        assert model.rms_error is None
    elif space is None:
        assert model.rms_error > 0.3 * y.std()
    else:  # So few may leave no row to hold out.
        assert model.rms_error is None if rows < 5 else model.rms_error > 0


def test_one_point_with_many_values(rng):
    y = rng.normal(size=100)
    model = hc.fit(np.ones((100, 2)), y)
    assert model([1, 1]) == pytest.approx(y.mean())
    assert model.rms_error == pytest.approx(y.std(), rel=0.05)


def test_a_line_from_a_flat_list():
    x = np.linspace(0, 1, 20)
    np.testing.assert_allclose(hc.fit(x.tolist(), 2 * x + 1)([0.33, 0.5]), [1.66, 2], atol=1e-4)


X, Y = np.random.default_rng(0).random((20, 2)), np.arange(20.0)
HOLES = np.where(np.isin(np.arange(40).reshape(20, 2), [7, 11]), np.nan, X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": HOLES}, r"X\[3, 1\] is NaN \(2 missing.* column 1"),
        ({"X": pd.DataFrame(HOLES, columns=["a", "b"])}, "2 missing.* column 'b'"),
        ({"X": np.ma.masked_where(np.isnan(HOLES), X)}, "2 missing.* column 1"),
        ({"y": np.where(Y == 4, np.inf, Y)}, r"y\[4\] is inf"),
        ({"y": Y[1:]}, r"y must have shape \(20,\)"),
        ({"X": X[:0], "y": Y[:0]}, "no rows"),
        ({"X": np.zeros((20, 1001))}, "inputs = 1001 is past the limit"),
        ({"X": 1.7e308 * (2 * X - 1)}, "overflows"),
        ({"y": 1.7e308 * (-1) ** Y}, "too large"),
        ({"sample_weight": Y - 2}, r"sample_weight\[0\] = -2.0 \(2 of 20"),
        ({"sample_weight": 0 * Y}, "every sample_weight is zero"),
        ({"sample_weight": Y[1:]}, "one for each row"),
        ({"bounds": [(0, 1), (0, 0.5)]}, r"outside \[0, 0.5\]"),
        ({"space": hc.Space(3, 1)}, r"shape \(n, 3\)"),
        ({"space": hc.Space(2, 1), "bounds": [(0, 2)] * 2}, "differ"),
        ({"degree": 2}, "degree must be 0"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        hc.fit(**{"X": X, "y": Y} | arguments)
