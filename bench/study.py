"""Whole design studies: a first design, and then one suggested run at a time, over five seeds.

The part `ours` sets hypercross beside the record of Optuna's Gaussian-process sampler, which starts
from the same runs. The part `peer` makes that record anew, and needs `optuna` and `torch`.
"""

from __future__ import annotations

import json
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import gmean

import hypercross as hc
from common import Floats, command_line, figure, hardware, print_table, say
from study_problems import PROBLEMS, Problem

RECORD = Path(__file__).with_name("study_peer.json")
SEEDS = 5
# Several optima are known to only five digits, and no feasible run counts as a regret of 1,000%.
LEAST_REGRET, MOST_REGRET = 1e-5, 10


class Outcome(NamedTuple):
    reached: float
    regret: float
    repeats: int
    crashed: float  # The share of the suggested runs.
    seconds: float  # Of the processor, for each suggestion, with its fit.


Study = Callable[[Problem, list[list[Any]], int, int], list[list[Any]]]


def our_study(problem: Problem, X: list[list[Any]], runs: int, seed: int) -> list[list[Any]]:
    inputs, Y = hc.Inputs(problem.inputs), problem.results(X)
    goals = dict.fromkeys(range(problem.objectives), "minimize")
    limits = dict.fromkeys(range(problem.objectives, Y.shape[1]), (None, 0))
    while len(X) < runs:
        model = hc.fit(np.array(X, object), Y, inputs=inputs, failed="learn", threads=1)
        X = X + model.suggest(1, goals, seed, subject_to=limits, threads=1).tolist()
        Y = np.vstack([Y, problem.results(X[-1:])])
    return X


def peer_study(problem: Problem, X: list[list[Any]], runs: int, seed: int) -> list[list[Any]]:
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.GPSampler(seed=seed, n_startup_trials=1, deterministic_objective=True)
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * problem.objectives)
    for row in X:
        pairs = zip(problem.inputs.items(), row, strict=True)
        study.enqueue_trial({name: peer_value(given, x) for (name, given), x in pairs})
    made = []
    for _ in range(runs):
        trial = study.ask()
        made.append([peer_input(trial, name, given) for name, given in problem.inputs.items()])
        y = problem.results(made[-1:])[0]
        if np.isnan(y).any():
            study.tell(trial, state=optuna.trial.TrialState.FAIL)
            continue
        for k, value in enumerate(y[problem.objectives :]):
            trial.set_constraint(str(k), value)
        study.tell(trial, y[: problem.objectives].tolist())
    return made


def is_ordered(given: Any) -> bool:
    """Optuna takes such values by their numbers, so that it knows their order."""
    return isinstance(given, range | list) and not isinstance(given[0], str)


def peer_value(given: Any, x: Any) -> Any:
    return list(given).index(x) if is_ordered(given) else x


def peer_input(trial: Any, name: str, given: Any) -> Any:
    if is_ordered(given):
        return given[trial.suggest_int(name, 0, len(given) - 1)]
    if isinstance(given, list):
        return trial.suggest_categorical(name, given)
    if isinstance(given, tuple):
        return trial.suggest_float(name, *given)
    return trial.suggest_float(name, *map(float, given.support()), log=True)


def outcome(study: Study, problem: Problem, seed: int, quick: bool = False) -> Outcome:
    first = hc.Inputs(problem.inputs).design(problem.first_runs, seed).tolist()
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        X = study(problem, first, len(first) + 1 if quick else problem.runs, seed)
    seconds, Y = (time.process_time() - start) / (len(X) - len(first)), problem.results(X)
    crashed = float(np.isnan(Y[len(first) :]).any(axis=1).mean())
    repeats = len(X) - len(set(map(tuple, X)))
    return Outcome(float(problem.reached(Y)), problem.regret(Y), repeats, crashed, seconds)


def column(outcomes: list[Outcome], field: str) -> Floats:
    return np.array([getattr(each, field) for each in outcomes])


def mean_regret(outcomes: list[Outcome]) -> float:
    return float(gmean(np.clip(column(outcomes, "regret"), LEAST_REGRET, MOST_REGRET)))


def summary(problem: Problem, outcomes: list[Outcome]) -> list[str]:
    """The cells of one side: how often it met its target, and what that cost."""
    regrets = column(outcomes, "regret")
    if problem.reference:
        met = f"hypervolume {column(outcomes, 'reached').min():.2f} or more"
    elif all(isinstance(given, range | list) for given in problem.inputs.values()):
        met = f"{np.sum(regrets <= 0)} exact"
    else:
        met = f"{np.sum(regrets <= 0.015)} within 1.5%"
    return [
        met,
        f"{mean_regret(outcomes):.1e}",
        str(column(outcomes, "repeats").sum()),
        f"{column(outcomes, 'crashed').mean():.0%}",
        figure(column(outcomes, "seconds").mean()),
    ]


def compare(ours: dict[str, list[Outcome]], theirs: dict[str, list[Outcome]]) -> None:
    rows = [
        [name, side, *summary(PROBLEMS[name], outcomes[name])]
        for name in ours
        for side, outcomes in [("hypercross", ours), ("Optuna", theirs)]
        if name in outcomes
    ]
    print_table(["problem", "by", "seeds", "regret", "repeats", "crashed", "seconds"], rows)
    both = [name for name in ours if name in theirs]
    if not both:
        return
    regrets = [mean_regret(ours[name]) / mean_regret(theirs[name]) for name in both]
    times = [
        column(ours[name], "seconds").mean() / column(theirs[name], "seconds").mean()
        for name in both
    ]
    say(
        f"Over Optuna's, in geometric mean: regret {figure(gmean(regrets))}, and the time of a fit "
        f"and a suggestion {figure(gmean(times))}, which is {figure(max(times))} at worst."
    )


def main() -> None:
    parser = command_line(__doc__, ["peer", "ours"])
    parser.set_defaults(parts=["ours"])
    parser.add_argument("--problems", nargs="+", choices=list(PROBLEMS), default=list(PROBLEMS))
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")

    def outcomes(study: Study, name: str) -> list[Outcome]:
        seeds = range(1 if options.quick else SEEDS)
        return [outcome(study, PROBLEMS[name], seed, options.quick) for seed in seeds]

    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    if "peer" in options.parts:
        outcome(peer_study, PROBLEMS["Gramacy"], 0, quick=True)  # Its imports are not timed.
        for name in options.problems:
            record[name] = outcomes(peer_study, name)
            if not options.quick:
                lines = (f"{json.dumps(key)}: {json.dumps(rows)}" for key, rows in record.items())
                RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if "ours" in options.parts:
        theirs = {name: [Outcome(*row) for row in rows] for name, rows in record.items()}
        compare({name: outcomes(our_study, name) for name in options.problems}, theirs)


if __name__ == "__main__":
    main()
