"""``leftover_`` against its definition, by every route."""

import gc
import pickle
import weakref

import dask.array as da
import mpmath
import numpy as np
import pandas as pd
import pytest

from nystrom_iw import NystromKRR
from nystrom_iw.kernels import RBF, Matern, Polynomial
from nystrom_iw.solvers import _iterative


def draw(n, d, seed=0, law="standard_normal"):
    rng = np.random.default_rng(seed)
    X = getattr(rng, law)(size=(n, d))
    return X, X[:, 0], rng.lognormal(size=n) * (rng.random(n) > 0.1)


def by_definition(model, X, mass):
    kernel, centers = model.kernel_, model.centers_
    factor = np.linalg.cholesky(kernel(centers, centers))
    inside = np.linalg.solve(factor, kernel(centers, X))
    return mass @ (kernel.diag(X) - np.sum(inside**2, axis=0))


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("centers", ["rpcholesky", "uniform", "bless", "given"])
@pytest.mark.parametrize("kernel", [RBF(gamma=0.3), Matern(), Polynomial(degree=4)])
def test_it_is_exact_on_small_problems(kernel, centers, normalize):
    X, y, w = draw(300, 3)
    model = NystromKRR(kernel=kernel, n_centers=20, normalize_weights=normalize)
    model.set_params(centers=X[:20] + 0.1 if centers == "given" else centers)
    model.set_params(random_state=0).fit(X, y, w)
    mass = w / (w.sum() if normalize else len(w))
    assert model.leftover_ == pytest.approx(by_definition(model, X, mass), rel=1e-8)


@pytest.mark.parametrize("lam", [1.0, 1e-10])
def test_a_tiny_leftover_agrees_with_sixty_digits(lam):
    X, centers = np.linspace(0, 1, 40)[:, None], np.linspace(0, 1, 6)[:, None]
    with mpmath.workdps(60):

        def kernel(A, B):
            gaps = [[mpmath.mpf(a) - b for b in B[:, 0]] for a in A[:, 0]]
            return mpmath.matrix(gaps).apply(lambda gap: mpmath.exp(-(gap**2)))

        cross = kernel(X, centers)
        inside = cross * kernel(centers, centers) ** -1 * cross.T
        expected = float(1 - sum(inside[i, i] for i in range(40)) / 40)
    model = NystromKRR(gamma=1, lam=lam, centers=centers).fit(X, X[:, 0])
    assert expected < 1e-7 and model.leftover_ == pytest.approx(expected, rel=1e-5)


def test_nothing_is_left_if_every_row_is_a_center():
    X, y, w = draw(50, 2)
    assert 0 <= NystromKRR(centers=X).fit(X, y, w).leftover_ < 1e-12


LONG = {
    "narrow": (8, "standard_normal", 0.1, 60),
    "a few outlying rows hold most": (2, "standard_normal", 0.5, 100),
    "lost in the sums' rounding": (2, "random", 2.0, 60),
    "long tails": (3, "lognormal", 0.02, 60),
}


def assert_just_above(found, expected):
    assert expected * (1 - 1e-6) - 1e-13 <= found <= expected + 1e-6


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", LONG)
def test_on_long_tables_it_errs_only_upward(name, seed):
    d, law, gamma, m = LONG[name]
    X, y, w = draw(12_000, d, seed, law)
    model = NystromKRR(gamma=gamma, n_centers=m, random_state=0).fit(X, y, w)
    assert_just_above(model.leftover_, by_definition(model, X, w / w.sum()))


@pytest.mark.parametrize("kernel", [RBF(gamma=2), RBF(gamma=50), Polynomial(degree=3)])
def test_dask_arrays_give_the_same(kernel):
    X, y, w = draw(12_000, 2, law="random")
    model = NystromKRR(kernel=kernel, n_centers=30, random_state=0)
    model.fit(da.from_array(X, chunks=(5000, 2)), y, w)
    assert_just_above(model.leftover_, by_definition(model, X, w / w.sum()))


def test_rounding_does_not_decide_the_certificate():
    X, y, _ = draw(6000, 2, law="random")
    X[:3] = [1.6, 1.6]
    model = NystromKRR(gamma=2, centers=X[3:33]).fit(X, y)
    bound, expected = model.leftover_, by_definition(model, X, np.full(6000, 1 / 6000))
    assert bound > expected * (1 + 1e-5)
    lam = (bound + expected) / 2
    assert model.set_params(lam=lam).fit(X, y).leftover_ < lam


def test_a_direct_fit_evaluates_each_row_against_the_centers_once():
    X, y, w = draw(6000, 8)
    rows = []

    def kernel(A, B):
        rows.append(len(A) * (len(B) == 40))
        return RBF(gamma=0.5)(A, B)

    assert NystromKRR(kernel=kernel, centers=X[:40], fit_intercept=False).fit(X, y, w)
    assert 6000 <= sum(rows) < 6500


@pytest.fixture
def iterating(monkeypatch):
    monkeypatch.setattr(_iterative, "is_cheaper", lambda *_: True)
    return NystromKRR(gamma=5, lam=1e-4, n_centers=30, tol=0.1, random_state=0)


def ring():
    """Rows on a circle, and two of little weight at its middle."""
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 8000)
    X, w = np.c_[np.cos(angles), np.sin(angles)], np.ones(8000)
    X[[1234, 4321]], w[[1234, 4321]] = 0, 0.5
    return X, np.sin(angles), w


FORMS = {
    "array": lambda X, w: (X, w),
    "frame": lambda X, w: (pd.DataFrame(X), pd.Series(w)),
    "Dask": lambda X, w: (da.from_array(X, 3000), da.from_array(w, 2500)),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_iterative_fit_counts_rare_rows(iterating, form):
    X, y, w = ring()
    rows, weights = FORMS[form](X, w)
    iterating.set_params(centers=X[:60], n_centers="auto").fit(rows, y, weights)
    expected = by_definition(iterating, X, w / w.sum())
    assert iterating.leftover_ == pytest.approx(expected, rel=1e-6)
    assert expected > iterating.lam


def test_automatic_centers_and_a_refit_get_their_own_value(iterating):
    for seed in range(2):
        X, y, w = draw(1500, 2, seed)
        iterating.set_params(n_centers="auto", lam=0.03).fit(X, y, w)
        mass, w[:] = w / w.sum(), 1  # The model has its own copy.
        assert iterating.leftover_ == pytest.approx(by_definition(iterating, X, mass))


@pytest.mark.parametrize("form", FORMS)
def test_the_rows_are_not_kept_alive(iterating, form):
    X, y, w = ring()
    rows, weights = FORMS[form](X, X[:, 0] + 2 if form == "Dask" else w)
    iterating.fit(rows, y, weights)
    references = weakref.ref(X), weakref.ref(rows)
    del X, rows, weights
    gc.collect()
    assert not any(reference() is not None for reference in references)
    with pytest.warns(UserWarning, match="loose upper bound"):
        assert iterating.leftover_ == pytest.approx(1)


@pytest.mark.parametrize("value", [1.0, np.nan])
def test_changed_rows_are_noticed(iterating, value):
    X, y, w = ring()
    iterating.fit(X, y, w)
    assert "leftover_" not in dir(iterating)  # Listing attributes computes nothing.
    X[1234, 0] = value
    with pytest.warns(UserWarning, match="loose upper bound"):
        assert iterating.leftover_ == pytest.approx(1)


def test_a_pickle_has_no_rows_but_keeps_a_value_that_was_read(iterating):
    X, y, w = ring()
    saved = pickle.dumps(iterating.fit(X, y, w))
    assert len(saved) < w.nbytes / 10
    with pytest.warns(UserWarning, match="loose upper bound"):
        assert pickle.loads(saved).leftover_ == pytest.approx(1)
    value = iterating.leftover_
    assert pickle.loads(pickle.dumps(iterating)).leftover_ == value < 0.01
