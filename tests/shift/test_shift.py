"""CovariateShiftKRR, on problems whose regression function is known."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from nystrom_iw import (
    CovariateShiftKRR,
    NystromKRRCV,
    OverlapWarning,
    RuLSIF,
    WeightedKRR,
)
from nystrom_iw.datasets import make_simulation

pytestmark = pytest.mark.filterwarnings("error")


def truth(X):
    return np.sin(2 * X[:, 0]) + 0.5 * X[:, 1]


def problem(n=200, n_target=200, d=3, move=0.5):
    rng = np.random.default_rng(0)
    X, Z = rng.normal(size=(n, d)), rng.normal(size=(n_target, d))
    Z[:, 0] += move
    return X, truth(X) + rng.normal(0, 0.2, n), Z


def fit(X, y, Z, **options):
    return CovariateShiftKRR(random_state=0, **options).fit(X, y, X_target=Z)


def excess(model, Z):
    return np.mean((model.predict(Z) - truth(Z)) ** 2)


@pytest.fixture(scope="module")
def plain():
    return fit(*problem())


@pytest.mark.parametrize(
    "shape", [{}, {"n_target": 30}, {"move": 0}, {"d": 50, "n": 300}], ids=str
)
def test_sensible_models(shape):
    X, y, Z = problem(**shape)
    model = fit(X, y, Z)
    assert excess(model, Z) < 0.05  # A constant has 0.75.
    assert model.report_.relevance.argmax() == 0
    assert 0.02 < model.report_.estimated_error < 0.08  # The noise has 0.04.
    assert_allclose(model.weights_.mean(), 1)


def test_no_shift_is_reported_as_none():
    report = fit(*problem(400, 400, move=0)).report_
    assert report.effective_sample_size > 380
    assert report.outside_share < 0.04


@pytest.mark.usefixtures("untuned_ratio")
def test_irrelevant_features_cost_less_than_with_one_width():
    X, y, Z = problem(d=10)
    assert (
        excess(fit(X, y, Z), Z) < excess(NystromKRRCV(random_state=0).fit(X, y), Z) / 4
    )


def test_units_of_the_columns_and_labels_do_not_matter(plain):
    X, y, Z = problem()
    units, origin = np.array([1e-200, 1e200, 1]), np.array([0, 0, 1e7])
    model = fit(X * units + origin, 1e-100 * (y + 5), Z * units + origin)
    assert_allclose(
        1e100 * model.predict(Z * units + origin) - 5, plain.predict(Z), atol=0.02
    )


@pytest.mark.usefixtures("untuned_ratio")
def test_a_column_that_is_constant_in_the_source_is_ignored():
    X, y, Z = problem()
    X[:, 2] = Z[:, 2] = 7
    assert excess(fit(X, y, Z), Z) < 0.05
    Z[:, 2] = 8
    with pytest.warns(OverlapWarning, match="100% of the target rows"):
        model = fit(X, y, Z)
    assert excess(model, Z) < 0.05
    assert_allclose(model.predict(Z), model.predict(Z - [0, 0, 1]))


@pytest.mark.slow
@pytest.mark.parametrize("n", [2, 3, 50])
def test_constant_labels_or_features_give_a_constant(n):
    X = problem(n)[0]
    for level in 0, 3:
        assert_allclose(fit(X, np.full(n, level), X).predict(X), level, atol=1e-9)
    assert_allclose(fit(0 * X, X[:, 0], 0 * X).predict(X), X[:, 0].mean(), atol=1e-6)


@pytest.mark.usefixtures("untuned_ratio")
def test_a_trend_is_followed_past_the_source_with_a_warning():
    X, y, Z = problem(move=0)
    Z[:, 1] += 4
    with pytest.warns(OverlapWarning, match="overlap poorly"):
        model = fit(X, y, Z)
    assert excess(model, Z) < 0.3
    assert model.report_.outside_share > 0.7


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_past_a_curve_that_levels_off_the_fit_beats_a_constant(seed):
    rng = np.random.default_rng(seed)
    X, Z = (np.c_[rng.gamma(2, s, 500), rng.normal(size=500)] for s in (3, 8))
    y, mean = (np.tanh(A[:, 0] / 6) + 0.3 * A[:, 1] for A in (X, Z))
    with pytest.warns(OverlapWarning, match="overlap poorly"):
        model = fit(X, y + rng.normal(0, 0.4, 500), Z)
    assert np.mean((model.predict(Z) - mean) ** 2) < np.mean((y.mean() - mean) ** 2)


@pytest.mark.slow
def test_fits_with_too_little_regularization_do_not_steer_the_extrapolation():
    """On this sample they tie with the best fit, and are far off outside the source."""
    X, y, _, Z, mean = make_simulation(n_test=3000, random_state=5)
    with pytest.warns(OverlapWarning):
        model = CovariateShiftKRR(random_state=5).fit(X, y, X_target=Z[:1000])
    errors = (model.predict(Z) - mean) ** 2
    assert errors[model.is_outside(Z)].mean() < 0.2  # The variance of the noise.


def test_a_gaussian_that_runs_wild_is_held_within_limits():
    X, y, _ = problem(d=2)
    with pytest.warns(OverlapWarning):
        model = fit(X, y, 3 * X, gammas=0.3, lams=1e-12, powers=0)
    values = model.predict(3 * X)
    assert np.count_nonzero(values == values.max()) > 1
    assert np.ptp(values) < 10 * np.ptp(y)


def test_a_wild_target_value_does_no_harm(plain):
    X, y, Z = problem()
    with pytest.warns(OverlapWarning, match="'x1' is far outside.* 1 target row"):
        model = fit(X, y, np.vstack([Z, [0, 1e9, 0]]))
    assert excess(model, Z) < 1.5 * excess(plain, Z)
    assert abs(model.predict([[0, 1e9, 0]])[0]) < 10


def test_fixing_every_choice_gives_weighted_krr():
    X, y, Z = problem(60)
    w = np.exp(X[:, 0] / 2)
    model = CovariateShiftKRR(powers=0.5, gammas=0.3, lams=1e-3)
    model.fit(X, y, X_target=Z, weights=w)
    units = np.vstack([X, Z]).std(axis=0)
    exact = WeightedKRR(gamma=0.3, lam=1e-3).fit(X / units, y, np.sqrt(w))
    assert_allclose(model.predict(X), exact.predict(X / units), atol=1e-6)
    assert_allclose(model.weights_, w / w.mean())


def test_a_misspecified_model_is_weighted():
    X, _, Z = problem(2000, 1000, d=2, move=1)
    model = fit(X, X[:, 0] ** 2, Z, gammas=1e-6, lams=1e-9)  # Nearly linear.
    assert model.report_.power > 0.8


def test_in_doubt_less_weighting_is_favored():
    X, y, Z = problem(60)
    model = CovariateShiftKRR(powers=[0, 0.5, 1], gammas=0.3, lams=1e-3)
    rows = model.fit(X, y, X_target=X, weights=np.ones(60)).report_.candidates
    assert [row["power"] for row in rows] == [0, 0.5, 1]
    none, half, full = (row["share"] for row in rows)
    assert none > 2 * full
    assert_allclose(none / half, half / full, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("untuned_ratio")
def test_copies_and_groups_do_not_flatter_the_estimate():
    X, y, Z = problem(100)
    X, y = np.tile(X, (3, 1)), np.tile(y, 3)
    assert fit(X, y, Z).report_.estimated_error > 0.025
    # Not copies, but close enough to give each other away.
    rng = np.random.default_rng(1)
    X, y = X + rng.normal(0, 0.02, X.shape), y + rng.normal(0, 0.02, y.shape)
    model = CovariateShiftKRR(powers=1, random_state=0)
    assert model.fit(X, y, X_target=X).report_.estimated_error < 0.015
    model.fit(X, y, X_target=X, groups=[f"g{i % 100}" for i in range(300)])
    assert 0.025 < model.report_.estimated_error < 0.2
    assert excess(model, Z) < 0.1


def test_rulsif_several_targets_and_small_integers():
    X, y, Z = problem()
    X, Z = (np.rint(25 * a).astype(np.int8) for a in (X, Z))
    model = fit(X, np.c_[y, -y], Z, ratio=RuLSIF())
    assert_allclose(model.predict(Z) @ [1, 1], 0, atol=1e-6)
    assert np.mean((model.predict(Z)[:, 0] - truth(Z / 25)) ** 2) < 0.05


def test_seed_pickle_clone_and_untouched_inputs(plain):
    X, y, Z = problem()
    for array in X, y, Z:
        array.flags.writeable = False
    model = clone(plain)
    with pytest.raises(NotFittedError):
        model.predict(Z)
    restored = pickle.loads(pickle.dumps(model.fit(X, y, X_target=Z)))
    assert_array_equal(restored.predict(Z), plain.predict(Z))
    assert str(restored.report_) == str(plain.report_)


@pytest.mark.parametrize("side", ["X", "X_target"])
@pytest.mark.parametrize("value", [[1], np.inf, -np.inf])
def test_bad_columns_are_named(side, value):
    X, y, _ = problem(20)
    frames = {k: pd.DataFrame(X, columns=list("abc")) for k in ("X", "X_target")}
    frames[side]["b"] = [value, *X[1:, 1]]
    with pytest.raises(ValueError, match=f"{side} .*column 'b'"):
        CovariateShiftKRR().fit(y=y, **frames)


@pytest.mark.parametrize(
    ("options", "arguments", "name"),
    [
        ({}, {"X_target": None}, "X_target"),
        ({}, {"X_target": np.ones((5, 2))}, "X_target"),
        ({}, {"weights": np.ones(3)}, "weights"),
        ({}, {"weights": np.zeros(20)}, "weights"),
        ({}, {"weights": -np.ones(20)}, "weights"),
        ({}, {"groups": np.ones(20)}, "groups"),
        ({"ratio": RuLSIF()}, {"weights": np.ones(20)}, "not both"),
        ({"ratio": "rulsif"}, {}, "ratio"),
        ({"ratio": WeightedKRR()}, {}, "ratio"),
        ({"powers": [2]}, {}, "powers"),
        ({"powers": []}, {}, "powers"),
        ({"gammas": -1}, {}, "gammas"),
        ({"lams": 1e-300, "gammas": 1e4}, {}, "lams"),
        ({"n_centers": 1.5}, {}, "n_centers"),
    ],
)
def test_errors_name_the_argument(options, arguments, name):
    X, y, Z = problem(20)
    with pytest.raises(ValueError, match=name):
        CovariateShiftKRR(**options).fit(X, y, **{"X_target": Z} | arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "n_target", "d"), [(20, 30, 3), (100, 200, 50)])
def test_small_samples_of_one_law_rarely_warn(n, n_target, d):
    model, alarms = CovariateShiftKRR(gammas=1, powers=0, random_state=0), 0
    for seed in range(10):
        X, Z = np.split(np.random.default_rng(seed).normal(size=(n + n_target, d)), [n])
        with warnings.catch_warnings(action="ignore", category=OverlapWarning):
            alarms += bool(model.fit(X, X[:, 0], X_target=Z).report_.warning)
    assert alarms <= 1


class WithoutShift(CovariateShiftKRR):
    """scikit-learn's checks cannot pass X_target, so X stands in for it."""

    def fit(self, X, y):
        return super().fit(X, y, X_target=X)


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
@parametrize_with_checks([WithoutShift(random_state=0)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.usefixtures("untuned_ratio")
def test_a_pipeline_can_transform_the_target_rows_too():
    X, y, Z = problem()[:3]
    model = CovariateShiftKRR(gammas=[0.3], random_state=0)
    scale = StandardScaler().fit(X).transform
    expected = clone(model).fit(scale(X), y, X_target=scale(Z)).weights_
    with sklearn.config_context(enable_metadata_routing=True):
        steps = StandardScaler(), model.set_fit_request(X_target=True)
        make_pipeline(*steps, transform_input=["X_target"]).fit(X, y, X_target=Z)
    assert_allclose(model.weights_, expected)
