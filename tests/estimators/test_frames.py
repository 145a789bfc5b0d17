"""Data frames in the estimators: what is refused by name, and what gets a warning."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR, NystromKRR, WeightedKRR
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


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, pd.DataFrame])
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
    with pytest.warns(UserWarning, match="columns of fit in another order"):
        estimator.predict(A[[2, 0, 1]])
