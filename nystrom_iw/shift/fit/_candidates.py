"""One candidate: a kernel on chosen centers, its fit, and its held-out errors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold

from nystrom_iw.core._basis import Basis
from nystrom_iw.core._leave_one_out import hold_out, leave_one_out, path_footprint
from nystrom_iw.core._path import Path, drop_idle_centers, fit_path
from nystrom_iw.core.centers._selection import choose_centers
from nystrom_iw.runtime._row_keys import row_keys
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import Sample, ValidationSet
from nystrom_iw.shift.fit._whole_source import (
    SampleAndOtherRows,
    WholeSource,
    normalized,
)


class Subspace(NamedTuple):
    """A kernel with its centers and its values of λ."""

    family: Family
    basis: Basis
    lams: np.ndarray


class Candidate(NamedTuple):
    """The fits in a subspace with one flattening exponent, at every λ."""

    subspace: Subspace
    power: float
    #: Of shape (centers + 1, lams, targets), with the intercepts last.
    solutions: np.ndarray
    #: Held-out, of shape (scored rows, lams, targets).
    residuals: np.ndarray
    #: The estimated target error at each λ.
    errors: np.ndarray

    @property
    def safest(self) -> int:
        """The position of the largest λ whose error is about the least."""
        is_flat = self.errors <= (1 + tuned.FLAT_STRETCH) * self.errors.min()
        return int(np.flatnonzero(is_flat)[-1])


def choose_subspace(
    sample: Sample, family: Family, n_centers: int, lams: np.ndarray | None, seed: int
) -> Subspace:
    """Choose a kernel's centers, and values of λ if there are no ``lams``."""
    features = family.inputs(sample.X, sample.scaling)
    if lams is None:
        lams = tuned.RELATIVE_LAMS * family.kernel.diag(features).mean()
    # Centers serve all exponents, so half their mass follows each distribution.
    basis, _ = choose_centers(
        ArrayTable(features, sample.y, (1 + sample.weights) / (2 * len(features))),
        family.kernel,
        centers="rpcholesky",
        n_centers=n_centers,
        lam=1,
        rng=np.random.default_rng(seed),
    )
    return Subspace(family, drop_idle_centers(basis, lams[0]), lams)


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


def fit_candidate(
    validation: ValidationSet,
    subspace: Subspace,
    power: float,
    whole: WholeSource | None = None,
) -> Candidate:
    """Fit the sample, or the ``whole`` source, with the weights raised to ``power``."""
    (family, basis, lams), sample = subspace, validation.sample
    X = family.inputs(sample.X, sample.scaling)
    counts = sample.counts + whole.copies[validation.order] if whole else sample.counts
    table = ArrayTable(X, sample.y, counts * sample.weights**power)
    if whole:
        rest = whole.is_unsampled * whole.weights**power
        table = SampleAndOtherRows(X, sample.y, table.mass, whole, rest, family)
    table = normalized(table)
    path = fit_path(
        table, family.kernel, basis, lams=lams, fit_intercept=True, tol=tuned.ROUNDING
    )
    residuals = held_out_residuals(path, table, sample.groups, len(validation.weights))
    solutions = np.concatenate([path.solutions[:-1], path.solutions[-1:] + path.offset])
    errors = validation.weights @ np.square(residuals).mean(axis=2)
    return Candidate(subspace, power, solutions, residuals, errors)


def gain(before: Candidate, after: Candidate) -> float:
    """Return the share by which the error was higher ``before``."""
    old, new = before.errors.min(), after.errors.min()
    return float(old / new - 1) if 0 < new < np.inf else 0.0


def candidates_footprint(
    n: int, d: int, n_targets: int, m: int, n_kernels: int, n_fits: int, n_lams: int
) -> int:
    """Bound the numbers held at once by the candidates, with ``n_fits`` a kernel."""
    m, scored = min(m, n), min(n, tuned.SCORED_ROWS)
    fits = n_fits * n_lams * ((m + scored) * n_targets + 2 * scored)
    copies = n * (10 * d + 3 * n_targets + 12)
    paths = min(n_kernels, 2) * path_footprint(n, m, 2 * d, n_targets, n_lams)
    return n_kernels * (fits + 2 * m * (m + d)) + copies + paths
