"""Tables as they come: one meaning, whatever library, unit or spelling holds it."""

import datetime
import pickle
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator

from nystrom_iw import CovariateShiftKRR, NystromKRR, OverlapWarning, WeightedKRR
from nystrom_iw.inputs._cells import Column
from nystrom_iw.inputs._frames import from_series
from nystrom_iw.inputs._mixed import as_kinds, read_table
from nystrom_iw.shift._levels import fit_levels, learn_effects, numbers_rows

pytestmark = pytest.mark.filterwarnings("error")

EFFECTS = {"red": 0.0, "green": 1.0, "blue": -1.0}
NOISE = 0.1


def messy(n, seed):
    """Return a table with every kind of column, and its labels without noise."""
    rng = np.random.default_rng(seed)
    size, days, minutes = (
        rng.normal(size=n),
        rng.integers(0, 7, n),
        rng.integers(60, size=n),
    )
    color, flag, gap = (
        rng.choice(list(EFFECTS), n),
        *(rng.random((2, n)) < [[0.5], [0.2]]),
    )
    table = pd.DataFrame(
        {
            "size": np.where(gap, np.nan, size),
            "color": color,
            "flag": flag,
            "day": pd.Timestamp("2024-03-01") + pd.to_timedelta(days, unit="D"),
            "wait": pd.to_timedelta(minutes, unit="min"),
        }
    )
    truth = np.where(gap, 2, size) + pd.Series(color).map(EFFECTS) + flag + days / 4
    return table, (truth + minutes / 30).to_numpy()


def noisy(truth):
    return truth + np.random.default_rng(9).normal(0, NOISE, len(truth))


def fit(X, y, X_target, **arguments):
    model = CovariateShiftKRR(powers=0, random_state=0)
    return model.fit(X, y, X_target=X_target, **arguments)


def treatments(model):
    return {column["name"]: column["treatment"] for column in model.report_.columns}


(X, truth), (T, new_truth) = messy(250, 0), messy(100, 1)
y = noisy(truth)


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


def as_polars(table):
    return pl.DataFrame(
        {name: table[name].to_numpy() for name in table}
        | {"color": list(table["color"])}
    )


FORMS = {
    "polars": as_polars,
    "polars, other dtypes": lambda t: as_polars(t).with_columns(
        pl.col("size").fill_nan(None),
        pl.col("color").cast(pl.Enum(["blue", "pink", "red", "green"])),
        pl.col("day").cast(pl.Date),
        pl.col("wait").cast(pl.Duration("ms")),
    ),
    "pyarrow": lambda t: pa.table({name: pa.array(t[name]) for name in t}),
    "pyarrow, dictionary": lambda t: pa.table(
        {name: pa.array(t[name]) for name in t}
        | {"color": pa.array(list(t["color"])).dictionary_encode()}
    ),
    "nullable": lambda t: t.convert_dtypes(),
    "objects": lambda t: t.astype(object),
    "other codes": lambda t: t.assign(
        color=pd.Categorical(t["color"], ["red", "x", "blue", "green"], ordered=True)
    ),
    "Tokyo": lambda t: t.assign(
        day=t["day"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ),
    "seconds": lambda t: t.astype({"day": "M8[s]", "wait": "m8[s]"}),
    "periods": lambda t: t.assign(day=t["day"].dt.to_period("D")),
    "dates": lambda t: t.assign(day=t["day"].dt.date),
    "a CSV's text": lambda t: t.assign(
        size=["?" if np.isnan(v) else repr(v) for v in t["size"]],
        color=" " + t["color"],
        day=t["day"].dt.strftime("%Y-%m-%d"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_another_form_of_the_table_gives_the_same_predictions(model, form):
    assert_allclose(model.predict(FORMS[form](T)), model.predict(T), atol=1e-9)
    assert_array_equal(model.is_outside(FORMS[form](T)), model.is_outside(T))


@pytest.mark.parametrize("form", ["polars, other dtypes", "pyarrow", "a CSV's text"])
def test_another_form_of_the_table_gives_the_same_fit(model, form):
    other = fit(FORMS[form](X), y, T)
    assert_allclose(other.predict(T), model.predict(T), atol=1e-6)


def test_a_row_is_predicted_alike_alone_and_after_pickling(model):
    stored = pickle.dumps(model)
    assert b"sklearn" not in stored.replace(b"_sklearn_version", b"")
    assert stored.count(b"nystrom_iw.shift") == 1  # The report's class.
    alone = [pickle.loads(stored).predict(T[i : i + 1])[0] for i in range(8)]
    assert_allclose(alone, model.predict(T)[:8], atol=1e-9)


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        ([Decimal("1.5"), None, True], "number", [1.5, np.nan, 1]),
        ([datetime.time(1, 30), None], "duration", [5400, np.nan]),
        (
            ["1970-01-02", "1970-01-01T02:00+01:00", "n/a"],
            "date",
            [86400, 3600, np.nan],
        ),
        ([*map(str, range(10)), "?"], "number", [*range(10), np.nan]),
        ([*map(str, range(10))], "text", range(10)),
        ([*map("0{}".format, range(10)), ""], "text", [*range(10), np.nan]),
        ([1, 1.0, "1", "NA"], "text", [0, 0, 0, 1]),
    ],
)
def test_what_cells_are_taken_for(cells, kind, values):
    rows = [[cell] for cell in cells]
    (column,) = as_kinds(read_table(rows, "X"), rows, "X")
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
    assert_array_equal(from_series(make([2**60 + 1, None])).values, [2.0**60, np.nan])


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


def test_a_counter_that_the_labels_follow_is_no_identifier():
    steps = np.arange(150)[:, None]
    with pytest.warns(OverlapWarning, match="'x0'"):
        model = fit(steps[:100], noisy(steps[:100, 0] / 50), steps[100:])
    assert_allclose(model.predict(steps[100:]), steps[100:, 0] / 50, atol=0.3)


def many_levels(n, levels, seed):
    rng = np.random.default_rng(seed)
    shop = rng.integers(levels, size=n)
    table = pd.DataFrame(
        {"shop": [f"s{k}" for k in shop], "town": (shop // 2).astype(str)}
    )
    return table.assign(x=rng.normal(size=n)), np.sin(shop * shop)


def test_thousands_of_categories_are_learned_in_bounded_memory():
    (A, effect), (B, new_effect) = (many_levels(n, 2000, n) for n in (16_000, 500))
    model = CovariateShiftKRR(powers=0, gammas=0.1, n_centers=30, random_state=0)
    tracemalloc.start()
    model.fit(A, noisy(effect + A["x"]), X_target=B, weights=np.ones(len(A)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 16_000 * 2000 / 4
    assert (
        np.mean((model.predict(B) - new_effect - B["x"]) ** 2) < 0.1 * new_effect.var()
    )


@pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
@pytest.mark.parametrize(("levels", "copies"), [(50, 1), (150, 1), (75, 3)])
def test_categories_do_not_leak_pure_noise_into_the_estimate(levels, copies):
    ratios = []
    for seed in range(4):
        A, labels = (
            many_levels(200, levels, seed)[0],
            np.random.default_rng(seed).normal(size=200),
        )
        rows = np.tile(np.arange(200), copies)
        report = fit(A.iloc[rows], labels[rows], many_levels(100, levels, 9)[0]).report_
        ratios.append(report.estimated_error / report.constant_error)
    assert (
        np.mean(ratios) > 0.97
    )  # Means that saw their own rows would give under 0.75.


def test_a_column_that_gives_the_category_away_opens_no_leak():
    ratios = []
    for rng in map(np.random.default_rng, range(4)):
        shop, (effects, places) = rng.integers(50, size=1000), rng.normal(size=(2, 50))
        table = pd.DataFrame({"shop": shop.astype(str), "place": places[shop]})
        table["town"] = [f"t{k // 2}" for k in shop]
        labels = effects[shop] / 2 + rng.normal(size=1000)
        model = fit(table[:350], labels[:350], table[350:], weights=np.ones(350))
        error = np.mean((model.predict(table[350:]) - labels[350:]) ** 2)
        ratios.append(model.report_.estimated_error / error)
    assert 0.85 < np.mean(ratios) < 1.15


def test_a_rows_encoding_does_not_follow_its_own_label():
    rng = np.random.default_rng(0)
    column = Column(
        "text", rng.integers(40, size=400).astype(float), list(map(str, range(40)))
    )
    labels, turns = (
        np.sin(column.values)[:, None] + rng.normal(0, 0.01, (400, 1)),
        np.arange(400),
    )
    before = learn_effects(fit_levels(column), column, labels, turns)[1][0]
    labels[7] += 1
    after = learn_effects(fit_levels(column), column, labels, turns)[1][0]
    mates = (column.values == column.values[7]) & (turns > 7)
    assert_allclose(after[:8], before[:8], atol=1e-12)
    assert np.all(after[mates] > before[mates])


def test_the_logarithm_of_a_skewed_count_is_learned():
    counts = np.rint(np.exp(np.random.default_rng(0).normal(3, 1.5, (600, 2)))) - 40
    labels = np.log(81 + counts.sum(axis=1))
    model = fit(counts[:300], labels[:300], counts[300:])
    assert (
        np.mean((model.predict(counts[300:]) - labels[300:]) ** 2) < 1e-3 * labels.var()
    )


def test_a_users_ratio_sees_a_table_of_plain_numbers_with_its_own_columns():
    class Known(BaseEstimator):
        def fit(self, X, X_target):
            return self

        def predict(self, X):
            return np.exp(X @ [0.1, 0])

    A = np.random.default_rng(0).lognormal(0, 1, (100, 2))
    model = CovariateShiftKRR(ratio=Known(), gammas=1).fit(A, A[:, 0], X_target=A)
    assert_array_equal(model.weights_.argsort(), A[:, 0].argsort())


def test_the_hour_of_a_timestamp_carries_over_to_new_days():
    hours = np.random.default_rng(0).uniform(0, 24 * 300, 400)
    table = pd.DataFrame({"when": pd.to_datetime(hours * 3600, unit="s")})
    labels = np.sin(hours * np.pi / 12)
    model = fit(table[:200], noisy(labels[:200]), table[200:])
    assert np.mean((model.predict(table[200:]) - labels[200:]) ** 2) < NOISE**2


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


def column_and_truth(case, rng):
    x, u, k = rng.normal(size=600), rng.random(600), rng.integers(26, size=600)
    match case:
        case "a slope for each of 26 categories":
            return x, k.astype(str), np.where(k % 2, x, -x)
        case "numbers declared as categories":
            return (
                x,
                pd.Categorical((200 * u).astype(int)),
                x + (200 * u).astype(int) / 50,
            )
        case "a note that is mostly absent":
            return (
                x,
                [f"n{i}" if v < 0.3 else None for i, v in enumerate(u)],
                x + (u < 0.3),
            )
        case "groups that are the categories":
            return (
                x,
                (40 * u).astype(int).astype(str),
                x + np.sin((40 * u).astype(int) ** 2),
            )


@pytest.mark.parametrize(
    "case",
    [
        "a slope for each of 26 categories",
        "numbers declared as categories",
        "a note that is mostly absent",
        "groups that are the categories",
    ],
)
def test_what_a_column_of_names_can_carry_is_learned(case):
    x, names, truth = column_and_truth(case, np.random.default_rng(0))
    table = pd.DataFrame({"x": x, "c": names})
    groups = names[:400] if "groups" in case else None
    model = fit(table[:400], noisy(truth[:400]), table[400:], groups=groups)
    assert np.mean((model.predict(table[400:]) - truth[400:]) ** 2) < 0.03


@pytest.mark.parametrize("spelled", [["0.0", "1.0"], ["False", "True"]])
def test_a_name_matches_the_number_that_it_spells(spelled):
    table = pd.DataFrame({"c": spelled * 20, "nothing": None})
    new = pd.DataFrame({"c": [False, True], "nothing": "text"})
    model = fit(table, [3, 5] * 20, new)
    assert_allclose(model.predict(new), [3, 5], atol=1e-3)


def test_amounts_with_separators_are_refused_and_a_cycle_is_no_serial_number():
    with pytest.raises(ValueError, match="'v' holds numbers with commas.*'1,000.50'"):
        fit(X.assign(v=[f"{1000.5 + i:,.2f}" for i in range(250)]), y, T.assign(v=""))
    hours = np.arange(400.0)
    ours, theirs = Column("number", hours[:300]), Column("number", hours[300:])
    assert not numbers_rows(ours, theirs, np.sin(hours[:300, None] * np.pi / 12))
