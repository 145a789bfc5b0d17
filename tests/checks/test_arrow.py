"""Arrow's dictionaries and time zones, in its own columns and in those of pandas."""

import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pytest
from numpy.testing import assert_array_equal

from nystrom_iw import CovariateShiftKRR, NystromKRR
from nystrom_iw.checks._frames import read_column


def in_pandas(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


holders = pytest.mark.parametrize("hold", [pa.array, in_pandas])


@holders
@pytest.mark.parametrize("ordered", [False, True])
def test_a_dictionary_is_a_category_with_its_order(hold, ordered):
    names = ["low", "mid", "high"]
    array = pa.DictionaryArray.from_arrays([2, None, 0, 1], names, ordered=ordered)
    column = read_column(hold(array))
    assert (column.kind, column.levels) == ("category", ["high", "low", "mid"])
    assert_array_equal(column.values, [0, np.nan, 1, 2])
    assert column.order == (names if ordered else [])


@holders
@pytest.mark.parametrize("knows_zones", [True, False])
@pytest.mark.parametrize(
    ("zone", "hours"),
    [("+05:30", [5.5, 5.5]), ("-03:00", [-3, -3]), ("Europe/Rome", [1, 2])],
)
def test_a_timestamp_keeps_its_offset(monkeypatch, hold, knows_zones, zone, hours):
    def refuse(*_):
        raise pa.ArrowInvalid("Cannot locate timezone")

    if not knows_zones:  # As on Windows.
        monkeypatch.setattr(pyarrow.compute, "local_timestamp", refuse)
    winter, summer = (
        datetime.datetime(2024, m, 1, tzinfo=datetime.UTC) for m in (1, 7)
    )
    column = read_column(
        hold(pa.array([winter, summer, None], pa.timestamp("s", zone)))
    )
    assert (column.kind, column.zone) == ("date", zone)
    assert_array_equal(column.values, [winter.timestamp(), summer.timestamp(), np.nan])
    assert_array_equal(column.offsets / 3600, [*hours, np.nan])


def test_the_estimators_read_arrow_in_pandas_as_they_read_pandas(untuned_ratio):
    rng = np.random.default_rng(0)
    codes, hours = rng.integers(5, size=120), rng.integers(500, size=120)
    start = pd.Timestamp("2024-01-01 00:00+05:30")
    plain = pd.DataFrame(
        {
            "x": rng.normal(size=120),
            "grade": pd.Categorical.from_codes(codes, [*"edcab"], ordered=True),
            "town": pd.Categorical(rng.choice(["p", "q", "r"], 120)),
            "time": start + pd.to_timedelta(hours, unit="h"),
        }
    )
    arrow = pa.table(plain).to_pandas(types_mapper=pd.ArrowDtype)
    y = plain["x"] + codes + np.sin(np.pi * hours / 12)

    def predictions(X):
        model = CovariateShiftKRR(random_state=0).fit(X[:90], y[:90], X_target=X[90:])
        return model.predict(X[90:])

    assert_array_equal(predictions(arrow), predictions(plain))
    with pytest.raises(ValueError, match="X must be numeric, but its column 'town'"):
        NystromKRR().fit(arrow[["x", "town"]], y)
