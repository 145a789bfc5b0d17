"""The residual of the normal equations, in one pass over the rows."""

from collections.abc import Iterator
from functools import reduce
from operator import iadd
from typing import Any

import numpy as np

from nystrom_iw.core._blocks import kernel_blocks, pass_height
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._memory import Cache
from nystrom_iw.runtime._threads import map_over_threads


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
    dtype: type = np.float64,
    cache: Cache | None = None,
    progress: str | None = None,
) -> np.ndarray:
    """Return FᵀM(y − offset − F solution), at the cost of one prediction.

    One more row holds Σ mass (F solution)². With no ``offset``, the labels count as 0.
    ``dtype`` and ``cache`` are those of ``kernel_blocks``.
    """
    # Keeps float32 within its range, however large or small the labels are.
    unit = np.abs(solution).max(axis=0).clip(1e-300) if dtype == np.float32 else 1.0
    vector = (solution / unit).astype(dtype)
    options: dict[str, Any] = {
        "mass": mass,
        "intercept": intercept,
        "dtype": dtype,
        "cache": cache,
    }

    def work(row_ranges: Iterator[slice]) -> np.ndarray:
        sums = np.zeros((len(solution) + 1, solution.shape[1]))
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, block in kernel_blocks(kernel, centers, X, row_ranges, **options):
                # For 500 results or fewer, @ would hold the interpreter's lock.
                fitted = np.dot(block, vector)
                sums[-1] += np.square(unit * fitted).sum(axis=0)
                if offset is not None:
                    fitted -= np.sqrt(mass[rows, None]) * (y[rows] - offset) / unit
                sums[:-1] -= unit * np.dot(block.T, fitted)
        return sums

    height, width = 2 * pass_height(centers), len(solution)
    parts = map_over_threads(work, len(X), width, height=height, progress=progress)
    return reduce(iadd, parts)
