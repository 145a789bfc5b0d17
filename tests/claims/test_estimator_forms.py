"""Identities that both estimators satisfy, with and without an intercept.

Each identity is a function that returns the gap between its two sides. Hypothesis
requires a gap at rounding level. A control then plants a fault in the library's side,
and requires the same function to show it.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.kernel_approximation import Nystroem
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import Ridge
from sklearn.preprocessing import KernelCenterer

from nystrom_iw import leverage_scores
from nystrom_iw.kernels import RBF
from tests.claims.estimator_problems import (
    EXAMPLE,
    FAULTS,
    ROUNDING,
    VISIBLE,
    fit,
    gap,
    no_fault,
    predict,
    problems,
)
from tests.theory.operator_forms import Operators

every_case = pytest.mark.parametrize(
    ("estimator", "intercept"), list(product(["full", "nystrom"], [False, True]))
)
both_intercepts = pytest.mark.parametrize("intercept", [False, True])
each_fault = pytest.mark.parametrize("fault", FAULTS.values(), ids=list(FAULTS))


def operator_form_gap(p, estimator, intercept, fault=no_fault):
    operators, centers, new = p.operators()
    # An unpenalized intercept centers features and labels on their weighted means.
    shares = intercept * p.weights / p.weights.sum()
    mean, level = shares @ operators.S, shares @ p.y
    centered = Operators(operators.S - mean, p.weights)
    if estimator == "full":
        f = centered.full_estimator(p.y - level, lam=p.lam)
    else:
        f = centered.nystrom_estimator(p.y - level, centers, lam=p.lam)
    return gap(predict(fault(p), estimator, intercept), (new - mean) @ f + level)


@every_case
@given(problems())
def test_operator_form_equals_representer_form(estimator, intercept, p):
    assert operator_form_gap(p, estimator, intercept) < ROUNDING


def first_order_gap(p, estimator, intercept, fault=no_fault):
    """Differentiate the objective along each K_z that the estimator may use, and b."""
    model = fit(fault(p), estimator, intercept)
    directions = p.centers if estimator == "nystrom" else np.vstack([p.X, p.X_new])
    pull = p.weights * (p.y - model.predict(p.X)) / len(p.y)
    f = model.predict(directions) - model.intercept_
    along_f = gap(p.kernel(directions, p.X) @ pull, p.lam * f)
    return max(along_f, abs(pull.sum() if intercept else model.intercept_))


@every_case
@given(problems())
def test_first_order_condition(estimator, intercept, p):
    assert first_order_gap(p, estimator, intercept) < ROUNDING


@every_case
@each_fault
@pytest.mark.parametrize("identity", [operator_form_gap, first_order_gap])
def test_forms_reject_planted_faults(identity, fault, estimator, intercept):
    assert identity(EXAMPLE, estimator, intercept, fault) > VISIBLE


def all_centers_gap(p, intercept, fault=no_fault):
    nystrom = predict(fault(replace(p, centers=p.X)), "nystrom", intercept)
    return gap(nystrom, predict(p, "full", intercept))


@both_intercepts
@given(problems())
def test_all_centers_give_the_full_fit(intercept, p):
    assert all_centers_gap(p, intercept) < ROUNDING


@both_intercepts
@pytest.mark.parametrize(
    "fault",
    [*FAULTS.values(), lambda p: replace(p, centers=p.centers[:10])],
    ids=[*FAULTS, "half the centers"],
)
def test_all_centers_reject_planted_faults(intercept, fault):
    assert all_centers_gap(EXAMPLE, intercept, fault) > VISIBLE


def scikit_learn_gap(p, estimator, intercept, fault=no_fault):
    """Compare with KernelRidge, on the Nyström kernel if the estimator is Nyström's."""
    p = replace(p, weights=np.ones(len(p.y)))
    gram, cross = p.kernel(p.X, p.X), p.kernel(p.X_new, p.X)
    if estimator == "nystrom":
        inverse = np.linalg.pinv(p.kernel(p.centers, p.centers), 1e-12, hermitian=True)
        right = inverse @ p.kernel(p.centers, p.X)
        gram, cross = (p.kernel(rows, p.centers) @ right for rows in (p.X, p.X_new))
    level = intercept * p.y.mean()
    if intercept:
        centerer = KernelCenterer().fit(gram)
        gram, cross = centerer.transform(gram), centerer.transform(cross)
    peer = KernelRidge(alpha=len(p.y) * p.lam, kernel="precomputed")
    expected = peer.fit(gram, p.y - level).predict(cross) + level
    return gap(predict(fault(p), estimator, intercept), expected)


@every_case
@given(problems())
def test_unit_weights_give_kernel_ridge(estimator, intercept, p):
    assert scikit_learn_gap(p, estimator, intercept) < ROUNDING


@every_case
def test_kernel_ridge_rejects_lambda_for_n_lambda(estimator, intercept):
    fault = FAULTS["lam for n lam"]
    assert scikit_learn_gap(EXAMPLE, estimator, intercept, fault) > VISIBLE


def pipeline_gap(p, intercept, fault=no_fault):
    centers = np.unique(p.centers, axis=0)
    features = Nystroem(gamma=p.kernel.gamma, n_components=len(centers), random_state=0)
    ridge = Ridge(alpha=len(p.y) * p.lam, fit_intercept=intercept)
    ridge.fit(features.fit(centers).transform(p.X), p.y, sample_weight=p.weights)
    expected = ridge.predict(features.transform(p.X_new))
    return gap(predict(fault(p), "nystrom", intercept), expected)


@both_intercepts
@given(problems(kernels=[RBF()]))
def test_nystrom_is_weighted_ridge_on_whitened_features(intercept, p):
    assert pipeline_gap(p, intercept) < ROUNDING


@both_intercepts
@each_fault
def test_ridge_on_whitened_features_rejects_planted_faults(intercept, fault):
    assert pipeline_gap(EXAMPLE, intercept, fault) > VISIBLE


def repeated_rows_gap(p, estimator, intercept, fault=no_fault, normalize=True):
    """Compare the weights 2, 0, 1, 3, 2, 0, ... with that many copies of each row."""
    counts = np.resize([2, 0, 1, 3], len(p.y))
    weighted = replace(p, weights=counts.astype(float))
    copied = replace(p, weights=np.ones(len(p.y)))
    copied = copied.rows(np.repeat(np.arange(len(p.y)), counts))
    left, right = (
        predict(fault(side), estimator, intercept, normalize)
        for side in (weighted, copied)
    )
    return gap(left, right)


@pytest.mark.slow
@every_case
@given(problems())
def test_weight_two_is_a_repeated_row(estimator, intercept, p):
    assert repeated_rows_gap(p, estimator, intercept) < ROUNDING


@every_case
@each_fault
def test_repeated_rows_reject_planted_faults(estimator, intercept, fault):
    assert repeated_rows_gap(EXAMPLE, estimator, intercept, fault) > VISIBLE


@every_case
def test_weight_two_is_no_repeated_row_without_normalizing(estimator, intercept):
    assert repeated_rows_gap(EXAMPLE, estimator, intercept, normalize=False) > VISIBLE


def order_gap(p, estimator, intercept, order, fault=no_fault):
    shuffled = replace(p.rows(order), centers=p.centers[::-1])
    moved = predict(fault(shuffled), estimator, intercept)
    return gap(moved, predict(p, estimator, intercept))


@pytest.mark.slow
@every_case
@given(problems(), st.data())
def test_order_of_rows_does_not_matter(estimator, intercept, p, data):
    order = data.draw(st.permutations(range(len(p.y))))
    assert order_gap(p, estimator, intercept, order) < ROUNDING


@every_case
@pytest.mark.parametrize(
    "fault",
    [*FAULTS.values(), lambda p: replace(p, weights=EXAMPLE.weights)],
    ids=[*FAULTS, "weights left in their old order"],
)
def test_order_of_rows_rejects_planted_faults(estimator, intercept, fault):
    order = np.roll(np.arange(len(EXAMPLE.y)), 1)
    assert order_gap(EXAMPLE, estimator, intercept, order, fault) > VISIBLE


def scores(p):
    return leverage_scores(p.X, lam=p.lam, kernel=p.kernel, sample_weight=p.weights)


def dimension_gap(p, fault=no_fault):
    variances = np.linalg.eigvalsh(p.operators()[0].covariance)
    return gap(scores(fault(p)).sum(), np.sum(variances / (variances + p.lam)))


def influence_gap(p, fault=no_fault):
    """Score i is the operator form's value at row i, when y is 1 there and else 0."""
    operators = p.operators()[0]
    fits = operators.full_estimator(np.eye(len(p.y)), lam=p.lam)
    influence = np.diag(operators.S @ fits)
    # The library clips its scores, so the range is checked on the definition too.
    assert influence.min() > -ROUNDING and influence.max() < 1
    return gap(scores(fault(p)), influence)


@given(problems())
def test_scores_lie_in_the_unit_interval_and_sum_to_the_effective_dimension(p):
    assert np.all((scores(p) >= 0) & (scores(p) <= 1))
    assert influence_gap(p) < ROUNDING
    assert dimension_gap(p) < ROUNDING


@each_fault
@pytest.mark.parametrize("identity", [dimension_gap, influence_gap])
def test_scores_reject_planted_faults(identity, fault):
    assert identity(EXAMPLE, fault) > VISIBLE
