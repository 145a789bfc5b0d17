"""Cells whose meaning rests on the rest of their column, or on the fit's."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nystrom_iw.shift.tables._formats import Format, read_as
from tests.shift.tables.cells import column, read

MONTH = 365.2425 * 86_400 / 12
TYPED = pd.Series(pd.to_timedelta([40, 50], "min"))


def later(source, cells):
    """Return new cells' values and doubts, in the format that the source decided."""
    values, doubts, _ = read_as(column(cells), read(source).format)
    return values.values, " ".join(doubts)


def seconds(dates):
    return (dates - pd.Timestamp("1970")).total_seconds()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1y 6m", "18m", "2y"], np.array([18, 18, 24]) * MONTH),
        (["3m", "1 yr"], [3 * MONTH, 12 * MONTH]),
        (["3m 2d", "5m"], [3 * MONTH + 2 * 86_400, 5 * MONTH]),
        (["18m", "2h"], [1080, 7200]),
        (["1y 2h 5m", "5m 3s"], [12 * MONTH + 7500, 303]),
        (["P1YT5M", "P2M"], [12 * MONTH + 300, 2 * MONTH]),
        (["14:05", "2:05 PM"], [50_700, 50_700]),
    ],
)
def test_other_cells_decide_a_duration(cells, values):
    assert read(cells).doubts == []
    found, doubt = later(cells, cells)
    assert_allclose(found, values)
    assert doubt == ""


@pytest.mark.parametrize(
    ("source", "new", "named"),
    [
        (["45:10", "50:00"], ["41:00", "45:10:00"], "'45:10:00'"),
        (["5:10", "12:00"], ["1:00:30"], "'1:00:30'"),
        (["45:10", "50:00"], ["50 min"], "'50 min'"),
        (["45:10", "50:00"], TYPED, "holds durations"),
        (["2:00:30", "3:10:00"], ["2:00:00", "45:10"], "'45:10'"),
        (TYPED, ["45:10"], "'45:10'"),
        (TYPED, ["18m"], "'18m'"),
        (["3d", "2w"], ["18m"], "'18m'"),
        (["3h", "20m"], ["1y 6m"], "'1y 6m'"),
    ],
)
def test_a_cell_is_named_if_an_open_reading_matters(source, new, named):
    assert read(source).doubts == []
    assert named in later(source, new)[1]
    assert "The reading used is" in " ".join(read(source, new).doubts)


def test_an_open_reading_is_quiet_while_all_cells_are_alike():
    assert later(["45:10", "50:00"], ["12:00", "n/a"])[1] == ""


def test_a_format_saved_without_clues_reads_as_it_did():
    found, doubts, _ = read_as(column(["45:10", "1y 6m"]), Format("duration"))
    assert_allclose(found.values, [45 * 3600 + 600, 12 * MONTH + 360])
    assert doubts == []


@pytest.mark.parametrize("sign", ["+", "*", "$", "★", "✓", ">"])
def test_signs_are_values(sign):
    cells = ["0"] * 90 + [sign, sign * 2, sign * 3]
    assert set(read(cells).source.levels) == set(cells)
    values, doubt = later(np.arange(20.0), [sign])
    assert np.isnan(values).all() and repr(sign) in doubt


@pytest.mark.parametrize("gap", ["--", "—", "...", "??", "$ -", "#####", "_", "[]"])
def test_dashes_and_dots_are_gaps(gap):
    found = read(["1.5", gap])
    assert_array_equal(found.source.values, [1.5, np.nan])
    assert found.doubts == []


@pytest.mark.parametrize("start", ["1850", "1925", "1985", "2060"])
@pytest.mark.parametrize("form", ["%m/%d/%y", "%d %b %y"])
@pytest.mark.parametrize("is_typed", [False, True])
def test_short_years_take_the_century_of_the_full_ones(start, form, is_typed):
    dates = pd.date_range(start, periods=60, freq="199D")
    full = pd.Series(dates) if is_typed else list(dates.strftime("%Y-%m-%d"))
    short = list(dates.strftime(form))
    assert_array_equal(read(full, short).target.values, seconds(dates))
    assert_array_equal(read(short, full).source.values, seconds(dates))
    assert_array_equal(later(full, short)[0], seconds(dates))


@pytest.mark.parametrize(
    ("digits", "step"), [(10, "7h"), (12, "431min"), (14, "9999s")]
)
@pytest.mark.parametrize("dtype", ["int64", "float64", "str"])
def test_packed_timestamps_are_dates(digits, step, dtype):
    dates = pd.date_range("2023", periods=50, freq=step)
    cells = pd.Series(dates.strftime("%Y%m%d%H%M%S")).str[:digits].astype(dtype)
    assert read(cells).doubts == []
    assert_array_equal(later(cells, cells)[0], seconds(dates))


@pytest.mark.parametrize("low", [1.7e9, 2.02301e9, 1.7e12, 2.02301e13])
def test_other_long_numbers_stay_numbers(low):
    values = low + np.random.default_rng(0).integers(10**6, size=50)
    assert read(values).source.kind == "number"


@pytest.mark.parametrize(
    "cell",
    [
        "1and" * 50 + "!",
        "1 hand " * 50 + "!",
        "1" * 100_000 + "!",
        "p" + "1" * 100_000 + "!",
        "#" + "a" * 100_000,
        "9" * 400 + ":00:00",
    ],
    ids=lambda cell: cell[:8],
)
def test_a_long_cell_is_one_unread_cell(cell):
    found = read([f"{k}h 5m" for k in range(20)] + [cell])
    assert np.isnan(found.source.values).tolist() == [False] * 20 + [True]
    assert "in row 20" in found.doubts[0]
