"""Kernels with a bandwidth for each feature and a linear trend, and their learning.

Ridge regression is the mean of a Gaussian process. The likelihood of the labels under
that process is smooth in the bandwidths, so dozens can be fitted at once, which no
grid could do (Rasmussen and Williams, 2006, chapter 5).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from nystrom_iw.core._basis import inverse_transpose
from nystrom_iw.core._cholesky import cholesky
from nystrom_iw.kernels import RBF, Kernel, Laplacian, Matern
from nystrom_iw.kernels._fast_blocks import Filler, block_filler
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift import _constants as tuned

#: Functions of s = Σ gammaⱼ |xⱼ − x′ⱼ|^p, with p = 1 for the Laplacian and else 2.
SHAPES: dict[str, Kernel] = {
    "rbf": RBF(),
    "matern": Matern(nu=1.5),
    "laplacian": Laplacian(),
}


@dataclass(frozen=True)
class WithTrend(Kernel):
    """``shape`` on the first half of the columns, plus x · x′ on the second half."""

    shape: Kernel

    def _matrix(self, A: np.ndarray, B: np.ndarray) -> np.ndarray:
        half = A.shape[1] // 2
        values = self.shape(A[:, :half], B[:, :half])
        values += A[:, half:] @ B[:, half:].T
        return values

    def diag(self, X: ArrayLike) -> np.ndarray:
        """Return k(x, x) for every row of ``X``."""
        curved, straight = np.hsplit(np.asarray(X), 2)
        return self.shape.diag(curved) + np.square(straight).sum(axis=1)


@block_filler.register(WithTrend)
def _with_trend(kernel: WithTrend, centers: np.ndarray) -> Filler:
    curved, straight = np.hsplit(centers, 2)
    fill_shape, half = block_filler(kernel.shape, curved), curved.shape[1]
    step = rows_per_block(len(centers))

    def fill(X: np.ndarray, scale: np.ndarray | None, out: np.ndarray) -> None:
        fill_shape(X[:, :half], scale, out)
        left = X[:, half:] if scale is None else X[:, half:] * scale[:, None]
        for rows in row_blocks(len(X), step):
            out[rows] += left[rows] @ straight.T

    return fill


class Evidence:
    """Minus the log posterior of (log gammas, log trend, log noise), for each row.

    The labels' covariance is a multiple of shape(s) + trend · x·x′ / d + 1 + noise I.
    That multiple has a closed form, and is eliminated. Symmetric matrices are held in
    LAPACK's rectangular full packed form, which halves the work on their entries.
    """

    def __init__(
        self,
        shape: str,
        curved: np.ndarray,
        straight: np.ndarray,
        y: np.ndarray,
        ties: np.ndarray,
    ) -> None:
        self.shape, self.y = shape, y
        metric = "cityblock" if shape == "laplacian" else "sqeuclidean"
        # For each packed entry, its place among pdist's pairs, from 1, or else 0.
        pairs = np.arange(len(y) * (len(y) - 1) // 2 + 1.0)
        places = lapack.dtrttf(squareform(pairs[1:]))[0].astype(np.intp)
        self.diagonal = np.flatnonzero(places == 0)
        self.gaps = np.empty((ties.max() + 1, len(places)))
        for tie, gaps in enumerate(self.gaps):
            pdist(curved[:, ties == tie], metric, out=pairs[1:])
            pairs.take(places, out=gaps, mode="clip")
        self.linear = lapack.dtrttf(straight @ straight.T)[0] / len(self.gaps)

    def _profile(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the shape's values and their derivatives in s, which is used up."""
        t = np.sqrt(3 * s, out=s) if self.shape == "matern" else s
        decay = np.minimum(t, 50)  # Subnormal numbers would slow LAPACK.
        np.exp(np.negative(decay, out=decay), out=decay)
        if self.shape != "matern":
            return decay, np.negative(decay, out=t)
        t += 1
        t *= decay
        return t, np.multiply(decay, -1.5, out=decay)

    def __call__(self, logs: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the value and its gradient."""
        n, targets = self.y.shape
        gammas, (trend, noise) = np.exp(logs[:-2]), np.exp(logs[-2:])
        covariance, slopes = self._profile(gammas @ self.gaps)
        covariance += trend * self.linear + 1
        covariance[self.diagonal] += noise
        factor = lapack.dpftrf(n, covariance, overwrite_a=1)[0]
        solved = lapack.dpftrs(n, factor, self.y)[0]
        sizes = np.mean(self.y * solved, axis=0)
        fit = n * np.log(sizes).mean() + 2 * np.log(factor[self.diagonal]).sum()
        # The derivative of the fit in the covariance. Doubled, it is that in the
        # packed entries, which stand for two each, except on the diagonal.
        inverse = lapack.dpftri(n, factor, overwrite_a=1)[0]
        sides = solved / np.sqrt(sizes)
        pull = lapack.dsfrk(n, targets, -1 / targets, sides, 1, inverse, overwrite_c=1)
        pull[self.diagonal] /= 2
        slopes *= pull
        deviations = (logs[:-2] - logs[:-2].mean()) / tuned.PRIOR_SPREAD
        gradient = np.r_[
            gammas * (self.gaps @ slopes) + deviations / tuned.PRIOR_SPREAD,
            trend * (pull @ self.linear),
            noise * pull[self.diagonal].sum(),
        ]
        return (fit + deviations @ deviations) / n, 2 * gradient / n


def _tamed(curved: np.ndarray, straight: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Clip the most extreme of a smooth fit's leave-one-out residuals in ``y``."""
    n, d = curved.shape
    shape = RBF(gamma=tuned.FIRST_GAMMA / d)(curved, curved)
    smooth = shape + straight @ straight.T / d + 1
    root = inverse_transpose(cholesky(smooth + np.eye(n)))
    residuals = root @ (root.T @ y) / np.square(root).sum(axis=1, keepdims=True)
    limits = np.quantile(residuals, [tuned.WILD_LABELS, 1 - tuned.WILD_LABELS], axis=0)
    return y - residuals + np.clip(residuals, limits[0], limits[1])


class Scales(NamedTuple):
    """Each feature's gamma, the factor of x · x′, and where their search ended."""

    gammas: np.ndarray
    trend: float
    logs: np.ndarray
    #: The value of :class:`Evidence` there. Lower is likelier.
    misfit: float


def learn_scales(
    shape: str,
    curved: np.ndarray,
    straight: np.ndarray,
    y: np.ndarray,
    ties: np.ndarray,
    start: Scales | None = None,
) -> Scales:
    """Return the bandwidths that best explain ``y``.

    Both sets of features should have a spread of about 1. Features with the same number
    in ``ties`` share a gamma. Time is cubic in the rows.
    """
    d = ties.max() + 1
    logs, misfit = np.r_[np.full(d, np.log(tuned.FIRST_GAMMA / d)), -1, -2], 0.0
    y = y[:, np.ptp(y, axis=0) > 0]
    if y.size:
        y = _tamed(curved, straight, (y - y.mean(axis=0)) / np.ptp(y, axis=0))
        evidence = Evidence(shape, curved, straight, y / y.std(axis=0), ties)
        found = minimize(
            evidence,
            start.logs if start else logs,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-12, 5)] * d + [(-8, 6), (-12, 5)],
            options=tuned.EVIDENCE_SEARCH,
        )
        logs, misfit = found.x, found.fun
        del evidence.gaps  # An old SciPy holds on to the objective for a while.
    return Scales(np.exp(logs[:-2])[ties], float(np.exp(logs[-2]) / d), logs, misfit)
