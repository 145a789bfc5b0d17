"""The search over kernels and values of λ behind ``NystromKRRCV``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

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
from nystrom_iw.solvers._default_grids import STEP
from nystrom_iw.solvers._held_out import Fold, Scores, score_folds, score_leave_one_out

#: The default grid of gamma grows by at most this many values.
_MOST_EXTENSIONS = 10
#: It stops growing once a step lowers the error by less than this share.
_SMALLEST_GAIN = 1e-3
#: With ``n_centers="auto"``, this many centers show which λ to size for.
_PILOT_CENTERS = 2 * AUTO_SIZES[0]
#: On longer tables, a trial's serial stages are too brief to be worth overlapping.
_MOST_ROWS_TO_OVERLAP = 100_000


class Trial(NamedTuple):
    """One gamma's scores, and under leave-one-out its fit at the best λ."""

    gamma: Any
    selection: Selection
    lams: np.ndarray
    scores: Scores
    fit: Expansion | None

    @property
    def error(self) -> float:
        return float(self.scores.error.min())

    @property
    def lam(self) -> float:
        return float(self.lams[self.scores.error.argmin()])


def best_of(trials: list[Trial]) -> Trial:
    """Return the first trial of least error."""
    return min(trials, key=lambda trial: trial.error)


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
    kernel_at: Callable[[Any], Kernel]
    bar: tqdm

    def run(self, gammas: Sequence[Any], *, extend: bool) -> list[Trial]:
        """Try rising gammas. With ``extend``, go past an end while the error falls."""
        trials = self._try_all(gammas)
        for _ in range(_MOST_EXTENSIONS if extend else 0):
            best, second = sorted(trials, key=lambda trial: trial.error)[:2]
            falls = best.error < (1 - _SMALLEST_GAIN) * second.error
            if falls and best is trials[0]:
                trials = self._try_all([best.gamma * STEP**-1]) + trials
            elif falls and best is trials[-1]:
                trials += self._try_all([best.gamma * STEP])
        return trials

    def pilot(self, gamma: Any, seed: int = 0) -> Trial:
        """Try a gamma cheaply: with few centers, unless the user has set them."""
        few = _PILOT_CENTERS if isinstance(self.centers, str) else None
        lam = self.lams[len(self.lams) // 2]
        return self._score(gamma, self.n_centers or few, lam, seed)

    def _try_all(self, gammas: Sequence[Any]) -> list[Trial]:
        sized = self.n_centers is not None or not isinstance(self.centers, str)
        pilot = not sized and len(self.lams) > 1 and len(self.table.X) > AUTO_SIZES[0]
        self.bar.total = self.bar.n + len(gammas)

        def attempt(gamma: Any, seeds: list[int]) -> Trial:
            lam = self.lams[len(self.lams) // 2]
            if sized:
                lam = max(self.lams[0], lam / 100)
            elif pilot:
                lam = self.pilot(gamma, seeds[0]).lam
            trial = self._score(gamma, self.n_centers, lam, seeds[-1])
            self.bar.update()
            return trial

        # Seeds are drawn first: neither threads nor rounding may sway a later trial.
        jobs = [
            partial(attempt, gamma, [draw_seed(self.rng) for _ in range(1 + pilot)])
            for gamma in gammas
        ]
        is_long = len(self.table.X) > _MOST_ROWS_TO_OVERLAP
        return [job() for job in jobs] if is_long else overlap_jobs(jobs)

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

    def _score(self, gamma: Any, n_centers: int | None, lam: float, seed: int) -> Trial:
        kernel, centers, lams = self.kernel_at(gamma), self.centers, self.lams
        intercept = self.fit_intercept

        def choose(table: ArrayTable) -> Selection:
            rng = np.random.default_rng(seed)
            basis, capped = choose_centers(
                table, kernel, centers=centers, n_centers=n_centers, lam=lam, rng=rng
            )
            if isinstance(centers, str):
                basis = drop_idle_centers(basis, lams[0] / table.total_mass)
            self._require_memory(len(basis.centers))
            return Selection(basis, capped)

        def fit(part: ArrayTable) -> Path:
            # A new group will have no center of its own, so a held-out one gets none.
            is_anew = self.groups is not None and isinstance(centers, str)
            basis = (choose(part) if is_anew else chosen).basis
            return fit_path(part, kernel, basis, lams=lams, fit_intercept=intercept)

        chosen = choose(self.table)
        if self.folds is not None:
            scores = score_folds(self.table, self.folds, fit, self.groups, len(lams))
            return Trial(gamma, chosen, lams, scores, None)
        path = fit(self.table)
        scores = score_leave_one_out(path, self.table)
        best = path.expansion(int(scores.error.argmin()))
        return Trial(gamma, chosen, lams, scores, best)

    def refit(self, trial: Trial) -> Expansion:
        """Return the fit to all rows at the trial's best λ."""
        if trial.fit is not None:
            return trial.fit
        span = self.kernel_at(trial.gamma), trial.selection.basis
        lams, intercept = np.array([trial.lam]), self.fit_intercept
        path = fit_path(self.table, *span, lams=lams, fit_intercept=intercept)
        return path.expansion(0)
