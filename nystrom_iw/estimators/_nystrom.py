"""The importance-weighted estimator on a Nyström subspace."""

import warnings
from typing import Any, Self

from numpy.typing import ArrayLike

from nystrom_iw.checks._fit import check_table_in_place
from nystrom_iw.checks._options import (
    KernelLike,
    RandomStateLike,
    check_centers,
    check_flag,
    check_kernel,
    check_n_centers,
    check_rng,
    warn_if_lam_is_lost,
)
from nystrom_iw.core._basis import independent_basis
from nystrom_iw.core._trace_error import trace_error
from nystrom_iw.core.centers._selection import (
    choose_centers,
    largest_matrix,
    warn_capped,
)
from nystrom_iw.estimators._base import KernelRegressor, forget_fit
from nystrom_iw.estimators._weak_table import WeakTable
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._pool import draw_seed
from nystrom_iw.runtime._scalars import positive_number, probability
from nystrom_iw.solvers._nystrom_fit import fit_nystrom


class NystromKRR(KernelRegressor):
    """Weighted kernel ridge regression on the span of m centers.

    Minimizes (1/n) Σ wᵢ (yᵢ − f(xᵢ) − b)² + lam ‖f‖² over f = Σ cⱼ k(centerⱼ, ·). It
    takes about n m² operations on all cores. Neither ``fit`` nor ``predict`` needs an
    n x m matrix, so ``X`` may be a memory map or a Dask array.

    Parameters
    ----------
    kernel, gamma, lam, fit_intercept, normalize_weights
        As for :class:`WeightedKRR`.
    n_centers : int or "auto", default="auto"
        The most centers to use; repeated and numerically dependent ones are dropped.
        ``"auto"`` adds centers until their trace error is small for this ``lam``, by a
        rule of thumb. It warns if it stops at its cap of 2,000.
    centers : str or array of shape (m, n_features), default="rpcholesky"
        ``"rpcholesky"`` (randomly pivoted Cholesky), ``"bless"`` (approximate leverage
        scores), ``"leverage"`` (exact scores, as costly as the exact fit),
        ``"uniform"``, or the points themselves. The first three use the weights, and
        none picks a row of weight 0. The two that use scores make ``n_centers`` draws
        with replacement, as the paper does, and so return fewer distinct centers.
    tol : float in (0, 1), optional
        How far the fitted values may be from those of the exact solution on the same
        centers: a root mean square under the weights, relative to theirs (less their
        mean, with an intercept), for each column of ``y``. The fit then iterates if
        that is likely to be cheaper, as it is with over about a thousand centers
        (several thousand for the Laplacian kernel) and many more rows. It keeps kernel
        values in up to a third of the free memory. It stops on a proved bound, or else
        solves directly; see :ref:`cost-iterative`. By default, the fit is exact to
        about 1e-6.
    random_state : int, Generator or RandomState, optional
        The seed of the sampler.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    centers_ : ndarray of shape (m, n_features)
        The centers that were kept.
    dual_coef_ : ndarray of shape (m,) or (m, targets)
        The coefficient of each center.
    intercept_ : float or ndarray of shape (targets,)
        The intercept b.
    kernel_ : Kernel
        The kernel in use.
    leftover_ : float
        The trace error of the Nyström approximation: (1/n) Σ wᵢ dᵢ², where dᵢ is the
        distance of row i's kernel section from the span of the centers.

        A value of at most ``lam`` can replace the risk bound's condition on the
        centers; see :ref:`centers-certificate`. The bound's other conditions remain:
        the true weights, no intercept, no self-normalization, and far more rows than
        is usual for this ``lam``. Outside them, a small value does not guarantee the
        full fit's risk.

        It counts every row. Where rounding blurs it, an allowance is added, so that it
        errs upward. If the fit iterated, or that allowance would decide the
        certificate, it is computed when first read, at the cost of a direct fit. The
        model keeps the weights for that, but not ``X``, and pickles neither. So read it
        before you change or drop ``X`` or save the model, or you get a warning and a
        loose upper bound.

    Examples
    --------
    >>> import numpy as np
    >>> from nystrom_iw import NystromKRR
    >>> X = np.linspace(-3, 3, 10_000).reshape(-1, 1)
    >>> model = NystromKRR(lam=1e-6, n_centers=15, random_state=0)
    >>> model = model.fit(X, np.sin(X[:, 0]), sample_weight=np.exp(X[:, 0]))
    >>> model.predict([[np.pi / 2]]).round(2)
    array([1.])
    """

    #: For a model saved by 0.1.0, which has none of its own.
    tol: float | None = None

    def __init__(
        self,
        *,
        kernel: KernelLike = "rbf",
        gamma: float | None = None,
        lam: float = 1e-3,
        fit_intercept: bool = True,
        normalize_weights: bool = True,
        n_centers: int | str = "auto",
        centers: str | ArrayLike = "rpcholesky",
        tol: float | None = None,
        random_state: RandomStateLike = None,
        verbose: bool = False,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.lam = lam
        self.fit_intercept = fit_intercept
        self.normalize_weights = normalize_weights
        self.n_centers = n_centers
        self.centers = centers
        self.tol = tol
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Choose the centers, and fit the weighted regression on their span.

        Parameters
        ----------
        X : array or table of shape (n, n_features)
            The training rows, also as a memory map, a Dask array, or sparse data, which
            is made dense.
        y : array of shape (n,) or (n, targets)
            Their labels.
        sample_weight : array of shape (n,), optional
            Their importance weights, none negative. By default all are 1.
        """
        forget_fit(self)
        lam = positive_number(self.lam, "lam")
        fit_intercept = check_flag(self.fit_intercept, "fit_intercept")
        normalize = check_flag(self.normalize_weights, "normalize_weights")
        n_centers = check_n_centers(self.n_centers)
        tol = None if self.tol is None else probability(self.tol, "tol")
        rng = check_rng(self.random_state)
        if rng is self.random_state:
            # Rounding sways the number of draws, which must not shift a shared stream.
            rng = check_rng(draw_seed(rng))
        table, y_ndim = check_table_in_place(
            self, X, y, sample_weight, normalize=normalize
        )
        kernel = check_kernel(self.kernel, self.gamma, self.n_features_in_)
        centers = check_centers(self.centers, X)
        with cores_for_blocks(largest_matrix(centers, n_centers)):
            basis, capped = choose_centers(
                table, kernel, centers=centers, n_centers=n_centers, lam=lam, rng=rng
            )
            progress = f"Fitting {len(basis.centers)} centers" if self.verbose else None
            expansion, leftover = fit_nystrom(
                table,
                kernel,
                basis,
                lam=lam,
                fit_intercept=fit_intercept,
                tol=tol,
                progress=progress,
            )
        if capped:
            warn_capped(lam)
        warn_if_lam_is_lost(lam, table.total_mass * kernel.diag(basis.centers).mean())
        if leftover.is_loose(lam):
            self._leftover_bound_ = leftover.upper
            self._rows_ = WeakTable(table, X, sample_weight, normalize=normalize)
        else:
            self.leftover_ = leftover.upper
        self._store(kernel, expansion, y_ndim)
        return self

    def __getattr__(self, name: str) -> Any:
        # Not a property, which scikit-learn's dir() would evaluate.
        if name != "leftover_" or "_leftover_bound_" not in vars(self):
            return super().__getattribute__(name)
        table = self._rows_() if "_rows_" in vars(self) else None
        if table is None:
            warnings.warn(
                "leftover_ is only a loose upper bound: the fit did not compute it, "
                "and the training rows have changed or gone, or the model was saved. "
                "Read it right after fit, while a variable still holds X.",
                stacklevel=2,
            )
            return self._leftover_bound_
        basis = independent_basis(self.kernel_, self.centers_)
        self.leftover_ = trace_error(table, self.kernel_, basis)
        return self.leftover_

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        state.pop("_rows_", None)
        return state
