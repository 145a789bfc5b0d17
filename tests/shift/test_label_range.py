"""Bounded labels, yes/no labels, rare events, and label columns in different units."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from nystrom_iw import CovariateShiftKRR

pytestmark = [
    pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning"),
    pytest.mark.usefixtures("untuned_ratio"),
]
rng = np.random.default_rng(0)
X, T = rng.normal(size=(600, 2)), rng.normal(0.5, 1.3, (2000, 2))


def fit(y, X=X, T=T, **options):
    model = CovariateShiftKRR(gammas=0.1, powers=0, n_centers=40, random_state=0)
    return model.set_params(**options).fit(X, y, X_target=T)


def noisy(A, seed=0):
    return A[:, 0] + np.random.default_rng(seed).normal(0, 0.5, len(A))


@pytest.mark.parametrize(
    ("make", "low", "high"),
    [
        (lambda z: np.maximum(z, 0), 0, np.inf),
        (lambda z: np.exp(z), 0, np.inf),
        (lambda z: expit(3 * z), 0, 1),
        (lambda z: 100 * expit(3 * z), 0, 100),
        (lambda z: np.clip(np.round(3 + z), 1, 5), 1, 5),
        (lambda z: np.minimum(z, 1), -np.inf, 1),
        (lambda z: 1.0 * (z > 0), 0, 1),
        (lambda z: np.where(z > 0, 2, -1), -1, 2),
    ],
    ids=["zeros", "prices", "shares", "percent", "grades", "capped", "0/1", "two"],
)
def test_predictions_intervals_and_the_mean_respect_plain_bounds(make, low, high):
    model, far = fit(make(noisy(X))), np.vstack([T, 3 * T[:99]])
    values = np.c_[model.predict(far), model.predict_interval(far, level=0.99)]
    assert low <= values.min() and values.max() <= high
    assert low <= model.report_.target_mean <= high
    ends, labels = model.predict_interval(T), make(noisy(T, 1))
    assert np.mean((ends[:, 0] <= labels) & (labels <= ends[:, 1])) > 0.85


@pytest.mark.parametrize("make", [lambda z: 6 + z, np.round, lambda z: 95 - z])
def test_an_edge_that_is_only_where_the_sample_ends_is_no_bound(make):
    y = make(noisy(X))
    ends = fit(y, T=3 * T, gammas=1e-3).predict_interval([[-7, 0], [7, 0]])
    assert ends.min() < y.min() - 1 and ends.max() > y.max() + 1


def events(A, seed, base=0.0):
    chance = expit(base + 2 * A[:, 0])
    return np.random.default_rng(seed).random(len(A)) < chance, chance


def test_a_yes_no_prediction_is_a_probability_and_an_interval_reaches_a_label():
    y, (labels, chance) = events(X, 0)[0], events(T, 1)
    model = fit(y)
    predictions, (low, high) = model.predict(T), model.predict_interval(T).T
    assert predictions.min() > 0 and predictions.max() < 1
    assert np.mean((predictions - chance) ** 2) < 0.004
    assert np.all((low == 0) | (high == 1)) and np.mean((low == 0) & (high == 1)) < 0.7
    assert np.mean((low <= labels) & (labels <= high)) > 0.88
    words = pd.Series(np.where(y, "Yes", "no"))
    assert_allclose(fit(words).predict(T), predictions)


@pytest.mark.parametrize("label", [0, 1])
def test_with_no_event_two_standard_errors_reach_the_rule_of_three(label):
    report = fit(np.full(600, label), T=X).report_
    reach = abs(report.target_mean - label) + 2 * report.target_mean_error
    assert reach == pytest.approx(3 / 600, rel=0.1)
    assert 0 <= report.target_mean <= 1 and report.standard_error < 3 / 600


def test_each_label_column_is_fitted_as_well_as_alone_in_any_unit():
    Y = np.c_[
        noisy(X) + 2 * noisy(X, 1), np.sin(3 * X[:, 1]) + rng.normal(0, 0.05, 600)
    ]
    options = {"T": X[:200] * 0.9, "gammas": 1, "n_centers": 150}
    both, scaled = (fit(Y * unit, **options) for unit in ([1, 1], [1e6, 1e-3]))
    new = options["T"]
    assert_allclose(scaled.predict(new) / [1e6, 1e-3], both.predict(new), atol=1e-6)
    errors = []
    for j in range(2):
        alone = fit(Y[:, j], **options)
        assert_allclose(both.predict(new)[:, j], alone.predict(new), atol=1e-6)
        errors += [alone.report_.estimated_error]
    expected = np.dot(errors, [1e12, 1e-6]) / 2
    assert scaled.report_.estimated_error == pytest.approx(expected, rel=0.05)
