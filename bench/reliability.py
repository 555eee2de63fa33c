"""Failure probabilities from 20 designed and 40 suggested runs, beside OpenTURNS' methods."""

# mypy: disable-error-code="import-not-found, import-untyped"

import math
import warnings
from typing import Any

import numpy as np

import hypercross as hc
from common import Floats, command_line, hardware, print_table, say
from reliability_problems import OTHERS, UQTESTFUNS, LimitState, from_uqtestfuns

FIRST_RUNS, LATER_RUNS = 20, 40


def learned(problem: LimitState, seed: int, batch: int, later: int = LATER_RUNS) -> Any:
    """The probability of failure, with its interval."""
    inputs = hc.Inputs(problem.marginals)
    X = inputs.design(FIRST_RUNS, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while True:
            model = hc.fit(X, problem.function(X), inputs=inputs)
            if len(X) >= FIRST_RUNS + later:
                return model.propagate().probability(below=0)
            count = min(batch, FIRST_RUNS + later - len(X))
            X = np.vstack([X, model.suggest(count, "boundary", len(X), subject_to={0: (0, None)})])


def by_openturns(problem: LimitState, seed: int) -> list[tuple[float, int]]:
    """The probability and the calls, by FORM and by subset sampling, both in normal scores."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    dim, calls = len(problem.marginals), [0]
    unit = abs(problem.at_scores(np.zeros((1, dim)))[0])

    def counted(scores: Any) -> Floats:
        calls[0] += len(scores)
        return problem.at_scores(np.array(scores))[:, None] / unit

    def event() -> Any:
        calls[0] = 0
        function = ot.PythonFunction(dim, 1, func_sample=counted)
        output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(dim)))
        return ot.ThresholdEvent(output, ot.Less(), 0)

    def form() -> float:
        for solver in (ot.AbdoRackwitz(), ot.Cobyla()):  # The second is for when the first fails.
            solver.setStartingPoint([0.01] * dim)
            solver.setMaximumCallsNumber(10_000)
            solver.setMaximumConstraintError(1e-4)
            method = ot.FORM(solver, failure)
            try:
                method.run()
            except (RuntimeError, TypeError):
                continue
            return float(method.getResult().getEventProbability())
        return math.nan

    failure = event()
    first = form(), calls[0]
    subsets = ot.SubsetSampling(event())
    subsets.setMaximumOuterSampling(10)
    subsets.setBlockSize(1000)
    subsets.run()
    return [first, (subsets.getResult().getProbabilityEstimate(), calls[0])]


def percent(share: float) -> str:
    return "fails" if math.isnan(share) else f"{share:.1%}"


def compare(problems: dict[str, LimitState], seeds: int, batch: int, later: int) -> None:
    """Each error is the median over the seeds."""
    rows, errors, held = [], [], []
    for name, problem in problems.items():
        truth = problem.reference()
        ours = [learned(problem, seed, batch, later) for seed in range(seeds)]
        errors.append([abs(each.value / truth - 1) for each in ours])
        held.append([each.low <= truth <= each.high for each in ours])
        row = [name, str(len(problem.marginals)), f"{truth:.3g}", percent(np.median(errors[-1]))]
        row.append(f"{sum(held[-1])} of {seeds}")
        theirs = np.array([by_openturns(problem, seed) for seed in range(seeds)])
        for values, calls in theirs.transpose(1, 2, 0):
            row += [percent(np.median(np.abs(values / truth - 1))), f"{np.median(calls):,.0f}"]
        rows.append(row)
    header = ["Problem", "Inputs", "Probability", f"Error, {FIRST_RUNS + later} calls"]
    print_table([*header, "Interval holds", "FORM", "Calls", "Subsets", "Calls "], rows)
    misses = ", ".join(map(str, np.sum(np.array(errors) > 0.25, axis=0)))
    say(
        f"The median error is {np.median(errors):.1%}. Problems with an error above 25%, for each "
        f"seed: {misses}. The interval holds the truth in {np.mean(held):.0%} of the studies."
    )


def main() -> None:
    parser = command_line(__doc__, ["uqtestfuns", "others"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--batch", type=int, default=2, help="the runs between two fits")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    for part in options.parts:
        names = list(OTHERS) if part == "others" else UQTESTFUNS
        problems = {
            name: OTHERS[name] if part == "others" else from_uqtestfuns(name)
            for name in (names[:2] if options.quick else names)
        }
        settings = (1, 5, 10) if options.quick else (options.seeds, options.batch, LATER_RUNS)
        compare(problems, *settings)


if __name__ == "__main__":
    main()
