"""Tables as they come: one meaning, whatever library, unit or spelling holds it."""

import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nystrom_iw import OverlapWarning
from nystrom_iw.checks._columns import Column
from nystrom_iw.checks._frames import read_column
from nystrom_iw.shift.tables._levels import numbers_rows
from tests.shift.messy import FORMS, NOISE, T, X, fit, new_truth, noisy, treatments, y
from tests.shift.tables.cells import read

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def model():
    return fit(X, y, T)


def test_every_kind_of_column_is_learned_and_reported(model):
    assert np.mean((model.predict(T) - new_truth) ** 2) < NOISE**2
    assert model.report_.feature_names == list(X) == list(model.feature_names_in_)
    assert model.report_.relevance.shape == (5,)
    gaps = X["size"].isna().sum()
    assert treatments(model) == {
        "size": f"number; {gaps} gaps filled with the median and marked",
        "color": "3 categories, an indicator each",
        "flag": "number",
        "day": "date",
        "wait": "duration",
    }


@pytest.mark.parametrize("form", FORMS)
def test_another_form_of_the_table_gives_the_same_predictions(model, form):
    assert_allclose(model.predict(FORMS[form](T)), model.predict(T), atol=1e-9)
    assert_array_equal(model.is_outside(FORMS[form](T)), model.is_outside(T))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["polars, other dtypes", "pyarrow", "a CSV's text"])
def test_another_form_of_the_table_gives_the_same_fit(model, form):
    other = fit(FORMS[form](X), y, T)
    assert_allclose(other.predict(T), model.predict(T), atol=1e-6)


def test_a_row_is_predicted_alike_alone_and_after_pickling(model):
    stored = pickle.dumps(model)
    assert b"sklearn" not in stored.replace(b"_sklearn_version", b"")
    assert stored.count(b"nystrom_iw.shift") == 2  # The estimator and its report.
    alone = [pickle.loads(stored).predict(T[i : i + 1])[0] for i in range(8)]
    assert_allclose(alone, model.predict(T)[:8], atol=1e-9)


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        ([Decimal("1.5"), None, True], "number", [1.5, np.nan, 1]),
        ([datetime.time(1, 30), None], "duration", [5400, np.nan]),
        (["1970-01-02", "1970-01-01T01:00", "n/a"], "date", [86400, 3600, np.nan]),
        ([*map(str, range(10)), "?"], "number", [*range(10), np.nan]),
        ([*map(str, range(10))] * 2, "text", [*range(10)] * 2),
        ([*map("0{}".format, range(10)), ""], "text", [*range(10), np.nan]),
        ([1, 1.0, "1", "x"], "text", [0, 0, 0, 1]),
    ],
)
def test_what_cells_are_taken_for(cells, kind, values):
    column = read(cells).source
    assert column.kind == kind
    assert_array_equal(column.values, values)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"size": "large"}, "'size' holds the text 'large' in row 0, where numbers"),
        ({"day": 5.0}, "'day' holds numbers, but the source's holds dates"),
        ({"wait": T["day"]}, "'wait' holds dates, but the source's holds durations"),
        ({"color": [[1]] * 100}, "'color' holds a list"),
        (
            {"size": [0, 0, np.inf, -np.inf] * 25},
            "infinity in column 'size', row 2.*50 rows",
        ),
    ],
)
def test_a_column_that_cannot_be_read_is_named(model, change, words):
    with pytest.raises(ValueError, match=f"^X .*{words}"):
        model.predict(T.assign(**change))
    with pytest.raises(ValueError, match=f"^X_target .*{words}"):
        fit(X, y, T.assign(**change))


def test_an_unseen_category_is_marked_reported_and_predicted_in_between(model):
    new = T.assign(color=np.where(np.arange(100) < 3, "pink", T["color"]))
    assert model.is_outside(new)[:3].all()
    known = [model.predict(T[:3].assign(color=color)) for color in ("blue", "green")]
    assert np.all(
        (known[0] < model.predict(new)[:3]) & (model.predict(new)[:3] < known[1])
    )
    with pytest.warns(
        OverlapWarning, match="'color' has a category .*'pink', in 3 target"
    ):
        fit(X, y, new)


@pytest.mark.parametrize(
    "make", [pl.Series, pa.array, lambda v: pd.Series(v, dtype="Int64")]
)
def test_large_whole_numbers_with_a_gap_are_read(make):
    assert_array_equal(read_column(make([2**60 + 1, None])).values, [2.0**60, np.nan])


def test_a_gap_in_an_array_is_filled_even_where_fit_saw_none():
    A = np.random.default_rng(0).normal(size=(150, 2))
    model = fit(A, A.sum(axis=1), A)
    rows = [[np.nan, 0.5], [np.median(A[:, 0]), 0.5]]
    assert_allclose(*model.predict(rows))
    assert model.is_outside(rows).tolist() == [True, False]


def test_empty_and_identifying_columns_change_nothing(model):
    def padded(table, start):
        names = [f"row {start + i}" for i in range(len(table))]
        return table.assign(
            id=names, nothing=None, serial=start + np.arange(len(table))
        )

    other = fit(padded(X, 0), y, padded(T, 250))
    assert np.mean((other.predict(padded(T, 250)) - new_truth) ** 2) < NOISE**2
    assert (
        "ignored" in treatments(other)["id"]
        and "ignored" in treatments(other)["nothing"]
    )
    assert "ignored" in treatments(other)["serial"]
    assert other.is_outside(padded(T, 250)).mean() < 0.06


@pytest.mark.parametrize("spelled", [["0.0", "1.0"], ["False", "True"]])
def test_a_name_matches_the_number_that_it_spells(spelled):
    table = pd.DataFrame({"c": spelled * 20, "nothing": None})
    new = pd.DataFrame({"c": [False, True], "nothing": "text"})
    model = fit(table, [3, 5] * 20, new)
    assert_allclose(model.predict(new), [3, 5], atol=1e-3)


@pytest.mark.parametrize("values", [[0.5, 1.5], [*np.arange(0, 10, 0.5), 99]])
def test_a_large_offset_hides_neither_two_values_nor_those_beside_a_code(values):
    x = np.resize(values, (200, 1))
    labels = noisy(np.minimum(x[:, 0], 12))
    plain, moved = (fit(x + c, labels, x + c).predict(x + c) for c in (0, 1e9))
    assert_allclose(moved, plain, atol=0.01)


def test_a_cycle_is_no_serial_number():
    hours = np.arange(400.0)
    ours, theirs = (Column(kind="number", values=v) for v in np.split(hours, [300]))
    assert not numbers_rows(ours, theirs, np.sin(hours[:300, None] * np.pi / 12))
