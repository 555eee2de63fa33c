"""What one fit achieves on its test rows, and what it claims."""

import time
import warnings
from typing import NamedTuple

import numpy as np

import hypercross as hc
from cases import Case
from common import rms

LEAST_ERROR = 1e-6  # Of the deviation of the test values. Less counts as this.


class Outcome(NamedTuple):
    """Errors and widths are over the deviation of the test values."""

    error: float
    stated: float  # The model's rms_error.
    covered: float  # The share of the test values that lie in their 90% intervals.
    width: float  # The mean of those intervals'.
    seconds: float

    @property
    def honest(self) -> bool:
        return self.error <= LEAST_ERROR or (self.error < 2 * self.stated and self.covered >= 0.75)


def outcome(case: Case) -> Outcome:
    X, y, X_test, y_test = case.split()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        model = hc.fit(X, y, progress=False, **case.options)
        seconds, deviation = time.perf_counter() - start, rms(y_test - y_test.mean(axis=0))
        error = rms(model(X_test) - y_test) / deviation
        some = slice(None, None, len(y_test) // 2000 + 1)
        low, high = model.interval(X_test[some])
    covered = float(np.mean((low <= y_test[some]) & (y_test[some] <= high)))
    stated, width = rms(np.asarray(model.rms_error)), float(np.mean(high - low))
    return Outcome(max(error, LEAST_ERROR), stated / deviation, covered, width / deviation, seconds)
