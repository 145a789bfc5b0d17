"""The paper's simulation: Gaussian inputs in the plane, and a step-like function."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.runtime._scalars import positive_integer, positive_number

_SOURCE_MEAN, _SOURCE_VARIANCE = 0.7, 0.7
_TARGET_MEAN, _TARGET_VARIANCE = 1.8, 0.5


class Simulation(NamedTuple):
    """Noisy training rows with their true weights, and noise-free test rows."""

    #: The training inputs, of shape (n, 2).
    X: np.ndarray
    #: Their noisy labels.
    y: np.ndarray
    #: Their importance weights, not self-normalized.
    weights: np.ndarray
    #: The test inputs.
    X_test: np.ndarray
    #: The regression function at them.
    y_test: np.ndarray


def _regression_function(X: np.ndarray, k: int) -> np.ndarray:
    with np.errstate(over="ignore", divide="ignore"):
        return 10 * np.exp(-10 / np.square(X).sum(axis=1) ** k)


def _log_density(X: np.ndarray, mean: float, variance: float) -> np.ndarray:
    return -np.square(X - mean).sum(axis=1) / (2 * variance) - np.log(variance)


def make_simulation(
    n: int = 3000,
    *,
    n_test: int = 3000,
    k: int = 50,
    noise_variance: float = 0.2,
    random_state: int | np.random.Generator | None = None,
) -> Simulation:
    """Draw the simulation of Della Vecchia et al. (2025), with their parameters.

    Training inputs are N((0.7, 0.7), 0.7 I) and test inputs N((1.8, 1.8), 0.5 I). The
    regression function is 10 exp(−10 / ‖x‖^(2k)): for large ``k``, nearly a step from 0
    inside the unit circle to 10 outside it.

    Parameters
    ----------
    n, n_test : int, default=3000
        The numbers of training rows and of test rows.
    k : int, default=50
        The steepness of the step.
    noise_variance : float, default=0.2
        The variance of the Gaussian noise in the training labels.
    random_state : int or Generator, optional
        The seed of the draws.

    Examples
    --------
    >>> from nystrom_iw.datasets import make_simulation
    >>> X, y, weights, X_test, y_test = make_simulation(500, random_state=0)
    >>> X.shape
    (500, 2)
    """
    n, n_test = positive_integer(n, "n"), positive_integer(n_test, "n_test")
    k = positive_integer(k, "k")
    noise = positive_number(noise_variance, "noise_variance", allow_zero=True) ** 0.5
    rng = np.random.default_rng(random_state)
    X = rng.normal(_SOURCE_MEAN, _SOURCE_VARIANCE**0.5, (n, 2))
    y = _regression_function(X, k) + rng.normal(0, noise, n)
    X_test = rng.normal(_TARGET_MEAN, _TARGET_VARIANCE**0.5, (n_test, 2))
    weights = np.exp(
        _log_density(X, _TARGET_MEAN, _TARGET_VARIANCE)
        - _log_density(X, _SOURCE_MEAN, _SOURCE_VARIANCE)
    )
    return Simulation(X, y, weights, X_test, _regression_function(X_test, k))
