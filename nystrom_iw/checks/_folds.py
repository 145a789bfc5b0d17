"""From the option ``cv`` to folds, with repeated rows kept from fooling them."""

import warnings
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from nystrom_iw.checks._joins import find_sets
from nystrom_iw.checks._labels import read_groups
from nystrom_iw.checks._repeated_rows import Distinct, collide_by_chance, merge_copies
from nystrom_iw.runtime._scalars import is_count
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.solvers._held_out import Fold

#: A warning needs this share of the held-out rows to have a repeat in the fit.
_LEAKING_SHARE = 0.05


def _splits(
    cv: Any, X: np.ndarray, y: np.ndarray, groups: Any, mass: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the training rows and the held-out rows of each split of ``cv``."""
    rows = np.arange(len(X))
    groups = None if groups is None else read_groups(groups, len(X))
    try:
        splits = check_cv(cv).split(X, y, groups)
        pairs = [(rows[train], rows[test]) for train, test in splits if len(test)]
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(f"cv cannot split these {len(X)} rows: {error}") from error
    if not any(mass[test].any() for _, test in pairs):
        raise ValueError("cv holds out no row with a positive sample_weight.")
    if not all(mass[train].any() for train, _ in pairs):
        raise ValueError("cv has a training part with no positive sample_weight.")
    return pairs


def _joined_sets(table: ArrayTable) -> np.ndarray | None:
    if not (found := find_sets(list(table.X.T), table.y)):
        return None
    sets, shared = found
    keys = table.X[np.unique(sets, return_index=True)[1]][:, shared]
    return None if collide_by_chance(keys) else sets


def _warn_of_leak(sets: np.ndarray, folds: list[Fold] | None, cause: str) -> None:
    if folds is None:
        leaks = np.bincount(sets)[sets] > 1
    else:
        leaks = np.concatenate([np.isin(sets[f.test], sets[f.train]) for f in folds])
    if leaks.mean() > _LEAKING_SHARE:
        warnings.warn(
            f"{leaks.mean():.0%} of the held-out rows {cause} in the fit, so the "
            "validation error may be far too low. Pass groups that say which rows "
            "belong together, with cv=GroupKFold(5).",
            stacklevel=4,
        )


def merge_copied_rows(
    table: ArrayTable, cv: Any, groups: Any
) -> tuple[ArrayTable, Distinct | None]:
    """Return the rows to search on, and the copies that were found in ``table``.

    Where the library does the splitting, one row stands for its copies.
    """
    copies = merge_copies(table.X, table.y, table.mass) if groups is None else None
    if copies and (cv is None or is_count(cv) and cv <= len(copies.rows)):
        table = ArrayTable(table.X[copies.rows], table.y[copies.rows], copies.weights)
    return table, copies


def check_folds(
    cv: Any, table: ArrayTable, copies: Distinct | None, groups: Any, normalize: bool
) -> list[Fold] | None:
    """Return the folds of ``table``, or ``None`` for leave-one-out."""
    if groups is not None and not hasattr(cv, "split"):
        raise ValueError(
            "groups needs a splitter that uses them, such as cv=GroupKFold(5), but cv "
            "is not a splitter."
        )
    counts = np.ones(len(table.X))
    if copies and len(copies.rows) == len(table.X):  # They have been merged.
        counts, copies = copies.counts, None
    mass, folds = table.mass, None
    if cv is not None:
        labels, folds = table.y[:, 0] if table.y.shape[1] == 1 else table.y, []
        for train, test in _splits(cv, table.X, labels, groups, mass):
            total = counts.sum() * mass[train].sum() / counts[train].sum()
            folds.append(Fold(train, test, 1.0 if normalize else total))
    elif np.count_nonzero(mass) < 2:
        raise ValueError(
            "Leave-one-out needs two rows with a positive sample_weight, but there is "
            "only 1 sample."
        )
    if copies:
        _warn_of_leak(copies.sets, folds, "have a copy")
    elif groups is None and (sets := _joined_sets(table)) is not None:
        cause = "share their label and some columns, as after a join, with a row"
        _warn_of_leak(sets, folds, cause)
    return folds
