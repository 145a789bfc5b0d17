"""From the options ``centers`` and ``n_centers`` to a basis."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from nystrom_iw._basis import independent_basis, probe_semidefinite
from nystrom_iw._pool import draw_seed
from nystrom_iw.centers._samplers import SAMPLERS
from nystrom_iw.centers._selection import (
    AUTO_SIZES,
    Selection,
    pool_size,
    select_centers,
)
from nystrom_iw.estimators._validation import check_like_source
from nystrom_iw.kernels import Kernel
from nystrom_iw.solvers._table import Table


def check_centers(centers: Any, X: Any) -> str | np.ndarray:
    """Return a sampler's name, or the given points as float64."""
    if isinstance(centers, str) and centers in SAMPLERS:
        return centers
    if centers is None or np.isscalar(centers) or callable(centers):
        raise ValueError(
            f"centers must be one of {', '.join(map(repr, SAMPLERS))} or an array of "
            f"points, got {centers!r}. The number of centers is n_centers."
        )
    return check_like_source(centers, "centers", X).astype(np.float64)


def largest_matrix(centers: str | np.ndarray, n_centers: int | None) -> float:
    """Bound the size of the matrices that a fit with these options will factor."""
    if not isinstance(centers, str):
        return len(centers)
    if centers in ("leverage", "bless"):
        return np.inf
    return n_centers or AUTO_SIZES[-1]


def choose_centers(
    table: Table,
    kernel: Kernel,
    *,
    centers: str | np.ndarray,
    n_centers: int | None,
    lam: float,
    rng: np.random.Generator,
) -> Selection:
    """Sample centers from ``table``, or reduce the given ones to a basis."""
    if isinstance(centers, str):
        weighted = centers != "uniform"
        pool = table.pool(pool_size(n_centers), draw_seed(rng), weighted=weighted)
        probe_semidefinite(kernel, pool.X)
        return select_centers(
            pool, kernel, sampler=centers, n_centers=n_centers, lam=lam, rng=rng
        )
    probe_semidefinite(kernel, centers)
    basis = independent_basis(kernel, centers)
    if n_centers is not None and len(basis.centers) > n_centers:
        raise ValueError(
            f"centers has {len(basis.centers)} independent points, more than "
            f"n_centers={n_centers}. Pass fewer, or leave n_centers at 'auto'."
        )
    return Selection(basis, capped=False)


def warn_capped(lam: float) -> None:
    """Report that ``n_centers="auto"`` stopped at its cap."""
    warnings.warn(
        f"n_centers='auto' stopped at its cap of {AUTO_SIZES[-1]} centers, and more "
        f"may still improve the fit at lam={lam:g}. Set n_centers to an integer to "
        "choose for yourself, and check that X is standardized.",
        ConvergenceWarning,
        stacklevel=3,
    )
