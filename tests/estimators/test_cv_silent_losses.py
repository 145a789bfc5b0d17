"""Where the default search of NystromKRRCV would lose, it does better or says so."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import LinAlgWarning, sqrtm
from sklearn.datasets import load_iris
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_squared_error
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GroupKFold

from nystrom_iw import NystromKRRCV
from nystrom_iw.kernels import Polynomial
from nystrom_iw.solvers import _search

pytestmark = pytest.mark.filterwarnings("error")


def sales(mean, spread):
    """A year, a large number and a small one, which matter equally."""
    rng = np.random.default_rng(1)
    standard = rng.normal(size=(700, 3))
    X = [1995, mean, 3] + standard * [12, spread, 1]
    y = standard.sum(axis=1) + rng.normal(0, 0.1, 700)
    return X[:200], y[:200], X[200:], y[200:]


@pytest.mark.parametrize("cv", [None, 4])
@pytest.mark.parametrize("kernel", ["linear", "polynomial"])
def test_default_lams_reach_least_squares_on_raw_columns(kernel, cv):
    X, y, X_new, y_new = sales(2e5, 6e4)
    with warnings.catch_warnings():
        if kernel == "polynomial":  # Its error may still fall where rounding stops it.
            warnings.simplefilter("ignore", LinAlgWarning)
        model = NystromKRRCV(kernel=kernel, cv=cv, random_state=0).fit(X, y)
    best = mean_squared_error(y_new, LinearRegression().fit(X, y).predict(X_new))
    assert mean_squared_error(y_new, model.predict(X_new)) < 1.3 * best
    results = model.cv_results_
    assert len({values.shape for values in results.values()}) == 1
    assert results["lam"][results["mse"].argmin()] == model.lam_


def test_an_error_that_still_falls_at_the_rounding_error_is_reported():
    X, y, _, _ = sales(8e6, 2e6)
    with pytest.warns(LinAlgWarning, match="Standardize X"):
        NystromKRRCV(kernel="linear", random_state=0).fit(X, y)


@pytest.mark.parametrize("kernel", ["linear", "poly", "rbf", Polynomial(degree=1)])
def test_columns_that_no_lam_can_reach_are_reported(kernel):
    X, y, _, _ = sales(1.6e9, 3e7)  # Seconds since 1970.
    with pytest.warns(UserWarning, match="hide its smaller columns") as caught:
        NystromKRRCV(kernel=kernel, random_state=0).fit(X, y)
    assert caught[0].filename == __file__


def test_small_columns_that_do_not_matter_are_not_reported():
    X, _, _, _ = sales(1.6e9, 3e7)
    y = np.sin(X[:, 1] / 3e7) + np.random.default_rng(0).normal(0, 0.1, len(X))
    assert NystromKRRCV(random_state=0).fit(X, y).score(X, y) > 0.9


@pytest.mark.parametrize(
    ("slope", "noise", "edge"),
    [(0, 1, "largest"), (1, 0, "smallest"), (1, 1e-6, "smallest")],
)
def test_a_harmless_end_keeps_the_grid_and_is_silent(slope, noise, edge):
    X = np.linspace(-1, 1, 60)[:, None]
    y = slope * X[:, 0] + noise * np.resize([1, -1, -1, 1], 60)
    model = NystromKRRCV(kernel="linear").fit(X, y)
    assert model.edges_ == {"lams": edge}
    assert len(model.cv_results_["lam"]) == 25


@pytest.mark.parametrize("kernel", ["rbf", "laplacian"])
@pytest.mark.parametrize("kind", ["outliers", "clusters", "fast wave"])
def test_default_gammas_reach_a_kernel_far_narrower_than_the_spread(kind, kernel):
    rng = np.random.default_rng(2)
    x = rng.uniform(-1, 1, 500)
    y = np.sin((50 if kind == "fast wave" else 4) * x) + rng.normal(0, 0.1, 500)
    if kind == "outliers":
        x[:2] = -99999
    elif kind == "clusters":
        x[::2] += 1000
    X = x[:, None]
    model = NystromKRRCV(kernel=kernel, n_centers=120, random_state=0)
    model.fit(X[:300], y[:300])
    assert model.score(X[300:], y[300:]) > 0.8


def two_waves():
    rng = np.random.default_rng(3)
    X = rng.uniform(-3, 3, (120, 1))
    return X, np.c_[np.cos(X), np.sin(3 * X)], rng.normal(size=(120, 2))


@pytest.mark.parametrize("cv", [None, 3])
@pytest.mark.parametrize("cause", ["noise", "units"])
def test_a_spoiled_column_is_named(cause, cv):
    X, waves, noise = two_waves()
    other = noise[:, 0] if cause == "noise" else 1e4 * (waves[:, 0] + noise[:, 0] / 10)
    Y = np.c_[other, waves[:, 1] + 0.02 * noise[:, 1]]
    model = NystromKRRCV(cv=cv, random_state=0)
    with pytest.warns(UserWarning, match=r"Columns \[1\] of y"):
        together = model.fit(X, Y).predict(X)[:, 1]
    assert type(model.lam_) is float
    alone = model.fit(X, Y[:, 1]).predict(X)
    errors = [mean_squared_error(waves[:, 1], fit) for fit in (together, alone)]
    assert errors[0] > 2 * errors[1]


def test_ordinary_columns_get_no_warning():
    X, waves, noise = two_waves()
    flowers, species = load_iris(return_X_y=True)
    classes = np.eye(3)[species]
    for rows, Y in [
        (X, waves + 0.1 * noise),
        (X, np.c_[waves + 0.1 * noise, np.full(120, 7.0)]),
        (flowers, classes),
        (flowers, 2 * classes[:, :2] - 1),
    ]:
        assert NystromKRRCV(random_state=0).fit(rows, Y).score(rows, Y) > 0.5


def test_groups_are_scored_by_least_squares_on_the_other_groups_centers(monkeypatch):
    rng = np.random.default_rng(4)
    groups = np.arange(90) % 15
    X = rng.normal(size=(15, 2))[groups] + rng.normal(0, 0.1, (90, 2))
    y, w = np.sin(2 * X[:, 0]) + rng.normal(0, 0.1, 90), rng.lognormal(size=90)
    used, fit_path = [], _search.fit_path

    def spy(table, kernel, basis, **options):
        used.append(basis.centers)
        return fit_path(table, kernel, basis, **options)

    monkeypatch.setattr(_search, "fit_path", spy)
    cv, lam = GroupKFold(3), 1e-4
    model = NystromKRRCV(gammas=1, lams=lam, n_centers=10, cv=cv, random_state=0)
    model.fit(X, y, w, groups=groups)
    residuals = np.empty(90)
    for (train, test), centers in zip(cv.split(X, y, groups), used[:-1], strict=True):
        assert np.isin(centers[:, 0], X[train, 0]).sum() == 10
        features = np.c_[rbf_kernel(X, centers, gamma=1), np.ones(90)]
        penalty = np.c_[sqrtm(lam * rbf_kernel(centers, gamma=1)), np.zeros(10)]
        root = np.sqrt(w[train] / w[train].sum())
        design = np.vstack([root[:, None] * features[train], penalty])
        sides = np.r_[root * y[train], np.zeros(10)]
        solution = np.linalg.lstsq(design, sides, rcond=None)[0]
        residuals[test] = y[test] - features[test] @ solution
    assert_allclose(-model.best_score_, np.average(residuals**2, weights=w), rtol=1e-6)
