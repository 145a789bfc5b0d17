"""The candidate fits, and their held-out residuals."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold

from nystrom_iw.centers._selection import choose_centers
from nystrom_iw.linalg._basis import Basis
from nystrom_iw.shift._evidence import SHAPES, WithTrend
from nystrom_iw.shift._kernels import Family, kernel_inputs
from nystrom_iw.shift._sample import Sample
from nystrom_iw.solvers._path import (
    Path,
    drop_idle_centers,
    fit_path,
    hold_out,
    leave_one_out,
    path_footprint,
)
from nystrom_iw.utils._pool import draw_pool, draw_seed, effective_size
from nystrom_iw.utils._table import ArrayTable

#: Penalties, as shares of the kernel's mean diagonal.
_LAMS = np.geomspace(1e-9, 10, 21)
#: Errors are estimated on at most this many rows, drawn by weight.
_SCORED_ROWS = 20_000
#: The weights of those errors are flattened until they count as this many rows.
_STEADY_ROWS = 30
#: Extrapolations are compared on at most this many target rows.
OUTSIDE_ROWS = 300


class Candidate(NamedTuple):
    """One kernel and one power of the weights, at every penalty."""

    family: Family
    power: float
    path: Path
    #: Held-out, of shape (scored rows, penalties, targets).
    residuals: np.ndarray
    #: Predictions for the target rows outside the source, and for those rows moved to
    #: the edge of the source's range, of shape (2, rows, penalties, targets).
    guesses: np.ndarray


class Outside(NamedTuple):
    """Features of some target rows outside the source, and the share of such rows."""

    X: np.ndarray
    share: float


class Trials(NamedTuple):
    """The candidates, and the rows on which they were scored."""

    candidates: list[Candidate]
    scored: Sample
    #: The scored rows' weights, of sum 1.
    weights: np.ndarray
    #: Held-out squared errors, of shape (scored rows, candidates × penalties).
    losses: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        """The estimated target errors, of shape (candidates, penalties)."""
        return (self.weights @ self.losses).reshape(len(self.candidates), -1)


def steady_weights(weights: np.ndarray, size: float) -> np.ndarray:
    """Flatten ``weights`` no more than it takes to reach an effective ``size``."""
    for power in np.linspace(1, 0, 21):
        if effective_size(flattened := weights**power) >= size:
            break
    return flattened


def _held_out(
    path: Path, table: ArrayTable, groups: np.ndarray | None, n_scored: int
) -> np.ndarray:
    """Return the first rows' residuals, with each row or else its group left out."""
    residuals = np.empty((n_scored, *path.solutions.shape[1:]))
    if groups is None:
        leave_one_out(path, table, residuals.__setitem__, n_rows=n_scored)
        return residuals
    for train, test in GroupKFold(min(5, len(set(groups)))).split(
        groups, groups=groups
    ):
        mass, test = table.mass[train], test[test < n_scored]
        if not mass.any():  # The held-out groups carry all the weight.
            mass = np.ones(len(train))
        rest = ArrayTable(table.X[train], table.y[train], mass / mass.sum())
        part = np.empty((len(test), *residuals.shape[1:]))
        fold = fit_path(
            rest, path.kernel, path.basis, lams=path.lams, fit_intercept=True
        )
        hold_out(fold, table.X[test], table.y[test], part.__setitem__)
        residuals[test] = part
    return residuals


def _predict(path: Path, X: np.ndarray) -> np.ndarray:
    residuals = np.empty((len(X), *path.solutions.shape[1:]))
    hold_out(path, X, np.zeros((len(X), 1)), residuals.__setitem__)
    return -residuals


def fit_plan(
    sample: Sample,
    plan: Sequence[tuple[Family, float]],
    outside: Outside,
    *,
    lams: np.ndarray | None,
    n_centers: int,
    rng: np.random.Generator,
    tick: Callable[[], Any],
) -> Trials:
    """Fit each kernel and power of ``plan``."""
    n = len(sample.X)
    steady = sample.counts * steady_weights(sample.weights, min(_STEADY_ROWS, n / 2))
    if np.count_nonzero(steady * sample.is_scored) > 1:
        steady *= sample.is_scored
    _, weights, scored = draw_pool(sample.X, steady, _SCORED_ROWS, draw_seed(rng))
    weights = weights / weights.sum()
    sample = sample.take(np.append(scored, np.setdiff1d(np.arange(n), scored)))
    candidates: list[Candidate] = []
    basis: Basis
    edge = np.clip(outside.X, sample.X.min(axis=0), sample.X.max(axis=0))
    asked = replace(sample, X=np.vstack([outside.X, edge]))
    for family, power in plan:
        if not candidates or family is not candidates[-1].family:
            features, shape = kernel_inputs(sample, family), SHAPES[family.shape]
            kernel = WithTrend(shape) if family.trend else shape
            grid = _LAMS * kernel.diag(features).mean() if lams is None else lams
            # Centers serve all powers, so half their mass follows each law.
            both = ArrayTable(features, sample.y, (1 + sample.weights) / (2 * n))
            own = np.random.default_rng(draw_seed(rng))  # Rounding sways the draws.
            basis, _ = choose_centers(
                both, kernel, centers="rpcholesky", n_centers=n_centers, lam=1, rng=own
            )
            basis = drop_idle_centers(basis, grid[0])
        mass = sample.counts * sample.weights**power
        table = ArrayTable(features, sample.y, mass / mass.sum())
        path = fit_path(table, kernel, basis, lams=grid, fit_intercept=True)
        residuals = _held_out(path, table, sample.groups, len(scored))
        guesses = np.stack(np.split(_predict(path, kernel_inputs(asked, family)), 2))
        candidates.append(
            Candidate(family, power, path.without_axes(), residuals, guesses)
        )
        tick()
    losses = np.hstack([np.square(c.residuals).mean(axis=2) for c in candidates])
    if not np.isfinite(losses).all(axis=0).any():
        raise ValueError("Each of lams is lost in rounding error. Raise lams.")
    return Trials(candidates, sample.take(np.arange(len(scored))), weights, losses)


def candidates_footprint(
    n: int,
    n_target: int,
    d: int,
    n_targets: int,
    m: int,
    n_candidates: int,
    n_lams: int | None,
) -> int:
    """Bound the numbers held at once by :func:`fit_plan`."""
    m, scored, n_lams = min(m, n), min(n, _SCORED_ROWS), n_lams or len(_LAMS)
    kept = n_lams * (
        (m + scored + 2 * min(n_target, OUTSIDE_ROWS)) * n_targets + 2 * scored
    ) + m * (m + d)
    copies = n * (10 * d + 3 * n_targets + 12)
    return n_candidates * kept + copies + path_footprint(n, m, 2 * d, n_targets, n_lams)
