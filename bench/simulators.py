"""Smooth simulators: `fit` beside Kriging, `smolyak`, and evaluation beside OpenTURNS."""

# mypy: disable-error-code="import-not-found, import-untyped"

import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.stats import gmean, qmc

import hypercross as hc
from accuracy import Split, folds
from common import Floats, best_seconds, command_line, figure, hardware, print_table, rms, say
from kriging import kriging

SIMULATORS = ["Borehole", "Piston", "WingWeight", "RobotArm", "Sulfur", "UndampedOscillator"]
SIMULATORS += ["DetteCurved", "Franke1", "Friedman6D", "Ishigami"]
LEAST_ERROR = 1e-6  # Of the deviation of the test values. Less counts as this.
TABLE_ROWS = 230


class Simulator:
    """A function of UQTestFuns, with the distributions of its inputs."""

    def __init__(self, name: str) -> None:
        import uqtestfuns

        self._function = getattr(uqtestfuns, name)()
        self.dim: int = self._function.input_dimension
        self.few_runs = max(30, 10 * self.dim)

    def __call__(self, X: Floats) -> Floats:
        return np.asarray(self._function(X))

    def split(self, count: int, seed: int) -> Split:
        """A Latin hypercube of so many runs, and 4,000 random points to test on."""
        design = qmc.LatinHypercube(self.dim, seed=seed).random(count)
        marginals = self._function.prob_input.marginals
        X, X_test = (
            np.column_stack([each.icdf(u) for each, u in zip(marginals, unit.T, strict=True)])
            for unit in (design, np.random.default_rng(seed + 100).random((4000, self.dim)))
        )
        return X, self(X), X_test, self(X_test)


def error_of(predicted: Floats, truth: Floats) -> float:
    return max(rms(predicted - truth) / float(truth.std()), LEAST_ERROR)


def race(splits: Iterable[Split]) -> Floats:
    """For each split: our error, Kriging's, and the seconds of each, with its predictions."""
    results = []
    for X, y, X_test, y_test in splits:
        start = time.perf_counter()
        ours = hc.fit(X, y, outside="extend", progress=False)(X_test)
        middle = time.perf_counter()
        theirs = kriging(X, y, X_test)[0]
        times = [middle - start, time.perf_counter() - middle]
        errors = [error_of(each, y_test) for each in (ours, theirs)]
        results.append(errors + times)
    return np.array(results)


def simulators(quick: bool) -> None:
    names, seeds = (SIMULATORS[-1:], 1) if quick else (SIMULATORS, 3)
    for count, title in ((None, "Ten runs an input"), (200, "200 runs")):
        results = np.array(
            [
                race(f.split(count or f.few_runs, seed) for seed in range(seeds))
                for f in map(Simulator, names)
            ]
        )
        ratios, seconds = results[..., 0] / results[..., 1], results[..., 2:].sum(axis=(0, 1))
        say(
            f"{title}. Error over Kriging's: {gmean(ratios.ravel()):.2f} in geometric mean, "
            f"{np.median(ratios):.2f} in the median, {ratios.max():.2f} at worst. "
            f"Seconds: {seconds[0]:.1f}, and Kriging {seconds[1]:.1f}."
        )
        rows = [
            [name, f"{ours:.2g}", f"{theirs:.2g}", figure(ours / theirs)]
            for name, (ours, theirs) in zip(names, gmean(results[..., :2], axis=1), strict=True)
        ]
        print_table(["simulator", "fit", "Kriging", "ratio"], rows)


def first_rows(split: Split, seed: int) -> Split:
    X, y, X_test, y_test = split
    chosen = np.random.default_rng(seed).permutation(len(X))[:TABLE_ROWS]
    return X[chosen], y[chosen], X_test, y_test


def tables(folder: Path, quick: bool) -> None:
    rows, ratios = [], []
    for path in sorted(folder.glob("*.csv")):
        splits = enumerate(folds(path, 1 if quick else 5))
        results = race(first_rows(split, fold) for fold, split in splits)
        ours, theirs = np.sqrt((results[:, :2] ** 2).mean(axis=0))
        ratios.append(ours / theirs)
        rows.append([path.stem, *map(figure, [ours, theirs, ratios[-1], *results[:, 2:].sum(0)])])
    if not rows:
        raise SystemExit(f"there is no CSV file in {folder}")
    say(f"Real simulators, from {TABLE_ROWS} rows. Geometric mean ratio: {gmean(ratios):.3f}.")
    print_table(["data", "fit", "Kriging", "ratio", "seconds", "Kriging, seconds"], rows)


def digits(quick: bool) -> None:
    def quadratic(X: Floats) -> Floats:
        return 1 + X[:, 0] - 2 * X[:, 1] ** 2 + X[:, 0] * X[:, 2] + X[:, 2] ** 2 / 2

    def exponential(X: Floats) -> Floats:
        calls.append(len(X))
        return np.asarray(np.exp(X @ [1, 0.5, 0.3, 0.1]))

    calls: list[int] = []
    rng = np.random.default_rng(0)
    X, points = rng.random((80, 3)), rng.random((400 if quick else 4000, 4))
    fitted = hc.fit(X, quadratic(X), outside="extend", progress=False)
    sparse = hc.smolyak(exponential, hc.Space(4, 10, basis="polynomial"))
    cases = [
        ("fit, a quadratic", len(X), fitted(points[:, :3]) - quadratic(points)),
        ("smolyak, an exponential", sum(calls), sparse(points) - exponential(points)),
    ]
    say("Many digits.")
    print_table(["case", "runs", "error"], [[c, f"{n:,}", f"{rms(e):.1e}"] for c, n, e in cases])


def evaluation_row(dim: int, degree: int, count: int) -> list[str]:
    """Both sides hold all the products of Legendre's polynomials up to a total degree."""
    import openturns as ot

    space, rng = hc.Space(dim, degree, basis="polynomial"), np.random.default_rng(0)
    ours, X = hc.Model(space, rng.normal(size=space.size)), rng.random((count, dim))
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * dim)
    terms = [basis.build(k) for k in range(space.size)]
    theirs = ot.LinearCombinationFunction(terms, rng.normal(size=space.size))
    sample = ot.Sample(2 * X - 1)
    fast, slow = best_seconds(lambda: ours(X), lambda: theirs(sample))
    cells = [1e6 * fast / count, 1e6 * slow / count, slow / fast]
    return [f"{dim} inputs, degree {degree}", f"{space.size:,}", *map(figure, cells)]


def evaluation(quick: bool) -> None:
    cases = [(3, 4)] if quick else [(3, 8), (4, 10), (8, 5), (20, 3)]
    rows = [evaluation_row(dim, degree, 1000 if quick else 10_000) for dim, degree in cases]
    say("Evaluation, in microseconds a point.")
    print_table(["expansion", "terms", "hypercross", "OpenTURNS", "ratio"], rows)


def main() -> None:
    parts = {"simulators": simulators, "digits": digits, "evaluation": evaluation}
    parser = command_line(__doc__, [*parts, "tables"])
    parser.add_argument("--data", type=Path, help="a folder of CSV files of simulators' runs")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for name in options.parts:
        if name != "tables":
            parts[name](options.quick)
        elif options.data:
            tables(options.data, options.quick)
        else:
            say("No tables were compared; name their folder with --data.")


if __name__ == "__main__":
    main()
