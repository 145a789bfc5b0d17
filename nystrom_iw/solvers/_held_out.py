"""Weighted held-out errors along a path of λ, with their standard errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.core._basis import Basis
from nystrom_iw.core._leave_one_out import hold_out, leave_one_out
from nystrom_iw.core._path import Path, fit_path
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._table import ArrayTable


class Fold(NamedTuple):
    """Row numbers to fit and to score, and the total mass of those to fit."""

    train: np.ndarray
    test: np.ndarray
    train_mass: float


class Scores(NamedTuple):
    """For each λ, the weighted mean squared error and its standard error."""

    error: np.ndarray
    standard_error: np.ndarray


def _losses(residuals: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Return squared errors of shape (rows, lams), and 0 for a row without mass."""
    with np.errstate(over="ignore"):
        return np.where(mass[:, None] > 0, np.square(residuals).mean(axis=2), 0)


def _moments(loss: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Return the sums of mass and of mass², times each of 1, loss and loss²."""
    with np.errstate(over="ignore", invalid="ignore"):
        factors = np.array([mass, mass * mass])
        return np.stack([factors @ loss**power for power in range(3)], axis=1)


def grouped_standard_error(mass: np.ndarray, loss: np.ndarray) -> np.ndarray:
    """Return the standard error of Σ loss / Σ mass, from sums over independent groups.

    The first axis runs over the groups. One group alone gives NaN.
    """
    count = np.count_nonzero(mass, axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gaps = loss - mass * (loss.sum(axis=0) / mass.sum(axis=0))
        factor = np.where(count > 1, count / (count - 1), np.nan)
        return np.sqrt(factor * np.square(gaps).sum(axis=0)) / mass.sum(axis=0)


def _scores(sums: np.ndarray) -> Scores:
    (mass, loss, _), (square, cross, fourth) = sums
    with np.errstate(over="ignore", invalid="ignore"):
        error = loss / mass
        variance = np.maximum(fourth - 2 * error * cross + error**2 * square, 0)
    return Scores(np.where(np.isnan(error), np.inf, error), np.sqrt(variance) / mass)


def score_leave_one_out(path: Path, table: ArrayTable) -> Scores:
    """Score the ``path`` of ``table`` on its own rows, each left out in turn."""
    mass, parts = table.mass / table.mass.max(), {}

    def visit(rows: slice, residuals: np.ndarray) -> None:
        parts[rows.start] = _moments(_losses(residuals, mass[rows]), mass[rows])

    leave_one_out(path, table, visit)
    # Blocks are added in the order of the rows, whichever thread came first.
    return _scores(np.sum([parts[start] for start in sorted(parts)], axis=0))


def _held_out_losses(
    path: Path, X: np.ndarray, y: np.ndarray, mass: np.ndarray
) -> np.ndarray:
    losses = np.empty((len(X), len(path.lams)))

    def visit(rows: slice, residuals: np.ndarray) -> None:
        losses[rows] = _losses(residuals, mass[rows])

    hold_out(path, X, y, visit)
    return losses


def score_folds(
    table: ArrayTable,
    kernel: Kernel,
    basis: Basis,
    folds: Sequence[Fold],
    *,
    lams: np.ndarray,
    fit_intercept: bool,
    groups: np.ndarray | None = None,
) -> Scores:
    """Pool the held-out rows of all folds, so that each counts by its own weight.

    With ``groups``, numbered from 0, the standard error counts groups and not rows.
    """
    X, y, mass = table.X, table.y, table.mass / table.mass.max()
    sums = []
    n_groups = 0 if groups is None else groups.max() + 1
    group_mass, group_loss = np.zeros((n_groups, 1)), np.zeros((n_groups, len(lams)))
    for train, test, train_mass in folds:
        rescaled = table.mass[train] / table.mass[train].sum() * train_mass
        part = ArrayTable(X[train], y[train], rescaled)
        path = fit_path(part, kernel, basis, lams=lams, fit_intercept=fit_intercept)
        losses = _held_out_losses(path, X[test], y[test], mass[test])
        sums.append(_moments(losses, mass[test]))
        if groups is not None:
            np.add.at(group_mass, groups[test], mass[test, None])
            np.add.at(group_loss, groups[test], mass[test, None] * losses)
    scores = _scores(np.sum(sums, axis=0))
    if groups is None:
        return scores
    return Scores(scores.error, grouped_standard_error(group_mass, group_loss))
