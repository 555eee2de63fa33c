"""Uncertain inputs: a rare event, a beam beside polynomial chaos, Shapley effects, calibration."""

# mypy: disable-error-code="import-not-found, import-untyped"

import math
import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy import stats

import hypercross as hc
from common import Floats, print_table, run_parts
from reliability_problems import lognormal

# A simply supported beam under an even load: its width, height, length, modulus and load.
BEAM = [(0.15, 0.0075), (0.3, 0.015), (5, 0.05), (3e10, 4.5e9), (1e4, 2e3)]
BEAM_POWERS, BEAM_FACTOR = np.array([-1, -3, 4, -1, 1]), 5 / 32
TIMES = np.linspace(0.25, 6, 24)


def rare(quick: bool) -> None:
    """A linear function of ten normal inputs, from 40 runs."""
    inputs, rows = hc.Inputs([stats.norm()] * 10), []
    for seed in range(1 if quick else 5):
        X, slopes = inputs.design(40, seed), np.random.default_rng(seed).normal(size=10)
        model, start = hc.fit(X, X @ slopes, inputs=inputs), time.perf_counter()
        limit = stats.norm.isf(1e-9) * np.linalg.norm(slopes)
        found = model.propagate(seed=seed).probability(above=limit)
        seconds = time.perf_counter() - start
        rows.append([str(seed), f"{found:.3g}", f"{found.value / 1e-9 - 1:+.1%}", f"{seconds:.2f}"])
    print_table(["Seed", "Probability, of 1e-9", "Error", "Seconds"], rows)


def chaos(X: Floats, y: Floats, shapes: Floats, centres: Floats) -> tuple[float, float]:
    """The deviation and the 99.99% quantile by least-angle chaos, of the best degree by its own
    corrected leave-one-out error. Its polynomials are Hermite's, in the inputs' normal scores."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    scores, dim, fits = (np.log(X) - centres) / shapes, X.shape[1], []
    basis = ot.OrthogonalProductPolynomialFactory([ot.HermiteFactory()] * dim)
    for degree in range(1, 6):
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        terms = ot.FixedStrategy(basis, math.comb(dim + degree, dim))
        method = ot.FunctionalChaosAlgorithm(
            scores, y[:, None], ot.Normal(dim), terms, ot.LeastSquaresStrategy(selection)
        )
        method.run()
        fits.append(method.getResult())
    best = min(fits, key=lambda fit: min(fit.getErrorHistory()))
    # Importance sampling along the true direction leaves the quantile an error of about 0.05%.
    shift = 3.7 * BEAM_POWERS * shapes / np.linalg.norm(BEAM_POWERS * shapes)
    points = stats.norm.ppf(stats.qmc.Sobol(dim, seed=0).random(1 << 16)) + shift
    values = np.ravel(best.getMetaModel()(points))
    order = np.argsort(-values)
    tail = np.cumsum(np.exp(shift @ shift / 2 - points[order] @ shift)) / len(values)
    deviation = math.sqrt(ot.FunctionalChaosRandomVector(best).getCovariance()[0, 0])
    return deviation, values[order[np.searchsorted(tail, 1e-4)]]


def beam(quick: bool) -> None:
    """The deflection is lognormal, so the truth has a closed form."""
    marginals = [lognormal(*each) for each in BEAM]
    shapes = np.array([each.args[0] for each in marginals])
    centres = np.log([each.median() for each in marginals])
    scale = BEAM_FACTOR * np.exp(BEAM_POWERS @ centres)
    exact = stats.lognorm(np.linalg.norm(BEAM_POWERS * shapes), scale=scale)
    truth, inputs = np.array([exact.std(), exact.isf(1e-4)]), hc.Inputs(marginals)
    errors, held = [], []
    for seed in range(1 if quick else 10):
        X = inputs.design(50, seed)
        y = BEAM_FACTOR * np.prod(X**BEAM_POWERS, axis=1)
        spread = hc.fit(X, y, inputs=inputs).propagate()
        ours = [spread.std, spread.quantile(0.9999)]
        held.append([each.low <= true <= each.high for each, true in zip(ours, truth, strict=True)])
        found = [[each.value for each in ours], chaos(X, y, shapes, centres)]
        errors.append(np.abs(np.array(found) / truth - 1))
    middle, wins = np.median(errors, axis=0), np.sum(np.diff(errors, axis=1)[:, 0] > 0, axis=0)
    rows = [
        [name, f"{middle[0, k]:.3%}", f"{middle[1, k]:.3%}"]
        + [f"{count} of {len(errors)}" for count in (wins[k], np.sum(held, axis=0)[k])]
        for k, name in enumerate(["Deviation", "99.99% quantile"])
    ]
    print_table(["Median error", "hypercross", "Chaos", "Nearer", "Interval holds"], rows)


def linear_shapley(slopes: Floats, correlation: Floats) -> Floats:
    """The closed form: a sum over all sets of inputs, of the variance that each leaves."""
    dim = len(slopes)
    sizes = np.zeros(1, np.intp)
    # Each step splits the sets by one more input, which is either known or not.
    matrices = np.block(
        [[correlation, (correlation @ slopes)[:, None]], [slopes @ correlation, 0]]
    )[None]
    matrices[0, -1, -1] = slopes @ correlation @ slopes
    for _ in range(dim):
        rest, column = matrices[:, 1:, 1:], matrices[:, 1:, :1]
        known = rest - column * column.transpose(0, 2, 1) / matrices[:, :1, :1]
        matrices, sizes = np.concatenate([rest, known]), np.concatenate([sizes, sizes + 1])
    left = matrices[:, 0, 0]
    weights = 1 / (dim * np.array([math.comb(dim - 1, size) for size in range(dim)]))
    sets, shares = np.arange(1 << dim), []
    for j in range(dim):
        without = sets[sets >> j & 1 == 0]
        shares.append(weights[sizes[without]] @ (left[without] - left[without | 1 << j]))
    return np.array(shares) / left[0]


def shapley(quick: bool) -> None:
    def factors(dim: int) -> Floats:
        loadings = np.random.default_rng(dim).normal(size=(dim, 3))
        covariance = loadings @ loadings.T + 0.5 * np.eye(dim)
        return covariance / np.sqrt(np.outer(covariance.diagonal(), covariance.diagonal()))

    kinds: dict[str, Callable[[int], Floats]] = {
        "0.9 between neighbours": lambda dim: 0.9 ** np.abs(np.arange(dim) - np.c_[:dim]),
        "0.6 between all": lambda dim: 0.6 + 0.4 * np.eye(dim),
        "three common factors": factors,
    }
    rows = []
    for dim in (3,) if quick else (3, 10, 20):
        for name, kind in kinds.items():
            slopes = np.random.default_rng(0).normal(size=dim)
            inputs = hc.Inputs([stats.norm()] * dim, correlation=kind(dim))
            X = inputs.design(20 + 3 * dim)
            model, start = hc.fit(X, X @ slopes, inputs=inputs), time.perf_counter()
            found = model.propagate().shapley()
            seconds = time.perf_counter() - start
            error = np.abs(found.values - linear_shapley(slopes, kind(dim))).max()
            rows.append([name, str(dim), f"{error:.4f}", f"{seconds:.2f}"])
    print_table(["Correlation", "Inputs", "Largest error", "Seconds"], rows)


def curve(X: Floats) -> Floats:
    """A damped oscillation, by its amplitude, damping, frequency and phase."""
    amplitude, damping, frequency, phase = X.T[:, :, None]
    return np.asarray(amplitude * np.exp(-damping * TIMES) * np.cos(frequency * TIMES + phase))


def calibration(quick: bool) -> None:
    """The truths are drawn from the prior, and measured with a noise of 0.005."""
    inputs, noise = hc.Inputs([(0.5, 2), (0.1, 0.8), (1, 3), (-0.6, 0.6)]), 0.005
    widths, rng, rows = np.array([1.5, 0.7, 2, 1.2]), np.random.default_rng(0), []
    for runs in (40,) if quick else (40, 80, 160):
        held, spans, alarms, seconds = [], [], 0, []
        for seed in range(1 if quick else 4):
            X = inputs.design(runs, seed)
            model = hc.fit(X, curve(X), inputs=inputs)
            for truth in inputs.sample(2 if quick else 10, seed + 100):
                observed = curve(truth[None])[0] + noise * rng.normal(size=len(TIMES))
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    start = time.perf_counter()
                    low, high = model.calibrate(observed, noise).interval()
                    seconds.append(time.perf_counter() - start)
                alarms += bool(caught)
                held.append((low <= truth) & (truth <= high))
                spans.append((high - low) / widths)
        figures = [f"{np.mean(held):.0%}", f"{np.median(spans):.1%}", f"{alarms} of {len(held)}"]
        rows.append([str(runs), *figures, f"{np.median(seconds):.2f}"])
    print_table(["Runs", "Covered", "Width / range", "False warnings", "Seconds"], rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".* rests on a region with few runs")
    run_parts(__doc__, {"rare": rare, "beam": beam, "shapley": shapley, "calibration": calibration})
