"""From the options ``gammas``, ``lams`` and ``cv`` to grids and folds."""

from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from nystrom_iw.inputs._options import check_grid
from nystrom_iw.solvers._held_out import Fold

PAPER_GRIDS = {
    "gammas": (1e-3, 5e-3, 1e-2, 5e-2, 1e-1, 5e-1),
    "lams": tuple(np.geomspace(1e-4, 1, 10)),
}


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
