"""Regression on a circle, where the paper's exponents are chosen and risks are exact.

The test inputs are uniform, so the periodic spline kernel has the Fourier modes for its
eigenfunctions. Vectors and matrices here use the orthonormal basis of H that follows
the order 1, cos 2πx, sin 2πx, cos 4πx, …, up to a frequency that the caller names.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from nystrom_iw.checks._arrays import check_numbers
from nystrom_iw.checks._options import RandomStateLike, check_flag, check_rng
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.estimators._base import KernelRegressor
from nystrom_iw.kernels import PeriodicSpline
from nystrom_iw.runtime._scalars import positive_integer, positive_number
from nystrom_iw.theory._bounds import Constants
from nystrom_iw.theory._checks import within
from nystrom_iw.theory._fourier import CosineSum, checked_mean
from nystrom_iw.theory._rows import noisy, squared_errors
from nystrom_iw.theory._weight_laws import StepWeights, WeightLaw

#: The frequencies of f_H, and the terms of N(λ) that are summed one by one.
_FREQUENCIES = np.arange(1, 2049)


def _points(X: ArrayLike) -> np.ndarray:
    array = check_numbers(X, "X")
    if array.shape[1] != 1:
        raise ValueError(f"X must have one column, but has {array.shape[1]}.")
    return array[:, 0].astype(np.float64, copy=False)


@dataclass(frozen=True, kw_only=True)
class SplineProblem:
    """A well-specified problem on [0, 1) with a chosen γ, r and weights.

    Frequency j has the eigenvalue ηⱼ = j^(−1/γ). The regression function is
    Σ ηⱼʳ gⱼ √2 cos 2πjx over 2,048 frequencies, with gⱼ = ±1/√j. That puts it at the
    edge of the source condition, as a measured rate needs. At r = 1 ridge regression
    saturates, so that any g gives the rate, and gⱼ = ±1/j spares it a logarithm.

    Parameters
    ----------
    gamma : float in [0.05, 1), default=0.5
        The capacity exponent γ. Fits are fastest when 1/γ is an even integer.
    r : float in [0.5, 1], default=0.5
        The source exponent.
    law : WeightLaw, default=StepWeights()
        The distribution of the weights. Its position u lies u/2 of the circle from
        ``thin_at``.
    noise : float, default=0.5
        The standard deviation of the labels' noise, which is uniform.
    thin_at : float, default=0.0
        Where training rows are rarest, and weights largest.
    cusp : bool, default=False
        Whether all gⱼ are positive, which gathers the roughness of f_H at x = 0.
        Otherwise they have the Rudin–Shapiro signs, which spread it evenly.

    Examples
    --------
    >>> from nystrom_iw import WeightedKRR
    >>> from nystrom_iw.theory import SplineProblem
    >>> problem = SplineProblem(gamma=0.5, r=0.5)
    >>> round(problem.effective_dimension(0.01), 1)
    31.4
    >>> X, y, w = problem.sample(500, random_state=0)
    >>> model = WeightedKRR(kernel=problem.kernel, lam=0.01).fit(X, y, w)
    >>> 0.01 < problem.excess_risk(model) < 0.1
    True
    """

    gamma: float = 0.5
    r: float = 0.5
    law: WeightLaw = StepWeights()
    noise: float = 0.5
    thin_at: float = 0.0
    cusp: bool = False

    #: The inputs lie in [0, _length).
    _length: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if not 0.05 <= positive_number(self.gamma, "gamma") < 1:
            raise ValueError(f"gamma must be in [0.05, 1), got {self.gamma!r}.")
        within(self.r, "r", 0.5, 1)
        if not isinstance(self.law, WeightLaw):
            raise ValueError(
                f"law must be a WeightLaw, such as StepWeights(), got {self.law!r}."
            )
        positive_number(self.noise, "noise", allow_zero=True)
        positive_number(self.thin_at, "thin_at", allow_zero=True)
        check_flag(self.cusp, "cusp")

    @property
    def kernel(self) -> PeriodicSpline:
        """The kernel, whose eigenvalues decay with the exponent 1/γ."""
        return PeriodicSpline(decay=1 / self.gamma)

    def weights(self, X: ArrayLike) -> np.ndarray:
        """Return the importance weight w at each row of ``X``, of shape (n, 1)."""
        turns = (_points(X) - self.thin_at) / self._length
        return self.law(2 * np.abs(turns - np.rint(turns)))

    def f_H(self, X: ArrayLike) -> np.ndarray:
        """Return the best approximation in H of the regression function, at ``X``."""
        return self._target(_points(X))

    def regression(self, X: ArrayLike) -> np.ndarray:
        """Return the regression function at ``X``, which here is :meth:`f_H`."""
        return self.f_H(X)

    def sample(
        self,
        n: int,
        *,
        n_labels: int | None = None,
        random_state: RandomStateLike = None,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Draw training rows ``X`` (n, 1), their labels ``y`` and their weights.

        Parameters
        ----------
        n : int
            The number of rows.
        n_labels : int, optional
            Gives ``y`` that many columns, each with its own noise.
        random_state : int or Generator, optional
            The seed of the draws.
        """
        n, rng = positive_integer(n, "n"), check_rng(random_state)
        u = self.law._draw(n, rng)
        away = rng.choice([-0.5, 0.5], n) * self._length * u
        X = (self.thin_at + away)[:, None] % self._length
        return X, noisy(self.regression(X), self.noise, n_labels, rng), self.law(u)

    def effective_dimension(self, lam: float) -> float:
        """Return N(``lam``), the whole infinite sum, to about twelve digits."""
        lam, gamma = positive_number(lam, "lam"), self.gamma
        head = np.sum(self._spectrum / (self._spectrum + lam))
        # The rest is an integral from the next midpoint, with Euler and Maclaurin's
        # first correction.
        edge = _FREQUENCIES[-1] + 0.5
        last = edge ** (-1 / gamma)
        kept, lost = last / (last + lam), lam / (last + lam)
        if kept < lost:
            share = betainc(1 - gamma, gamma, kept)
        else:  # The same number, but 1 − kept would lose its digits.
            share = 1 - betainc(gamma, 1 - gamma, lost)
        tail = share / (lam**gamma * np.sinc(gamma)) - kept * lost / (24 * gamma * edge)
        return float(1 / (1 + lam) + 2 * (head + tail))

    def _leverage(self, X: np.ndarray, lam: float) -> float:
        return self.effective_dimension(lam)  # All points of the circle are alike.

    def bias(self, lam: float) -> float:
        """Return the squared bias: the excess risk at ``lam`` with unlimited data."""
        lam = positive_number(lam, "lam")
        lost = lam / (self._spectrum + lam) * self._spectrum**self.r * self._source
        return float(lost @ lost)

    def excess_risk(self, model: Any) -> Any:
        """Return the test mean of (f − f_H)², for a fitted ``model`` or a function f.

        For this library's regressors with :attr:`kernel` it is a closed form. For any
        other, or where that form would lose digits, it is a quadrature refined until
        it changes by less than 1e-4 of itself. The result is a float, or an array with
        one risk for each column of the predictions.
        """
        is_ours = isinstance(model, KernelRegressor)
        if is_ours and getattr(model, "kernel_", None) == self.kernel:
            centers, c, b = model._expansion()
            # The integral of K(a, x) K(x, b) is the kernel with squared eigenvalues.
            squared = PeriodicSpline(decay=2 / self.gamma)
            overlaps = evaluate(centers, squared, Expansion(centers, c, 2 * b))
            risks = np.sum(c * overlaps, axis=0) + b * b
            risks -= 2 * self._smoothed_target(centers[:, 0]) @ c
            risks += np.sum((self._spectrum**self.r * self._source) ** 2)
            if np.all(1e-14 * (1 + np.sum(c * c, axis=0)) < 1e-6 * risks):
                return risks if model.dual_coef_.ndim == 2 else float(risks[0])

        def squared_error(x: np.ndarray) -> np.ndarray:
            x = x * self._length
            return squared_errors(model, x[:, None], self._target(x))

        risks = checked_mean(squared_error)
        return risks if risks.ndim else float(risks)

    def constants(self) -> Constants:
        """Return the constants of the paper's assumptions, for use in its bounds.

        Weights outside the moment assumption have none, and raise a ``ValueError``.
        """
        q, W, sigma = self.law._moment_constants()
        residual = math.sqrt(3) * self.noise
        return Constants(
            kappa=math.sqrt(self.kernel.diag([[0]])[0]),
            covariance_norm=1.0,
            q=q,
            W=W,
            sigma=sigma,
            B=self._target.bound + residual,
            M=residual,
            r=self.r,
            R=float(np.linalg.norm(self._source)),
            gamma=self.gamma,
            # The constant adds λ^γ / (1 + λ) < 1, and the rest less than an integral.
            Q=float(1 + 2 / np.sinc(self.gamma)),
        )

    @cached_property
    def _spectrum(self) -> np.ndarray:
        return _FREQUENCIES ** (-1 / self.gamma)

    @cached_property
    def _source(self) -> np.ndarray:
        """The coefficients gⱼ of the source condition."""
        pairs = np.array([(j & j >> 1).bit_count() for j in _FREQUENCIES.tolist()])
        signs = 1 if self.cusp else (-1) ** pairs
        return signs * _FREQUENCIES ** (-1.0 if self.r == 1 else -0.5)

    @cached_property
    def _target(self) -> CosineSum:
        return CosineSum(math.sqrt(2) * self._spectrum**self.r * self._source)

    @cached_property
    def _smoothed_target(self) -> CosineSum:
        """L f_H, whose value at x is the test mean of K(x, ·) f_H."""
        return CosineSum(math.sqrt(2) * self._spectrum ** (self.r + 1) * self._source)
