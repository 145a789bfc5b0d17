"""The Nyström estimator with its bandwidth and λ chosen by cross-validation."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from tqdm import tqdm

from nystrom_iw.checks._fit import check_table
from nystrom_iw.checks._folds import check_validation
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
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._pool import draw_seed
from nystrom_iw.runtime._table import unit_of
from nystrom_iw.solvers._default_grids import edge_of, gamma_grid, lam_grid
from nystrom_iw.solvers._search import Search, Trial, extend


class NystromKRRCV(KernelRegressor):
    """:class:`NystromKRR` with ``gamma`` and ``lam`` chosen by weighted validation.

    One eigendecomposition for each gamma (and fold) gives the fits at every lam. The
    score is the mean of the held-out squared errors, weighted by ``sample_weight``. No
    n x m matrix is held. Several columns of ``y`` share one choice, by their mean
    error, so give them comparable units or fit them one at a time.

    Parameters
    ----------
    kernel, fit_intercept, normalize_weights, centers, random_state
        As for :class:`NystromKRR`. Centers are chosen once for each gamma, from the
        inputs of all rows.
    gammas : list of float or "paper", optional
        By default, four values that follow the spread of ``X``, and more while the best
        is at an end. ``"paper"`` is 0.001, 0.005, 0.01, 0.05, 0.1 and 0.5. A kernel
        that is an object, a callable, ``"linear"`` or ``"cosine"`` has no gamma.
    lams : list of float or "paper", optional
        By default, 25 values from 1e-10 to 100 times the weighted kernel's trace.
        ``"paper"`` is ten values from 1e-4 to 1. A best value at an end of a grid that
        you gave, for ``gammas`` or ``lams``, gets a ``ConvergenceWarning``.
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
        table, folds = check_validation(self.cv, table, y_ndim, groups, normalize)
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
        search = Search(
            table, folds, codes, lams, fit_intercept, centers, n_centers, rng
        )
        with (
            cores_for_blocks(largest_matrix(centers, n_centers)),
            tqdm(total=len(gammas), desc="Widths", disable=not self.verbose) as bar,
        ):

            def run(*values: Any) -> list[Trial]:
                bar.total = bar.n + len(values)
                return search.run(list(map(kernel_at, values)), bar.update)

            trials = dict(zip(gammas, run(*gammas), strict=True))
            if self.gammas is None and len(trials) > 1:
                extend(trials, lambda gamma: run(gamma)[0])

        best = self._record(trials, lams, unit)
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
        trace = table.total_mass * best.kernel.diag(points).mean()
        warn_if_lam_is_lost(self.lam_, trace)
        self._store(best.kernel, expansion, y_ndim)
        return self

    def _record(self, trials: dict[Any, Trial], lams: np.ndarray, unit: float) -> Trial:
        """Store the choice and the scores of y / ``unit``. Return the best trial."""
        gammas = sorted(trials)
        ordered = [trials[gamma] for gamma in gammas]
        errors = np.array([trial.scores.error for trial in ordered])
        row, column = np.unravel_index(errors.argmin(), errors.shape)
        standard_errors = np.ravel([trial.scores.standard_error for trial in ordered])
        with np.errstate(over="ignore"):
            errors, standard_errors = (
                unit * (unit * scores) for scores in (errors, standard_errors)
            )
        if not np.isfinite(errors[row, column]):
            raise ValueError(
                "No held-out error is finite. Either each of lams is lost in rounding "
                "error (raise lams), or the squares of y overflow (rescale y)."
            )
        self.best_score_ = -float(errors[row, column])
        self.gamma_ = None if gammas[row] is None else float(gammas[row])
        self.lam_ = float(lams[column])
        sizes = [len(trial.selection.basis.centers) for trial in ordered]
        self.cv_results_ = {
            "gamma": np.repeat(np.array(gammas, dtype=np.float64), len(lams)),
            "lam": np.tile(lams, len(gammas)),
            "mse": errors.ravel(),
            "standard_error": standard_errors,
            "n_centers": np.repeat(sizes, len(lams)),
        }
        edges = {
            "gammas": edge_of(np.array(gammas), gammas[row]),
            "lams": edge_of(lams, self.lam_),
        }
        self.edges_ = {name: edge for name, edge in edges.items() if edge}
        return ordered[row]
