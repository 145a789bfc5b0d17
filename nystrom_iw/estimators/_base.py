"""What the kernel regressors share: their fitted function and its predictions."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from nystrom_iw.checks._arrays import (
    check_features,
    check_numbers,
    in_memory,
    is_dask_array,
)
from nystrom_iw.checks._frames import warn_if_misaligned
from nystrom_iw.core._basis import require_finite
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.kernels import Kernel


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


class KernelRegressor(Regressor):
    """A regressor whose fit is Σ dual_coef_ⱼ kernel_(centerⱼ, ·) + intercept_."""

    #: The attribute that holds the points of the expansion.
    _points = "centers_"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "dual_coef_")

    def _store(self, kernel: Kernel, expansion: Expansion, y_ndim: int) -> None:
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
        values: Any
        if is_dask_array(X):
            from nystrom_iw.estimators._dask_predictions import predict_lazily

            values = predict_lazily(self, X, self.kernel_, self._expansion())
        else:
            rows = check_features(self, X, reset=False)
            values = evaluate(rows, self.kernel_, self._expansion())
        return values[:, 0] if self.dual_coef_.ndim == 1 else values
