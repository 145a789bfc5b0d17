"""The saved terms and the held-out errors are those of the fits that they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR, NystromKRR
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._average import average_candidates, evaluate_terms
from nystrom_iw.shift.fit._candidates import choose_subspace, fit_candidate
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import Sample, draw_validation_set
from nystrom_iw.shift.fit._shares import share_out
from nystrom_iw.shift.tables._scaling import fit_scaling

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")

rng = np.random.default_rng(0)
X, Z = rng.normal(size=(40, 2)), rng.normal(1, 1, (10, 2))
X[30:] = X[:10]  # Replicates, whose centers stay when one of the two rows leaves.
Y = np.sin(2 * X) + X[:, ::-1] + rng.normal(0, 0.5, X.shape)
SAMPLE = Sample(
    X=X,
    y=Y,
    weights=np.exp(X[:, 0]),
    counts=np.ones(40),
    groups=None,
    is_scored=np.ones(40, bool),
    scaling=fit_scaling(X, Z),
)
VALIDATION = draw_validation_set(SAMPLE, rng)


def family(shape, trend):
    gammas = np.array([0.3, 1])
    return Family(shape=shape, compress=bool(trend), gammas=gammas, trend=trend)


def direct(family, centers, lam, weights, rows):
    """Predict ``rows`` by the plain estimator, whose weights are scaled to mean 1."""
    X, new = (family.inputs(a, SAMPLE.scaling) for a in (VALIDATION.sample.X, rows))
    model = NystromKRR(kernel=family.kernel, centers=centers, lam=lam)
    return model.fit(X, VALIDATION.sample.y, weights).predict(new)


@pytest.mark.parametrize("shape", ["rbf", "matern", "laplacian"])
def test_terms_predict_the_mixture_of_the_candidates_predictions(shape, monkeypatch):
    monkeypatch.setattr(tuned, "OWN_CHOICES", 1)  # Both columns get these shares.
    lams, candidates, fits = np.array([1e-2, 0.1]), [], []
    for each in family(shape, 0.5), family(shape, 0):
        subspace = choose_subspace(VALIDATION.sample, each, 12, lams, 0)
        for power in 0, 1:
            candidates.append(fit_candidate(VALIDATION, subspace, power))
            centers, weights = subspace.basis.centers, VALIDATION.sample.weights**power
            fits.append([direct(each, centers, lam, weights, Z) for lam in lams])
    shares = share_out(VALIDATION, candidates)
    assert np.count_nonzero(shares) > 2
    found = evaluate_terms(
        Z,
        SAMPLE.scaling,
        average_candidates(VALIDATION, candidates, Z, np.array([3])).terms,
    )
    assert_allclose(found, 3 * np.tensordot(shares, fits, axes=2), atol=1e-6)


@pytest.mark.parametrize("lams", [[1e-4], [1e-6, 1e-2]])
def test_a_row_is_left_out_with_the_center_that_it_alone_supplied(lams):
    rough, weights = family("laplacian", 0.5), VALIDATION.sample.weights
    subspace = choose_subspace(VALIDATION.sample, rough, 20, np.array(lams), 0)
    residuals = fit_candidate(VALIDATION, subspace, 1).residuals
    inputs, centers = (
        rough.inputs(VALIDATION.sample.X, SAMPLE.scaling),
        subspace.basis.centers,
    )
    for i, row in enumerate(VALIDATION.sample.X):
        others = np.delete(inputs, i, axis=0)
        kept = [center for center in centers if (center == others).all(axis=1).any()]
        without = np.where(np.arange(40) == i, 0, weights)
        for k, lam in enumerate(np.array(lams) * weights.sum() / without.sum()):
            guess = direct(rough, np.array(kept), lam, without, row[None])[0]
            assert_allclose(residuals[i, k], VALIDATION.sample.y[i] - guess, atol=1e-6)


def test_the_estimated_error_is_true_at_a_tiny_lam():
    """With its center left in place, a row's error would be several times larger."""
    source, target = np.random.default_rng(1).uniform(size=(2, 900, 6))
    y, y_new = np.random.default_rng(2).normal(size=(2, 900))
    model = CovariateShiftKRR(gammas=1, lams=1e-9, n_centers=300, random_state=0)
    model.fit(source, y, X_target=target, weights=np.ones(900))
    error = np.mean((model.predict(target) - y_new) ** 2)
    assert model.report_.candidates[0]["error"] == pytest.approx(error, rel=0.25)
