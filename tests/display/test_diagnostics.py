"""A diagnostic is data, which one module words and a warning carries."""

import itertools
import pickle
from typing import get_args

import numpy as np
import pytest

import hypercross as hc
from hypercross._display import messages as wording
from hypercross._display.diagnostics import Code, Diagnostic
from hypercross._display.messages import messages, texts_to_store, with_names
from hypercross._display.warning import diagnostics_of, warn
from hypercross._model import internals_of

NAMES = ["a", "b", "c", "d", "e", "f"]
FEW = [Diagnostic("few_values", [5 - j], figure=2.0 + j) for j in range(6)]


def test_every_code_is_worded_once():
    worded = [*wording._TEMPLATES, *wording._WRITERS, "few_values"]
    assert sorted(worded) == sorted(get_args(Code))


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("not_converged", "the fit did not converge"),
        ("small_space", "misses a sample by 12: the space is too small"),
        ("rough_samples", "misses a sample by 12: the samples are too rough"),
        ("many_exact_rows", "misses a sample by 12: it is exact only for up to 3,500 distinct"),
        ("one_at_a_time", "visit only 12 parts of the box"),
    ],
)
def test_a_record_of_a_fit_needs_no_details(code, words):
    (message,) = messages([Diagnostic(code, [], [], 12.0)], NAMES)
    assert words in message.text


def test_inputs_with_few_values_share_one_message():
    found = [Diagnostic("not_converged"), *FEW, Diagnostic("one_at_a_time", figure=1)]
    _, few, last = messages(found, NAMES)
    assert few.diagnostics == tuple(FEW)
    assert few.text == (
        "f takes only 2 values, so nothing is known between them, and likewise e (3), d (4), "
        "c (5), 2 more; rms_error and the indices hold only at the values that were run"
    )
    stored = texts_to_store(found, len(NAMES))
    assert stored[0].startswith("{5} takes only 2 values")
    assert [with_names(text, NAMES) for text in stored] == [few.text, last.text]


def test_a_warning_is_a_plain_user_warning_that_carries_its_diagnostics():
    with pytest.warns(UserWarning) as caught:
        warn(*FEW, names=NAMES)
    (only,) = caught
    assert only.category is type(only.message) is UserWarning and only.filename == __file__
    assert diagnostics_of(pickle.loads(pickle.dumps(only.message))) == tuple(FEW)
    assert diagnostics_of(UserWarning("from another library")) == ()


def test_a_fit_warns_by_code_and_stores_the_words():
    X = np.array(list(itertools.product([0.1, 0.3, 0.4, 0.9], [0.1, 0.4, 0.9])))
    with pytest.warns(UserWarning, match="^x1 takes only 3 values") as caught:
        model = hc.fit(X, X.prod(axis=1))
    found = [(each.code, each.inputs, each.figure) for each in diagnostics_of(caught[0].message)]
    assert found == [("few_values", [1], 3), ("few_values", [0], 4)]
    (stored,) = internals_of(model).description.cautions
    assert stored.startswith("{1} takes only 3 values") and "{0} (4)" in stored
