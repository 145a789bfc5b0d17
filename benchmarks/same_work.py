"""The library and a peer on one job: a fit, a grid search, and a density ratio."""

import warnings
from typing import Any

import numpy as np
from densratio import densratio
from sklearn.exceptions import ConvergenceWarning
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import Ridge, RidgeCV

from benchmarks.timing import race
from nystrom_iw import NystromKRR, NystromKRRCV, RuLSIF
from nystrom_iw.checks._options import PAPER_GRIDS


def synthetic(n: int, d: int, seed: int = 0) -> tuple[np.ndarray, ...]:
    """Return Gaussian rows, noisy labels, and the weights (mean 1) of a mean shift."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d))
    y = np.sin(X[:, 0]) + X[:, 1] * X[:, 2] + 0.3 * rng.normal(size=n)
    weights = np.exp(0.7 * X[:, 0])
    return X, y, weights / weights.mean()


def same_centers(n: int = 100_000, d: int = 8, m: int = 1500) -> dict[str, Any]:
    """One weighted fit on given centers, and the bare product KᵀK of that size."""
    X, y, weights = synthetic(n, d)
    gamma, lam, centers = 1 / d, 1e-6, X[:m]
    K = np.random.default_rng(0).random((n, m))

    def peer() -> Any:
        features = Nystroem(gamma=gamma, n_components=m, random_state=0).fit(centers)
        ridge = Ridge(alpha=n * lam, solver="cholesky", copy_X=False)
        ridge.fit(features.transform(X), y, weights)
        return lambda rows: ridge.predict(features.transform(rows))

    model = NystromKRR(gamma=gamma, lam=lam, centers=centers)
    seconds, fits = race(
        {
            "ours": lambda: model.fit(X, y, weights).predict,
            "peer": peer,
            "product": lambda: K.T @ K,
        },
        repeats=5,
    )
    X_test = synthetic(2000, d, seed=1)[0]
    ours, theirs = fits["ours"](X_test), fits["peer"](X_test)
    difference = np.abs(ours - theirs).max() / np.abs(theirs).max()
    return {"n": n, "d": d, "m": m, "seconds": seconds, "difference": difference}


def grid(n: int = 20_000, d: int = 6, m: int = 1100) -> dict[str, Any]:
    """The paper's 6 x 10 grid by weighted leave-one-out, and the final fit."""
    X, y, weights = synthetic(n, d)

    def ours() -> Any:
        model = NystromKRRCV(gammas="paper", lams="paper", n_centers=m, random_state=0)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return model.fit(X, y, weights).predict

    def peer() -> Any:
        fits = []
        for gamma in PAPER_GRIDS["gammas"]:
            features = Nystroem(gamma=gamma, n_components=m, random_state=0)
            ridge = RidgeCV(alphas=n * np.array(PAPER_GRIDS["lams"]))
            fits.append((features, ridge.fit(features.fit_transform(X), y, weights)))
        features, ridge = max(fits, key=lambda fit: fit[1].best_score_)
        return lambda rows: ridge.predict(features.transform(rows))

    seconds, fits = race({"ours": ours, "peer": peer}, repeats=2)
    X_test, y_test, test_weights = synthetic(n, d, seed=1)
    errors = {
        name: np.average((predict(X_test) - y_test) ** 2, weights=test_weights)
        for name, predict in fits.items()
    }
    return {"n": n, "d": d, "m": m, "seconds": seconds, "errors": errors}


def rulsif(n: int = 20_000, d: int = 3) -> dict[str, Any]:
    """RuLSIF on one 3 x 3 grid with 100 bumps, against the true relative ratio.

    The grid is small because densratio builds n x n matrices for each of its points.
    """
    alpha, shift = 0.1, 0.5
    sigmas, lams = np.array([0.5, 1.5, 4.5]), np.array([1e-3, 3e-2, 1.0])
    seconds: dict[str, list[float]] = {"ours": [], "peer": []}
    errors: dict[str, list[float]] = {"ours": [], "peer": []}
    for seed in range(3):
        rng = np.random.default_rng(seed)
        X, X_target = rng.normal(size=(n, d)), rng.normal(shift, 1, (n, d))
        plain = np.exp(shift * X.sum(axis=1) - d * shift**2 / 2)
        truth = plain / (alpha * plain + 1 - alpha)

        def ours(X: Any = X, X_target: Any = X_target, seed: int = seed) -> np.ndarray:
            gammas = 1 / (2 * sigmas**2)
            ratio = RuLSIF(alpha=alpha, gammas=gammas, lams=lams, random_state=seed)
            return ratio.fit(X, X_target=X_target).predict(X)

        def peer(X: Any = X, X_target: Any = X_target, seed: int = seed) -> np.ndarray:
            np.random.seed(seed)  # noqa: NPY002  (densratio takes no seed)
            options = {"sigma_range": sigmas, "lambda_range": lams, "verbose": False}
            ratio = densratio(X_target, X, method="RuLSIF", alpha=alpha, **options)
            return ratio.compute_density_ratio(X)

        times, estimates = race({"ours": ours, "peer": peer}, repeats=1)
        for name, estimate in estimates.items():
            seconds[name] += times[name]
            errors[name].append(np.mean((estimate - truth) ** 2))
    return {"n": n, "d": d, "seconds": seconds, "errors": errors}
