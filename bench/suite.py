"""Fits a fixed suite, and compares its errors, coverage and times with a stored record."""

import json
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.stats import gmean

from cases import KINDS
from common import command_line, figure, hardware, print_table, say
from outcome import Outcome, outcome

RECORD = Path(__file__).with_name("suite.json")
# The geometric mean of the errors may rise by so much over all the kinds, and in any one.
OVERALL_RISE, RISE = 1.02, 1.05
# The mean coverage of a kind may fall by so much, unless it stays at the nominal 90%.
COVERAGE_FALL, NOMINAL = 0.02, 0.9

Results = dict[str, dict[str, Outcome]]  # By kind, and then by case.


def read(path: Path) -> Results:
    stored = json.loads(path.read_text("utf-8")) if path.exists() else {}
    return {kind: {name: Outcome(*v) for name, v in own.items()} for kind, own in stored.items()}


def write(path: Path, results: Results) -> None:
    def line(name: str, found: Outcome) -> str:
        return f" {json.dumps(name)}: {json.dumps([float(f'{x:.4g}') for x in found])}"

    kinds = (
        f"{json.dumps(kind)}: {{\n" + ",\n".join(map(line, own, own.values())) + "\n}"
        for kind, own in results.items()
    )
    path.write_text("{" + ",\n".join(kinds) + "}\n", "utf-8")


def paired(record: Results, results: Results, kind: str) -> tuple[Outcome, Outcome]:
    """The recorded and the new outcomes of a kind's cases, with an array in each field."""
    names = list(results[kind])
    if missing := [name for name in names if name not in record.get(kind, {})]:
        raise SystemExit(f"the record lacks {kind}: {missing[0]}; add it with --save")
    old, new = (Outcome(*np.array([each[kind][n] for n in names]).T) for each in (record, results))
    return old, new


def regressions(record: Results, results: Results) -> Iterator[str]:
    ratios = []
    for kind in results:
        old, new = paired(record, results, kind)
        ratios += list(new.error / old.error)
        if (rise := gmean(new.error / old.error)) > RISE:
            yield f"The errors of {kind} have risen by {rise - 1:.1%}."
        if np.mean(new.covered) < min(np.mean(old.covered) - COVERAGE_FALL, NOMINAL):
            yield f"The intervals of {kind} cover only {np.mean(new.covered):.1%}."
    if len(results) > 1 and (rise := gmean(ratios)) > OVERALL_RISE:
        yield f"The errors have risen by {rise - 1:.1%} overall."


def summary(kind: str, old: Outcome, new: Outcome) -> list[str]:
    ratios = np.asarray(new.error / old.error)
    errors = map(figure, (gmean(ratios), ratios.max()))
    covered = (f"{np.mean(each.covered):.1%}" for each in (new, old))
    seconds = (figure(np.sum(each.seconds)) for each in (new, old))
    return [kind, str(len(ratios)), *errors, *covered, *seconds]


def run(kinds: list[str], data: Path | None) -> Results:
    results = {kind: {case.name: outcome(case) for case in KINDS[kind](data)} for kind in kinds}
    return {kind: own for kind, own in results.items() if own}


def main() -> None:
    parser = command_line(__doc__, KINDS)
    parser.add_argument("--data", type=Path, help="the folder of public tables and simulators")
    parser.add_argument("--record", type=Path, default=RECORD, help="the file to compare with")
    parser.add_argument("--save", action="store_true", help="store the results in that file")
    options, start = parser.parse_args(), time.perf_counter()
    say(f"{hardware()}. Times compare only with a record from the same machine.")
    record = read(options.record)
    results = run(["quick"] if options.quick else options.parts, options.data)
    if options.save:
        write(options.record, record := record | results)
    header = ["kind", "cases", "error over the record's", "at worst", "covered", "in the record"]
    rows = [summary(kind, *paired(record, results, kind)) for kind in results]
    print_table([*header, "seconds", "in the record"], rows)
    print(f"Total time: {time.perf_counter() - start:.0f} s.")
    if found := list(regressions(record, results)):
        raise SystemExit("\n".join(found))


if __name__ == "__main__":
    main()
