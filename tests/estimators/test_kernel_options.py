"""The ways to give a kernel that users of scikit-learn's KernelRidge know."""

import pickle
from dataclasses import FrozenInstanceError
from functools import partial

import dask.array as da
import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn import clone
from sklearn.gaussian_process import kernels as gp
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics import pairwise_kernels
from sklearn.model_selection import GridSearchCV, cross_val_predict
from sklearn.pipeline import Pipeline

from nystrom_iw import NystromKRR, NystromKRRCV, WeightedKRR, leverage_scores
from nystrom_iw.kernels import RBF, Matern, Polynomial

rng = np.random.default_rng(0)
X, X_new = rng.uniform(0, 2, (2, 40, 3))
y = np.cos(2 * X[:, 0]) + X[:, 1] * X[:, 2]
w = rng.exponential(size=40) * (np.arange(40) % 5 > 0)
GRAM, CROSS = (pairwise_kernels(rows, X, metric="rbf") for rows in (X, X_new))
AS_KERNEL_RIDGE = {"lam": 1 / 40, "fit_intercept": False, "normalize_weights": False}
FITS = {
    "exact": lambda kernel, X, y: WeightedKRR(kernel=kernel).fit(X, y),
    "nystrom": lambda kernel, X, y: NystromKRR(kernel=kernel).fit(X, y),
    "given": lambda kernel, X, y: NystromKRR(kernel=kernel, centers=X[:3]).fit(X, y),
    "cv": lambda kernel, X, y: NystromKRRCV(kernel=kernel).fit(X, y),
    "leverage": lambda kernel, X, y: leverage_scores(X, kernel=kernel, lam=0.1),
}


@pytest.mark.parametrize("estimator", [WeightedKRR, NystromKRR])
@pytest.mark.parametrize("gamma", [None, 0.7])
@pytest.mark.parametrize("name", ["poly", "cosine", "chi2"])
def test_named_kernels_are_those_of_scikit_learn(estimator, name, gamma):
    options = {} if gamma is None or name == "cosine" else {"gamma": gamma}
    gram, cross = (pairwise_kernels(A, X, metric=name, **options) for A in (X, X_new))
    expected = KernelRidge(kernel="precomputed").fit(gram, y, w).predict(cross)
    model = estimator(kernel=name, gamma=gamma, **AS_KERNEL_RIDGE).fit(X, y, w)
    assert_allclose(
        pickle.loads(pickle.dumps(model)).predict(X_new), expected, atol=1e-5
    )


def test_the_default_search_knows_the_names():
    def search(name, scale=1):
        return NystromKRRCV(kernel=name, random_state=0).fit(scale * X, y)

    assert search("cosine").gamma_ is None
    assert search("poly").gamma_ == search("polynomial").gamma_
    assert search("chi2", 1024).gamma_ == pytest.approx(search("chi2").gamma_ / 1024)


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ("sigmoid", "not positive definite"),
        ("additive_chi2", "not positive definite.*'chi2'"),
        ("chi2", "negative values"),
        (gp.RBF() + gp.WhiteKernel(), "WhiteKernel.*lam"),
    ],
)
def test_kernels_that_cannot_serve_are_explained(fit, kernel, message):
    with pytest.raises(ValueError, match=message):
        FITS[fit](kernel, X - 1, y)


@pytest.mark.parametrize("estimator", [WeightedKRR, NystromKRR])
@pytest.mark.parametrize(
    "kernel", [2 * gp.RBF([1, 2, 3]) + gp.DotProduct(), gp.RationalQuadratic()]
)
def test_kernels_of_gaussian_processes(estimator, kernel):
    model = estimator(kernel=kernel, **AS_KERNEL_RIDGE).fit(X, y, w)
    expected = KernelRidge(kernel=kernel).fit(X, y, w).predict(X_new)
    assert_allclose(model.predict(X_new), expected, atol=1e-5)


@pytest.mark.parametrize("container", [np.array, sparse.csr_array, da.from_array])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("labels", [y, np.c_[y, 5 + y**2]], ids=["one", "two"])
def test_a_precomputed_kernel_gives_the_same_fit(labels, fit_intercept, container):
    model, gram = WeightedKRR(fit_intercept=fit_intercept), container(GRAM.copy())
    expected = model.fit(X, labels, w).predict(X_new)
    model.set_params(kernel="precomputed").fit(gram, labels, w)
    assert abs(gram - container(GRAM)).max() == 0
    stored = pickle.dumps(model)
    assert len(stored) < GRAM.nbytes
    assert_allclose(pickle.loads(stored).predict(container(CROSS)), expected, atol=1e-9)


def test_cross_validation_slices_a_precomputed_kernel():
    actual = cross_val_predict(WeightedKRR(kernel="precomputed"), GRAM, y)
    assert_allclose(actual, cross_val_predict(WeightedKRR(), X, y), atol=1e-9)


def test_bad_precomputed_kernels():
    model, lopsided = WeightedKRR(kernel="precomputed"), np.eye(300, dtype=np.uint8)
    lopsided[299, 298] = 1
    with pytest.raises(ValueError, match=r"precomputed.*square.*\(40, 3\)"):
        model.fit(X, y)
    with pytest.raises(ValueError, match="precomputed.*symmetric"):
        model.fit(lopsided, np.ones(300))
    with pytest.raises(ValueError, match="not positive semidefinite"):
        model.fit(1 - GRAM, y)
    with pytest.raises(ValueError, match="expecting 40"):
        model.fit(GRAM, y).predict(X_new)


@pytest.mark.parametrize("fit", sorted(FITS.keys() - {"exact"}))
def test_only_the_exact_fit_takes_a_precomputed_kernel(fit):
    with pytest.raises(ValueError, match="only in WeightedKRR"):
        FITS[fit]("precomputed", GRAM, y)


OF_TWO_ROWS = [
    lambda a, b: (a @ b + 1) ** 2,
    lambda a, b: np.exp(-np.sum((a - b) ** 2)),
    lambda a, b: float(np.minimum(a, b).sum()),
    lambda a, b: 1 + a[0] * b[0],
    lambda a, b: np.inner(a, b) / (norm(a) * norm(b)),  # Of the right shape for tables.
]


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("rows", [X, X[:, :1], GRAM[:6, :6]])
@pytest.mark.parametrize("function", OF_TWO_ROWS)
def test_a_function_of_two_rows_is_explained(function, rows, fit):
    with pytest.raises(ValueError, match="^kernel .*two single rows.*pairwise_kernels"):
        FITS[fit](function, rows, y[: len(rows)])


@pytest.mark.parametrize("function", OF_TWO_ROWS)
def test_the_remedy_for_a_function_of_two_rows_works(function):
    kernel = partial(pairwise_kernels, metric=function)
    model = WeightedKRR(kernel=kernel, **AS_KERNEL_RIDGE).fit(X, y)
    expected = KernelRidge(kernel=function).fit(X, y).predict(X_new)
    assert_allclose(model.predict(X_new), expected, atol=1e-9)


@pytest.mark.parametrize("kind", [Matern, gp.Matern])
@pytest.mark.parametrize("estimator", [WeightedKRR, NystromKRR, NystromKRRCV])
def test_a_search_over_a_field_is_a_search_over_kernels(estimator, kind):
    def scores(grid):
        pipeline = Pipeline([("krr", estimator(kernel=kind(nu=2.5)))])
        search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(X, y)
        return search.cv_results_["mean_test_score"]

    by_field = scores({"krr__kernel__length_scale": [0.1, 2]})
    whole = scores({"krr__kernel": [kind(nu=2.5, length_scale=s) for s in (0.1, 2)]})
    assert_allclose(by_field, whole, atol=1e-6)
    assert by_field[0] < by_field[1]


@pytest.mark.parametrize("kind", [Matern, gp.Matern])
def test_setting_a_field_leaves_a_shared_kernel_alone(kind):
    shared = kind()
    model = WeightedKRR(kernel=shared)
    assert model.set_params(**model.get_params()).kernel is shared
    model.set_params(kernel__nu=0.5, lam=2)
    assert shared.nu == 1.5 and model.lam == 2
    assert clone(model).get_params()["kernel__nu"] == 0.5
    assert "kernel__nu" not in model.get_params(deep=False)


def test_a_kernel_and_its_field_are_set_together():
    kernel = WeightedKRR().set_params(kernel__degree=2, kernel=Polynomial()).kernel
    assert kernel in {Polynomial(degree=2)}
    with pytest.raises(FrozenInstanceError):
        kernel.degree = 3


@pytest.mark.parametrize(
    ("kernel", "change", "message"),
    [
        ("rbf", {"alpha": 1}, r"'alpha'.*n \* lam"),
        ("poly", {"degree": 2}, r"'degree'.*Polynomial\(degree="),
        ("poly", {"coef0": 0}, r"'coef0'.*Polynomial\(.*coef0="),
        ("rbf", {"kernel__gamma": 1}, "'kernel__gamma'.*need an object"),
        (RBF(), {"kernel__length_scale": 1}, "'kernel__length_scale'.*kernel__gamma"),
        (RBF(), {"kernel__gamma": -1}, "gamma must be"),
    ],
)
def test_parameters_that_cannot_be_set_are_explained(kernel, change, message):
    with pytest.raises(ValueError, match=message):
        WeightedKRR(kernel=kernel).set_params(**change)
