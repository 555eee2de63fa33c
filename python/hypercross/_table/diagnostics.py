"""What is probably wrong with samples that can be fitted all the same."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np

from .table import Floats
from .wording import flag, listing, quote

_SAMPLE_ROWS = 5000  # These tests look for gross faults, which a sample of this many rows shows.
# Common marks for a missing value: -999, 9999, -99.9, -999.25, -8888, the limits of integers, and
# fill values such as 1e30.
_MARK = re.compile(
    r"-9|-?99+(\.9+|\.25)?|-(7{3,}|8{3,}|10{3,})|10{9,}|-?3276[78]|65535|-?214748364[78]"
)
_FILL = 1e20
# A column with fewer values may hold a design's levels, which can be spaced in any way.
_FEWEST_LEVELS = 10
_FAR_RANGES = 3  # A lone mark lies this many ranges from the other values; a repeated one, one.
_FAR_STEPS = 10  # A negative mark lies this many usual steps below values that are not negative.
# The share of an input's variance that the target may leave. A copy rounded to two digits
# leaves less; the strongest inputs of real tables leave ten times as much.
_MOST_UNEXPLAINED = 0.002
_DEGREE = 3  # The curve from the target to an input has this degree, enough for a square or a cube.
# The curve must also leave less than this share of the ranks' variance. Otherwise one shared
# outlier would pass for a copy.
_MOST_UNEXPLAINED_RANKS = 0.2
_ROUNDING = 1e-10  # A power of the target that adds less to the lower ones is rounding error.


def _sample(X: Floats, y: Floats) -> Floats:
    """Some rows, and among them those with each column's least and greatest value."""
    if len(X) <= _SAMPLE_ROWS:
        return np.hstack([X, y])
    rows = set(np.random.default_rng(0).choice(len(X), _SAMPLE_ROWS, replace=False).tolist())
    for array in (X, y):
        low, high = np.fmin.reduce(array), np.fmax.reduce(array)
        unseen = np.ones((2, array.shape[1]), bool)
        for start in range(0, len(array), _SAMPLE_ROWS):
            block = array[start : start + _SAMPLE_ROWS]
            for wanted, found in zip(unseen, (block == low, block == high), strict=True):
                new = wanted & found.any(axis=0)
                rows.update((start + found.argmax(axis=0)[new]).tolist())
                wanted &= ~new
    return np.hstack([X[sorted(rows)], y[sorted(rows)]])


def _shown(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _missing_marks(column: Floats) -> list[float]:
    """The values at either end that look like marks, and stand apart from the others."""
    values, counts = np.unique(column, return_counts=True)
    shaped = np.zeros(len(values), bool)
    for k in {0, 1, len(values) - 2, len(values) - 1} & set(range(len(values))):
        shaped[k] = abs(values[k]) >= _FILL or bool(_MARK.fullmatch(_shown(values[k])))
    shaped[0] |= values[0] < 0 and values[0] % 1 == 0 and counts[0] > 1 and min(values[1:2] >= 0)
    rest, marks = values[~shaped], []
    if len(rest) < 2:
        return []
    varied, span = len(rest) >= _FEWEST_LEVELS, rest[-1] - rest[0]
    for value, times in zip(values[shaped], counts[shaped], strict=True):
        gap = max(rest[0] - value, value - rest[-1])
        ranges = (1 if times > 1 else _FAR_RANGES) if varied else _FAR_RANGES**2
        steps = gap > _FAR_STEPS * np.median(np.diff(rest))
        negative = value < 0 <= rest[0] and varied and (steps or value <= -99)
        rare = abs(value) >= 99 and times < counts[~shaped].min()  # Levels are equally common.
        if (gap > span * ranges and (varied or rare)) or negative:
            marks.append(float(value))
    return marks


def _standardised(values: Floats) -> Floats:
    values = values / np.maximum(np.abs(values).max(axis=0), np.finfo(float).tiny)
    values = values - values.mean(axis=0)
    spread = values.std(axis=0)
    return np.asarray(values / np.where(spread > 0, spread, 1))


def _ranks(values: Floats) -> Floats:
    """Equal values share the mean of their ranks."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - (counts - 1) / 2)[places])


def _unexplained(X: Floats, y: Floats, degree: int) -> Floats:
    """The share of each column's variance that a polynomial in y leaves."""
    residuals, y = _standardised(X), _standardised(y)
    polynomials = [np.ones(len(y))]  # They are orthogonal on the rows, with a mean square of 1.
    for _ in range(degree):
        own = y * polynomials[-1]
        for earlier in polynomials:
            own -= earlier * np.mean(own * earlier)
        if (size := np.sqrt(np.mean(own**2))) < _ROUNDING:
            break
        polynomials.append(own / size)
    for each in polynomials[1:]:
        residuals -= each[:, None] * np.mean(each[:, None] * residuals, axis=0)
    return np.asarray((residuals**2).sum(axis=0) / (len(X) - degree - 1))


def _copies(X: Floats, y: Floats) -> list[int]:
    """The inputs that are nearly a function of the target."""
    # A sole input is expected to follow the target.
    if X.shape[1] < 2 or len(np.unique(y)) < _FEWEST_LEVELS:
        return []
    ranks, order = np.column_stack([_ranks(column) for column in X.T]), _ranks(y)
    monotone = _unexplained(ranks, order, 1) < _MOST_UNEXPLAINED
    curved = _unexplained(X, y, _DEGREE) < _MOST_UNEXPLAINED
    curved &= _unexplained(ranks, order, _DEGREE) < _MOST_UNEXPLAINED_RANKS
    found = np.flatnonzero(monotone | curved).tolist()
    return [j for j in found if len(np.unique(X[:, j])) >= _FEWEST_LEVELS]


def _near_duplicates(labels: list[str]) -> list[str]:
    """The first labels that differ only in case, spacing, a last point or their letters' width."""
    alike: dict[str, list[str]] = {}
    for label in labels:
        plain = "".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".\ufffd")
        if len(plain) > 2:  # In symbols such as a and A, or mW and MW, the case has a meaning.
            alike.setdefault(plain, []).append(label)
    return next((group for group in alike.values() if len(group) > 1), [])


def sample_warnings(
    X: Floats, y: Floats, inputs: list[str], targets: list[str], labels: dict[int, list[str]]
) -> Iterator[str]:
    """Warnings, each with the option that mends its cause."""
    sample, d = _sample(X, y), len(inputs)
    sample[:, list(labels)] = 0  # The numbers of labels mean nothing.
    for axis, own in labels.items():
        if alike := _near_duplicates(own):
            yield (
                f"{quote(inputs[axis])} has labels that are nearly alike, {listing(alike)}, and "
                "count as different; if they mean the same, write them the same"
            )
    columns_by_mark: dict[float, list[str]] = {}
    for name, column in zip([*inputs, *targets], sample.T, strict=True):
        present = column[~np.isnan(column)]
        for mark in _missing_marks(present) if (present != present[:1]).any() else []:
            columns_by_mark.setdefault(mark, []).append(name)
    for mark, names in columns_by_mark.items():
        yield (
            f"{_shown(mark)} stands apart from the other values of {listing(names)}; if it marks "
            f"a missing value, pass --missing{'=' if mark <= -_FILL else ' '}{_shown(mark)}"
        )
    for target, column in zip(targets, sample.T[d:], strict=True):
        if column.min() == column.max():
            cause = f"the target {quote(target)} is constant, {_shown(column[0])} in every row"
            yield f"{cause}, so there is nothing to learn; check --target"
        for j in _copies(np.where(np.isnan(sample[:, :d]).any(axis=0), 0, sample[:, :d]), column):
            option = flag("exclude", inputs[j])
            yield (
                f"the input {quote(inputs[j])} is nearly a function of the target {quote(target)}; "
                f"if it is a result too, as the same one in other units is, pass {option}"
            )
