"""Which candidates are fitted at all, and how many centers the leader gets."""

import re

import numpy as np
import pytest

from nystrom_iw import CovariateShiftKRR

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")

rng = np.random.default_rng(0)
X, Z = rng.uniform(size=(2, 8400, 4))
NOISE = rng.normal(size=(2, 8400))


def rough(rows):
    return np.sin(12 * rows[:, 0] * rows[:, 1]) * np.cos(9 * rows[:, 2] * rows[:, 3])


def fit(y, **options):
    model, rows = CovariateShiftKRR(random_state=0, **options), X[: len(y)]
    return model.fit(rows, y, X_target=Z, weights=np.exp(rows[:, 0] / 4))


@pytest.mark.slow
@pytest.mark.parametrize("lams", [None, [1e-9, 1e-7]])
def test_centers_grow_if_they_pay_and_the_report_follows(lams):
    y, y_new = rough(X) + 0.02 * NOISE[0], rough(Z) + 0.02 * NOISE[1]
    options = {"gammas": 0.4, "lams": lams, "powers": 0}
    grown, fixed = (fit(y, n_centers=m, **options) for m in ("auto", 600))
    error, before = (np.mean((m.predict(Z) - y_new) ** 2) for m in (grown, fixed))
    report = grown.report_
    assert report.candidates[0]["n_centers"] == report.center_budget == len(X) // 6
    assert error < before / 2
    assert report.candidates[0]["error"] == pytest.approx(error, rel=0.3)
    assert abs(report.estimated_error - error) < 2 * report.standard_error
    assert lams is None or report.candidates[0]["lam"] in lams
    low, high = grown.predict_interval(Z).T
    assert 0.87 < np.mean((low <= y_new) & (y_new <= high)) < 0.93


@pytest.mark.slow
@pytest.mark.parametrize("lams", [None, [1e-7, 1e-6, 1e-5]])
def test_a_modest_gain_gets_more_centers_too(lams):
    y, y_new = rough(X) + 0.4 * NOISE[0], rough(Z) + 0.4 * NOISE[1]
    options = {"gammas": 0.8, "lams": lams, "powers": 0}
    grown, fixed = (fit(y, n_centers=m, **options) for m in ("auto", 600))
    error, before = (np.mean((m.predict(Z) - y_new) ** 2) for m in (grown, fixed))
    (row,) = grown.report_.candidates
    assert 1000 < row["n_centers"] <= grown.report_.center_budget and error < before
    assert row["error"] == pytest.approx(error, rel=0.1)
    assert lams is None or row["lam"] in lams


@pytest.mark.slow
def test_centers_grow_for_structure_that_only_all_rows_show():
    """A quarter of these rows cannot tell the ripples from noise."""
    rng = np.random.default_rng(1)
    source, target = rng.uniform(size=(2, 14_000, 3))
    ripples, truth = (np.sin(26 * rows).prod(axis=1) for rows in (source, target))
    y, errors = ripples + rng.normal(0, 0.4, len(source)), {}
    for m in 1200, "auto":
        model = CovariateShiftKRR(gammas=20, powers=0, n_centers=m, random_state=0)
        model.fit(source, y, X_target=target, weights=np.ones(len(y)))
        errors[m] = np.mean((model.predict(target) - truth) ** 2)
    assert errors["auto"] < 0.85 * errors[1200]
    (row,) = model.report_.candidates
    assert row["n_centers"] < model.report_.center_budget  # The gain is a small one.


@pytest.mark.slow
def test_centers_do_not_grow_to_fit_noise():
    report = fit(NOISE[0], gammas=0.4, powers=0).report_
    assert report.candidates[0]["n_centers"] == int(10 * len(X) ** 0.5)


def test_of_a_long_table_only_the_winners_see_all_rows(capsys):
    y, options = np.sin(6 * X[:, 0]) + 0.1 * NOISE[0], {"n_centers": 150}
    screened = fit(y, gammas=[1e-5, 0.1, 30], verbose=True, **options)
    assert [row["gamma"] for row in screened.report_.candidates] == pytest.approx([0.1])
    assert re.search(r" (\d+)/\1 ", capsys.readouterr().err.split("\r")[-1])
    excess = np.mean((screened.predict(Z) - np.sin(6 * Z[:, 0])) ** 2)
    assert excess < 1e-3
    assert screened.report_.estimated_error == pytest.approx(0.01 + excess, rel=0.1)


def test_an_exponent_stops_rising_where_weights_do_not_help():
    y, options = X[:1500, 0] + 0.1 * NOISE[0, :1500], {"gammas": 0.1, "n_centers": 50}
    pruned, single = fit(y, **options), fit(y, powers=1, **options)
    assert {row["power"] for row in pruned.report_.candidates} == {0, 0.5}
    assert pruned.report_.estimated_error < 1.02 * single.report_.estimated_error
