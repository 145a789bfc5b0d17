"""From the options ``gammas``, ``lams`` and ``cv`` to grids and folds."""

from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from nystrom_iw._basis import checked_diagonal
from nystrom_iw._pool import Pool
from nystrom_iw.estimators._options import check_grid
from nystrom_iw.kernels import Kernel
from nystrom_iw.solvers._scoring import Fold

PAPER_GRIDS = {
    "gammas": (1e-3, 5e-3, 1e-2, 5e-2, 1e-1, 5e-1),
    "lams": tuple(np.geomspace(1e-4, 1, 10)),
}
#: The ratio of neighbors in the default grids.
STEP = 10**0.5


def check_candidates(values: Any, name: str) -> np.ndarray | None:
    """Return the given grid in increasing order, or ``None`` for the default one."""
    if values is None:
        return None
    if isinstance(values, str):
        if values != "paper":
            raise ValueError(
                f"{name} must be None, 'paper' or a list of numbers, got {values!r}."
            )
        values = PAPER_GRIDS[name]
    return np.unique(check_grid(values, name))


def default_gammas(pool: Pool, kernel: str) -> np.ndarray:
    """Return values around the one that makes the kernel's argument about 1."""
    shares = pool.mass / pool.mass.sum()
    offsets = pool.X if kernel == "polynomial" else pool.X - pool.X[shares.argmax()]
    if kernel != "polynomial":
        offsets -= shares @ offsets
    with np.errstate(over="ignore"):
        size = np.sum(shares @ np.abs(offsets) ** (1 if kernel == "laplacian" else 2))
    return STEP ** np.arange(-2, 2) / (size if 1e-290 < size < 1e290 else 1.0)


def default_lams(pool: Pool, kernel: Kernel, total_mass: float) -> np.ndarray:
    """Return penalties from near the covariance's rounding error to past its trace."""
    trace = total_mass * np.average(checked_diagonal(kernel, pool.X), weights=pool.mass)
    return (trace or 1.0) * STEP ** np.arange(-20, 5)


def check_folds(
    cv: Any,
    X: np.ndarray,
    y: np.ndarray,
    groups: Any,
    mass: np.ndarray,
    normalize: bool,
) -> list[Fold] | None:
    """Return the folds that ``cv`` describes, or ``None`` for leave-one-out."""
    if groups is not None and not hasattr(cv, "split"):
        raise ValueError(
            "groups needs a splitter that uses them, such as cv=GroupKFold(5), but cv "
            "is not a splitter."
        )
    if cv is None:
        if np.count_nonzero(mass) < 2:
            raise ValueError(
                "Leave-one-out needs two rows with a positive sample_weight, but there "
                "is only 1 sample."
            )
        return None
    rows = np.arange(len(X))
    try:
        splits = check_cv(cv).split(X, y, groups)
        pairs = [(rows[train], rows[test]) for train, test in splits if len(test)]
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(f"cv cannot split these {len(X)} rows: {error}") from error
    if not any(mass[test].any() for _, test in pairs):
        raise ValueError("cv holds out no row with a positive sample_weight.")
    if not all(mass[train].any() for train, _ in pairs):
        raise ValueError("cv has a training part with no positive sample_weight.")
    return [
        Fold(train, test, 1.0 if normalize else len(X) * mass[train].mean())
        for train, test in pairs
    ]


def edge_of(values: np.ndarray, best: float) -> str | None:
    """Say at which end of several ``values`` the ``best`` one lies, if at either."""
    if len(values) > 1 and best in (values.min(), values.max()):
        return "smallest" if best == values.min() else "largest"
    return None
