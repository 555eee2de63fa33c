"""How often the error that a fit states is true, on Genz's six families of functions.

A fit is honest if its real error is under twice its rms_error and its 90% intervals cover at least
75% of new values, or if its error is under a millionth of the function's deviation.
"""

import numpy as np

from cases import genz_cases
from common import command_line, figure, hardware, print_table, say
from genz import DIFFICULTIES
from outcome import Outcome, outcome


def summary(name: str, outcomes: list[Outcome]) -> list[str]:
    error, stated, covered, width, _ = np.array(outcomes).T
    shares = (f"{np.mean(each):.1%}" for each in ([o.honest for o in outcomes], covered))
    return [name, str(len(outcomes)), *shares, *map(figure, np.median([error / stated, width], 1))]


def main() -> None:
    parser = command_line(__doc__, [])
    parser.add_argument("--seed", type=int, default=0, help="chooses the functions and the rows")
    options = parser.parse_args()
    say(f"{hardware()}{'; quick settings' * options.quick}.")
    dims, counts = ([5], [50]) if options.quick else ([2, 5, 10, 20], [50, 200, 1000, 5000])
    found = {case.name: outcome(case) for case in genz_cases(dims, counts, options.seed)}
    rows = [
        summary(family, [o for name, o in found.items() if name.startswith(family)])
        for family in DIFFICULTIES
    ]
    header = ["family", "fits", "honest", "covered", "median error / rms_error", "median width"]
    print_table(header, [*rows, summary("all", list(found.values()))])


if __name__ == "__main__":
    main()
