"""Each route through the solvers is taken when it should be, and is accurate."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController, threadpool_limits

from nystrom_iw import (
    NystromKRR,
    NystromKRRCV,
    WeightedKRR,
    leverage_scores,
)
from nystrom_iw.core import _cholesky, _normal_equations
from nystrom_iw.runtime._blas import thread_count
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.runtime._threads import for_each_block
from nystrom_iw.solvers import _iterative, _nystrom_fit, _refinement
from nystrom_iw.solvers._residual_pass import residual_pass
from tests.reference import TOLERANCE, problem, relative_error, svd_predictions

X, y, w, X_new = problem(3000)


@pytest.fixture
def passes(monkeypatch):
    """The kinds of the passes that a fit makes over its rows."""
    seen, total, whiten = [], ArrayTable.total, _normal_equations.whiten
    kinds = {_normal_equations.normal_equations: "plain", residual_pass: "refine"}

    def spy(table, function, **options):
        if function in kinds:
            seen.append(kinds[function])
        return total(table, function, **options)

    def watched_whiten(*arguments):
        seen[-1] = "whitened"
        return whiten(*arguments)

    monkeypatch.setattr(_normal_equations, "whiten", watched_whiten)
    monkeypatch.setattr(ArrayTable, "total", spy)
    return seen


def error(**options):
    model = NystromKRR(centers=X[:100], **options).fit(X, y, w)
    expected = svd_predictions(X, y, w, X[:100], X_new, **options)
    return relative_error(model.predict(X_new), expected)


@pytest.mark.parametrize(
    ("gamma", "lam", "route"),
    [
        (2.0, 1e-3, {"plain"}),
        (0.25, 1e-6, {"plain", "refine"}),
        (1e-3, 1e-6, {"whitened"}),
    ],
)
def test_the_route_follows_the_conditioning(passes, gamma, lam, route):
    assert error(gamma=gamma, lam=lam) < TOLERANCE
    assert set(passes) == route


@pytest.mark.parametrize("lam", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("gamma", np.geomspace(0.02, 1, 8))
def test_a_wrong_guess_costs_no_accuracy(monkeypatch, gamma, lam):
    monkeypatch.setattr(_nystrom_fit, "plain_is_promising", lambda *_: True)
    model = NystromKRR(centers=X[:100], gamma=gamma, lam=lam)
    hopeful = model.fit(X, y, w).predict(X_new)
    monkeypatch.setattr(_nystrom_fit, "plain_is_promising", lambda *_: False)
    assert relative_error(hopeful, model.fit(X, y, w).predict(X_new)) < TOLERANCE


def test_unguarded_normal_equations_would_fail(monkeypatch):
    monkeypatch.setattr(_refinement, "_EPS", 0.0)  # No guard then sees any rounding.
    assert error(gamma=0.15, lam=1e-7) > TOLERANCE


def test_every_solver_factors_large_matrices_in_panels(monkeypatch):
    def results():
        yield leverage_scores(X[:300], lam=1e-3)
        for model in (
            WeightedKRR(),
            NystromKRR(centers=X[:100], gamma=2),
            NystromKRR(centers=X[:100], gamma=0.01),
            NystromKRR(centers=X[:100], gamma=2, tol=1e-3),
        ):
            yield model.fit(X[:500], y[:500], w[:500]).predict(X_new)

    def fragile(matrix, **options):
        assert len(matrix) <= 16
        return dpotrf(matrix, **options)

    monkeypatch.setattr(_iterative, "is_cheaper", lambda *_: True)
    direct, dpotrf = list(results()), lapack.dpotrf
    # So that small matrices take the route of those with over 8,192 rows.
    monkeypatch.setattr(_cholesky, "_LARGEST_DIRECT", 16)
    monkeypatch.setattr(_cholesky, "_PANEL", 16)
    monkeypatch.setattr(lapack, "dpotrf", fragile)
    for actual, expected in zip(results(), direct, strict=True):
        assert relative_error(actual, expected) < TOLERANCE
    with pytest.raises(ValueError, match="lam=1e-30"):
        WeightedKRR(gamma=1e-3, lam=1e-30).fit(X[:300], y[:300])


@contextmanager
def blas_threads(limit):
    """Set the limit also for Apple's Accelerate, which threadpoolctl cannot see."""
    with threadpool_limits(limit), pytest.MonkeyPatch.context() as patch:
        patch.setenv("VECLIB_MAXIMUM_THREADS", str(limit))
        yield


@pytest.fixture(params=["as installed", "unseen"])
def any_blas(request, monkeypatch):
    if request.param == "unseen":
        nothing = ThreadpoolController().select(user_api=[])
        monkeypatch.setattr("nystrom_iw.runtime._blas._controller", lambda: nothing)


def fit():
    return NystromKRR(n_centers=200, random_state=0).fit(X, y, w).predict(X)


@pytest.mark.parametrize("n_threads", [2, 3])
def test_threads_change_only_rounding(n_threads):
    with blas_threads(1):
        serial = fit()
    with blas_threads(n_threads):
        threaded = fit()
        assert np.array_equal(fit(), threaded)
    assert relative_error(threaded, serial) < TOLERANCE


@pytest.mark.slow
def test_overlapping_fits_restore_the_blas(any_blas):
    def short_fit(_):
        return NystromKRR(centers=X[:100]).fit(X, y, w).predict(X)

    with blas_threads(2), ThreadPoolExecutor(3) as pool:
        others = pool.map(short_fit, range(3))
        # This thread fits too, since a limit may bind only the thread that sets it.
        results = [short_fit(None), *others]
        assert thread_count() == 2
    assert relative_error(results[0], results[-1]) < TOLERANCE


@pytest.mark.parametrize("n_rows", [1, 7, 1000, 4097])
def test_every_row_is_visited_once(n_rows):
    visits = np.zeros(n_rows)
    with blas_threads(3):
        for_each_block(lambda rows: np.add.at(visits, rows, 1), n_rows, 2**18)
    assert np.all(visits == 1)


def test_an_error_in_another_thread_is_raised(any_blas):
    def work(rows):
        if rows.stop == 1000:
            raise KeyError("last block")

    with blas_threads(2):
        with pytest.raises(KeyError, match="last block"):
            for_each_block(work, 1000, 2**18)
        assert thread_count() == 2


def test_overlapped_widths_score_as_they_do_in_turn(monkeypatch):
    def scores():
        with blas_threads(2):
            model = NystromKRRCV(n_centers=60, random_state=0).fit(X, y, w)
        return model.cv_results_["mse"]

    overlapped = scores()
    # So that a short table takes the route of a long one.
    monkeypatch.setattr("nystrom_iw.solvers._search._MOST_ROWS_TO_OVERLAP", 0)
    assert np.array_equal(overlapped, scores())
