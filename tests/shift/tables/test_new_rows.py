"""New rows match by name, and their gross faults are named."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR
from tests.shift.tables.cells import quick_fit, said


def draw(n, seed):
    rng = np.random.default_rng(seed)
    days = pd.Timestamp("2022") + pd.to_timedelta(rng.integers(300, size=n), "D")
    return pd.DataFrame(
        {
            "price": rng.lognormal(6, 0.8, n).round(2),
            "heat": rng.normal(15, 6, n),
            "rate": [f"{v:.1f}%" for v in rng.uniform(0, 100, n)],
            "town": rng.choice(["Paris", "Lyon", "Nice"], n),
            "day": days.strftime("%d/%m/%Y"),
            2020: rng.normal(size=n),
        }
    )


X, T, NEW = draw(300, 0), draw(200, 1), draw(300, 2)
MODEL, QUIET = quick_fit(X, np.log(X.price) + X.heat / 6, T)


@pytest.mark.filterwarnings("error")
def test_one_row_in_any_form_is_read_in_the_format_of_the_fit():
    table = NEW.assign(day="03/04/2022")
    expected = MODEL.predict(table.assign(day=pd.Timestamp("2022-04-03")))[:1]
    row = table.iloc[0]
    named = {str(label): [cell] for label, cell in row.items()}
    for form in (
        table[:1],
        row,
        row[::-1],
        row.to_dict(),
        [dict(row)],
        pl.DataFrame(named),
    ):
        assert_allclose(MODEL.predict(form), expected)
    assert MODEL.predict_interval(row).shape == (1, 2) and not QUIET


@pytest.mark.parametrize("row", [T[:1], T.iloc[0], T.iloc[0].to_dict()], ids=type)
def test_one_target_row(row):
    model = CovariateShiftKRR(gammas=0.3, powers=0, random_state=0)
    report = model.fit(X, X.heat, X_target=row).report_
    assert report.n_target == 1
    assert abs(report.target_mean - T.heat[0]) < 3 * report.target_mean_error < 6


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (NEW.drop(columns="heat"), "lacks 'heat'"),
        (NEW[[*NEW, "heat"]], "repeats or lacks 'heat'"),
        (pd.DataFrame({"price;heat": ["1;2"]}), "separator"),
        (pd.DataFrame(np.eye(2, 2000)).add_prefix("c"), "and 1,995 more"),
        ({"price": [1, 2], "heat": [1]}, "one length"),
        (NEW.heat, "2D array"),
    ],
)
def test_columns_that_do_not_match_are_named_briefly(table, words):
    with pytest.raises(ValueError, match=words) as error:
        MODEL.predict(table)
    assert len(str(error.value)) < 400 or words == "2D array"


def test_numbered_columns_take_no_extra_one_which_might_stand_anywhere():
    A = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)))
    with pytest.raises(ValueError, match="3 columns, but the source has 2"):
        quick_fit(A[[0, 1]], A[2], A[[0, 1]])[0].predict(A)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"price": NEW.price * 100}, "'price' of X is far outside"),
        ({"price": NEW.price / 1000}, "'price' of X is far outside"),
        ({"heat": 32 + 1.8 * NEW.heat}, "'heat' of X is far outside"),
        ({"heat": NEW.heat / 100}, "'heat' of X reaches only"),
        ({"heat": np.nan}, "'heat' of X is missing in 100%"),
        ({"town": None}, "'town' of X is missing in 100%"),
        ({"town": NEW.town.replace("Paris", "75")}, "source lacks .* such as '75'"),
        ({"rate": 0.25}, "'rate' of X holds numbers such as 0.25"),
        ({"rate": NEW.rate.str.replace("%", "‰")}, "'rate' of X is written unlike"),
        ({"day": "03/20/2022"}, "'day' of X is written unlike"),
        (
            {"heat": NEW.heat.astype(object).mask(NEW.index == 4, "hot")},
            "'hot' in row 4",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("method", ["predict", "predict_interval"])
def test_a_gross_fault_after_the_fit_is_named(change, words, method):
    with pytest.warns(UserWarning, match=words):
        getattr(MODEL, method)(NEW.assign(**change))


def test_a_single_row_in_another_unit_or_spelling_is_named():
    for change in {"price": 450_000}, {"town": "Pariss"}:
        assert repr(*change) in said(MODEL.predict, NEW[:1].assign(**change))[1]


@pytest.mark.filterwarnings("error")
def test_ordinary_rows_are_quiet_alone_in_subgroups_and_at_a_later_date():
    parts = [NEW[k : k + 1] for k in range(100)] + [NEW.assign(day="20/03/2023")]
    parts += [part for _, part in NEW.groupby("town")]
    parts += [NEW.nlargest(20, "price"), NEW.nsmallest(20, "price")]
    assert all(np.isfinite(MODEL.predict(part)).all() for part in parts)


def test_a_long_array_is_checked_once_as_a_whole(monkeypatch):
    monkeypatch.setattr("nystrom_iw.shift.tables._constants.SAMPLE_ROWS", 800)
    A = np.random.default_rng(0).uniform(1, 9, (200_000, 2))
    model = quick_fit(A[:200], A[:200, 0], A[:200])[0]
    assert said(model.predict, A)[1] == ""
    assert said(model.predict, A * [1, 100])[1].count("'x1' of X is far outside") == 1
