"""The exact ridge leverage scores of the weighted kernel."""

import numpy as np
from scipy.linalg import lapack

from nystrom_iw.core._basis import checked_diagonal
from nystrom_iw.core._exact import regularized_factor
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._pool import draw_pool

#: The rows sampled to forecast a job's memory, if it has eight times as many.
FORECAST_ROWS = 256


def exact_scores(
    X: np.ndarray, mass: np.ndarray, kernel: Kernel, *, lam: float
) -> np.ndarray:
    """Return the leverage scores, the diagonal of A (A + lam I)⁻¹ for A = M^½ K M^½.

    Their sum is the empirical effective dimension. The masses must be positive.

    With A + lam I = L Lᵀ, score i is 1 − lam ‖L⁻¹eᵢ‖². That loses a small score to
    cancellation, so its leading part, 1 − lam / Lᵢᵢ², is taken from Aᵢᵢ directly.
    """
    factor = regularized_factor(
        kernel,
        X,
        mass,
        lam,
        what=f"Computing exact leverage scores of {len(X):,} rows",
        advice='Use "bless" for the scores, or "rpcholesky" for centers.',
    )
    pivots = factor.diagonal().copy()
    np.fill_diagonal(factor, 0)
    leading = mass * kernel.diag(X) - np.einsum("ij,ij->i", factor, factor)
    np.fill_diagonal(factor, pivots)
    inverse = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
    np.fill_diagonal(inverse, 0)
    scores = leading / pivots**2 - lam * np.einsum("ij,ij->j", inverse, inverse)
    return np.clip(scores, 0, 1)


def forecast_scores(
    X: np.ndarray, mass: np.ndarray, kernel: Kernel, lam: float, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sample ``size`` rows. Return how many rows each represents, and their scores.

    This serves to refuse at once a job that would run out of memory much later. The
    scores tend to be too low, so a job that would fit is let through.
    """
    pool = draw_pool(X, mass, size, seed=0)  # The fit's random stream is left alone.
    trace = pool.mass @ checked_diagonal(kernel, pool.X)
    scores = exact_scores(pool.X, pool.mass, kernel, lam=max(lam, 1e-12 * trace))
    counts = pool.mass / mass[pool.rows]
    return counts, scores / counts
