"""Weighted held-out errors along a path of λ, with their standard errors."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nystrom_iw.core._leave_one_out import Visitor, hold_out, leave_one_out
from nystrom_iw.core._path import Path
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
    #: Of shape (targets, lams). Their mean is ``error``.
    column_errors: np.ndarray


def _sum_losses(
    show: Callable[[Visitor], None], mass: np.ndarray, losses: np.ndarray | None = None
) -> np.ndarray:
    """Sum the squares of the residuals that ``show`` passes on, for each λ.

    Six rows hold mass and mass², times each of 1, loss and loss². One for each target
    follows, with mass times its own loss. ``losses`` is filled with each row's loss.
    """
    parts = {}

    def visit(rows: slice, residuals: np.ndarray) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            squares = np.square(residuals)
            squares[mass[rows] == 0] = 0
            loss, by_column = squares.mean(axis=2), np.tensordot(mass[rows], squares, 1)
            moments = [mass[rows] ** i @ loss**j for i in (1, 2) for j in range(3)]
        parts[rows.start] = np.vstack([*moments, by_column.T])
        if losses is not None:
            losses[rows] = loss

    show(visit)
    # Blocks are added in the order of the rows, whichever thread came first.
    return np.sum([parts[start] for start in sorted(parts)], axis=0)


def _scores(sums: np.ndarray) -> Scores:
    mass, loss, _, square, cross, fourth = sums[:6]
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.where(np.isnan(loss), np.inf, loss / mass)
        variance = np.maximum(fourth - 2 * error * cross + error**2 * square, 0)
        return Scores(error, np.sqrt(variance) / mass, sums[6:] / mass)


def score_leave_one_out(path: Path, table: ArrayTable) -> Scores:
    """Score the ``path`` of ``table`` on its own rows, each left out in turn."""
    mass = table.mass / table.mass.max()
    return _scores(_sum_losses(partial(leave_one_out, path, table), mass))


def score_folds(
    table: ArrayTable,
    folds: Sequence[Fold],
    fit: Callable[[ArrayTable], Path],
    groups: np.ndarray | None,
    n_lams: int,
) -> Scores:
    """Pool the held-out rows of all folds, so that each counts by its own weight.

    With ``groups``, numbered from 0, the standard error counts groups and not rows.
    """
    X, y, mass = table.X, table.y, table.mass / table.mass.max()
    sums = []
    n_groups = 0 if groups is None else groups.max() + 1
    group_mass, group_loss = np.zeros(n_groups), np.zeros((n_groups, n_lams))
    for train, test, train_mass in folds:
        rescaled = table.mass[train] / table.mass[train].sum() * train_mass
        path = fit(ArrayTable(X[train], y[train], rescaled))
        losses = np.empty((len(test), n_lams))
        show = partial(hold_out, path, X[test], y[test])
        sums.append(_sum_losses(show, mass[test], losses))
        if groups is not None:
            np.add.at(group_mass, groups[test], mass[test])
            np.add.at(group_loss, groups[test], mass[test, None] * losses)
    scores = _scores(np.sum(sums, axis=0))
    if groups is None:
        return scores
    count = np.count_nonzero(group_mass)
    factor = count / (count - 1) if count > 1 else np.nan
    with np.errstate(invalid="ignore", over="ignore"):
        gaps = group_loss - np.outer(group_mass, scores.error)
        spread = np.sqrt(factor * np.square(gaps).sum(axis=0))
    return scores._replace(standard_error=spread / group_mass.sum())
