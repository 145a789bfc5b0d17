"""The kernel between a table and its centers, a block of rows at a time."""

from collections.abc import Iterable, Iterator

import numpy as np

from nystrom_iw.kernels import Kernel
from nystrom_iw.kernels._fast_blocks import block_filler
from nystrom_iw.runtime._memory import Cache
from nystrom_iw.runtime._threads import rows_per_block


def pass_height(centers: np.ndarray) -> int:
    """Return the rows in a block, for a pass that does little but evaluate the kernel.

    Python's own work on a block is then negligible. Both a block and the copy of its
    rows count, or few centers with many features would copy much of the table.
    """
    return rows_per_block(sum(centers.shape), entries=2**19)


def kernel_blocks(
    kernel: Kernel,
    centers: np.ndarray,
    X: np.ndarray,
    row_ranges: Iterable[slice],
    *,
    mass: np.ndarray | None = None,
    intercept: bool = False,
    dtype: type = np.float64,
    cache: Cache | None = None,
) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield rows of M^½ [K_nm, 1] in one buffer, which the next block overwrites.

    A ``cache`` keeps blocks for later passes with the same arguments, if it has room.
    """
    # A spare center holds the intercept's place: NumPy is much faster on whole rows.
    fill = block_filler(kernel, np.vstack([centers, centers[: int(intercept)]]))
    m = len(centers)
    buffer: np.ndarray = np.empty((0, m + intercept), dtype)
    for rows in row_ranges:
        key, shape = (rows.start, rows.stop), (rows.stop - rows.start, m + intercept)
        if cache and key in cache.arrays:
            yield rows, cache.arrays[key]
            continue
        block = cache.reserve(key, shape, dtype) if cache else None
        if block is None:
            buffer = buffer if shape[0] <= len(buffer) else np.empty(shape, dtype)
            block = buffer[: shape[0]]
        scale = None if mass is None else np.sqrt(mass[rows])
        with np.errstate(over="ignore", invalid="ignore"):
            fill(X[rows], scale, block)
        if intercept:
            block[:, m] = 1 if scale is None else scale
        yield rows, block
