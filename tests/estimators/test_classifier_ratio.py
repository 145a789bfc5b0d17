"""ClassifierRatio, against ratios that are known in closed form."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

from nystrom_iw import ClassifierRatio
from nystrom_iw.weights._logistic import logistic


def samples(n, n_target, d):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, d)), rng.normal(size=(n_target, d))


@pytest.mark.parametrize(("mean", "spread", "d"), [(1, 1, 2), (0, 0.5, 2), (1, 1, 50)])
def test_gaussian_ratios_are_recovered_from_unequal_samples(mean, spread, d):
    X, Z = samples(3000, 1000, d)
    Z[:, 0] = mean + spread * Z[:, 0]
    truth = np.exp((X[:, 0] ** 2 - ((X[:, 0] - mean) / spread) ** 2) / 2) / spread
    weights = ClassifierRatio(random_state=0).fit(X, X_target=Z).predict(X)
    assert abs(weights.mean() - 1) < 0.1
    assert np.abs(weights - truth).mean() < 0.4 * np.abs(1 - truth).mean()


def test_no_shift_gives_nearly_equal_weights():
    X, Z = samples(500, 30, 10)
    weights = ClassifierRatio(random_state=0).fit(X, X_target=Z).predict(X)
    assert_allclose(weights, 1, atol=0.2)


def test_units_do_not_matter_and_the_model_pickles():
    X, Z = samples(300, 200, 3)
    units = np.array([1e-6, 1, 1e6])
    plain = ClassifierRatio(random_state=0).fit(X, X_target=Z + 1).predict(X)
    model = ClassifierRatio(random_state=0).fit(X * units, X_target=(Z + 1) * units)
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(X * units), plain, 1e-4)


def test_a_given_classifier_is_cloned_and_seeded():
    X, Z = samples(100, 100, 2)
    forest = RandomForestClassifier(5, min_samples_leaf=10)
    model = ClassifierRatio(classifier=forest, random_state=0)
    assert_array_equal(*(model.fit(X, X_target=Z).predict(X) for _ in range(2)))
    assert not hasattr(forest, "estimators_")


@pytest.mark.parametrize("classifier", [None, DecisionTreeClassifier()])
def test_disjoint_samples_give_finite_ratios(classifier):
    X, Z = samples(50, 50, 2)
    model = ClassifierRatio(classifier=classifier).fit(X, X_target=Z + 100)
    assert model.predict(X).max() < 0.1 < 10 < model.predict(Z + 100).min()
    assert np.isfinite(model.predict(Z + 100)).all()


def test_errors_name_the_argument():
    X, Z = (pd.DataFrame(a, columns=["a", "b"]) for a in samples(20, 20, 2))
    for classifier in LinearSVC(), DecisionTreeClassifier, "forest":
        with pytest.raises(ValueError, match="classifier must"):
            ClassifierRatio(classifier=classifier).fit(X, X_target=Z)
    for wrong in Z[["b", "a"]], Z[:1], Z * np.nan, None:
        with pytest.raises(ValueError, match="X_target"):
            ClassifierRatio().fit(X, X_target=wrong)


@pytest.mark.parametrize("strength", [0.01, 10.0])
def test_the_penalty_means_the_same_in_every_scikit_learn(strength):
    X = np.random.default_rng(0).normal(size=(60, 2))
    is_target = X[:, 0] + X[:, 1] ** 2 > 1
    model = logistic(strength, 2).set_params(tol=1e-10).fit(X, is_target)
    # The gradient of strength · (sum of log losses) + ‖coef‖² / 2 vanishes.
    pull = strength * (is_target - model.predict_proba(X)[:, 1]) @ X
    assert model.coef_[0] == pytest.approx(pull, rel=1e-5)
