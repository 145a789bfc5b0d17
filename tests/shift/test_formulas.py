"""Terms of the one call's estimates, each on rows built so that it alone decides."""

import numpy as np
import pytest
from sklearn.metrics.pairwise import rbf_kernel

from nystrom_iw import CovariateShiftKRR, WeightedKRR
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._shares import plausible_shares
from nystrom_iw.shift.tables._scaling import fit_scaling, scale
from nystrom_iw.shift.trust._estimates import (
    Expected,
    HeldOut,
    constant_error,
    variance_of_gap,
)
from nystrom_iw.shift.trust._implied import implied_weights

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")

#: Ten heavy rows and ninety light ones, with half of the weight each.
IS_HEAVY = np.arange(100) < 10
WEIGHTS = np.where(IS_HEAVY, 1 / 20, 1 / 180)


def held_out(y, groups=None):
    y = y[:, None]
    return HeldOut(None, y, y, np.ones_like(y), WEIGHTS, groups, np.zeros(1))


@pytest.mark.parametrize("alike", [0, 0.6])
def test_the_variance_is_that_of_simulated_weighted_means(alike):
    rng, groups = np.random.default_rng(0), np.arange(100) // 4
    ours, theirs = rng.uniform(0.5, 2, 100), rng.uniform(0.5, 2, 40)
    target = Expected(
        None, None, np.full(40, 1 / 40), size=40, together=1, effect_variance=None
    )

    def noise(groups):
        shared, own = rng.normal(size=25)[groups], rng.normal(size=len(groups))
        return alike**0.5 * shared + (1 - alike) ** 0.5 * own

    found, means = [], []
    for _ in range(3000):
        misses = ours * noise(groups)
        held = held_out(misses, groups if alike else None)
        found += [variance_of_gap(held, target, WEIGHTS, misses, (ours, theirs))]
        means += [(WEIGHTS @ misses, np.mean(theirs * noise(np.zeros(40, int))))]
    assert np.mean(found, axis=0) == pytest.approx(np.var(means, axis=0), rel=0.1)


def test_the_implied_weights_and_the_bias_are_those_of_a_gaussian_process():
    rng = np.random.default_rng(0)
    X, T, y = rng.normal(size=(100, 2)), rng.normal(1, 1, (50, 2)), rng.normal(size=100)
    scaling, mass = fit_scaling(X, T), np.full(50, 1 / 50)
    family = Family("rbf", False, np.full(2, 0.3), 0.0)
    implied = implied_weights((X, WEIGHTS), (T, mass), scaling, family, 0.5)
    A, B = scale(X, scaling), scale(T, scaling)
    exact = WeightedKRR(gamma=0.3, lam=0.5 / 100).fit(A, y)
    estimate = exact.predict(B).mean() + WEIGHTS @ (y - exact.predict(A))
    assert implied.weights @ y == pytest.approx(estimate, rel=1e-4)
    signed, both = np.append(implied.weights, -mass), np.vstack([A, B])
    prior = rbf_kernel(both, gamma=0.3) / 0.5
    assert implied.bias == pytest.approx(signed @ prior @ signed, rel=1e-3)


def test_the_best_constant_is_the_weighted_mean():
    assert constant_error(held_out(1.0 * IS_HEAVY), np.ones(1)) == pytest.approx(1 / 4)


def test_a_group_counts_as_one_row_when_fits_are_compared():
    losses = np.random.default_rng(0).exponential(size=(30, 3)) * [1, 1.2, 1.4]
    groups = np.repeat(np.arange(30), 4)
    alone = plausible_shares(losses, np.ones(30))
    assert plausible_shares(losses[groups], np.ones(120), groups) == pytest.approx(
        alone
    )
    assert plausible_shares(losses[groups], np.ones(120)) != pytest.approx(alone, 0.05)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_a_copy_counts_once_in_the_fit_with_its_own_weight(power):
    rng = np.random.default_rng(0)
    rows = np.r_[np.arange(100), np.tile(np.arange(40), 5)]
    X, y = rng.normal(size=(100, 3))[rows], (np.arange(100) < 40)[rows] + rows / 100
    weights = rng.lognormal(size=100)[rows]
    constant = CovariateShiftKRR(gammas=1, lams=1e9, powers=power, random_state=0)
    constant.fit(X, y, X_target=X, weights=weights)
    assert "200 rows" in constant.report_.repeats
    expected = np.average(y, weights=weights**power)
    assert constant.predict(X[:1]) == pytest.approx(expected)
