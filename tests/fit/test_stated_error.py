"""The error that a model states is true, on data where it is easily false."""

import itertools
import warnings

import numpy as np
import pytest

import hypercross as hc


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def covered(model, X, y):
    low, high = model.interval(X)
    return float(np.mean((low <= y) & (y <= high)))


def quiet_fit(*arguments, **options):
    """For designs that rightly draw a warning of their own."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(takes only|in one input only)")
        return hc.fit(*arguments, **options)


def bell(X):
    return np.exp(-3 * ((X - 0.4) ** 2).sum(axis=1))


def product_peak(X):
    return np.prod(1 / (1 + (1.5 * (X - 0.4)) ** 2), axis=1)


def ridge_and_bump(X):
    return np.exp(-30 * ((X[:, :3] - 0.5) ** 2).sum(axis=1)) + np.abs(X[:, 0] - X[:, 1])


def kriged(X, y, points, width):
    """With a Gaussian kernel of the function's own width."""

    def kernel(a, b):
        return np.exp(-((a[:, None] - b) ** 2).sum(axis=2) / (2 * width**2))

    duals = np.linalg.solve(kernel(X, X) + 1e-8 * np.eye(len(X)), y - y.mean())
    return y.mean() + kernel(points, X) @ duals


def test_where_all_inputs_interact_the_error_falls_and_beats_kriging(rng):
    X, points, errors = rng.random((1000, 8)), rng.random((1000, 8)), []
    for count in (300, 1000):
        model = hc.fit(X[:count], bell(X[:count]), bounds=[(0, 1)] * 8)
        errors.append(rms(model(points) - bell(points)))
        assert 0.5 < errors[-1] / model.rms_error < 1.5
        assert covered(model, points, bell(points)) > 0.8
    best = min(rms(kriged(X, bell(X), points, w) - bell(points)) for w in (0.4, 0.6, 0.8, 1.1))
    assert errors[1] < min(0.6 * errors[0], best)


def test_a_product_of_peaks_has_its_stated_error(rng):
    X, points = rng.random((600, 10)), rng.random((1000, 10))
    model = hc.fit(X, product_peak(X), bounds=[(0, 1)] * 10)
    error = rms(model(points) - product_peak(points))
    assert error < min(1.5 * model.rms_error, 0.08 * product_peak(points).std())
    assert covered(model, points, product_peak(points)) > 0.8


def test_related_inputs_have_their_stated_error(rng):
    walks = np.cumsum(rng.normal(size=(900, 9)), axis=0)[rng.permutation(900)]
    y = np.sin(walks[:, :3].sum(axis=1) / 6) + 0.03 * rng.normal(size=900)
    model = hc.fit(walks[:600], y[:600], basis="polynomial")
    assert rms(model(walks[600:]) - y[600:]) < 1.3 * model.rms_error
    assert covered(model, walks[600:], y[600:]) > 0.8
    assert covered(model, walks[:600], y[:600]) > 0.8


@pytest.mark.parametrize(
    ("f", "dim", "noise"),
    [
        (ridge_and_bump, 5, 0.01),
        (bell, 6, 0),
        (lambda X: np.exp(-np.abs(X - 0.45) @ np.linspace(1, 3, 5)), 5, 0),
    ],
    ids=["a ridge and a bump", "a bell", "kinks"],
)
def test_one_row_past_the_dense_solvers_limit_changes_little(rng, f, dim, noise):
    X, points = rng.random((3501, dim)), rng.random((4000, dim))
    y = f(X) + noise * rng.normal(size=len(X))
    models = (hc.fit(X[:n], y[:n], bounds=[(0, 1)] * dim) for n in (3500, 3501))
    below, above = (rms(model(points) - f(points)) for model in models)
    assert 1 / 1.15 < above / below < 1.15


@pytest.mark.parametrize("design", [4, 5, 6, "random"])
def test_few_rows_allow_that_their_detail_is_noise(design):
    shares, claims = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        if design == "random":
            X = rng.uniform(-1, 1, (16, 4))
        else:
            X = np.array(list(itertools.product([-1.0, 1.0], repeat=design)))
        model = quiet_fit(X, 2 * X[:, 0] + X[:, 1] + rng.normal(size=len(X)))
        again = np.tile(X, (10, 1))
        y = 2 * again[:, 0] + again[:, 1] + rng.normal(size=len(again))
        shares.append(covered(model, again, y))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            claims.append(np.mean(np.asarray(model.sobol().interval("total")[0])[2:] > 0))
    assert np.mean(shares) > 0.75
    assert np.mean(claims) < 0.2  # Of the inert inputs, those whose interval leaves out 0.


@pytest.mark.parametrize("basis", ["auto", "polynomial", "dyadic"])
def test_a_noisy_table_with_repeated_rows_covers_its_own_rows(rng, basis):
    """Grades of related measurements, where an eighth of the rows come twice."""
    X = rng.normal(size=(1500, 11)) + rng.normal(size=(1500, 3)) @ rng.normal(size=(3, 11)) / 2
    X = np.exp(X / 3).round(2)
    y = np.round(5 + np.log(X[:, :4]) @ [0.8, -0.6, 0.4, 0.3] + 0.55 * rng.normal(size=1500))
    rows = np.r_[:1120, :160]
    model = hc.fit(X[rows], y[rows], basis=basis)
    assert covered(model, X[rows], y[rows]) > 0.75
    assert covered(model, X[1120:], y[1120:]) > 0.75
    assert rms(model(X[rows]) - y[rows]) < 1.3 * rms(model.std(X[rows]))


@pytest.mark.parametrize(
    "rounded",
    [lambda a: a.astype(np.float32), np.vectorize(lambda x: float(f"{x:.6g}"))],
    ids=["float32", "six digits"],
)
def test_rows_that_come_again_after_rounding_are_copies(rng, rounded):
    X = rng.random((100, 3))
    y = np.sin(3 * X[:, 0]) * X[:, 1] + X[:, 2] + 0.02 * rng.normal(size=100)
    exact = hc.fit(np.vstack([X, X]), np.append(y, y))
    near = hc.fit(np.vstack([X, rounded(X)]), np.append(y, rounded(y)))
    assert near.rms_error == pytest.approx(exact.rms_error, rel=0.02)
    assert rms(near(X) - exact(X)) < 1e-3


def test_many_rows_that_come_again_through_float32_are_held_out_together(rng):
    X = rng.random((6000, 2))
    y = np.sin(3 * X[:, 0]) * X[:, 1] + 0.1 * rng.normal(size=6000)
    model = hc.fit(np.vstack([X, X.astype(np.float32)]), np.append(y, y.astype(np.float32)))
    assert model.rms_error == pytest.approx(0.1, rel=0.1)
    assert rms(model(X) - np.sin(3 * X[:, 0]) * X[:, 1]) < 0.015


def background(X):
    return np.sin(3 * X[:, 0]) * X[:, 1] + X[:, 2]


@pytest.mark.parametrize(("usual", "rare", "count"), [(0, 1, 30), (None, np.nan, 20), (2, 7, 5)])
def test_a_rare_value_of_an_input_is_learned(rng, usual, rare, count):
    X = rng.random((100_000, 4))
    if usual is not None:
        X[:, 3] = rng.integers(0, usual + 1, len(X))
    X[:count, 3] = rare
    y = background(X) + 2.0 * (np.arange(len(X)) < count) + 0.01 * rng.normal(size=len(X))
    model = quiet_fit(X, y, missing="learn")
    points = X[-2000:].copy()
    assert rms(model(points) - background(points)) < 0.002
    points[:, 3] = rare
    assert rms(model(points) - background(points) - 2) < 0.015
    assert model.rms_error == pytest.approx(0.01, rel=0.1)


def test_a_narrow_range_of_an_input_is_learned(rng):
    X = rng.random((300_000, 4))
    model = hc.fit(X, 1.0 * (X[:, 3] > 0.9999), bounds=[(0, 1)] * 4)
    points = rng.random((1000, 4))
    points[:, 3] = rng.uniform(0.99992, 1, 1000)
    assert np.abs(model(points) - 1).max() < 0.05
    points[:, 3] = rng.uniform(0, 0.9998, 1000)
    assert np.abs(model(points)).max() < 0.05
    assert model.sobol().first[3] > 0.95


def test_a_rare_effect_that_varies_has_a_wide_interval(rng):
    X = rng.random((100_000, 4))
    X[:, 3] = np.arange(len(X)) < 30
    y = background(X) + X[:, 3] * (2 + X[:, 0]) + 0.01 * rng.normal(size=len(X))
    model = hc.fit(X, y)
    points = rng.random((1000, 4))
    points[:, 3] = 1
    assert covered(model, points, background(points) + 2 + points[:, 0]) > 0.75


@pytest.mark.filterwarnings("ignore:the fit did not converge")
def test_the_stated_error_is_never_below_that_on_the_training_rows(rng):
    """A few wild rows, which no input explains, and which a held-out tenth will miss."""
    X = rng.random((30_000, 3))
    for wild in range(3):
        y = background(X) + 0.01 * rng.normal(size=len(X))
        y[wild] += 20
        model = hc.fit(X, y)
        assert min(model.rms_error, model.box_error) >= 0.999 * rms(model(X) - y) > 0.05


def test_two_precise_rows_do_not_hide_what_two_noisy_ones_allow():
    far = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x, noise, phase = rng.random(4), np.array([1e-4, 1e-4, 0.3, 0.3]), rng.uniform(0, 6)
        model = hc.fit(x, np.sin(4 * x + phase) + noise * rng.normal(size=4), noise=noise)
        points = np.linspace(x.min(), x.max(), 50)
        misses = np.abs(model(points) - np.sin(4 * points + phase))
        far.append((misses > 5 * model.std(points, noise=False)).any())
    assert np.mean(far) < 0.1


@pytest.mark.parametrize("y", [[1.0], [2.0, 2.0], [0.0, 0.0, 0.0]])
def test_too_few_rows_to_show_an_error_draw_a_warning(y):
    model = hc.fit(np.arange(len(y), dtype=float), y, bounds=[(0, 3)])
    for ask in (model.std, model.interval):
        with pytest.warns(UserWarning, match="too few rows to measure its error"):
            ask([0.5])


@pytest.mark.parametrize("place", [0, 2])
def test_a_constant_column_changes_nothing_of_a_map(rng, place):
    waves = rng.normal(size=(2, 60)) * np.geomspace(2, 60, 60)
    X, points = rng.random((2, 700, 2))
    y = np.cos(X @ waves + np.arange(60)) @ np.geomspace(1, 0.03, 60)
    plain, padded = hc.fit(X, y), hc.fit(np.insert(X, place, 7, axis=1), y)
    wider = np.insert(points, place, 7, axis=1)
    assert padded.space.size == plain.space.size
    assert np.allclose(padded(wider), plain(points), atol=1e-3)
    assert rms(padded.std(wider)) == pytest.approx(rms(plain.std(points)), rel=0.05)
    assert padded.box_error == pytest.approx(plain.box_error, rel=0.1)
