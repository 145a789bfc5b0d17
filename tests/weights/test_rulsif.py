"""RuLSIF against refitting, and against ratios known in closed form."""

import numpy as np
import pytest

from nystrom_iw import RuLSIF
from tests.reference import gaussian


def samples(n, n_target, shift=0.7, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(n, 2)), rng.normal(shift, 1, (n_target, 2))


def plain_fit(X, X_target, centers, at, alpha, gamma, lam):
    source, target = gaussian(X, centers, gamma), gaussian(X_target, centers, gamma)
    H = alpha * target.T @ target / len(target)
    H += (1 - alpha) * source.T @ source / len(source)
    theta = np.linalg.solve(H + lam * np.eye(len(centers)), target.mean(axis=0))
    return np.maximum(gaussian(at, centers, gamma) @ theta, 0)


def refitted_score(X, T, centers, alpha, *options):
    on_source = [
        plain_fit(np.delete(X, i, 0), T, centers, X[[i]], alpha, *options)
        for i in range(len(X))
    ]
    on_target = [
        plain_fit(X, np.delete(T, j, 0), others, T[[j]], alpha, *options)
        for j in range(len(T))
        for others in [centers[np.any(centers != T[j], axis=1)]]
    ]
    squares = alpha * np.mean(np.square(on_target))
    squares += (1 - alpha) * np.mean(np.square(on_source))
    return squares / 2 - np.mean(on_target)


@pytest.mark.parametrize("alpha", [0, 0.1, 0.8])
@pytest.mark.parametrize(("n", "n_target", "n_centers"), [(30, 17, 8), (9, 20, 100)])
def test_scores_and_fit_equal_brute_force(monkeypatch, alpha, n, n_target, n_centers):
    # Brute force is too slow for as many rows as would fill several blocks.
    monkeypatch.setattr("nystrom_iw.runtime._threads.rows_per_block", lambda _: 7)
    X, T = samples(n, n_target)
    gammas, lams = [0.1, 2.0], [1e-4, 0.01, 1.0]
    ratio = RuLSIF(
        alpha=alpha, gammas=gammas, lams=lams, n_centers=n_centers, random_state=0
    ).fit(X, X_target=T)
    expected = np.array(
        [
            [refitted_score(X, T, ratio.centers_, alpha, g, p) for p in lams]
            for g in gammas
        ]
    )
    np.testing.assert_allclose(ratio.scores_, expected, rtol=1e-7)
    row, column = np.argwhere(expected == expected.min())[0]
    best = plain_fit(X, T, ratio.centers_, X, alpha, gammas[row], lams[column])
    np.testing.assert_allclose(ratio.predict(X), best, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("alpha", [0.1, 0.5])
def test_it_recovers_a_gaussian_relative_ratio(alpha, seed):
    X, T = samples(2000, 2000, seed=seed)
    plain = np.exp(0.7 * X.sum(axis=1) - 0.49)
    truth = plain / (alpha * plain + 1 - alpha)
    estimate = RuLSIF(alpha=alpha, random_state=seed).fit(X, X_target=T).predict(X)
    assert np.mean((estimate - truth) ** 2) < 0.05 * truth.var()


def test_without_a_shift_the_ratio_is_near_one():
    X, T = samples(1500, 1500, shift=0)
    estimate = RuLSIF(random_state=0).fit(X, X_target=T).predict(X)
    assert np.mean((estimate - 1) ** 2) < 0.02


def test_the_output_is_never_negative():
    X, T = samples(300, 300, shift=2)
    ratio = RuLSIF(gammas=[0.3], lams=[1e-5], random_state=0).fit(X, X_target=T)
    assert (gaussian(X, ratio.centers_, 0.3) @ ratio.coef_).min() < 0
    assert ratio.predict(X).min() == 0


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e7)])
def test_the_units_do_not_matter(scale, offset):
    X, T = samples(300, 100)
    expected = RuLSIF(random_state=0).fit(X, X_target=T).predict(X)
    X, T = scale * X + offset, scale * T + offset
    actual = RuLSIF(random_state=0).fit(X, X_target=T).predict(X)
    assert actual == pytest.approx(expected, abs=1e-5)


def test_constant_data_gives_a_ratio_of_one():
    ratio = RuLSIF(random_state=0).fit(np.ones((20, 2)), X_target=np.ones((5, 2)))
    assert ratio.predict(np.ones((1, 2))) == pytest.approx(1, abs=1e-3)
