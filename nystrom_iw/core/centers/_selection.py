"""Run a sampler to a given number of centers, or until more no longer matter."""

import warnings
from typing import NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from nystrom_iw.core._basis import Basis, independent_basis, probe_semidefinite
from nystrom_iw.core._trace_error import residual_diagonal
from nystrom_iw.core.centers._samplers import SAMPLERS
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._pool import draw_pool, draw_seed
from nystrom_iw.runtime._table import Table

#: Samplers see at most this many rows, or 16 for each center if that is more.
POOL_ROWS = 2**17
#: The sizes that ``n_centers="auto"`` tries in turn. The last is its cap.
AUTO_SIZES = (128, 192, 288, 432, 648, 972, 1458, 2000)
#: Centers suffice when the degrees of freedom outside their span are at most this
#: share of their number.
_LOST_SHARE = 0.01
_PROBE_ROWS = 1000


class Selection(NamedTuple):
    """The chosen centers, and whether ``"auto"`` ended at its cap unsatisfied."""

    basis: Basis
    capped: bool


def choose_centers(
    table: Table,
    kernel: Kernel,
    *,
    centers: str | np.ndarray,
    n_centers: int | None,
    lam: float,
    rng: np.random.Generator,
) -> Selection:
    """Choose ``n_centers`` centers at most, or with ``None`` as many as matter.

    ``centers`` names a sampler, or holds the points themselves.

    A direction of variance σ adds σ / (σ + lam) ≤ σ / lam degrees of freedom to the
    fit. So the trace error over lam bounds all that the span leaves out. A fresh sample
    of rows estimates it, which serves a rule of thumb but certifies nothing.
    """
    if not isinstance(centers, str):
        return Selection(_given_basis(kernel, centers, n_centers), capped=False)
    size = max(POOL_ROWS, 16 * (n_centers or 0))
    X, mass, _ = table.pool(size, draw_seed(rng), weighted=centers != "uniform")
    probe_semidefinite(kernel, X)
    if n_centers is None and len(X) <= AUTO_SIZES[0]:
        return Selection(independent_basis(kernel, X), capped=False)
    # Past this many draws with replacement, a new row is a rare event.
    sizes = AUTO_SIZES if n_centers is None else [min(n_centers, 1000 * len(X))]
    for rows in SAMPLERS[centers](X, mass, kernel, lam=lam, sizes=sizes, rng=rng):
        basis = independent_basis(kernel, X[rows])
        if n_centers is not None or len(np.unique(rows)) == len(X):
            return Selection(basis, capped=False)
        probe = draw_pool(X, mass, _PROBE_ROWS, draw_seed(rng))
        residuals = residual_diagonal(kernel, probe.X, basis.centers, basis.whitener)
        if probe.mass @ residuals / lam <= _LOST_SHARE * len(basis.centers):
            return Selection(basis, capped=False)
    return Selection(basis, capped=True)


def _given_basis(kernel: Kernel, centers: np.ndarray, n_centers: int | None) -> Basis:
    probe_semidefinite(kernel, centers)
    basis = independent_basis(kernel, centers)
    if n_centers is not None and len(basis.centers) > n_centers:
        raise ValueError(
            f"centers has {len(basis.centers)} independent points, more than "
            f"n_centers={n_centers}. Pass fewer, or leave n_centers at 'auto'."
        )
    return basis


def largest_matrix(centers: str | np.ndarray, n_centers: int | None) -> float:
    """Bound the size of the matrices that a fit with these options will factor."""
    if not isinstance(centers, str):
        return len(centers)
    if centers in ("leverage", "bless"):
        return np.inf
    return n_centers or AUTO_SIZES[-1]


def warn_capped(lam: float) -> None:
    """Report that ``n_centers="auto"`` stopped at its cap."""
    warnings.warn(
        f"n_centers='auto' stopped at its cap of {AUTO_SIZES[-1]} centers, and more "
        f"may still improve the fit at lam={lam:g}. Set n_centers to an integer to "
        "choose for yourself, and check that X is standardized.",
        ConvergenceWarning,
        stacklevel=3,
    )
