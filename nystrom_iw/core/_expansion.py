"""A function in representer form, Σ cⱼ k(centerⱼ, ·) + b, and its values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nystrom_iw.core._basis import require_finite
from nystrom_iw.core._blocks import kernel_blocks, pass_height
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._threads import map_over_threads


class Expansion(NamedTuple):
    """Centers (m, d), coefficients (m, targets) and intercept (targets,)."""

    centers: np.ndarray
    coefficients: np.ndarray
    intercept: np.ndarray


def evaluate(X: np.ndarray, kernel: Kernel, expansion: Expansion) -> np.ndarray:
    """Return the function's values, of shape (n, targets)."""
    centers, coefficients, intercept = expansion
    values = np.empty((len(X), coefficients.shape[1]))

    def work(row_ranges: Iterator[slice]) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            for rows, block in kernel_blocks(kernel, centers, X, row_ranges):
                # For 500 results or fewer, @ would hold the interpreter's lock.
                values[rows] = np.dot(block, coefficients)

    map_over_threads(work, len(X), len(centers), height=pass_height(centers))
    values += intercept
    return require_finite(values)
