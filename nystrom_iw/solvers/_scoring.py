"""Weighted held-out errors along a path of penalties, with their standard errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw._basis import Basis
from nystrom_iw.kernels import Kernel
from nystrom_iw.solvers._path import Path, fit_path, hold_out, leave_one_out
from nystrom_iw.solvers._table import ArrayTable


class Fold(NamedTuple):
    """Row numbers to fit and to score, and the total mass of those to fit."""

    train: np.ndarray
    test: np.ndarray
    train_mass: float


class Scores(NamedTuple):
    """For each penalty, the weighted mean squared error and its standard error."""

    error: np.ndarray
    standard_error: np.ndarray


class _Tally:
    """Sums of a and a² times 1, loss and loss², for row weights a, block by block."""

    def __init__(self, mass: np.ndarray) -> None:
        self.mass = mass
        self.parts: dict[int, np.ndarray] = {}

    def __call__(self, rows: slice, residuals: np.ndarray) -> None:
        mass = self.mass[rows]
        with np.errstate(over="ignore", invalid="ignore"):
            loss = np.square(residuals).mean(axis=2)
            loss[mass == 0] = 0
            powers = np.array([np.ones_like(loss), loss, loss * loss])
            self.parts[rows.start] = np.array([mass @ powers, (mass * mass) @ powers])

    def total(self) -> np.ndarray:
        """Add the blocks in the order of the rows, whichever thread came first."""
        return np.sum([self.parts[start] for start in sorted(self.parts)], axis=0)


def _scores(sums: np.ndarray) -> Scores:
    (mass, loss, _), (square, cross, fourth) = sums
    with np.errstate(over="ignore", invalid="ignore"):
        error = loss / mass
        variance = np.maximum(fourth - 2 * error * cross + error**2 * square, 0)
    return Scores(np.where(np.isnan(error), np.inf, error), np.sqrt(variance) / mass)


def score_leave_one_out(path: Path, table: ArrayTable) -> Scores:
    """Score the ``path`` of ``table`` on its own rows, each left out in turn."""
    tally = _Tally(table.mass / table.mass.max())
    leave_one_out(path, table, tally)
    return _scores(tally.total())


def score_folds(
    table: ArrayTable,
    kernel: Kernel,
    basis: Basis,
    folds: Sequence[Fold],
    *,
    lams: np.ndarray,
    fit_intercept: bool,
) -> Scores:
    """Pool the held-out rows of all folds, so that each counts by its own weight."""
    X, y, mass = table.X, table.y, table.mass
    sums = []
    for train, test, train_mass in folds:
        rescaled = mass[train] / mass[train].sum() * train_mass
        part = ArrayTable(X[train], y[train], rescaled)
        path = fit_path(part, kernel, basis, lams=lams, fit_intercept=fit_intercept)
        tally = _Tally(mass[test] / mass.max())
        hold_out(path, X[test], y[test], tally)
        sums.append(tally.total())
    return _scores(np.sum(sums, axis=0))
