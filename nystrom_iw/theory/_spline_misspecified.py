"""A spline problem whose regression function has a part that no fit can follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.checks._labels import check_weights
from nystrom_iw.runtime._scalars import positive_number
from nystrom_iw.theory._bounds import Constants
from nystrom_iw.theory._fourier import checked_mean
from nystrom_iw.theory._spline import SplineProblem, _points

#: Maps rows ``X`` and their true weights to the weights that a fit is given.
Reweighting = Callable[[np.ndarray, np.ndarray], ArrayLike]


def reweighted(reweight: Reweighting, X: np.ndarray, w: np.ndarray) -> np.ndarray:
    """Return ``reweight(X, w)``, checked. The function may change its inputs."""
    if not callable(reweight):
        raise ValueError(f"reweight must be a function of X and w, got {reweight!r}.")
    weights = reweight(X.copy(), w.copy())
    if weights is None:
        raise ValueError("reweight must return the weights, but returned None.")
    return check_weights(weights, "reweight(X, w)", len(X))


@dataclass(frozen=True, kw_only=True)
class MisspecifiedSplineProblem(SplineProblem):
    """The spline problem on a circle of length 2, with ``misfit`` cos πx added to y.

    The kernel keeps its period 1, so it cannot tell x from x + 1, where the added term
    has the opposite sign. The uniform test distribution averages the term away, which
    leaves Σ, N(λ) and f_H as in :class:`SplineProblem`. A distribution that favors x
    over x + 1 does not.

    Parameters
    ----------
    misfit : float, default=0.5
        The amplitude of the added term.
    gamma, r, law, noise, thin_at, cusp
        As for :class:`SplineProblem`.

    Examples
    --------
    >>> from nystrom_iw.theory import MisspecifiedSplineProblem
    >>> problem = MisspecifiedSplineProblem(misfit=1.0)
    >>> round(problem.projection_gap(lambda X, w: w**0), 3)
    0.281
    """

    misfit: float = 0.5

    _length: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number(self.misfit, "misfit", allow_zero=True)

    def regression(self, X: ArrayLike) -> np.ndarray:
        """Return the regression function f_H(x) + ``misfit`` cos πx at ``X``."""
        return self.f_H(X) + self.misfit * np.cos(np.pi * _points(X))

    def constants(self) -> Constants:
        """Return :meth:`SplineProblem.constants`, with ``misfit`` added to B and M."""
        c = super().constants()
        return replace(c, B=c.B + self.misfit, M=c.M + self.misfit)

    def projection(self, X: ArrayLike, reweight: Reweighting) -> np.ndarray:
        """Return, at ``X``, the limit of fits with the weights v = ``reweight(X, w)``.

        It is the mean of the regression function over x and x + 1, in the proportions
        of the reweighted training density v / w.
        """
        x = _points(X)
        twins = np.append(x % 1, x % 1 + 1)[:, None]
        w = np.clip(self.weights(twins), 1e-300, 1e300)
        density = (reweighted(reweight, twins, w) / w).reshape(2, -1)
        if not density.any(axis=0).all():
            raise ValueError(
                "reweight gives weight 0 to both x and x + 1, so it has no projection "
                "there."
            )
        return np.average(self.regression(twins).reshape(2, -1), 0, density)

    def projection_gap(self, reweight: Reweighting) -> float:
        """Return the misspecification bias: the excess risk of :meth:`projection`.

        ``reweight`` is as there. The risk is computed by checked quadrature.
        """

        def squared_gap(x: np.ndarray) -> np.ndarray:
            return (self.projection(x[:, None], reweight) - self._target(x)) ** 2

        return float(checked_mean(squared_gap))
