"""Finite problems agree with the estimators on the rows that their counts stand for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given

from nystrom_iw import NystromKRR, leverage_scores
from nystrom_iw.theory import (
    FiniteProblem,
    make_finite_problem,
    matrix_power,
    proof_terms,
)
from tests.claims.problems import cases
from tests.claims.verdicts import mean_differs, repeat

PROBLEM = make_finite_problem(test=[4, 2, 1])
SAMPLE = PROBLEM.sample(100, random_state=0)


@pytest.mark.slow
@given(cases())
def test_fit_and_scores_are_the_librarys_on_the_expanded_rows(case):
    problem, (counts, label_sums) = case.problem, case.sample
    rows = np.repeat(np.arange(len(counts)), counts)
    X, w = problem.features[rows], problem.weights[rows]
    assume(w.any() and len(rows) < 100)
    model = NystromKRR(
        kernel="linear",
        lam=case.lam,
        centers=problem.features[case.centers],
        fit_intercept=False,
        normalize_weights=False,
    ).fit(X, label_sums[rows] / counts[rows], w)
    f = problem.fit(case.sample, lam=case.lam, centers=case.centers)
    assert model.predict(X) == pytest.approx(X @ f, rel=1e-5, abs=1e-7)
    scores = leverage_scores(X, lam=case.lam, kernel="linear", sample_weight=w)
    assert np.bincount(rows, scores, len(counts)) == pytest.approx(
        problem.scores(case.sample, lam=case.lam), abs=1e-7
    )


def test_samples_have_the_stated_law():
    draws = repeat(lambda rng: PROBLEM.sample(50, random_state=rng), 2000)
    counts, noise = draws[:, 0], draws[:, 1] - draws[:, 0] * PROBLEM.regression
    assert (counts.sum(axis=1) == 50).all()
    for point, share in enumerate(PROBLEM.train):
        assert not mean_differs(counts[:, point], 50 * share)
        assert not mean_differs(noise[:, point] ** 2, 50 * share * PROBLEM.noise**2)


def test_points_of_probability_zero_are_never_drawn():
    law = [0.1] * 7 + [0]
    problem = FiniteProblem(features=np.eye(8), train=law, test=law, regression=law)
    assert not any(problem.sample(10**15, random_state=s)[0][-1] for s in range(50))


def test_draws_do_not_depend_on_the_last_bits_of_the_law():
    problem = make_finite_problem(test=np.ones(6), weights=np.ones(6))
    nudged = replace(problem, train=1 + np.array([2, 0, -1, 3, 0, 1]) * 2e-16)
    first, second = (p.sample(10**6, random_state=0) for p in (problem, nudged))
    assert first.counts.tolist() == second.counts.tolist()


@pytest.mark.parametrize("r", [0.5, 0.8, 1])
def test_running_example_is_as_documented(r):
    problem = make_finite_problem(r=r)
    c = problem.constants(r=r)
    assert (c.kappa, c.R, c.M) == pytest.approx((1, 1, 0.5))
    growth = problem.effective_dimension(1e-4) / problem.effective_dimension(1e-2)
    assert growth == pytest.approx(100 ** (1 / 3), rel=0.05)


def test_problem_keeps_its_own_arrays():
    train = np.array([1.0, 1.0, 2.0])
    problem = replace(PROBLEM, train=train)
    assert train.tolist() == [1, 1, 2] and train.flags.writeable
    with pytest.raises(ValueError, match="read-only"):
        problem.test[0] = 1


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("features", lambda: replace(PROBLEM, features=[1, 2, 3])),
        ("features", lambda: replace(PROBLEM, features=np.full((3, 1), np.nan))),
        ("features", lambda: replace(PROBLEM, features=np.zeros((3, 1)))),
        ("train", lambda: replace(PROBLEM, train=[1, 0, 1])),
        ("train", lambda: replace(PROBLEM, train="abc")),
        ("test", lambda: replace(PROBLEM, test=[1, -1, 1])),
        ("regression", lambda: replace(PROBLEM, regression=[1, 2])),
        ("noise", lambda: replace(PROBLEM, noise=-1)),
        ("n", lambda: PROBLEM.sample(0)),
        ("n", lambda: PROBLEM.sample(10**16)),
        ("lam", lambda: PROBLEM.fit(SAMPLE, lam=0)),
        ("centers", lambda: PROBLEM.fit(SAMPLE, lam=1, centers=[-1])),
        ("centers", lambda: PROBLEM.fit(SAMPLE, lam=1, centers=[0.5])),
        ("weights", lambda: PROBLEM.covariance(weights=[1])),
        ("sample", lambda: make_finite_problem().scores(SAMPLE, lam=1)),
        ("scores", lambda: PROBLEM.draw_centers([0, 0, 0], 5)),
        ("f", lambda: PROBLEM.excess_risk([1])),
        ("r", lambda: PROBLEM.constants(r=2)),
        ("q", lambda: PROBLEM.constants(q=-1)),
        ("weights", lambda: make_finite_problem(test=[1, 1], weights=[1, 0])),
        ("lam", lambda: proof_terms(PROBLEM, SAMPLE, lam=1e-20)),
        ("matrix", lambda: matrix_power([[1, 2], [2, 1]], 0.5)),
        ("matrix", lambda: matrix_power([[1, 1], [0, 1]], 0.5)),
        ("matrix", lambda: matrix_power([1, 1], 0.5)),
        ("matrix", lambda: matrix_power([[1, 1]], 0.5)),
        ("matrix", lambda: matrix_power(np.empty((0, 0)), 0.5)),
    ],
)
def test_bad_input_is_named(name, call):
    with pytest.raises(ValueError, match=f"^{name} "):
        call()
