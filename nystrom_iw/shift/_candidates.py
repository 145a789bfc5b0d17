"""The candidate fits of ``CovariateShiftKRR``, and their average."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold

from nystrom_iw.centers._selection import choose_centers
from nystrom_iw.linalg._basis import Basis
from nystrom_iw.shift._average import plausible_shares
from nystrom_iw.shift._columns import Scaling, scale
from nystrom_iw.shift._evidence import SHAPES, WithTrend, learn_scales, stretch
from nystrom_iw.solvers._expansion import Expansion, evaluate
from nystrom_iw.solvers._path import (
    Path,
    drop_idle_centers,
    fit_path,
    hold_out,
    leave_one_out,
)
from nystrom_iw.utils._pool import draw_pool, draw_seed
from nystrom_iw.utils._table import ArrayTable
from nystrom_iw.weights._overlap import steady_weights

#: Penalties, as shares of the kernel's mean diagonal.
_LAMS = np.geomspace(1e-9, 10, 21)
#: The wide kernel's gammas, as a share of those learned for the Gaussian.
_WIDE = 0.05
#: Errors are estimated on at most this many rows, drawn by weight.
_SCORED_ROWS = 20_000
#: The weights of those errors are flattened until they count as this many rows.
_STEADY_ROWS = 30
#: Weights only add variance to a model that fits, so full weighting has to earn its
#: share against these odds, which equal a lead of about 2.4 standard errors.
_ODDS_AGAINST_WEIGHTING = 16.0
#: The most numbers that the pairwise gaps of the likelihood may take.
_MOST_GAPS = 12_000_000


class Family(NamedTuple):
    """A kernel: its shape, whether tails are compressed, its gammas and its trend."""

    name: str
    shape: str
    compress: bool
    gammas: np.ndarray
    trend: float


class Candidate(NamedTuple):
    """One kernel and one power of the weights, at every penalty."""

    family: Family
    power: float
    path: Path
    #: Held-out, of shape (scored rows, penalties, targets).
    residuals: np.ndarray


class Average(NamedTuple):
    """Candidates with their shares and errors, of shape (candidates, penalties)."""

    candidates: list[Candidate]
    shares: np.ndarray
    errors: np.ndarray
    #: The scored rows, their weights (of sum 1), and the average's loss on each.
    rows: np.ndarray
    weights: np.ndarray
    losses: np.ndarray


@dataclass(frozen=True)
class Sample:
    """Source rows with their importance weights, and how many rows each stands for."""

    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    counts: np.ndarray
    groups: np.ndarray | None
    scaling: Scaling

    def take(self, rows: np.ndarray) -> "Sample":
        """Return these rows, in this order."""
        return replace(
            self,
            X=self.X[rows],
            y=self.y[rows],
            weights=self.weights[rows],
            counts=self.counts[rows],
            groups=None if self.groups is None else self.groups[rows],
        )


def learn_families(
    sample: Sample, gammas: np.ndarray | None, rng: np.random.Generator
) -> list[Family]:
    """Return Gaussians with the given ``gammas``, or else four learned kernels."""
    n, d = sample.X.shape
    # Labels say nothing of a feature that is constant in the source.
    varies = sample.X.min(axis=0) < sample.X.max(axis=0)
    if gammas is not None:
        return [Family("rbf", "rbf", False, gamma * varies, 0.0) for gamma in gammas]
    size = min(np.clip(n // 10, 500, 1000), int(np.sqrt(2 * _MOST_GAPS / d)))
    X, _, rows = draw_pool(sample.X, 1 + sample.weights, size, draw_seed(rng))
    straight = scale(X, sample.scaling)
    straight -= straight.mean(axis=0)
    families = []
    for shape, compress in ("rbf", False), ("matern", True), ("laplacian", True):
        curved = scale(X, sample.scaling, compress=compress)
        learned, trend = learn_scales(shape, curved, straight, sample.y[rows])
        families.append(Family(shape, shape, compress, learned * varies, trend))
    return [
        *families,
        Family("wide rbf", "rbf", False, _WIDE * families[0].gammas, 0.0),
    ]


def _slopes(family: Family) -> np.ndarray:
    return np.sqrt(family.trend) * (family.gammas > 0)


def _features(sample: Sample, family: Family) -> np.ndarray:
    curved = scale(sample.X, sample.scaling, compress=family.compress)
    curved *= stretch(family.shape, family.gammas)
    if not family.trend:
        return curved
    return np.hstack([curved, scale(sample.X, sample.scaling) * _slopes(family)])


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


def fit_average(
    sample: Sample,
    plan: Sequence[tuple[Family, float]],
    *,
    lams: np.ndarray | None,
    n_centers: int,
    rng: np.random.Generator,
    tick: Callable[[], Any],
) -> Average:
    """Fit each kernel and power of ``plan``, and share out by held-out error."""
    n = len(sample.X)
    steady = sample.counts * steady_weights(sample.weights, min(_STEADY_ROWS, n / 2))
    _, weights, scored = draw_pool(sample.X, steady, _SCORED_ROWS, draw_seed(rng))
    weights = weights / weights.sum()
    sample = sample.take(np.append(scored, np.setdiff1d(np.arange(n), scored)))
    candidates: list[Candidate] = []
    basis: Basis
    for family, power in plan:
        if not candidates or family is not candidates[-1].family:
            features, shape = _features(sample, family), SHAPES[family.shape]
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
        candidates.append(Candidate(family, power, path.without_axes(), residuals))
        tick()
    losses = np.hstack([np.square(c.residuals).mean(axis=2) for c in candidates])
    if not np.isfinite(losses).all(axis=0).any():
        raise ValueError("Each of lams is lost in rounding error. Raise lams.")
    groups = None if sample.groups is None else sample.groups[: len(scored)]
    shares = plausible_shares(losses, weights, groups).reshape(len(plan), -1)
    shares /= _ODDS_AGAINST_WEIGHTING ** np.array([[power] for _, power in plan])
    shares[shares < 1e-3 * shares.max()] = 0
    shares /= shares.sum()
    blend = sum(
        np.tensordot(candidate.residuals[:, share > 0], share[share > 0], axes=(1, 0))
        for candidate, share in zip(candidates, shares, strict=True)
    )
    errors = (weights @ losses).reshape(shares.shape)
    return Average(
        candidates, shares, errors, scored, weights, np.square(blend).mean(axis=1)
    )


def collapse(average: Average) -> list[dict[str, Any]]:
    """Add up the fits that share a kernel, into one term of plain arrays for each."""
    terms: dict[int, dict[str, Any]] = {}
    for (family, _, path, _), shares in zip(*average[:2], strict=True):
        if not shares.any():
            continue
        solution = np.tensordot(path.solutions, shares, axes=(1, 0))
        curved, straight = np.hsplit(path.basis.centers, [len(family.gammas)])
        term = terms.setdefault(
            id(family),
            {
                "kernel": SHAPES[family.shape],
                "compress": family.compress,
                "stretch": stretch(family.shape, family.gammas),
                "centers": curved,
                "coef": 0.0,
                "slopes": np.zeros((curved.shape[1], solution.shape[1])),
                "intercept": 0.0,
            },
        )
        term["coef"] += solution[:-1]
        term["intercept"] += solution[-1] + shares.sum() * path.offset
        if family.trend:
            term["slopes"] += (straight * _slopes(family)).T @ solution[:-1]
    return list(terms.values())


def evaluate_term(X: np.ndarray, scaling: Scaling, term: dict[str, Any]) -> np.ndarray:
    """Return the values of one term of :func:`collapse`, of shape (n, targets)."""
    curved = scale(X, scaling, compress=term["compress"]) * term["stretch"]
    expansion = Expansion(term["centers"], term["coef"], term["intercept"])
    values = evaluate(curved, term["kernel"], expansion)
    return values + scale(X, scaling) @ term["slopes"]
