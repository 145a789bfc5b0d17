"""One seed gives one answer, whatever the last bits and the order of ties.

Processors differ in both. Here the differences are planted, so that any machine
shows them.
"""

import numpy as np
import pytest
from sklearn.datasets import make_friedman1

from nystrom_iw import CovariateShiftKRR, NystromKRR, NystromKRRCV
from nystrom_iw.core._basis import independent_basis
from nystrom_iw.kernels import RBF, Polynomial
from nystrom_iw.runtime._pool import heaviest

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")


def nudged(values):
    """Move a quarter of the numbers by their last bit, and equal numbers alike."""
    bits = values.copy().view(np.int64)
    bits += ((bits >> 3) % 4 == 1) & np.isfinite(values)
    return bits.view(np.float64)


def act_as_another_processor(monkeypatch):
    def rounded_otherwise(function):
        def call(*arguments, **options):
            values = function(*arguments, **options)
            if np.ndim(values) and values.dtype == np.float64:
                values[...] = nudged(values)
            return values

        return call

    def argsort(values, axis=-1, kind=None, *, stable=False, usual=np.argsort):
        if stable or kind in ("stable", "mergesort"):
            return usual(values, axis, kind="stable")
        backward = usual(np.flip(values, axis), axis, kind="stable")
        return np.shape(values)[axis] - 1 - backward

    for name in "exp", "log", "arcsinh":
        monkeypatch.setattr(np, name, rounded_otherwise(getattr(np, name)))
    monkeypatch.setattr(np, "argsort", argsort)
    monkeypatch.setattr(np, "argpartition", lambda values, _: argsort(values))


def tilted(rng):
    X, y = make_friedman1(600, noise=1, random_state=0)
    order = np.argsort(X[:, 0] + 0.2 * rng.normal(size=600), kind="stable")
    return X[order[:300]], y[order[:300]], X[order[300:]], {}


def of_low_rank(rng):
    X = rng.normal(size=(300, 1))
    return X, np.sin(2 * X[:, 0]) + rng.normal(0, 0.1, 300), X[:100] + 0.5, {}


def long_with_tied_weights(rng):
    X = rng.normal(size=(10_500, 2))
    y = np.sin(2 * X[:, 0]) + rng.normal(0, 0.5, len(X))
    return X, y, X[:100] + 0.5, {"weights": 1.0 + (X[:, 0] > 0)}


@pytest.mark.parametrize("table", [tilted, of_low_rank, long_with_tied_weights])
def test_predictions_and_intervals_agree_to_a_thousandth(monkeypatch, table):
    X, y, X_new, options = table(np.random.default_rng(0))

    def answers(X, y):
        model = CovariateShiftKRR(n_centers=20 if options else "auto", random_state=0)
        model.fit(X, y, X_target=X_new, **options)
        tuned = NystromKRRCV(n_centers=30, random_state=0).fit(X, y)
        values = [m.predict(X_new) for m in (model, tuned)]
        return np.column_stack([*values, model.predict_interval(X_new)]), model

    ours, model = answers(X, y)
    act_as_another_processor(monkeypatch)
    theirs, other = answers(nudged(X), nudged(y))
    assert np.abs(ours - theirs).max() < 1e-3 * y.std()
    assert np.array_equal(model.is_outside(X_new), other.is_outside(X_new))
    assert np.array_equal(model.report_.heaviest_rows, other.report_.heaviest_rows)


def test_a_shared_generator_moves_on_alike_whatever_the_rank():
    X = np.random.default_rng(0).normal(size=(300, 1))
    counts, following = set(), set()
    for gamma in 0.1, 10:
        rng = np.random.default_rng(0)
        model = NystromKRR(gamma=gamma, n_centers=100, random_state=rng).fit(X, X[:, 0])
        counts.add(len(model.centers_))
        following.add(rng.random())
    assert len(counts) == 2 and len(following) == 1


@pytest.mark.parametrize("kernel", [RBF(gamma=0.3), Polynomial(degree=3)])
def test_the_pivots_come_in_one_order_on_a_symmetric_grid(kernel):
    grid = np.mgrid[-2:3, -2:3].reshape(2, -1).T / 1.3
    rng = np.random.default_rng(0)
    moved = [grid * (1 + 2e-16 * rng.normal(size=grid.shape)) for _ in range(5)]
    assert len({tuple(independent_basis(kernel, X).positions) for X in moved}) == 1


def test_of_weights_that_tie_within_rounding_the_earlier_is_heavier():
    weights = 1e200 * np.array([1, 3, 2, 3 + 1e-15, 0, 3])
    assert heaviest(weights, 2).tolist() == [1, 3]
    assert heaviest(weights, 9).tolist() == [1, 3, 5, 2, 0, 4]
