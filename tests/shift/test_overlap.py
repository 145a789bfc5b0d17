"""What lies outside the source is marked and named, and nothing else is."""

import warnings

import numpy as np
import pandas as pd
import pytest

from benchmarks import alarms
from nystrom_iw import CovariateShiftKRR, OverlapWarning
from nystrom_iw.shift.overlap._one_column import chance_of_run
from nystrom_iw.shift.tables._scaling import fit_scaling


def truth(X):
    return np.sin(2 * X[:, 0]) + X[:, 1] / 2


def draw(n=250, d=3, seed=0):
    rng = np.random.default_rng(seed)
    X, T = rng.normal(size=(n, d)), rng.normal(0, 0.8, (200, d))
    return X, truth(X) + rng.normal(0, 0.1, n), T


def fit(X, y, T, *, quick=False, **arguments):
    options = {"gammas": 1, "lams": 1, "n_centers": 2} if quick else {}
    model = CovariateShiftKRR(powers=0, random_state=0, **options)
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        return model.fit(X, y, X_target=T, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("case", alarms.HARMLESS)
def test_harmless_tables_get_no_warning(case):
    assert [alarms.trial(case, seed) for seed in (2000, 2001)] == ["", ""]


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("case", [c for c in alarms.HARMFUL if "another unit" not in c])
def test_harmful_tables_get_a_warning_that_names_the_cause(case):
    cause = "combinations" if "part ways" in case else "'x0'"
    assert cause in alarms.trial(case, 2000)


def test_the_chance_of_a_run_is_that_of_shuffling():
    rng = np.random.default_rng(0)
    is_target = rng.permuted(np.tile(np.arange(300) < 200, (20_000, 1)), axis=1)
    assert is_target[:, :5].all(axis=1).mean() == pytest.approx(
        chance_of_run(5, 2), rel=0.08
    )


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("cell", [99_999, -1e12, 60])
def test_a_wild_source_cell_spoils_neither_the_fit_nor_the_judgment(cell):
    X, y, T = draw()
    X[0, 1] = cell
    model = fit(X, y, T)
    assert np.mean((model.predict(T) - truth(T)) ** 2) < 0.01
    assert "1 wild cell" in model.report_.columns[1]["treatment"]
    assert not model.report_.warning
    assert model.is_outside(T + [0, 6, 0]).mean() > 0.95


@pytest.mark.usefixtures("untuned_ratio")
def test_a_code_on_both_sides_is_a_gap():
    X, y, T = draw()
    for table in X, T:
        table[::10, 2] = -999
    model = fit(X, y + (X[:, 2] == -999), T)
    assert np.mean((model.predict(T) - truth(T) - (T[:, 2] == -999)) ** 2) < 0.02
    assert "-999 marked as a code" in model.report_.columns[2]["treatment"]
    assert not model.report_.warning


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("far", [-999, 25, 1e300, 100 * np.array([3, -1, 2, 0.4, -5])])
def test_a_few_far_rows_are_marked_and_bounded_and_the_others_do_not_suffer(far):
    X, y, T = draw()
    T[:5, 1] = far
    model = fit(X, y, T)
    assert "'x1' is far outside" in model.report_.warning
    assert "in 5 target rows" in model.report_.warning
    marks = model.is_outside(T)
    assert marks.dtype == bool and marks[:5].all() and marks[5:].mean() < 0.03
    assert model.report_.outside_share == marks.mean()
    assert np.abs(model.predict(T)).max() < 4 * np.abs(y).max()
    assert np.mean((model.predict(T[5:]) - truth(T[5:])) ** 2) < 0.01


@pytest.mark.slow
@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("own_weights", [False, True])
@pytest.mark.parametrize("is_oblique", [False, True])
def test_a_gap_in_one_direction_of_forty_is_found(own_weights, is_oblique):
    X, y, T = draw(n=600, d=40)
    X[:, 0], T[:, 0] = -abs(X[:, 0]), abs(T[:, 0]) + (3 if is_oblique else 0.3)
    if is_oblique:
        turn = np.linalg.qr(np.random.default_rng(0).normal(size=(40, 40)))[0]
        X, T = X @ turn, T @ turn
    weights = np.ones(600) if own_weights else None
    assert fit(X, y, T, quick=True, weights=weights).report_.outside_share > 0.8


@pytest.mark.usefixtures("untuned_ratio")
def test_the_distances_of_columns_follow_their_definitions():
    X = pd.DataFrame(
        {"x": np.arange(400.0), "c": ["a", "b"] * 200, "same": [0, 0, 1, 1] * 100}
    )
    T = X.assign(x=X["x"] + 100, c=["a"] * 360 + ["b"] * 40)
    report = fit(X, np.sin(X["x"]), T, quick=True).report_
    x, c, same = report.columns
    assert [x["distance"], c["distance"], same["distance"]] == pytest.approx(
        [0.25, 0.4, 0]
    )
    assert x["outside_share"] == pytest.approx(0.25, abs=0.03)
    assert c["change"] == "'a' in 50% -> 90% of rows" and not same["change"]
    assert "'x' (middle 80% 40 to 359 -> 140 to 459)" in report.warning


def counts(seed, function):
    """A count whose target reaches far past the source."""
    rng = np.random.default_rng(seed)
    X, T = (
        np.c_[rng.gamma(2, s, 400).round(), rng.integers(12, size=400)] for s in (3, 9)
    )
    y, y_new = (
        function(A[:, 0]) + A[:, 1] / 12 + rng.normal(0, 0.5, 400) for A in (X, T)
    )
    return np.mean((fit(X, y, T).predict(T) - y_new) ** 2), np.mean(
        (y.mean() - y_new) ** 2
    )


@pytest.mark.slow
@pytest.mark.usefixtures("untuned_ratio")
def test_a_curve_that_levels_off_does_not_lose_to_a_constant():
    for seed in range(6):
        error, constant = counts(seed, lambda x: 2 * np.tanh(x / 6))
        assert error < constant


@pytest.mark.slow
@pytest.mark.usefixtures("untuned_ratio")
def test_a_true_trend_is_followed():
    for seed in range(3):
        error, constant = counts(seed, lambda x: x / 5)
        assert error < 0.05 * constant


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("precision", [np.float32, np.float16])
def test_a_constant_is_the_same_in_any_precision_and_on_either_side(precision):
    X, y, T = draw()
    for ours, theirs in (9.81, precision(9.81)), (precision(9.81), 9.81):
        X[:, 2], T[:, 2] = ours, theirs
        assert not fit(X, y, T, quick=True).report_.warning


@pytest.mark.usefixtures("untuned_ratio")
def test_many_wild_cells_do_not_hide_a_total_shift():
    X, y, T = draw()
    X[:12, 1] = 1e4 * np.arange(-6, 6)
    assert fit(X, y, T + [0, 7, 0], quick=True).report_.outside_share > 0.9


def test_a_sparse_column_has_one_scale_however_rare_its_values():
    X = np.zeros((1000, 2))
    X[:50, 0] = X[:3, 1] = 6
    assert fit_scaling(X, X).unit == pytest.approx([3, 3])


@pytest.mark.usefixtures("untuned_ratio")
def test_rare_large_values_that_the_labels_follow_are_kept():
    rng = np.random.default_rng(0)
    x = np.where(
        np.arange(600) % 80, rng.uniform(1, 10, 600), rng.uniform(200, 400, 600)
    )
    model = fit(x[:300, None], x[:300] + rng.normal(0, 0.1, 300), x[300:, None])
    assert np.mean((model.predict(x[300:, None]) - x[300:]) ** 2) < 1
    unrelated = fit(x[:300, None], rng.normal(size=300), x[300:, None], quick=True)
    assert not model.report_.warning and not unrelated.report_.warning


@pytest.mark.usefixtures("untuned_ratio")
def test_two_codes_and_a_gap_are_three_things():
    X, y, T = draw()
    for table in X, T:
        table[::10, 2], table[1::10, 2] = -999, 999
    T[2::10, 2] = np.nan
    model = fit(X, y + np.trunc(X[:, 2] / 999), T)
    expected = truth(T) + np.nan_to_num(np.trunc(T[:, 2] / 999))
    assert np.mean((model.predict(T) - expected) ** 2) < 0.02
    assert "Only the target lacks 'x2', in 20 rows" in model.report_.warning


@pytest.mark.slow
def test_sparse_long_tailed_columns_seldom_warn():
    alarms = 0
    for rng in map(np.random.default_rng, range(20)):
        A = rng.lognormal(3, 1.5, (800, 4)) * (rng.random((800, 4)) < 0.03)
        model = fit(
            A[:400], rng.normal(size=400), A[400:], quick=True, weights=np.ones(400)
        )
        alarms += bool(model.report_.warning)
    assert alarms <= 1


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("as_date", [True, False])
def test_time_that_runs_on_is_explained_and_no_column_is_to_be_dropped(as_date):
    years = np.linspace(0, 7, 350)
    sold = (
        pd.Timestamp("2001") + pd.to_timedelta(365 * years, "D") if as_date else years
    )
    table = pd.DataFrame({"sold": sold})
    warning = fit(table[:300], years[:300], table[300:], quick=True).report_.warning
    assert "'sold'" in warning and "trend" in warning and "drop" not in warning.lower()
    assert ("Time runs on" in warning) == as_date
    assert ("another unit" in warning) <= (not as_date)


@pytest.mark.usefixtures("untuned_ratio")
def test_the_balance_after_weighting_follows_its_definition():
    X = pd.DataFrame({"x": np.arange(400.0), "c": ["a", "b"] * 200})
    T, weights = X[200:].assign(c="a"), (X.x >= 100) * np.where(X.c == "a", 3, 1)
    x, c = fit(X, np.sin(X.x), T, quick=True, weights=weights).report_.columns
    assert [x["distance"], x["weighted_distance"]] == pytest.approx(
        [1 / 2, 1 / 3], 0.01
    )
    assert [c["distance"], c["weighted_distance"]] == pytest.approx([1 / 2, 1 / 4])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_saturating_count_with_much_noise_does_not_lose_to_a_constant(seed):
    rng = np.random.default_rng(seed)
    X, T = (
        np.c_[rng.gamma(2, s, 1200).round(), rng.integers(12, size=1200)]
        for s in (4, 10)
    )
    y, mean = (1.2 * -np.expm1(-A[:, 0] / 5) + A[:, 1] / 12 for A in (X, T))
    with pytest.warns(OverlapWarning):
        model = CovariateShiftKRR(random_state=0)
        model.fit(X, y + rng.normal(0, 0.55, 1200), X_target=T)
    assert np.mean((model.predict(T) - mean) ** 2) < np.mean((y.mean() - mean) ** 2)
