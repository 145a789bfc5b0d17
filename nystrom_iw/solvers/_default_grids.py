"""Default values of gamma and lam, which follow the data."""

import numpy as np
from scipy.spatial.distance import cdist

from nystrom_iw.core._basis import checked_diagonal
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._pool import Pool

#: The ratio of neighbors in the default grids.
STEP = 10**0.5


def gamma_grid(pool: Pool, kernel: str) -> np.ndarray:
    """Return values around the one that makes the kernel's argument about 1."""
    kernel = {"poly": "polynomial", "chi2": "laplacian"}.get(kernel, kernel)
    shares = pool.mass / pool.mass.sum()
    offsets = pool.X if kernel == "polynomial" else pool.X - pool.X[shares.argmax()]
    if kernel != "polynomial":
        offsets -= shares @ offsets
    with np.errstate(over="ignore"):
        size = np.sum(shares @ np.abs(offsets) ** (1 if kernel == "laplacian" else 2))
    return STEP ** np.arange(-2, 2) / (size if 1e-290 < size < 1e290 else 1.0)


def neighbor_gamma(pool: Pool, kernel: str) -> float:
    """Return a gamma that reaches a row's neighbors, however far off others lie."""
    points = np.unique(pool.X[:: -(-len(pool.X) // 400)], axis=0)
    metric = "sqeuclidean" if kernel == "rbf" else "cityblock"
    reach = np.median(np.sort(cdist(points, points, metric))[:, :5].max(axis=1))
    return 1 / reach if reach > 1e-290 and not kernel.startswith("poly") else 0.0


def lam_grid(pool: Pool, kernel: Kernel, total_mass: float) -> np.ndarray:
    """Return a grid of λ, from near the covariance's rounding to past its trace."""
    trace = total_mass * np.average(checked_diagonal(kernel, pool.X), weights=pool.mass)
    return (trace or 1.0) * STEP ** np.arange(-20, 5)
