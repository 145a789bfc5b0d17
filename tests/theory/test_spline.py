"""The spline problems' population quantities, against definitions and closed forms."""

import math

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from nystrom_iw import NystromKRR, WeightedKRR
from nystrom_iw.theory import (
    LogWeights,
    MisspecifiedSplineProblem,
    PowerWeights,
    SplineProblem,
    StepWeights,
)
from tests.theory.fourier_basis import (
    coordinates_of,
    eigenvalues_of,
    empirical_covariance_of,
    features_of,
)

GRID = ((np.arange(2**15) + 0.5) / 2**15)[:, None]
PROBLEMS = [
    SplineProblem(),
    SplineProblem(gamma=0.25, r=1, law=LogWeights(), thin_at=0.3),
    SplineProblem(gamma=0.6, r=0.75, cusp=True),
    MisspecifiedSplineProblem(thin_at=1.2),
]
EACH = pytest.mark.parametrize("problem", PROBLEMS, ids=range(len(PROBLEMS)))


@EACH
def test_target_is_the_sum_of_its_coordinates(problem):
    X = np.random.default_rng(0).uniform(-2, 2, (50, 1))
    expected = features_of(problem, X, 2100) @ coordinates_of(problem, 2100)
    np.testing.assert_allclose(problem.f_H(X), expected, atol=1e-11)


def test_features_reproduce_the_kernel_and_diagonalize_the_covariance():
    problem, X = PROBLEMS[1], GRID[::512]
    features = features_of(problem, X, 3000)
    np.testing.assert_allclose(features @ features.T, problem.kernel(X, X), atol=1e-10)
    covariance = empirical_covariance_of(problem, X, np.ones(len(X)), 10)
    np.testing.assert_allclose(
        covariance, np.diag(eigenvalues_of(problem, 10)), atol=1e-14
    )


@EACH
def test_weights_make_the_empirical_covariance_consistent(problem):
    X, _, w = problem.sample(100_000, random_state=0)
    np.testing.assert_allclose(w, problem.weights(X), rtol=1e-8)
    covariance = np.diag(eigenvalues_of(problem, 2))
    assert abs(empirical_covariance_of(problem, X, w, 2) - covariance).max() < 0.03
    if not isinstance(problem, MisspecifiedSplineProblem):
        assert (
            abs(empirical_covariance_of(problem, X, w**0, 2) - covariance).max() > 0.1
        )


@pytest.mark.parametrize("lam", np.geomspace(1e-26, 100, 15))
def test_effective_dimension_has_its_closed_form(lam):
    root = math.pi / math.sqrt(lam)
    expected = root / math.tanh(root) - lam / (1 + lam)
    assert SplineProblem().effective_dimension(lam) == pytest.approx(expected, 1e-11)


@pytest.mark.parametrize("gamma", [0.05, 0.3, 0.5, 0.9])
def test_capacity_constant_is_valid_and_nearly_tight(gamma):
    problem, lams = SplineProblem(gamma=gamma), np.geomspace(1e-30, 1e3, 50)
    scaled = [problem.effective_dimension(lam) * lam**gamma for lam in lams]
    Q = problem.constants().Q
    assert max(scaled) < Q and scaled[0] == pytest.approx(Q - 1, rel=1e-6)


@EACH
def test_constants_of_the_source_condition_and_of_the_labels(problem):
    c, eigenvalues = problem.constants(), eigenvalues_of(problem, 2048)
    g = coordinates_of(problem, 2048) * eigenvalues ** (0.5 - problem.r)
    assert np.linalg.norm(g) == pytest.approx(c.R)
    assert c.kappa**2 == pytest.approx(problem.kernel([[0.3]], [[0.3]]).item())
    X, y, _ = problem.sample(200_000, random_state=0)
    assert 0.7 * c.B < abs(y).max() <= c.B
    assert 0.95 * c.M < abs(y - problem.f_H(X)).max() <= c.M
    assert np.std(y - problem.regression(X)) == pytest.approx(problem.noise, rel=0.01)


def test_bias_is_the_risk_of_ridge_regression_on_the_test_law():
    problem, X = PROBLEMS[1], GRID[::64]
    model = WeightedKRR(kernel=problem.kernel, lam=1e-3, fit_intercept=False)
    risk = problem.excess_risk(model.fit(X, problem.f_H(X)))
    assert problem.bias(1e-3) == pytest.approx(risk, rel=1e-4)


@EACH
@pytest.mark.parametrize("fit_intercept", [False, True])
def test_closed_form_risk_equals_the_integral(problem, fit_intercept):
    X, y, w = problem.sample(300, n_labels=2, random_state=0)
    options = {"kernel": problem.kernel, "fit_intercept": fit_intercept}
    model = NystromKRR(n_centers=12, random_state=0, **options).fit(X, y + 1, w)
    errors = model.predict(GRID) - problem.f_H(GRID)[:, None]
    model.predict = None  # A quadrature would need it, and must not step in.
    np.testing.assert_allclose(problem.excess_risk(model), np.mean(errors**2, 0), 1e-5)
    assert problem.excess_risk(model.fit(X, y[:, 0] + 1, w)) == pytest.approx(
        np.mean(errors[:, 0] ** 2), rel=1e-5
    )


def test_risk_stays_accurate_when_the_coefficients_are_huge():
    problem = SplineProblem(gamma=0.125)
    X, y, w = problem.sample(200, random_state=0)
    model = WeightedKRR(kernel=problem.kernel, lam=1e-10).fit(X, y, w)
    assert abs(model.dual_coef_).max() > 1e7
    expected = np.mean((model.predict(GRID[::8]) - problem.f_H(GRID[::8])) ** 2)
    assert problem.excess_risk(model) == pytest.approx(expected, rel=1e-3)


def test_risk_of_other_models_is_an_integral_over_the_whole_domain():
    problem = MisspecifiedSplineProblem()
    assert problem.excess_risk(problem.regression) == pytest.approx(1 / 8)
    assert problem.excess_risk(problem.f_H) == 0
    shifted = problem.excess_risk(lambda X: problem.f_H(X) + X[:, 0])
    assert shifted == pytest.approx(4 / 3, rel=1e-6)
    zero = LinearRegression().fit([[0], [1]], [0, 0])
    assert problem.excess_risk(zero) == pytest.approx(np.mean(problem.f_H(GRID) ** 2))


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (3, "^model must be"),
        (lambda X: 0.0, "^model must predict"),
        (lambda X: X[:, 0] * np.nan, "NaN"),
        (lambda X: X[:, 0] ** -0.5, "did not reach"),
    ],
)
def test_a_risk_that_cannot_be_computed_is_refused(model, cause):
    with pytest.raises(ValueError, match=cause):
        SplineProblem().excess_risk(model)


def test_an_unfitted_model_has_no_risk():
    with pytest.raises(NotFittedError):
        SplineProblem().excess_risk(NystromKRR(kernel=SplineProblem().kernel))


@pytest.mark.parametrize("law", [StepWeights(), PowerWeights()], ids=repr)
def test_projection_is_the_limit_of_reweighted_least_squares(law):
    problem = MisspecifiedSplineProblem(r=1, law=law, thin_at=0.0)
    X = 2 * GRID[32::64]
    density = problem.weights(X) ** -0.5
    model = WeightedKRR(kernel=problem.kernel, lam=1e-9, fit_intercept=False)
    model.fit(X, problem.regression(X), density)
    limit = problem.projection(X, lambda X, w: np.sqrt(w))
    np.testing.assert_allclose(limit, model.predict(X), atol=1e-3)
    gap = problem.projection_gap(lambda X, w: np.sqrt(w))
    assert gap == pytest.approx(problem.excess_risk(model), rel=0.01)
    assert problem.projection_gap(lambda X, w: w) < 1e-25


@pytest.mark.parametrize(
    "reweight", [lambda X, w: 0 * w, lambda X, w: -w, lambda X, w: w[1:], "none"]
)
def test_bad_reweightings_are_refused(reweight):
    with pytest.raises(ValueError, match="^reweight"):
        MisspecifiedSplineProblem().projection_gap(reweight)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gamma", 1),
        ("gamma", 0.01),
        ("r", 0.4),
        ("r", 1.5),
        ("law", StepWeights),
        ("noise", -1),
        ("thin_at", math.nan),
        ("cusp", "no"),
        ("misfit", -1),
    ],
)
def test_bad_options_are_refused(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        MisspecifiedSplineProblem(**{name: value})


def test_bad_arguments_are_refused():
    problem = SplineProblem(law=PowerWeights())
    for call, cause in [
        (lambda: problem.f_H([[0, 1]]), "^X must have one column"),
        (lambda: problem.weights([[np.nan]]), "^X contains NaN"),
        (lambda: problem.sample(0), "^n must"),
        (lambda: problem.sample(5, n_labels=0), "^n_labels"),
        (lambda: problem.effective_dimension(0), "^lam"),
        (problem.constants, "breaks the moment assumption"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
