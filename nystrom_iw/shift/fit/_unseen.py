"""What a path of fits says of rows that it has not seen."""

from dataclasses import replace

import numpy as np
from sklearn.model_selection import GroupKFold

from nystrom_iw.core._leave_one_out import hold_out, leave_one_out
from nystrom_iw.core._path import Path, fit_path
from nystrom_iw.runtime._row_keys import row_keys
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.shift.fit._whole_source import SampleAndOtherRows, normalized


def _fold_table(
    table: ArrayTable, train: np.ndarray, left_out: np.ndarray
) -> ArrayTable:
    """Return the rows ``train``, with a mass of 1. ``left_out`` lists the groups."""
    mass = table.mass[train]
    if not mass.any():  # The held-out groups carry all the weight.
        mass = np.ones(len(train))
    if isinstance(table, SampleAndOtherRows) and table.whole.groups is not None:
        is_kept = ~np.isin(table.whole.groups, left_out)
        table = replace(table, rest_mass=table.rest_mass * is_kept)
    return normalized(replace(table, X=table.X[train], y=table.y[train], mass=mass))


def _own_centers(X: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Return the one of ``centers`` that each row alone has supplied, or else −1.

    It must leave with the row. Otherwise no row holds its coefficient, and at a small λ
    the row's error comes out several times that of a new row.
    """
    keys, sets, counts = np.unique(row_keys(X), return_inverse=True, return_counts=True)
    own = np.full(len(keys), -1)
    own[np.searchsorted(keys, row_keys(centers))] = np.arange(len(centers))
    return np.where(counts == 1, own, -1)[sets]


def held_out_residuals(
    path: Path, table: ArrayTable, groups: np.ndarray | None, n_scored: int
) -> np.ndarray:
    """Return the first rows' residuals, with each row or else its group left out."""
    residuals = np.empty((n_scored, *path.solutions.shape[1:]))
    if groups is None:
        own = _own_centers(table.X, path.basis.centers)
        leave_one_out(
            path, table, residuals.__setitem__, n_rows=n_scored, own_centers=own
        )
        return residuals
    folds = GroupKFold(min(5, len(set(groups)))).split(groups, groups=groups)
    for train, test in folds:
        rest, test = _fold_table(table, train, groups[test]), test[test < n_scored]
        part = np.empty((len(test), *residuals.shape[1:]))
        fold = fit_path(
            rest, path.kernel, path.basis, lams=path.lams, fit_intercept=True
        )
        hold_out(fold, table.X[test], table.y[test], part.__setitem__)
        residuals[test] = part
    return residuals
