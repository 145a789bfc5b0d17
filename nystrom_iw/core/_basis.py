"""A numerically independent subset of centers, and coordinates on their span."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from nystrom_iw.kernels import Custom, Kernel
from nystrom_iw.runtime._blas import thread_count
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._threads import for_each_block
from nystrom_iw.runtime._wording import sizes

#: A point whose squared distance from a span is below this share of k(x, x) cannot be
#: told from a point inside it: the distance is a difference of numbers of that size.
DEPENDENT = 1e-14
#: Symmetry is checked on this many points.
_CORNER = 64


@dataclass(frozen=True)
class Basis:
    """Independent centers in pivot order, with K_mm = ``factor @ factor.T``."""

    centers: np.ndarray
    #: Where each center stands among the candidates.
    positions: np.ndarray
    factor: np.ndarray

    def first(self, m: int | None) -> "Basis":
        """Return the basis of the first ``m`` pivots."""
        return Basis(self.centers[:m], self.positions[:m], self.factor[:m, :m].copy())

    @cached_property
    def whitener(self) -> np.ndarray:
        """The upper triangular T for which k(x, centers) T is orthonormal in H."""
        return inverse_transpose(self.factor)


def inverse_transpose(lower: np.ndarray) -> np.ndarray:
    """Return the transposed inverse of a lower triangular matrix."""
    return lapack.dtrtri(lower, lower=1)[0].T


def whiten(block: np.ndarray, whitener: np.ndarray) -> np.ndarray:
    """Overwrite ``block`` with ``block @ whitener``, for an upper triangular factor.

    Panels skip the zeros. SciPy's ``trmm`` would too, but it holds the interpreter's
    lock, and so would stop the other threads.
    """
    width = max(128, len(whitener) // 10)
    for stop in range(len(whitener), 0, -width):
        panel = slice(max(stop - width, 0), stop)
        block[:, panel] = block[:, :stop] @ whitener[:stop, panel]
    return block


def tie_breakers(m: int) -> np.ndarray:
    """Return factors just above 1, which rise from one of ``m`` points to the next.

    Points scaled to length 1 tie as pivots, and rounding would choose among them.
    Dividing by these as well gives each tie to the earlier point.
    """
    return np.linspace(1, 1 + 1e-6, m)


def pivoted_cholesky(gram: np.ndarray, floor: float) -> tuple[np.ndarray, np.ndarray]:
    """Factor ``gram`` greedily until no pivot is above ``floor``.

    Returns the pivots' order and the factor's rows in that order, one column a pivot.
    The matrix is overwritten.
    """
    factor, order, rank, _ = lapack.dpstrf(gram.T, tol=floor, lower=1, overwrite_a=1)
    for column in range(rank):
        factor[:column, column] = 0
    return order - 1, factor[:, :rank]


def require_semidefinite(residuals: np.ndarray) -> None:
    """Raise if a squared distance, as a share of k(x, x), is clearly negative."""
    if residuals.min(initial=0) < -1e-3:
        raise ValueError(
            "kernel is not positive semidefinite on these rows, so it has no "
            "reproducing kernel Hilbert space to fit in."
        )


def require_finite(values: np.ndarray) -> np.ndarray:
    """Return values computed from the kernel, unless they have overflowed."""
    if not np.isfinite(values).all():
        raise ValueError(
            "The kernel or its products with y and sample_weight overflow float64. "
            "Rescale X, y or sample_weight."
        )
    return values


def checked_diagonal(kernel: Kernel, X: np.ndarray) -> np.ndarray:
    """Return k(x, x) for every row, known to be finite and not negative."""
    with np.errstate(over="ignore", invalid="ignore"):
        diagonal = require_finite(kernel.diag(X))
    require_semidefinite(np.sign(diagonal))
    return diagonal


def gram_matrix(
    kernel: Kernel, points: np.ndarray, *, upper: bool = False
) -> np.ndarray:
    """Return the kernel matrix of ``points``, by the kernel's most accurate formula.

    With ``upper``, entries below the diagonal may be left at zero.
    """
    gram = np.zeros((len(points), len(points)))

    def fill(rows: slice) -> None:
        first = rows.start if upper and rows.start >= _CORNER else 0
        gram[rows, first:] = kernel(points[rows], points[first:])

    for_each_block(fill, *gram.shape)
    corner = gram[:_CORNER, :_CORNER]
    if abs(corner - corner.T).max() > 1e-5 * abs(corner).max():
        raise ValueError("kernel must be symmetric, but k(a, b) differs from k(b, a).")
    return gram


def probe_semidefinite(kernel: Kernel, points: np.ndarray) -> None:
    """Raise if a user's function has a negative eigenvalue on a few of ``points``.

    A fit need not notice: pivoting passes over rows whose residual is negative, and a
    large λ hides negative eigenvalues.
    """
    if not isinstance(kernel, Custom):
        return
    points = points[:: -(-len(points) // 256)]
    kernel._require_same_values_in_pairs(points)
    gram = gram_matrix(kernel, points)
    require_semidefinite(np.linalg.eigvalsh(gram / (abs(gram).max() or 1)))


def require_room_for_centers(m: int, d: int) -> None:
    """Raise unless a fit on ``m`` centers of ``d`` features fits in memory."""
    require_memory(
        m * (m * (4 + 2 * thread_count()) + 3 * d),  # Each thread keeps its own sums.
        what=f"A Nyström fit with {sizes(centers=m, features=d)}",
        advice="Lower n_centers, or pass fewer centers.",
    )


def independent_basis(kernel: Kernel, candidates: np.ndarray) -> Basis:
    """Drop the repeated and numerically dependent candidates."""
    distinct = np.sort(np.unique(candidates, axis=0, return_index=True)[1])
    require_room_for_centers(len(distinct), candidates.shape[1])
    diagonal = checked_diagonal(kernel, candidates[distinct])
    if not diagonal.any():
        # The span is {0}. One center that contributes nothing keeps shapes ordinary.
        return Basis(candidates[:1].copy(), distinct[:1], np.ones((1, 1)))
    distinct, norms = distinct[diagonal > 0], np.sqrt(diagonal[diagonal > 0])
    norms *= tie_breakers(len(norms))
    gram = gram_matrix(kernel, candidates[distinct])
    gram /= norms
    gram /= norms[:, None]
    order, factor = pivoted_cholesky(gram, DEPENDENT)
    rank = factor.shape[1]
    require_semidefinite(1 - np.square(factor[rank:]).sum(axis=1))
    kept = order[:rank]
    factor = np.asfortranarray(factor[:rank])  # A copy only if some were dropped.
    factor *= norms[kept, None]
    return Basis(candidates[distinct[kept]], distinct[kept], factor)
