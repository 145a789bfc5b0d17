"""Order, the local clock and a category's identity survive the way they are written."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nystrom_iw.shift.tables._levels import fit_levels
from tests.shift.messy import fit
from tests.shift.tables.cells import column, quick_fit, read, said

rng = np.random.default_rng(0)
SIZES = ["tiny", "small", "medium", "large", "huge"]


@pytest.mark.parametrize(
    "cells",
    [
        pd.Series(pd.Categorical(SIZES, SIZES, ordered=True)),
        pl.Series(SIZES, dtype=pl.Enum(SIZES)),
        pa.chunked_array([pa.array(pd.Categorical(SIZES, SIZES, ordered=True))]),
        pd.Series(pd.cut([-5, 0, 5, 10, 99], [-9, -1, 1, 9, 50, 100])).astype(str),
        ["Under 9", "9-17", "18 to 24", "25–99", "100+"],
        ["<$5,000", "$5,000-$9,999", "$10,000-$49,999", "$50,000-$99,999", "$100,000+"],
    ],
    ids=["pandas", "polars", "pyarrow", "cut", "ages", "incomes"],
)
def test_ordered_categories_have_their_rank_as_a_feature(cells):
    source = read(cells).source
    assert_array_equal(fit_levels(source).encode(source)[-1], range(5))


def test_an_order_carries_an_effect_to_a_category_that_the_source_lacks():
    ranks = np.arange(400) % 5
    table = pd.DataFrame({"c": pd.Categorical.from_codes(ranks, SIZES, ordered=True)})
    seen = ranks != 3
    model, _ = quick_fit(table[seen], ranks[seen], table)
    assert 2.2 < model.predict(table[3:4])[0] < 4  # The mixture alone gives 1.75.


@pytest.mark.parametrize(
    ("source", "new", "places"),
    [
        (["red", "red", "New York"], [" RED", "new  york", "rod"], [0, 1, 2]),
        (["yes", "yes", "no"], [True, False], [0, 1]),
        (["Y", "Y", "N"], ["true", "No", "1", "0.0"], [0, 1, 0, 1]),
        (["S", "S", "N"], ["no", "0", "n"], [2, 2, 1]),
        (["a", "a", "nan"], [None, "N/A"], [1, 1]),
        (["a", "a", None], ["nan", "NULL"], [1, 1]),
        (["None", "None", None], [None, "None", "nan"], [1, 0, 2]),
        (["AaBb", "AaBb", "aaBB"], ["aaBB", "AABB"], [1, 2]),
        (["Male", "male", "MALE", "Female"], ["male", "Male", "female"], [0, 0, 1]),
        (["01", "01", "02"], [2, 1.0], [1, 0]),
        (["é", "é", "x"], ["e\u0301"], [0]),
    ],
)
def test_spellings_match_where_that_has_one_reading(source, new, places):
    found = read(source, new)
    assert fit_levels(found.source).positions(found.target).tolist() == places


def test_a_boolean_is_quoted_as_it_was_written():
    X = pd.DataFrame({"c": ["on", "off"] * 50})
    warning = quick_fit(X, np.arange(100.0), X == "on")[1]
    assert "'False'" in warning and "'0'" not in warning and "'1'" not in warning


MOMENTS = pd.Series(
    pd.to_datetime(rng.integers(0, 160 * 1440, 500) + 27_350_000, unit="m")
)
PARIS = MOMENTS.dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
CLOCK = PARIS.dt.tz_localize(None)
ZONED = {
    "pandas": PARIS,
    "objects": PARIS.astype(object),
    "text": PARIS.astype(str),
    "polars": pl.Series(MOMENTS.to_numpy())
    .dt.replace_time_zone("UTC")
    .dt.convert_time_zone("Europe/Paris"),
}


def local(dates):
    return dates.values + (0 if dates.offsets is None else dates.offsets)


@pytest.mark.parametrize("ours", ZONED)
@pytest.mark.parametrize("theirs", ZONED)
def test_zoned_dates_keep_their_moment_and_their_local_clock(ours, theirs):
    found = read(ZONED[ours], ZONED[theirs])
    assert found.doubts == []
    assert_array_equal(found.target.values, column(MOMENTS).values)
    assert_array_equal(local(found.target), column(CLOCK).values)


def test_summer_time_is_no_other_zone_and_utc_is_converted():
    is_winter = PARIS < "2022-03-20"
    for source, target in (PARIS.astype(str),) * 2, (PARIS, PARIS.dt.tz_convert("UTC")):
        found = read(source[is_winter], target[PARIS > "2022-04"])
        assert found.doubts == []
        assert_array_equal(local(found.target), column(CLOCK[PARIS > "2022-04"]).values)


@pytest.mark.parametrize("pair", [(CLOCK, PARIS), (PARIS, CLOCK)])
def test_a_zone_on_one_side_is_named_and_the_clocks_agree(pair):
    found = read(*pair)
    assert "time zone" in found.doubts[0]
    assert_array_equal(local(found.source), local(found.target))


def test_another_local_zone_is_named():
    assert (
        "another time zone" in read(PARIS, PARIS.dt.tz_convert("Asia/Tokyo")).doubts[0]
    )


def test_the_daily_phase_carries_over_a_change_of_the_clocks():
    table, is_old = pd.DataFrame({"t": PARIS}), PARIS < "2022-03-26"
    y = np.sin((CLOCK.dt.hour + CLOCK.dt.minute / 60) * np.pi / 12)
    is_new = PARIS.between("2022-03-28", "2022-04-08")
    model, _ = said(fit, table[is_old], y[is_old], table[is_new])
    # An hour's slip alone would give 0.034.
    assert np.mean((model.predict(table[is_new]) - y[is_new]) ** 2) < 0.003


def test_a_model_of_0_2_0_reads_as_it_did():
    records = pickle.loads(
        (Path(__file__).parents[2] / "stored/0.2.0.pickle").read_bytes()
    )
    record = records["CovariateShiftKRR on a raw table"]
    model, table = pickle.loads(record["model"]), pd.DataFrame(record["X"])
    zoned = pd.to_datetime(table["day"], utc=True).dt.tz_convert("Asia/Tokyo")
    with warnings.catch_warnings(action="error"):
        assert_allclose(model.predict(table.assign(day=zoned)), record["y"])
    shouted, unseen = (model.predict(table.assign(color=c)) for c in ("RED", "other"))
    assert_array_equal(shouted, unseen)


@pytest.mark.parametrize("repeats", [1, 2, 3])
def test_a_saved_model_keeps_no_free_text(repeats):
    notes = [f"secret of patient {k // repeats}" for k in range(600)]
    table = pd.DataFrame({"note": notes, "x": rng.normal(size=600).astype(str)})
    table["kind"] = rng.choice(["a", "b"], 600)
    table.loc[[5, 500], ["x", "kind"]] = [
        ["a secret one here"] * 2,
        ["a secret two too"] * 2,
    ]
    model, warning = quick_fit(table[:400], rng.normal(size=400), table[400:])
    assert "secret one" in warning and b"secret" not in pickle.dumps(model)
    assert said(model.predict, table[:400])[1] == ""
