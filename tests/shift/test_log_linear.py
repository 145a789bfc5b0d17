"""The regression for sizes, against scikit-learn's gamma regression."""

import numpy as np
from numpy.testing import assert_allclose
from sklearn.linear_model import GammaRegressor

from nystrom_iw.shift.trust._log_linear import fit_log_linear, typical_size

rng = np.random.default_rng(0)
X, FOLDS = rng.normal(size=(400, 3)), np.arange(400) % 4
SIZES = np.exp(X @ [0.5, -0.3, 0]) * rng.uniform(0, 1.7, 400)


def test_each_row_is_predicted_by_a_gamma_regression_on_the_other_folds():
    """The signal is so clear that the penalty hardly matters."""
    fit = fit_log_linear(X, SIZES, FOLDS)
    for fold in range(4):
        peer = GammaRegressor(alpha=0).fit(X[fold != FOLDS], SIZES[fold != FOLDS])
        expected = np.log(peer.predict(X[fold == FOLDS]))
        assert np.std(fit.held_out[fold == FOLDS] - expected) < 0.1 * expected.std()
    # A fold's own sizes reach its predictions only through the choice of penalty.
    doubled = fit_log_linear(X, SIZES * np.where(FOLDS == 0, 2, 1), FOLDS)
    moved = np.bincount(FOLDS, doubled.held_out - fit.held_out) / 100
    assert abs(moved[0]) < 0.02 and moved[1:].min() > 0.2


def test_the_penalty_follows_the_signal_and_one_wild_size_changes_little():
    assert_allclose(fit_log_linear(X, SIZES, FOLDS).coef, [0.5, -0.3, 0], atol=0.08)
    unrelated = [rng.permutation(SIZES) for _ in range(20)]
    ours = [fit_log_linear(X, sizes, FOLDS).coef for sizes in unrelated]
    free = [GammaRegressor(alpha=0).fit(X, sizes).coef_ for sizes in unrelated]
    assert np.linalg.norm(ours) < 0.8 * np.linalg.norm(free)
    wild = np.append(1e5, SIZES[1:])
    fit = fit_log_linear(X, wild / typical_size(wild), FOLDS)
    assert_allclose(fit.coef, [0.5, -0.3, 0], atol=0.12)
