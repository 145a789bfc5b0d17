"""Unseen ranks are predicted in order, and long numerals stay out of a saved model."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from nystrom_iw.shift._model import restore_fit
from nystrom_iw.shift.tables._levels import fit_levels
from tests.shift.messy import fit
from tests.shift.tables.cells import column, quick_fit, read, said

GRADES = [f"grade {a}{b}" for a in "zyxwvu" for b in "edcba"]


def graded(ranks, names=GRADES):
    return pd.DataFrame({"c": pd.Categorical.from_codes(ranks, names, ordered=True)})


@pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
@pytest.mark.parametrize("top", [4, 28], ids=["indicators", "effects"])
def test_ranks_past_either_end_are_predicted_past_it(top):
    rng = np.random.default_rng(0)
    ranks, new = 1 + np.arange(200) % top, graded([0, 1, top, top + 1])
    y = ranks + rng.normal(0, 0.2, 200)
    model = fit(graded(ranks), y, graded(np.arange(90) % (top + 2)))
    assert np.all(np.diff(model.predict(new)) > 0)
    assert_array_equal(model.is_outside(new), [True, False, False, True])


@pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
def test_a_band_that_the_fit_never_saw_finds_its_place():
    rng, ranks = np.random.default_rng(0), np.arange(240) % 6
    X = pd.DataFrame({"age": [f"{k + 2}0-{k + 2}9" for k in ranks]})
    model = fit(X, ranks + rng.normal(0, 0.2, 240), X)
    ages = ["10-19", "20-29", "70-79", "90+"]
    young, low, high, old = (model.predict({"age": age})[0] for age in ages)
    assert young <= low + 1e-9 and low + 4 < high <= old + 1e-9


def test_a_later_tables_own_order_places_a_new_category():
    source = read(graded([0, 1, 2], ["S", "M", "L"]).c).source
    later = graded(range(6), ["XS", "S", "SM", "M", "L", "XL"])
    features = np.transpose(fit_levels(source).encode(column(later.c)))
    assert_allclose(features[[0, 5]], features[[1, 4]])
    assert_allclose(features[2], features[[1, 3]].mean(axis=0))


def test_a_category_backed_by_arrow_is_read_as_that_of_pandas():
    plain = graded(np.arange(60) % 3, ["S", "M", "L"])
    arrow = pa.table(plain).to_pandas(types_mapper=pd.ArrowDtype)
    first, second = (quick_fit(X, np.arange(60) % 3, X)[0] for X in (plain, arrow))
    assert_allclose(second.predict(arrow), first.predict(plain))


@pytest.mark.parametrize("count", [6, 50])
@pytest.mark.parametrize(
    ("form", "dtype"),
    [("07{}", object), ("+447{}", object), ("4000123{}", object), ("{}", "category")],
)
def test_a_saved_model_holds_no_long_number(form, dtype, count):
    rng = np.random.default_rng(0)
    numbers = rng.integers(10**8, 10**9, count + 1)
    cells = np.array([form.format(number) for number in numbers])
    who = rng.integers(count, size=200)
    X = pd.DataFrame({"c": pd.Series(cells[who], dtype=dtype)})
    X["x"] = rng.normal(size=200)
    target = X.assign(c=np.where(X.x > 0, cells[-1], cells[0]))
    model, _ = quick_fit(X, X.x + numbers[who] / 1e8, target)
    saved = pickle.dumps((model, said(model.assess, target)[0]))
    assert not any(str(number).encode() in saved for number in numbers)
    # Nor can the features of the kept rows give one back.
    fitted = restore_fit(model)
    features = fitted.kept.held_out(fitted.encodings, None).X
    assert not np.isin(features, cells.astype(float)).any()


def test_the_kept_rows_have_the_numbers_of_their_categories():
    ages = np.arange(200) % 50 + 20
    X = pd.DataFrame({"age": pd.Categorical(ages), "x": np.sin(np.arange(200))})
    y = ages + np.random.default_rng(0).normal(0, 0.01, 200)
    fitted = restore_fit(quick_fit(X, y, X)[0])
    held = fitted.kept.held_out(fitted.encodings, None)
    assert np.corrcoef(held.X[:, -1], held.y[:, 0])[0, 1] > 0.9999
