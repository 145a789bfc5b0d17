"""The sums over rows that make up the normal equations of the Nyström fit.

With the features F = [K_nm, 1], these are FᵀMF and FᵀMy. Sums over parts of a table
add up to the sum over the table, so threads and Dask can each take some of the rows.
"""

from collections.abc import Iterator
from functools import reduce
from operator import iadd

import numpy as np

from nystrom_iw.core._basis import whiten
from nystrom_iw.core._blocks import kernel_blocks
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._blas import thread_count
from nystrom_iw.runtime._threads import map_over_threads, rows_per_block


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

    def work(row_ranges: Iterator[slice]) -> np.ndarray:
        sums = np.zeros((size, size + y.shape[1]))
        product = np.empty((size, size))
        blocks = kernel_blocks(
            kernel, centers, X, row_ranges, mass=mass, intercept=intercept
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
        iadd, map_over_threads(work, len(X), size, height=height, progress=progress)
    )
