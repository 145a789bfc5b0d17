"""The moment assumption on the weights, for distributions on finite sets."""

import itertools
import math

import numpy as np
from scipy.special import logsumexp


def moment_constants(
    weights: np.ndarray, test: np.ndarray, *, q: float
) -> tuple[float, float]:
    """Return W and sigma with (E w^((p − 1)/q))^q ≤ ½ p! W^(p − 2) sigma² for p ≥ 2.

    The mean is under the test distribution, and for q = 0 the left side is the largest
    w^(p − 1). sigma is the smallest that works, and W the smallest given sigma.

    Parameters
    ----------
    weights : array of shape (k,)
        The weight of each point, positive wherever ``test`` is.
    test : array of shape (k,)
        The test probability of each point.
    q : float
        The moment assumption's exponent, from 0 to 1.

    Examples
    --------
    >>> W, sigma = moment_constants(np.array([9, 0.5]), np.array([0.5, 0.5]), q=0)
    >>> round(W, 6), round(sigma, 6)
    (3.0, 3.0)
    """
    law, logs = test[test > 0], np.log(weights[test > 0])
    top = logs.max()

    def log_moment(p: int) -> float:
        # Below this q the mean differs from the maximum by rounding only.
        if q < 1e-20:
            return (p - 1) * top
        return (p - 1) * top + q * logsumexp((p - 1) * (logs - top) / q + np.log(law))

    log_variance, log_scale = log_moment(2), -math.inf
    for p in itertools.count(3):
        allowance = math.lgamma(p + 1) - math.log(2) + log_variance
        # What the largest weight alone would ask of W falls as p grows.
        if ((p - 1) * top - allowance) / (p - 2) <= log_scale:
            break
        log_scale = max(log_scale, (log_moment(p) - allowance) / (p - 2))
    return math.exp(log_scale), math.exp(log_variance / 2)
