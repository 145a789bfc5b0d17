"""The likelihood behind the learned kernels, and the shares of an average."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.shift.fit._evidence import (
    SHAPES,
    Evidence,
    WithTrend,
    learn_scales,
)
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import steady_weights
from nystrom_iw.shift.fit._shares import plausible_shares


def deviance(shape, curved, straight, y, logs):
    """Return minus twice the log likelihood of a label, less a constant."""
    gammas, (trend, noise) = np.exp(logs[:3]), np.exp(logs[3:])
    stretch = Family(shape, False, gammas, trend).factors()[0]
    features = np.c_[curved * stretch, straight * np.sqrt(trend / 3)]
    kernel = WithTrend(SHAPES[shape])
    assert_allclose(kernel.diag(features), kernel(features, features).diagonal())
    covariance = kernel(features, features) + 1 + noise * np.eye(30)
    likelihoods = [
        multivariate_normal(
            cov=covariance * (v @ np.linalg.solve(covariance, v) / 30)
        ).logpdf(v)
        for v in y.T
    ]
    return -2 * np.mean(likelihoods) / 30 - np.log(2 * np.pi * np.e)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_evidence_is_the_likelihood_of_the_kernel_in_use(shape):
    rng = np.random.default_rng(0)
    curved, straight, y = rng.normal(size=(3, 30, 3))
    evidence = Evidence(shape, curved, straight, y, ties=np.arange(3))
    logs = rng.normal(-1, 1, 5)
    gradient = approx_fprime(logs, lambda p: evidence(p)[0])
    assert_allclose(evidence(logs)[1], gradient, atol=1e-5)
    # What the likelihood leaves is a normal prior on the log gammas around their mean.
    points = rng.normal(-1, 1, (3, 5))
    priors = [evidence(p)[0] - deviance(shape, curved, straight, y, p) for p in points]
    precisions = priors / points[:, :3].var(axis=1)
    assert precisions[0] > 0.001
    assert_allclose(precisions, precisions[0])


def test_a_few_wild_labels_do_not_hide_the_relevant_feature():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 4))
    y = np.sin(2 * X[:, :1]) + rng.normal(0, 0.2, (200, 1))
    y[:3] += 30
    gammas = learn_scales("rbf", X, X, y, np.arange(X.shape[1])).gammas
    assert gammas[0] > 10 * gammas[1:].max()


def test_shares_follow_a_bootstrap_of_the_gap():
    rng = np.random.default_rng(0)
    common, weights = rng.normal(size=(2000, 1)), rng.lognormal(0, 0.5, 2000)
    losses = (common + 0.3 * rng.normal(size=(2000, 2))) ** 2 * [1, 1.02]
    draws = rng.exponential(size=(1000, 2000)) * weights
    spread = np.diff(np.log(draws @ losses)).std()
    z = np.diff(np.log(weights @ losses)).item() / spread
    shares = plausible_shares(losses, weights)
    assert 0.3 < abs(z) < 3
    assert_allclose(np.sqrt(2 * np.log(shares.max() / shares.min())), abs(z), rtol=0.1)


def test_ties_share_and_clear_losers_get_nothing():
    loss = np.random.default_rng(0).exponential(size=100)
    losses = np.c_[loss, loss, 2 * loss, np.full(100, np.inf)]
    assert_allclose(plausible_shares(losses, np.ones(100)), [0.5, 0.5, 0, 0])


def test_weights_are_flattened_only_as_far_as_needed():
    weights = np.random.default_rng(0).lognormal(0, 3, 500)
    assert_allclose(steady_weights(weights, 1), weights)
    assert (
        effective_size(weights) < 30 <= effective_size(steady_weights(weights, 30)) < 45
    )
