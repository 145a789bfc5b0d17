"""The sums over rows that make up the normal equations of the Nyström fit.

With F = [K_nm, 1] the features, these are FᵀMF, FᵀMy and FᵀM(y − Fc). Sums over parts
of a table add up to the sum over the table, which is how threads and Dask share them.
"""

from collections.abc import Callable, Iterator
from functools import reduce
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.core._basis import Basis, whiten
from nystrom_iw.core._blocks import kernel_blocks, pass_height
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._blas import thread_count
from nystrom_iw.runtime._table import Table
from nystrom_iw.runtime._threads import map_shares, rows_per_block


def _height(m: int, n_features: int) -> int:
    """Return rows enough that a block's product outweighs the addition after it."""
    return max(2048, min(4 * m, 6144), rows_per_block(m + n_features))


def sums_footprint(n_rows: int, m: int, n_features: int, n_targets: int) -> int:
    """Bound the numbers held at once to form and solve the normal equations."""
    threads = thread_count()
    rows = min(n_rows, threads * _height(m, n_features))
    sums = m * (m + n_features + n_targets) * (2 + 2 * threads)
    return sums + rows * (m + 2 * n_features + 3 * n_targets)


def normal_equations(
    X: np.ndarray,
    y: np.ndarray,
    mass: np.ndarray,
    *,
    kernel: Kernel,
    centers: np.ndarray,
    offset: np.ndarray,
    intercept: bool,
    whitener: np.ndarray | None = None,
    progress: str | None = None,
) -> np.ndarray:
    """Return [FᵀMF, FᵀM(y − offset)] side by side.

    With a ``whitener`` T, the features are K_nm T in place of K_nm.
    """
    m = len(centers)
    size = m + intercept

    def work(share: Iterator[slice]) -> np.ndarray:
        sums = np.zeros((size, size + y.shape[1]))
        product = np.empty((size, size))
        blocks = kernel_blocks(
            kernel, centers, X, share, mass=mass, intercept=intercept
        )
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, block in blocks:
                if whitener is not None:
                    whiten(block[:, :m], whitener)
                # NumPy sees the shared operand and calls the symmetric rank-k update.
                sums[:, :size] += np.matmul(block.T, block, out=product)
                targets = np.sqrt(mass[rows, None]) * (y[rows] - offset)
                sums[:, size:] += block.T @ targets
        return sums

    height = _height(size, X.shape[1])
    return reduce(
        iadd, map_shares(work, len(X), size, height=height, progress=progress)
    )


def residual_pass(
    X: np.ndarray,
    y: np.ndarray,
    mass: np.ndarray,
    *,
    kernel: Kernel,
    centers: np.ndarray,
    offset: np.ndarray | None,
    intercept: bool,
    solution: np.ndarray,
    single: bool = False,
    progress: str | None = None,
) -> np.ndarray:
    """Return FᵀM(y − offset − F solution), at the cost of one prediction.

    One more row holds Σ mass (F solution)². With no ``offset``, the labels count as 0.
    With ``single``, the blocks are in float32.
    """
    dtype = np.float32 if single else np.float64
    # Keeps float32 within its range, whatever the unit of the labels.
    unit = np.abs(solution).max(axis=0).clip(1e-300) if single else 1.0
    vector = (solution / unit).astype(dtype)

    def work(share: Iterator[slice]) -> np.ndarray:
        sums = np.zeros((len(solution) + 1, solution.shape[1]))
        blocks = kernel_blocks(
            kernel, centers, X, share, mass=mass, intercept=intercept, dtype=dtype
        )
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, block in blocks:
                # For 500 results or fewer, @ would hold the interpreter's lock.
                fitted = np.dot(block, vector)
                sums[-1] += np.square(unit * fitted).sum(axis=0)
                if offset is not None:
                    fitted -= np.sqrt(mass[rows, None]) * (y[rows] - offset) / unit
                sums[:-1] -= unit * np.dot(block.T, fitted)
        return sums

    height = 2 * pass_height(centers)
    return reduce(
        iadd, map_shares(work, len(X), len(solution), height=height, progress=progress)
    )


class Problem(NamedTuple):
    """A solver's task: fit y − ``offset`` on a span, and perhaps a constant."""

    table: Table
    kernel: Kernel
    basis: Basis
    lam: float
    offset: np.ndarray
    has_intercept: bool
    #: Whether the normal equations are likely to be sound without an orthonormal basis.
    is_plain: bool
    #: The label of a progress bar, if one is wanted.
    progress: str | None

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        """Add up one of the two functions above over the rows."""
        return self.table.total(
            function,
            kernel=self.kernel,
            centers=self.basis.centers,
            intercept=self.has_intercept,
            **{"offset": self.offset} | options,
        )
