"""The reasons why a model's Sobol indices may not describe its data."""

import numpy as np

from .facts import Facts

STRONG_DEPENDENCE = 0.6  # The others then fix over a third of some input's variance in rank.
MUCH_UNEXPLAINED = 0.25  # What is left could then outweigh most inputs' shares.


def caveats(facts: Facts) -> list[str]:
    found = list(facts.cautions)
    unexplained = None if facts.unexplained is None else np.nan_to_num(facts.unexplained)
    if facts.dependence > STRONG_DEPENDENCE:
        found.append(
            "the training inputs are strongly dependent (a multiple rank correlation of "
            f"{facts.dependence:.2f}), but Sobol indices take them as independent, "
            "so they rest on the model's values where there were no samples"
        )
    if unexplained is not None and unexplained.max() > MUCH_UNEXPLAINED:
        worst = int(unexplained.argmax())
        found.append(
            f"the fit leaves {min(unexplained[worst], 1):.0%} of the variance of "
            f"{facts.outputs[worst]!r} unexplained; the indices share out only the rest"
        )
    return found
