"""A model as the contents of its file, with no file on disk."""

from hypercross import _core
from hypercross._model import internals_of, wrap_model


def to_bytes(model, rows=True):
    core = internals_of(model).core
    return (core if rows else _core.without_rows(core)).to_bytes()


def from_bytes(contents):
    return wrap_model(_core.Model.from_bytes(contents))
