"""Which rows a fit takes or refuses, and how it reads them."""

import dask.array as da
import numpy as np
import pytest

import hypercross as hc
from hypercross import _core
from hypercross._fit.arrays import Arrays

CONTAINERS = pytest.mark.parametrize("container", [np.asarray, da.from_array])


@CONTAINERS
@pytest.mark.parametrize("bounds", [None, [(0, 1)] * 2])
def test_a_row_of_weight_zero_may_hold_anything(rng, container, bounds):
    X, y, weight = rng.random((40, 2)), rng.random(40), np.arange(40) // 4
    expected = hc.fit(X[4:], y[4:], bounds=bounds, sample_weight=weight[4:])
    X[0, 0], X[1, 1], X[2, 0], y[3] = np.nan, -np.inf, 7, np.nan
    model = hc.fit(container(X), y, bounds=bounds, sample_weight=weight)
    assert model.space == expected.space
    np.testing.assert_array_equal(model.weights, expected.weights)


def test_errors_count_only_the_rows_that_have_weight(rng):
    X, y, weight = 2 + rng.random((40, 2)), rng.random(40), np.arange(40) // 4
    X[0, 0], X[1, 0], X[9, 1], y[2] = np.nan, 7, 8, np.nan
    with pytest.raises(ValueError, match=r"X\[9, 1\] = 8.0 is outside \[2, 3\] \(1 of 40"):
        hc.fit(X, y, bounds=[(2, 3)] * 2, sample_weight=weight)
    y[20] = np.nan
    with pytest.raises(ValueError, match=r"y\[20\] is NaN \(1 missing"):
        hc.fit(X, y, sample_weight=weight)


def accepts(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except ValueError as error:
        assert "outside" in str(error)
        return False
    return True


@CONTAINERS
def test_fit_and_its_model_agree_on_the_edge_of_the_box(rng, container):
    for box in np.sort(rng.normal(size=(8, 2))):
        space = hc.Space(1, 0, bounds=[box])
        model, verdicts = hc.Model(space, [0.0]), set()
        for edge in box + np.array([-1, 1]) * space._core.slack():
            for x in (np.nextafter(edge, -np.inf), edge, np.nextafter(edge, np.inf)):
                X = np.array([[x]])
                verdicts.add(inside := accepts(model, X))
                assert accepts(hc.fit, container(X), [0], bounds=[box]) == inside
        assert verdicts == {True, False}


def test_a_memory_map_is_read_in_chunks_and_gives_the_model_of_the_array(
    rng, tmp_path, monkeypatch
):
    X, space = rng.random((2_200_000, 2)), hc.Space(2, 3, 1)  # A smaller map would be kept.
    y = np.sin(5 * X[:, 0]) * X[:, 1] + 0.1 * rng.normal(size=len(X))
    whole = hc.fit(X, y, space)
    np.save(tmp_path / "table.npy", np.column_stack([X, y]))
    table = np.load(tmp_path / "table.npy", mmap_mode="r")
    lengths, read = [], Arrays._read

    def watched(self, part):
        lengths.append(part.stop - part.start)
        return read(self, part)

    monkeypatch.setattr(Arrays, "_read", watched)
    np.testing.assert_array_equal(hc.fit(table[:, :2], table[:, 2], space).weights, whole.weights)
    assert max(lengths) * table.shape[1] <= _core.chunk_values
    assert sum(lengths) > 3 * len(table)  # No chunk is kept from one pass to the next.
