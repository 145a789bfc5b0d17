"""The RuLSIF estimator of importance weights."""

from collections.abc import Iterable
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from nystrom_iw.checks._arrays import rows_to_predict
from nystrom_iw.checks._fit import check_samples
from nystrom_iw.checks._options import RandomStateLike, check_grid, check_rng
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.core._normal_equations import sums_footprint
from nystrom_iw.estimators._base import InputTags, forget_fit
from nystrom_iw.kernels import RBF
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._scalars import positive_integer, positive_number
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.weights import _rulsif as rulsif
from nystrom_iw.weights._balance import few_rows, warn_if_bad

_LIKELY_CAUSE = (
    "One bandwidth may not suit all columns: standardize them, and with many columns "
    "or few rows use ClassifierRatio."
)


class RuLSIF(InputTags):
    """Estimate p_target / (alpha·p_target + (1 − alpha)·p_source) from two samples.

    Fits Gaussian kernel sections at target rows by least squares (Yamada et al., 2013).
    It picks the bandwidth and the regularization parameter by exact leave-one-out, in
    which copies of a row, exact or rounded, leave together. Time is linear in the
    number of rows, and no kernel matrix grows with it. One bandwidth serves all
    features, so standardize them first. Past about ten features, prefer
    :class:`ClassifierRatio`. ``fit`` warns if the weights miss the target.

    Parameters
    ----------
    alpha : float in [0, 1), default=0.1
        The target's share in the denominator. The ratio being estimated is at most
        1 / alpha; 0 gives the plain importance weights, which are harder to estimate.
    gammas, lams : list of float, optional
        The candidates for the kernel exp(−gamma ‖x − center‖²) and for the
        regularization parameter. By default the bandwidths follow the median distance
        between rows.
    n_centers : int, default=100
        The most centers to use.
    random_state : int, Generator or RandomState, optional
        The seed that picks the target rows that serve as centers.

    Attributes
    ----------
    gamma_, lam_ : float
        The chosen inverse bandwidth and regularization parameter.
    gammas_, lams_ : ndarray
        The candidates.
    scores_ : ndarray of shape (n_gammas, n_lams)
        Their leave-one-out scores. Lower is better, and the constant 1 scores −0.5.
    centers_ : ndarray of shape (m, n_features)
        The centers of the kernel sections.
    coef_ : ndarray of shape (m,)
        Their coefficients.

    Examples
    --------
    >>> import numpy as np
    >>> from nystrom_iw import RuLSIF
    >>> rng = np.random.default_rng(0)
    >>> X, X_new = rng.normal(0, 1, (2000, 1)), rng.normal(1, 1, (500, 1))
    >>> ratio = RuLSIF(random_state=0).fit(X, X_target=X_new)
    >>> left, right = ratio.predict([[-1.0], [2.0]])
    >>> bool(left < 1 < right)
    True
    """

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        gammas: ArrayLike | None = None,
        lams: ArrayLike | None = None,
        n_centers: int = 100,
        random_state: RandomStateLike = None,
    ) -> None:
        self.alpha = alpha
        self.gammas = gammas
        self.lams = lams
        self.n_centers = n_centers
        self.random_state = random_state

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def fit(self, X: ArrayLike, y: None = None, *, X_target: ArrayLike) -> Self:
        """Estimate the ratio of the target's density to the source's.

        Parameters
        ----------
        X, X_target : arrays of shape (n, n_features) and (n_target, n_features)
            The source rows and the target rows.
        y : None
            Ignored.
        """
        forget_fit(self)
        alpha = positive_number(self.alpha, "alpha", allow_zero=True)
        if alpha >= 1:
            raise ValueError(f"alpha must be in [0, 1), got {self.alpha!r}.")
        n_centers = positive_integer(self.n_centers, "n_centers")
        rng = check_rng(self.random_state)
        samples = check_samples(self, X, X_target)
        source, target = map(rulsif.distinct_rows, samples)
        m, d = min(n_centers, len(target.X)), source.X.shape[1]
        require_memory(
            sums_footprint(max(len(source.X), len(target.X)), m, d, 1) + 5 * m * m,
            what=f"RuLSIF with {sizes(centers=m, features=d)}",
            advice="Lower n_centers; a few hundred are usually enough.",
        )
        center_rows = rng.choice(len(target.X), m, replace=False)
        centers = target.X[center_rows].astype(np.float64)
        gammas, lams = self.gammas, self.lams
        if gammas is None:
            gammas = rulsif.default_gammas(source.X, centers)
        self.gammas_ = check_grid(gammas, "gammas")
        self.lams_ = check_grid(rulsif.DEFAULT_LAMS if lams is None else lams, "lams")
        objective = partial(rulsif.Objective, source, target, center_rows, alpha)
        self.scores_ = np.array(
            [objective(g).leave_one_out_scores(self.lams_) for g in self.gammas_]
        )
        row, column = np.unravel_index(self.scores_.argmin(), self.scores_.shape)
        self.gamma_, self.lam_ = float(self.gammas_[row]), float(self.lams_[column])
        self.centers_ = centers
        self.coef_ = objective(self.gamma_).minimizer(self.lam_)
        rows = few_rows(samples)
        warn_if_bad(self, rows, [self._ratio([r]) for r in rows], alpha, _LIKELY_CAUSE)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the estimated ratio at each row of ``X``, which is never negative."""
        check_is_fitted(self)
        return self._ratio(rows_to_predict(self, X))

    def _ratio(self, blocks: Iterable[np.ndarray]) -> np.ndarray:
        kernel = RBF(gamma=self.gamma_)
        bumps = Expansion(self.centers_, self.coef_[:, None], np.zeros(1))
        values = np.vstack([evaluate(rows, kernel, bumps) for rows in blocks])[:, 0]
        return np.maximum(values, 0)
