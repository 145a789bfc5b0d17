"""The full importance-weighted estimator."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.checks._fit import check_gram, check_table
from nystrom_iw.checks._options import (
    KernelLike,
    check_flag,
    check_kernel,
    warn_if_lam_is_lost,
)
from nystrom_iw.core._basis import probe_semidefinite
from nystrom_iw.core._exact import fit_exact
from nystrom_iw.estimators._base import KernelRegressor, forget_fit
from nystrom_iw.runtime._scalars import positive_number


class WeightedKRR(KernelRegressor):
    """Exact weighted kernel ridge regression.

    Minimizes (1/n) Σ wᵢ (yᵢ − f(xᵢ) − b)² + lam ‖f‖² over the kernel's whole space. It
    takes n³/3 operations and 8n² bytes, and is refused at once if those bytes are not
    available. Past a few thousand rows, use :class:`NystromKRR`.

    Parameters
    ----------
    kernel : str, Kernel or callable, default="rbf"
        ``"rbf"``, ``"laplacian"``, ``"linear"``, ``"polynomial"`` (``"poly"``),
        ``"cosine"`` or ``"chi2"``, as in scikit-learn; an object from
        :mod:`nystrom_iw.kernels` or ``sklearn.gaussian_process.kernels``; or a function
        ``k(A, B) -> matrix``. With ``"precomputed"``, which only this class takes,
        ``X`` holds each row's kernel values with the n training rows.
    gamma : float, optional
        The named kernel's inverse bandwidth, by default 1 / n_features, or 1 for
        ``"chi2"``. For ``"rbf"`` with bandwidth h it is 1 / (2h²). ``"linear"`` and
        ``"cosine"`` have none.
    lam : float, default=1e-3
        The regularization parameter λ. Scikit-learn's ``alpha`` is n·λ.
    fit_intercept : bool, default=True
        Whether to fit b, jointly and without regularization.
    normalize_weights : bool, default=True
        Whether to self-normalize the weights, by dividing them by their mean. Then
        weight 2 is a repeated row, and weight 0 a dropped one. The paper's estimator
        has this option and ``fit_intercept`` off.

    Attributes
    ----------
    dual_coef_ : ndarray of shape (n,) or (n, targets)
        The coefficient of each training row.
    intercept_ : float or ndarray of shape (targets,)
        The intercept b.
    X_fit_ : ndarray of shape (n, n_features)
        A copy of the training rows, or their numbers if the kernel is precomputed.
    kernel_ : Kernel or "precomputed"
        The kernel in use.

    Examples
    --------
    >>> from nystrom_iw import WeightedKRR
    >>> X, y = [[0.0], [0.0], [5.0]], [1.0, 4.0, 0.0]
    >>> model = WeightedKRR(lam=1e-6).fit(X, y, sample_weight=[1, 2, 1])
    >>> model.predict([[0.0]]).round(2)
    array([3.])
    """

    _points = "X_fit_"

    def __init__(
        self,
        *,
        kernel: KernelLike = "rbf",
        gamma: float | None = None,
        lam: float = 1e-3,
        fit_intercept: bool = True,
        normalize_weights: bool = True,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.lam = lam
        self.fit_intercept = fit_intercept
        self.normalize_weights = normalize_weights

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the weighted regression exactly.

        Parameters
        ----------
        X : array or table of shape (n, n_features)
            The training rows. Sparse ones are made dense.
        y : array of shape (n,) or (n, targets)
            Their labels.
        sample_weight : array of shape (n,), optional
            Their importance weights, none negative. By default all are 1.
        """
        forget_fit(self)
        lam = positive_number(self.lam, "lam")
        fit_intercept = check_flag(self.fit_intercept, "fit_intercept")
        normalize = check_flag(self.normalize_weights, "normalize_weights")
        table, y_ndim = check_table(self, X, y, sample_weight, normalize=normalize)
        rows, mass, given = table.X, table.mass, self.kernel
        if is_precomputed := str(given) == "precomputed":
            given, rows = check_gram(rows), np.arange(len(rows))[:, None]
        kernel = check_kernel(given, self.gamma, rows.shape[1])
        weighted_rows = rows[mass > 0]
        probe_semidefinite(kernel, weighted_rows)
        expansion = fit_exact(
            rows, table.y, mass, kernel, lam=lam, fit_intercept=fit_intercept
        )
        warn_if_lam_is_lost(lam, mass[mass > 0] @ kernel.diag(weighted_rows))
        self._store("precomputed" if is_precomputed else kernel, expansion, y_ndim)
        return self
