"""Positive definite kernels: blocks of the Gram matrix, and its diagonal.

Estimators take any of these objects as ``kernel``. They also take scikit-learn's
names, and any callable ``k(A, B)``; see :class:`~nystrom_iw.WeightedKRR`. The objects
are frozen, so ``model.set_params(kernel__nu=2.5)`` gives the model a changed copy.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import gammaln, kve

from nystrom_iw.kernels._clausen import cosine_series
from nystrom_iw.runtime._scalars import positive_integer, positive_number
from nystrom_iw.runtime._threads import row_blocks

__all__ = [
    "RBF",
    "Custom",
    "Kernel",
    "Laplacian",
    "Linear",
    "Matern",
    "PeriodicSpline",
    "Polynomial",
]


def _as_points(points: ArrayLike, name: str) -> np.ndarray:
    array = np.asarray(points, dtype=np.float64)
    if array.ndim != 2:
        raise ValueError(
            f"{name} must have one row for each point, got shape {array.shape}. "
            f"For one feature, use {name}.reshape(-1, 1)."
        )
    return array


class Kernel(ABC):
    """The type of these kernels. For your own, pass a function ``k(A, B)``."""

    def __call__(self, A: ArrayLike, B: ArrayLike) -> np.ndarray:
        """Return the matrix of k(a, b), of shape (len(A), len(B))."""
        A, B = _as_points(A, "A"), _as_points(B, "B")
        if A.shape[1] != B.shape[1]:
            raise ValueError(f"A has {A.shape[1]} columns, but B has {B.shape[1]}.")
        return self._matrix(A, B)

    def diag(self, X: ArrayLike) -> np.ndarray:
        """Return k(x, x) for every row of ``X``, without the rest of the matrix."""
        X = _as_points(X, "X")
        diagonal = np.empty(len(X))
        for rows in row_blocks(len(X), 64):
            diagonal[rows] = self._matrix(X[rows], X[rows]).diagonal()
        return diagonal

    @abstractmethod
    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        """Return a new matrix of k(a, b), for two float64 tables."""


class _Stationary(Kernel):
    """A kernel with the same value all along its diagonal."""

    def diag(self, X: ArrayLike) -> np.ndarray:
        """Return k(x, x) for every row of ``X``."""
        X = _as_points(X, "X")
        origin = np.zeros((1, X.shape[1]))
        return np.full(len(X), self._matrix(origin, origin).item())


@dataclass(frozen=True, kw_only=True)
class RBF(_Stationary):
    """The Gaussian kernel exp(−gamma ‖x − x′‖²). A larger ``gamma`` narrows it."""

    gamma: float = 1.0

    def __post_init__(self) -> None:
        positive_number(self.gamma, "gamma")

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        exponent = cdist(A, B, "sqeuclidean")
        exponent *= -self.gamma
        return np.exp(exponent, out=exponent)


@dataclass(frozen=True, kw_only=True)
class Laplacian(_Stationary):
    """The kernel exp(−gamma ‖x − x′‖₁). A larger ``gamma`` narrows it."""

    gamma: float = 1.0

    def __post_init__(self) -> None:
        positive_number(self.gamma, "gamma")

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        exponent = cdist(A, B, "cityblock")
        exponent *= -self.gamma
        return np.exp(exponent, out=exponent)


@dataclass(frozen=True)
class Linear(Kernel):
    """The kernel x · x′."""

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        return A @ B.T


@dataclass(frozen=True, kw_only=True)
class Polynomial(Kernel):
    """The kernel (gamma x · x′ + coef0) ** degree.

    Parameters
    ----------
    gamma, coef0 : float, default=1
        The inner product's positive factor, and its offset, which may be zero.
    degree : int, default=3
        The power, at least 1.
    """

    gamma: float = 1.0
    degree: int = 3
    coef0: float = 1.0

    def __post_init__(self) -> None:
        positive_number(self.gamma, "gamma")
        positive_integer(self.degree, "degree")
        positive_number(self.coef0, "coef0", allow_zero=True)

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        return (self.gamma * (A @ B.T) + self.coef0) ** self.degree


@dataclass(frozen=True, kw_only=True)
class Matern(_Stationary):
    """The Matérn kernel of smoothness ``nu``, as scikit-learn defines it.

    ``nu`` = 0.5, 1.5 and 2.5 have closed forms. Other values, up to 30, evaluate a
    Bessel function and are tens of times slower. The limit of large ``nu`` is
    :class:`RBF`. Distances are measured in units of ``length_scale``.
    """

    nu: float = 1.5
    length_scale: float = 1.0

    def __post_init__(self) -> None:
        positive_number(self.length_scale, "length_scale")
        if positive_number(self.nu, "nu") > 30:
            raise ValueError(f"nu must be at most 30, got {self.nu!r}. Use RBF.")

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        nu = self.nu
        t = np.minimum(cdist(A, B) * (math.sqrt(2 * nu) / self.length_scale), 1e4)
        if self._has_closed_form():
            return self._closed_form(t, np.empty_like(t))
        bessel = kve(nu, t)
        apart = np.isfinite(bessel)  # It overflows only where k is 1 to rounding.
        t = t[apart]
        values = np.ones_like(bessel)
        constant = (1 - nu) * math.log(2) - gammaln(nu)
        values[apart] = np.exp(constant - t) * (t**nu * bessel[apart])
        return values

    def _has_closed_form(self) -> bool:
        return self.nu in (0.5, 1.5, 2.5)

    def _closed_form(self, t: np.ndarray, out: np.ndarray) -> np.ndarray:
        """Return exp(−t) times 1, 1 + t or 1 + t + t²/3, and overwrite ``t``."""
        np.exp(np.negative(t, out=out), out=out)
        if self.nu == 2.5:
            t *= t / 3 + 1
        if self.nu > 0.5:
            t += 1
            out *= t
        return out


@dataclass(frozen=True, kw_only=True)
class PeriodicSpline(_Stationary):
    """The kernel 1 + 2 Σ_{j ≥ 1} j^(−decay) cos 2πj(x − x′) on one feature of period 1.

    For uniform inputs on [0, 1] its eigenfunctions are the Fourier modes. The
    constant has eigenvalue 1, and the sine and cosine of frequency j have eigenvalue
    j^(−decay), so the capacity exponent is 1 / ``decay``. Any ``decay`` above 1 works;
    even integers give polynomials, and are the fastest.
    """

    decay: float = 2.0

    def __post_init__(self) -> None:
        if positive_number(self.decay, "decay") <= 1:
            raise ValueError(f"decay must be greater than 1, got {self.decay!r}.")

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        if A.shape[1] != 1:
            raise ValueError(
                f"The kernel PeriodicSpline takes one feature, got {A.shape[1]}."
            )
        gap = A - B.T
        gap -= np.rint(gap)
        values = cosine_series(self.decay, np.abs(gap, out=gap))
        values *= 2
        values += 1
        return values


@dataclass(frozen=True)
class Custom(Kernel):
    """A ``function`` from rows A and B to their matrix, as a kernel.

    Estimators wrap a callable in this class themselves. It checks the function's
    output, and may call it from several threads at once.
    """

    function: Callable[[np.ndarray, np.ndarray], ArrayLike]

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        try:
            # Copies both ways: the function may change its inputs or keep its result.
            values = np.array(self.function(A.copy(), B.copy()), dtype=np.float64)
        except (ValueError, TypeError, IndexError, AssertionError) as error:
            raise self._error(f"raised {error!r}") from error
        if values.shape != (len(A), len(B)):
            raise self._error(f"returned shape {values.shape}, not {(len(A), len(B))}")
        if not np.isfinite(values).all():
            raise ValueError("kernel returned NaN or infinity.")
        return values

    def _require_same_values_in_pairs(self, points: np.ndarray) -> None:
        """Catch a function of two single rows whose result has the right shape."""
        A = np.resize(np.unique(points, axis=0), (5, points.shape[1]))
        matrix, in_pairs = self(A, A), [[self([a], [b]).item() for b in A] for a in A]
        if abs(matrix - in_pairs).max() > 1e-3 * abs(matrix).max():
            raise self._error("gave a pair of rows a value that depends on other rows")

    def _error(self, fault: str) -> ValueError:
        return ValueError(
            f"kernel must map two tables of rows to their matrix, but it {fault}. If "
            "it is a function f of two single rows, as KernelRidge takes, pass "
            "kernel=functools.partial(sklearn.metrics.pairwise_kernels, metric=f)."
        )
