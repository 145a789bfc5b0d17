"""Data frames in the estimators: what is refused by name, and what gets a warning."""

import datetime

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR, NystromKRR, WeightedKRR
from nystrom_iw.weights import clip_weights
from tests.shift.messy import FORMS, X, y

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("form", ["polars", "pyarrow", "objects", "periods", "dates"])
@pytest.mark.parametrize("name", ["color", "day", "wait"])
def test_the_plain_estimators_refuse_by_name_what_is_no_number(form, name):
    table = FORMS[form](X)
    table = (
        table.select(["flag", name])
        if form in ("polars", "pyarrow")
        else table[["flag", name]]
    )
    with pytest.raises(
        ValueError, match=f"^X must be numeric, but its column '{name}'"
    ):
        NystromKRR().fit(table, y)


def wrapped(columns):
    return nw.from_native(pd.DataFrame(columns))


@pytest.mark.parametrize(
    "make", [pl.DataFrame, pa.table, pa.record_batch, pd.DataFrame, wrapped]
)
def test_the_plain_estimators_read_numbers_from_any_frame_and_hold_it_to_its_names(
    make,
):
    A = np.random.default_rng(0).normal(size=(30, 2))
    columns = {"a": A[:, 0], "b": A[:, 1] > 0}
    model = WeightedKRR().fit(make(columns), make(columns)["a"])
    plain = np.c_[A[:, 0], A[:, 1] > 0]
    assert_allclose(
        model.predict(make(columns)), WeightedKRR().fit(plain, A[:, 0]).predict(plain)
    )
    with pytest.raises(ValueError, match="order"):
        model.predict(make(dict(reversed(columns.items()))))


@pytest.mark.parametrize("make", [pl.Series, pa.array, pd.Series, list])
def test_missing_labels_and_labels_that_are_durations_are_refused(make):
    A = np.eye(4)
    with pytest.raises(ValueError, match="^y contains NaN in row 1.* 2 rows"):
        WeightedKRR().fit(A, make([1.0, None, 2.0, None]))
    with pytest.raises(ValueError, match="^y must be numeric.*durations"):
        WeightedKRR().fit(A, make([None, *[datetime.timedelta(1)] * 3]))


@pytest.mark.parametrize("estimator", [WeightedKRR(), CovariateShiftKRR(gammas=1)])
def test_a_lazy_table_and_rows_or_columns_in_another_order(estimator):
    A = pd.DataFrame(
        np.random.default_rng(0).normal(size=(30, 3)), index=range(60, 0, -2)
    )
    arguments = {"X_target": A} if isinstance(estimator, CovariateShiftKRR) else {}
    with pytest.raises(ValueError, match=r"X.collect\(\)"):
        estimator.fit(pl.LazyFrame({"a": A[0].to_numpy()}), A[0], **arguments)
    with pytest.warns(UserWarning, match=r"y.loc\[X.index\]"):
        estimator.fit(A, A[0].sort_index(), **arguments)
    estimator.fit(A, A[0].reset_index(drop=True), **arguments)
    if arguments:
        assert_allclose(estimator.predict(A[[2, 0, 1]]), estimator.predict(A))
    else:
        with pytest.warns(UserWarning, match="columns of fit in another order"):
            estimator.predict(A[[2, 0, 1]])


INDEXES = {
    "flat": pd.RangeIndex(6),
    "one level": pd.MultiIndex.from_arrays([range(10, 16)]),
    "two levels": pd.MultiIndex.from_product([range(3), ["a", "b"]]),
    "three levels": pd.MultiIndex.from_product([range(3), ["a", "b"], [0]]),
    "dates": pd.date_range("2020", periods=6, tz="UTC"),
    "intervals": pd.interval_range(0, 6),
    "categories": pd.CategoricalIndex([*"uvwxyz"]),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_any_index_beside_any_other(index):
    A, b = np.eye(6), np.arange(6.0)
    table, expected = pd.DataFrame(A, index), WeightedKRR().fit(A, b).score(A, b)
    for other in INDEXES.values():
        labels = pd.Series(b, other)
        score = WeightedKRR().fit(table, labels).score(table, labels)
        assert score == pytest.approx(expected)
    with pytest.warns(UserWarning, match="^y has the index of X in another order"):
        WeightedKRR().fit(table, pd.Series(b, index[::-1]))


@pytest.mark.parametrize("dtype", ["Int128", "UInt128"])
@pytest.mark.parametrize("unit", [1, 2**70])
def test_integers_of_128_bits_are_numbers(dtype, unit):
    if not hasattr(pl, dtype):
        pytest.skip(f"this polars has no {dtype}")
    wide = pl.Series("a", [unit * i for i in range(1, 7)], getattr(pl, dtype))
    results = []
    for column in wide, wide.cast(pl.Float64):
        table = column.to_frame()
        model = NystromKRR(gamma=unit**-2, centers=table).fit(table, column, column)
        score = model.score(table, column, column)
        clipped = clip_weights(column, threshold=3 * unit)
        results.append([*model.predict(table), score, *clipped])
    assert_allclose(*results)
