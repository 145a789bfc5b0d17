"""The Nyström estimator with its bandwidth and λ chosen by cross-validation."""

import warnings
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm

from nystrom_iw.checks._fit import check_table
from nystrom_iw.checks._folds import check_folds, merge_copied_rows
from nystrom_iw.checks._frames import warn_if_misaligned
from nystrom_iw.checks._labels import check_groups
from nystrom_iw.checks._options import (
    KernelLike,
    RandomStateLike,
    check_candidates,
    check_centers,
    check_flag,
    check_kernel,
    check_n_centers,
    check_rng,
    warn_if_lam_is_lost,
)
from nystrom_iw.core._expansion import Expansion
from nystrom_iw.core.centers._selection import largest_matrix, warn_capped
from nystrom_iw.estimators._base import KernelRegressor, forget_fit
from nystrom_iw.kernels import Custom, Kernel
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._pool import Pool, draw_seed
from nystrom_iw.runtime._table import unit_of
from nystrom_iw.solvers._default_grids import STEP, gamma_grid, lam_grid, neighbor_gamma
from nystrom_iw.solvers._search import Search, Trial, best_of

#: Other grids replace the default ones if they leave at most this share of the error.
_CLEARLY_LOWER = 0.9


class NystromKRRCV(KernelRegressor):
    """:class:`NystromKRR` with ``gamma`` and ``lam`` chosen by weighted validation.

    One eigendecomposition for each gamma (and fold) gives the fits at every lam. The
    score is the mean of the held-out squared errors, weighted by ``sample_weight``. No
    n x m matrix is held. Several columns of ``y`` share one choice, by their mean
    error. A warning names any that this spoils, or says if ``X`` needs standardizing.

    Parameters
    ----------
    kernel, fit_intercept, normalize_weights, centers, random_state
        As for :class:`NystromKRR`. Centers are chosen for each gamma from all rows.
        With ``groups``, each training part chooses its own, unless they are given.
    gammas : list of float or "paper", optional
        By default, four values that follow the spread of ``X``, or the distance between
        neighbors if that is clearly better, and more while the best is at an end.
        ``"paper"`` is 0.001, 0.005, 0.01, 0.05, 0.1 and 0.5. A kernel that is an
        object, a callable, ``"linear"`` or ``"cosine"`` has no gamma.
    lams : list of float or "paper", optional
        By default, 25 values from 1e-10 to 100 times the weighted kernel's trace, or 35
        from 1e-15 if the best is the smallest and they are clearly better. ``"paper"``
        is ten values from 1e-4 to 1. A best value at an end of a grid that you gave,
        for ``gammas`` or ``lams``, gets a ``ConvergenceWarning``.
    cv : int, splitter or list of (train, test) row numbers, optional
        By default, exact leave-one-out: each row is scored by the fit in which its
        weight is zero, and the other terms of the objective are unchanged. Copies of a
        row and its labels, exact or rounded, leave together, unless repeats look like
        independent draws of discrete inputs. So they do for a number of folds. Each
        training part is fitted as :class:`NystromKRR` would. Use groups or time order
        when neighboring rows are not independent; a warning says if rows look repeated
        by a join, or if a splitter parts copies. The paper's is
        ``ShuffleSplit(1, test_size=0.3)``.
    n_centers : int or "auto", default="auto"
        ``"auto"`` sizes each gamma's centers for the lam that a small fit prefers.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    gamma_ : float or None
        The chosen gamma, an inverse bandwidth, or ``None`` if the kernel has none.
    lam_ : float
        The chosen regularization parameter.
    cv_results_ : dict of ndarray
        One entry for each pair, by increasing gamma and then lam: ``"gamma"``,
        ``"lam"``, ``"mse"``, its ``"standard_error"``, and ``"n_centers"``. The
        standard error treats rows as independent, or else the ``groups`` of ``fit``.
    best_score_ : float
        Minus the smallest ``"mse"``.
    edges_ : dict
        Maps ``"gammas"`` and ``"lams"`` to ``"smallest"`` or ``"largest"`` if the
        chosen value is at that end of its grid. Empty if neither is.
    centers_, dual_coef_, intercept_, kernel_
        As for :class:`NystromKRR`, from the fit to all rows.

    Examples
    --------
    >>> import numpy as np
    >>> from nystrom_iw import NystromKRRCV
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-3, 3, (1000, 1))
    >>> y = np.sin(2 * X[:, 0]) + rng.normal(0, 0.1, 1000)
    >>> model = NystromKRRCV(random_state=0).fit(X, y, np.exp(X[:, 0] / 2))
    >>> round(-model.best_score_, 2)  # The variance of the noise.
    0.01
    """

    def __init__(
        self,
        *,
        kernel: KernelLike = "rbf",
        gammas: ArrayLike | str | None = None,
        lams: ArrayLike | str | None = None,
        cv: Any = None,
        fit_intercept: bool = True,
        normalize_weights: bool = True,
        n_centers: int | str = "auto",
        centers: str | ArrayLike = "rpcholesky",
        random_state: RandomStateLike = None,
        verbose: bool = False,
    ) -> None:
        self.kernel = kernel
        self.gammas = gammas
        self.lams = lams
        self.cv = cv
        self.fit_intercept = fit_intercept
        self.normalize_weights = normalize_weights
        self.n_centers = n_centers
        self.centers = centers
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose gamma and lam, and fit all rows.

        Parameters
        ----------
        X : array or table of shape (n, n_features)
            The training rows.
        y : array of shape (n,) or (n, targets)
            Their labels.
        sample_weight : array of shape (n,), optional
            Their importance weights, none negative. By default all are 1.
        groups : array of shape (n,), optional
            Labels of rows that are not independent. They go to the splitter, ``cv``.
        """
        forget_fit(self)
        gammas: Any = check_candidates(self.gammas, "gammas")
        lams = check_candidates(self.lams, "lams")
        fit_intercept = check_flag(self.fit_intercept, "fit_intercept")
        normalize = check_flag(self.normalize_weights, "normalize_weights")
        n_centers = check_n_centers(self.n_centers)
        rng = check_rng(self.random_state)
        table, y_ndim = check_table(self, X, y, sample_weight, normalize=normalize)
        centers = check_centers(self.centers, X)
        warn_if_misaligned(X, groups=groups)
        table, copies = merge_copied_rows(table, self.cv, groups)
        folds = check_folds(self.cv, table, copies, groups, normalize)
        codes = check_groups(groups, len(table.X))
        # Scores square the labels, and their standard errors square them again.
        unit = float(unit_of(np.max(table.mass / table.total_mass @ abs(table.y))))
        if unit != 1:
            table = table.in_units(labels=unit)

        def kernel_at(gamma: float | None) -> Kernel:
            return check_kernel(self.kernel, gamma, self.n_features_in_)

        pool = table.pool(4096, draw_seed(rng), weighted=True)
        if not isinstance(self.kernel, str) or self.kernel in ("linear", "cosine"):
            kernel_at(None if gammas is None else gammas[0])  # Warns of unused gammas.
            gammas = [None]
        elif gammas is None:
            gammas = gamma_grid(pool, self.kernel)
        if lams is None:
            lams = lam_grid(pool, kernel_at(gammas[len(gammas) // 2]), table.total_mass)
        variances = table.mass / table.total_mass @ np.square(table.y - table.mean())
        options = (fit_intercept, centers, n_centers, rng, kernel_at)
        with (
            cores_for_blocks(largest_matrix(centers, n_centers)),
            tqdm(total=len(gammas), desc="Widths", disable=not self.verbose) as bar,
        ):
            search = Search(table, folds, codes, lams, *options, bar)
            trials = self._search(search, gammas, pool, variances.mean())
            best = self._record(trials, unit)
            if self.gammas is None and self.lams is None:
                _warn_if_unscaled(search, best, pool, variances.mean())
        _warn_of_spoiled_columns(trials, table.y, variances)
        for name, edge in self.edges_.items():
            if getattr(self, name) is not None:
                warnings.warn(
                    f"The best of {name} is the {edge}, so a better value may lie "
                    f"outside the grid. Widen {name}, or leave it at None.",
                    ConvergenceWarning,
                    stacklevel=2,
                )
        if best.selection.capped:
            warn_capped(self.lam_)
        points, coefficients, intercept = search.refit(best)
        expansion = Expansion(points, unit * coefficients, unit * intercept)
        kernel, errors = kernel_at(best.gamma), best.scores.error
        # Below the usual lams, validation vouches for one where the error levels off.
        if best.lam >= lams[0] or errors[0] < _CLEARLY_LOWER * errors[1:].min():
            warn_if_lam_is_lost(best.lam, table.total_mass * kernel.diag(points).mean())
        self._store(kernel, expansion, y_ndim)
        return self

    def _search(
        self, search: Search, gammas: Any, pool: Pool, variance: float
    ) -> list[Trial]:
        """Run the search, and again where a default grid may have missed the best."""
        extend = self.gammas is None and len(gammas) > 1
        trials = search.run(gammas, extend=extend)
        # The error can be flat over wide kernels, and fall only at far narrower ones.
        if extend and (error := best_of(trials).error) > 0.1 * variance:
            narrow = neighbor_gamma(pool, str(self.kernel))
            is_new = narrow > STEP * trials[-1].gamma
            if is_new and search.pilot(narrow).error < _CLEARLY_LOWER * error:
                gammas = narrow * (gammas / gammas[-1])
                trials = search.run(gammas, extend=True)
        best, lams = best_of(trials), search.lams
        if self.lams is None and best.lam == lams[0] and best.error > 1e-6 * variance:
            lams = np.append(lams[:10] / STEP**10, lams)
            longer = replace(search, lams=lams).run(gammas, extend=extend)
            if best_of(longer).error < _CLEARLY_LOWER * best.error:
                trials = longer
        return trials

    def _record(self, trials: list[Trial], unit: float) -> Trial:
        """Store the choice and the scores of y / ``unit``. Return the best trial."""
        best, gammas = best_of(trials), np.array([t.gamma for t in trials], dtype=float)
        self.best_score_ = -unit * (unit * best.error)
        if not np.isfinite(self.best_score_):
            raise ValueError(
                "No held-out error is finite. Either each of lams is lost in rounding "
                "error (raise lams), or the squares of y overflow (rescale y)."
            )
        self.gamma_ = None if best.gamma is None else float(best.gamma)
        self.lam_ = best.lam
        sizes = [len(trial.selection.basis.centers) for trial in trials]
        errors, standard_errors = np.hstack([trial.scores[:2] for trial in trials])
        with np.errstate(over="ignore"):
            self.cv_results_ = {
                "gamma": np.repeat(gammas, len(best.lams)),
                "lam": np.tile(best.lams, len(gammas)),
                "mse": unit * (unit * errors),
                "standard_error": unit * (unit * standard_errors),
                "n_centers": np.repeat(sizes, len(best.lams)),
            }
        choices = [("gammas", gammas, best.gamma), ("lams", best.lams, best.lam)]
        self.edges_ = {
            name: "smallest" if value == grid[0] else "largest"
            for name, grid, value in choices
            if len(grid) > 1 and value in (grid[0], grid[-1])
        }
        return best


def _warn_if_unscaled(search: Search, best: Trial, pool: Pool, variance: float) -> None:
    """Warn if the columns of X differ in size, and rescaling them halves the error."""
    mean, ranges = pool.X.mean(axis=0), np.ptp(pool.X, axis=0)
    ranges[ranges == 0] = np.inf
    inner = search.kernel_at(None if best.gamma is None else 10 / len(mean))
    if isinstance(inner, Custom) or abs(pool.X).max() < 10 * ranges.min():
        return  # A function of the user's may not take rescaled rows.
    kernel = Custom(lambda A, B: inner((A - mean) / ranges, (B - mean) / ranges))
    lams = lam_grid(pool, kernel, search.table.total_mass)
    rival = replace(search, lams=lams, kernel_at=lambda _: kernel).pilot(None)
    if best.error > 2 * rival.error + 1e-12 * variance:
        warnings.warn(
            "Large values in X hide its smaller columns: rescaled, they give less than "
            "half the validation error. Standardize X.",
            stacklevel=3,
        )


def _warn_of_spoiled_columns(
    trials: list[Trial], y: np.ndarray, variances: np.ndarray
) -> None:
    """Warn if columns of ``y`` with far larger errors have made the choice for one."""
    best = best_of(trials)
    shared = best.scores.column_errors[:, best.scores.error.argmin()]
    errors = np.hstack([trial.scores.column_errors for trial in trials])
    alone = np.nanmin(errors, axis=1) + 1e-4 * variances
    spoiled = np.flatnonzero((shared > 1.5 * alone) & (best.error > 8 * alone))
    # Indicators or probabilities of classes are one label, whose columns may differ.
    if len(spoiled) and len(np.unique(y)) > 2 and not np.allclose(y.sum(axis=1), 1):
        warnings.warn(
            f"Columns {spoiled} of y would be fitted much better alone: columns with "
            "more noise or larger units decide gamma and lam. Fit them separately.",
            stacklevel=3,
        )
