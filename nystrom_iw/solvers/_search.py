"""The search over kernels and values of λ behind ``NystromKRRCV``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.core._basis import Basis
from nystrom_iw.core._expansion import Expansion
from nystrom_iw.core._leave_one_out import path_footprint
from nystrom_iw.core._path import Path, drop_idle_centers, fit_path
from nystrom_iw.core.centers._selection import AUTO_SIZES, Selection, choose_centers
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._blas import thread_count
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._pool import draw_seed
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.runtime._threads import overlap_jobs
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.solvers._default_grids import STEP, edge_of
from nystrom_iw.solvers._held_out import (
    Fold,
    Scores,
    score_folds,
    score_leave_one_out,
)

#: The default grid of gamma grows by at most this many values.
_MOST_EXTENSIONS = 10
#: It stops growing once a step lowers the error by less than this share.
_SMALLEST_GAIN = 1e-3
#: With ``n_centers="auto"``, this many centers show which λ to size for.
_PILOT_CENTERS = 2 * AUTO_SIZES[0]
#: On longer tables, a trial's serial stages are too brief to be worth overlapping.
_MOST_ROWS_TO_OVERLAP = 100_000


class Trial(NamedTuple):
    """One kernel's scores, and under leave-one-out its fit at the best λ."""

    kernel: Kernel
    selection: Selection
    scores: Scores
    fit: Expansion | None

    @property
    def error(self) -> float:
        return float(self.scores.error.min())


@dataclass(frozen=True)
class Search:
    """What the trials of all kernels share."""

    table: ArrayTable
    folds: list[Fold] | None
    groups: np.ndarray | None
    lams: np.ndarray
    fit_intercept: bool
    centers: str | np.ndarray
    n_centers: int | None
    rng: np.random.Generator

    def run(self, kernels: Sequence[Kernel], tick: Callable[[], Any]) -> list[Trial]:
        """Try the kernels, given from wide to narrow, and ``tick`` after each."""
        sized = self.n_centers is not None or not isinstance(self.centers, str)
        pilot = not sized and len(self.lams) > 1 and len(self.table.X) > AUTO_SIZES[0]

        def attempt(kernel: Kernel, seeds: list[int]) -> Trial:
            lam = self.lams[len(self.lams) // 2]
            if sized:
                lam = max(self.lams[0], lam / 100)
            elif pilot:
                small = self._score(kernel, _PILOT_CENTERS, lam, seeds[0])
                lam = self.lams[small.scores.error.argmin()]
            trial = self._score(kernel, self.n_centers, lam, seeds[-1])
            tick()
            return trial

        # Seeds are drawn first: neither threads nor rounding may sway a later trial.
        jobs = [
            partial(attempt, kernel, [draw_seed(self.rng) for _ in range(1 + pilot)])
            for kernel in kernels
        ]
        if len(self.table.X) > _MOST_ROWS_TO_OVERLAP:
            return [job() for job in jobs]
        return overlap_jobs(jobs)

    def _require_memory(self, m: int) -> None:
        (n, d), targets = self.table.X.shape, self.table.y.shape[1]
        numbers = path_footprint(n, m, d, targets, len(self.lams))
        if self.folds is not None:
            n_held_out = max(len(fold.test) for fold in self.folds)
            numbers += n * (d + targets) + 2 * n_held_out * len(self.lams)
        size = sizes(centers=m, features=d, label_columns=targets, lams=len(self.lams))
        require_memory(
            numbers * min(2, thread_count()),  # Two trials may run at once.
            what=f"A search with {size}",
            advice="Lower n_centers, or take fewer lams or columns of y at a time.",
        )

    def _score(
        self, kernel: Kernel, n_centers: int | None, lam: float, seed: int
    ) -> Trial:
        table = self.table
        selection = choose_centers(
            table,
            kernel,
            centers=self.centers,
            n_centers=n_centers,
            lam=lam,
            rng=np.random.default_rng(seed),
        )
        if isinstance(self.centers, str):
            basis = drop_idle_centers(selection.basis, self.lams[0] / table.mass.sum())
            selection = selection._replace(basis=basis)
        self._require_memory(len(selection.basis.centers))
        if self.folds is not None:
            scores = score_folds(
                table,
                kernel,
                selection.basis,
                self.folds,
                groups=self.groups,
                lams=self.lams,
                fit_intercept=self.fit_intercept,
            )
            return Trial(kernel, selection, scores, None)
        path = self._fit(kernel, selection.basis, self.lams)
        scores = score_leave_one_out(path, table)
        fit = path.expansion(int(scores.error.argmin()))
        return Trial(kernel, selection, scores, fit)

    def _fit(self, kernel: Kernel, basis: Basis, lams: np.ndarray) -> Path:
        intercept = self.fit_intercept
        return fit_path(self.table, kernel, basis, lams=lams, fit_intercept=intercept)

    def refit(self, trial: Trial) -> Expansion:
        """Return the fit to all rows at the trial's best λ."""
        if trial.fit is not None:
            return trial.fit
        best = self.lams[[trial.scores.error.argmin()]]
        return self._fit(trial.kernel, trial.selection.basis, best).expansion(0)


def extend(trials: dict[Any, Trial], run: Callable[[float], Trial]) -> None:
    """Add values of gamma beyond the best one, while it is at an end and gaining."""
    for _ in range(_MOST_EXTENSIONS):
        best, second = sorted(trials, key=lambda gamma: trials[gamma].error)[:2]
        edge = edge_of(np.array(list(trials)), best)
        if (
            not edge
            or trials[best].error >= (1 - _SMALLEST_GAIN) * trials[second].error
        ):
            return
        gamma = best * STEP ** (1 if edge == "largest" else -1)
        trials[gamma] = run(gamma)
