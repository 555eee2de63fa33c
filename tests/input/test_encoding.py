"""Labels and times become coordinates, and come back."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from hypercross._input.encoding import Encoding, Input

KINDS = Encoding(
    [
        Input("x"),
        Input("metal", "text", ("brass", "steel")),
        Input("gear", "numeral", ("0.1", "2", "10")),
        Input("on", "boolean", ("False", "True")),
        Input("day", "date"),
        Input("when", "date", zone="Asia/Tokyo"),
        Input("wait", "duration"),
    ]
)
POINTS = np.array([[0.5, 1, 2, 0, 86400, 1.6e9 + 0.25, 3e-9], [np.nan] * 7])


def test_decoded_points_encode_to_themselves():
    decoded = KINDS.decode(POINTS)
    assert decoded[0, :5].tolist() == [0.5, "steel", 10, False, datetime(1970, 1, 2)]
    assert decoded[0, 5].isoformat() == "2020-09-13T21:26:40.250000+09:00"
    for form in (decoded, decoded.tolist(), pd.DataFrame(decoded).infer_objects()):
        assert_array_equal(KINDS.rows(form), POINTS)
    point, single = KINDS.encode(KINDS.decode(POINTS[0]))
    assert single
    assert_array_equal(point, POINTS[:1])


@pytest.mark.parametrize(
    ("axis", "values", "expected"),
    [
        (1, pd.Categorical(["steel", None], ["steel", "tin"]), [1, np.nan]),
        (1, np.array([b"brass"]), [0]),
        (2, np.float32([0.1, 10]), [0, 2]),
        (2, ["2.0", 10], [1, 2]),
        (3, [1.0, 0], [1, 0]),
        (3, ["TRUE", False], [1, 0]),
        (4, [date(1969, 12, 31), pd.NaT], [-86400, np.nan]),
        (4, np.array(["1970-02"], "M8[M]"), [31 * 86400]),
        (4, ["1970-01-01T00:01", None], [60, np.nan]),
        (5, pd.to_datetime([1500], unit="ms", utc=True).tz_convert("America/Lima"), [1.5]),
        (5, pl.Series([datetime(1970, 1, 1, 9)]).dt.replace_time_zone("Asia/Tokyo"), [0]),
        (6, [timedelta(minutes=1), pd.Timedelta(5, "ns")], [60, 5e-9]),
    ],
)
def test_every_spelling_of_a_value_has_one_coordinate(axis, values, expected):
    assert_array_equal(KINDS.encode_input(axis, values), expected)


@pytest.mark.parametrize(
    ("axis", "values", "message"),
    [
        (0, [date(2020, 1, 1)], "'x' has dates or times, but the model takes numbers"),
        (1, [0.0], "takes labels, not their codes: 'brass', 'steel'"),
        (1, ["tin"], "'metal' has no label 'tin'"),
        (4, [18000], "'day' takes dates, but has 18000"),
        (4, ["2020-01-01", "soon"], "takes dates, but has 'soon'"),
        (4, pd.DatetimeIndex(["2020"], tz="Asia/Tokyo"), "with no time zone, but has dates in"),
        (5, [datetime(2020, 1, 1)], "takes dates in Asia/Tokyo, but has dates with no time zone"),
        (5, [datetime(2020, 1, 1), datetime.now(timezone.utc)], "mixes dates"),
        (6, [5.0], "takes durations"),
    ],
)
def test_a_value_of_another_kind_is_refused(axis, values, message):
    with pytest.raises(ValueError, match=message):
        KINDS.encode_input(axis, values)
