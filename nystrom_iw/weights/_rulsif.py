"""Relative unconstrained least-squares importance fitting (Yamada et al., 2013).

The ratio r = p_target / (α p_target + (1 − α) p_source) minimizes

    J(g) = (α / 2) E_target g² + ((1 − α) / 2) E_source g² − E_target g,

which needs samples but no densities. With g = θᵀφ for kernel sections φ at target rows,
and a ridge (λ / 2)‖θ‖², the minimizer solves (H + λI) θ = h. Here H is the same
mixture of second moments of φ, and h is the target mean of φ. The estimate is
max(g, 0).
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from nystrom_iw.checks._repeated_rows import merge_copies
from nystrom_iw.core._blocks import kernel_blocks
from nystrom_iw.core._normal_equations import normal_equations
from nystrom_iw.kernels import RBF
from nystrom_iw.runtime._threads import map_over_threads

#: Values of gamma·(typical squared distance): from nearly flat to narrow kernels.
_RELATIVE_GAMMAS = np.geomspace(0.03, 30, 10)
DEFAULT_LAMS = np.geomspace(1e-6, 10, 15)


class Rows(NamedTuple):
    """Distinct rows, and how often each occurs, normalized to mean 1."""

    X: np.ndarray
    counts: np.ndarray


def distinct_rows(X: np.ndarray) -> Rows:
    """Merge copies, so that they are left out together."""
    if kept := merge_copies(X):
        return Rows(X[kept.rows], kept.counts / kept.counts.mean())
    return Rows(X, np.broadcast_to(1.0, len(X)))


def default_gammas(X: np.ndarray, centers: np.ndarray) -> np.ndarray:
    """Return widths around the median distance between centers and rows."""
    others = np.vstack([centers, X[:: max(1, len(X) // len(centers))]])
    distances = cdist(centers, others, "sqeuclidean")
    distances = distances[distances > 0]
    return _RELATIVE_GAMMAS / (np.median(distances) if distances.size else 1.0)


class Objective:
    """J for one bandwidth, with kernel sections at ``center_rows`` of the target."""

    def __init__(
        self, source: Rows, target: Rows, center_rows: Any, alpha: float, gamma: float
    ) -> None:
        self.source, self.target, self.center_rows = source, target, center_rows
        self.alpha, self.kernel = alpha, RBF(gamma=gamma)
        self.centers = target.X[center_rows].astype(np.float64)
        self.source_sums, self.target_sums = self._sums(source), self._sums(target)

    def _sums(self, sample: Rows) -> np.ndarray:
        """Return Σ φφᵀ and Σ φ side by side: the normal equations for the label 1."""
        return normal_equations(
            sample.X,
            np.broadcast_to(1.0, (len(sample.X), 1)),
            sample.counts,
            kernel=self.kernel,
            centers=self.centers,
            offset=np.zeros(1),
            intercept=False,
        )

    def _system(self, n: int, n_target: int) -> tuple[np.ndarray, np.ndarray]:
        """Return H and h, with the sums taken as those of this many rows."""
        mixture = self.alpha / n_target * self.target_sums
        mixture += (1 - self.alpha) / n * self.source_sums
        return mixture[:, :-1], self.target_sums[:, -1] / n_target

    def minimizer(self, lam: float) -> np.ndarray:
        """Solve (H + lam I) θ = h."""
        H, h = self._system(len(self.source.X), len(self.target.X))
        return np.linalg.solve(H + lam * np.eye(len(H)), h)

    def leave_one_out_scores(self, lams: np.ndarray) -> np.ndarray:
        """Estimate J for each λ, scoring every row by the fit that leaves it out."""
        _, source_square = self._held_out_means(lams, of_target=False)
        target_mean, target_square = self._held_out_means(lams, of_target=True)
        square = self.alpha * target_square + (1 - self.alpha) * source_square
        return square / 2 - target_mean

    def _held_out_means(self, lams: np.ndarray, *, of_target: bool) -> np.ndarray:
        """Return one sample's means of g₋ᵢ(xᵢ) and of its square, of shape (2, lams).

        Leaving row i out takes ``share_of_H`` φφᵀ from H, and ``share_of_h`` φ from h.
        With A = H + λI, a = φᵀA⁻¹φ and b = φᵀA⁻¹h, the Sherman–Morrison formula gives
        g₋ᵢ(xᵢ) = (b − ``share_of_h`` a) / (1 − ``share_of_H`` a). A row that is a
        center takes its section with it, which subtracts one Schur complement term from
        a and b. Both shares grow with the row's count.
        """
        X, counts = self.target if of_target else self.source
        others = len(X) - 1
        if of_target:
            H, h = self._system(len(self.source.X), others)
            share_of_H, share_of_h = self.alpha / others, 1 / others
        else:
            H, h = self._system(others, len(self.target.X))
            share_of_H, share_of_h = (1 - self.alpha) / others, 0.0
        eigenvalues, vectors = np.linalg.eigh(H)
        inverse = 1 / (np.maximum(eigenvalues, 0)[:, None] + lams)
        solved = (h @ vectors)[:, None] * inverse

        def work(row_ranges: Iterator[slice]) -> np.ndarray:
            sums = np.zeros((2, len(lams)))
            for rows, block in kernel_blocks(self.kernel, self.centers, X, row_ranges):
                rotated = block @ vectors
                a, b = np.square(rotated) @ inverse, rotated @ solved
                places = self.center_rows - rows.start
                inside = of_target & (places >= 0) & (places < len(block))
                own, bump = places[inside], vectors[inside]
                link, pivot = (bump * rotated[own]) @ inverse, np.square(bump) @ inverse
                a[own] -= link * link / pivot
                b[own] -= link * (bump @ solved) / pivot
                a *= counts[rows, None]
                values = np.maximum((b - share_of_h * a) / (1 - share_of_H * a), 0)
                sums += counts[rows] @ values, counts[rows] @ np.square(values)
            return sums

        return np.sum(map_over_threads(work, len(X), len(H)), axis=0) / len(X)
