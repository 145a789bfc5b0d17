"""The book's running example of a finite problem."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz

from nystrom_iw.theory._checks import as_law, as_masses, within
from nystrom_iw.theory._finite import FiniteProblem


def make_finite_problem(
    *,
    test: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    r: float = 0.5,
    noise: float = 0.5,
) -> FiniteProblem:
    """Return a problem on the points 1, …, k: by default the book's 48 points.

    The kernel is exp(−abs(i − j)). The regression function lies in H, at the edge of
    the source condition with exponent ``r`` and R = 1.

    Parameters
    ----------
    test : array of shape (k,), optional
        The test distribution, up to a factor. The default is j^(−3) on 48 points, for
        which N(λ) grows like λ^(−1/3) down to λ of about 1e-5.
    weights : array of shape (k,), optional
        Positive importance weights, up to a factor. The default is √j.
    r : float, default=0.5
        The source exponent, from ½ to 1.
    noise : float, default=0.5
        As for :class:`FiniteProblem`.
    """
    law = as_law(np.arange(1, 49) ** -3.0 if test is None else test, "test")
    j = np.arange(1, len(law) + 1)
    ratio = np.sqrt(j) if weights is None else as_masses(weights, "weights", len(j))
    if not ratio.all():
        raise ValueError("weights must be positive.")
    features = np.linalg.cholesky(toeplitz(np.exp(1.0 - j)))
    blank = FiniteProblem(
        features=features, train=law / ratio, test=law, regression=0 * j, noise=noise
    )
    _, values, right = blank._test_svd
    # LAPACK leaves the sign of an eigenvector open, so its largest entry settles it.
    signs = np.sign(right[np.arange(len(right)), abs(right).argmax(axis=1)])
    source = j[: len(right)] ** -0.5
    smoothing = values ** (2 * within(r, "r", 0.5, 1) - 1)
    f = right.T @ (signs * smoothing * source / np.linalg.norm(source))
    return replace(blank, regression=features @ f)
