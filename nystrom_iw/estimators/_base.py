"""What the kernel regressors share: their fitted function and its predictions."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from nystrom_iw.checks._arrays import (
    check_numbers,
    in_memory,
    is_dask_array,
    rows_to_predict,
)
from nystrom_iw.checks._frames import warn_if_misaligned
from nystrom_iw.core._basis import require_finite
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.kernels import Kernel, Linear


def forget_fit(estimator: BaseEstimator) -> None:
    """Drop an earlier fit, so that a failed one leaves no mixture of the two.

    An estimator counts as fitted by the attribute that it sets last, which goes first.
    """
    for name in [name for name in reversed(vars(estimator)) if name.endswith("_")]:
        delattr(estimator, name)


class Regressor(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """A regressor of one or several label columns."""

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Return the R² of the predictions, averaged over the columns of ``y``.

        Of Dask arrays, only the labels, weights and predictions are brought to memory.

        Parameters
        ----------
        X, y : arrays or tables of n rows
            The rows to predict, and their true labels.
        sample_weight : array of shape (n,), optional
            Each row's weight in the score. Importance weights aim it at the target.
        """
        warn_if_misaligned(X, y=y, sample_weight=sample_weight)
        y, values, weights = in_memory(y, self.predict(X), sample_weight)
        y = check_numbers(y, "y", matrix=False)
        if weights is not None:
            weights = check_numbers(weights, "sample_weight", matrix=False)
        return float(r2_score(y, values, sample_weight=weights))


class InputTags(BaseEstimator):
    """Tells scikit-learn that X may be sparse, and whether it is a Gram matrix."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = str(getattr(self, "kernel", "")) == "precomputed"
        return tags


class KernelRegressor(Regressor, InputTags):
    """A regressor whose fit is Σ dual_coef_ⱼ kernel_(centerⱼ, ·) + intercept_."""

    #: The attribute that holds the points of the expansion.
    _points = "centers_"
    kernel: Any

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters, and if ``deep`` the kernel's, as ``kernel__name``."""
        fields = vars(self.kernel) if deep and isinstance(self.kernel, Kernel) else {}
        return super().get_params(deep) | {f"kernel__{k}": fields[k] for k in fields}

    def set_params(self, **params: Any) -> Self:
        """Set parameters. Those named ``kernel__name`` change a copy of the kernel."""
        self.kernel = params.pop("kernel", self.kernel)
        current = self.get_params()
        if unknown := params.keys() - current.keys():
            raise ValueError(
                f"Invalid parameter {min(unknown)!r} for {self}. Valid parameters are "
                f"{sorted(current)}. KernelRidge's alpha is n * lam, and a kernel's "
                "options need an object, as in kernel=Polynomial(degree=2, coef0=0)."
            )
        nested = {k: params.pop(k) for k in list(params) if k.startswith("kernel__")}
        fields = {key.removeprefix("kernel__"): nested[key] for key in nested}
        if any(nested[key] is not current[key] for key in nested):
            if hasattr(self.kernel, "set_params"):
                self.kernel = deepcopy(self.kernel).set_params(**fields)
            else:
                self.kernel = replace(self.kernel, **fields)
        return super().set_params(**params)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "dual_coef_")

    def _store(self, kernel: Any, expansion: Expansion, y_ndim: int) -> None:
        centers, coefficients, intercept = expansion
        require_finite(coefficients)
        self.kernel_ = kernel
        setattr(self, self._points, centers)
        self.intercept_: Any = float(intercept[0]) if y_ndim == 1 else intercept
        self.dual_coef_ = coefficients[:, 0] if y_ndim == 1 else coefficients

    def _expansion(self) -> Expansion:
        coefficients = self.dual_coef_.reshape(len(self.dual_coef_), -1)
        intercept = np.atleast_1d(self.intercept_)
        return Expansion(getattr(self, self._points), coefficients, intercept)

    def predict(self, X: Any) -> Any:
        """Return the fitted function's values at the rows ``X``, one block at a time.

        The result has shape (n,) or (n, targets), as ``y`` had. For a Dask array it is
        a Dask array, and nothing is computed until it is asked for.
        """
        check_is_fitted(self)
        kernel, expansion = self.kernel_, self._expansion()
        if kernel == "precomputed":  # K c is the linear kernel between K's rows and c.
            _, c, intercept = expansion
            kernel, expansion = Linear(), Expansion(c.T, np.eye(c.shape[1]), intercept)
        values: Any
        if is_dask_array(X):
            from nystrom_iw.estimators._dask_predictions import predict_lazily

            values = predict_lazily(self, X, kernel, expansion)
        else:
            blocks = rows_to_predict(self, X)
            values = np.vstack([evaluate(rows, kernel, expansion) for rows in blocks])
        return values[:, 0] if self.dual_coef_.ndim == 1 else values
