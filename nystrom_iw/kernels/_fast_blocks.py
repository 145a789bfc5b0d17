"""Faster ways to the kernels' values, for many rows against the same centers."""

import math
from collections.abc import Callable
from functools import cache, singledispatch

import numpy as np
from scipy.spatial.distance import cdist

from nystrom_iw.kernels import RBF, Kernel, Matern
from nystrom_iw.kernels._distances import WIDEST, Distances
from nystrom_iw.runtime._threads import row_blocks, rows_per_block

#: Writes ``scale[i] * k(X[i], centers[j])`` into ``out``, given ``X, scale, out``.
Filler = Callable[[np.ndarray, np.ndarray | None, np.ndarray], None]
#: Smaller steps would stay in the cache, but threads would queue for the interpreter.
_STEP_BYTES = 2**23
#: Squared distances below this share of the centers' spread are computed directly.
_CLOSE = 1e-5


def _by_formula(kernel: Kernel, centers: np.ndarray) -> Filler:
    step = rows_per_block(len(centers))

    def fill(X: np.ndarray, scale: np.ndarray | None, out: np.ndarray) -> None:
        for rows in row_blocks(len(X), step):
            out[rows] = kernel(X[rows], centers)
            if scale is not None:
                out[rows] *= scale[rows, None]

    return fill


#: Returns the ``Filler`` of a kernel and its centers. A kernel may register its own.
block_filler = singledispatch(_by_formula)


def is_faster_in_float32(kernel: Kernel) -> bool:
    """Tell whether the kernel's filler gains from an ``out`` of that type."""
    return isinstance(kernel, RBF | Matern)


@cache
def _has_fast_exp2() -> bool:
    """Tell whether NumPy has vector code for 2ˣ here. It is twice as fast as eˣ."""
    if not hasattr(np.lib, "introspect"):  # Before NumPy 2.
        return False
    loops = np.lib.introspect.opt_func_info("^exp2$", "float32").get("exp2", {})
    return any("baseline" not in loop["current"] for loop in loops.values())


@block_filler.register(RBF)
def _gaussian(kernel: RBF, centers: np.ndarray) -> Filler:
    """Get the logarithms of the scaled values from one matrix product."""
    distances = Distances(centers, -kernel.gamma)
    if not distances.spread <= WIDEST:
        return _by_formula(kernel, centers)

    def fill(X: np.ndarray, scale: np.ndarray | None, out: np.ndarray) -> None:
        left, right = distances.left(X), distances.right
        if scale is not None:
            with np.errstate(divide="ignore"):
                left[:, -1] += np.maximum(np.log(scale), -1e4)
        power: np.ufunc = np.exp
        if out.dtype == np.float32:
            if _has_fast_exp2():
                power, left = np.exp2, left / math.log(2)
            left, right = left.astype(np.float32), distances.right_in_float32
        step = rows_per_block(len(centers), entries=_STEP_BYTES // out.itemsize)
        for rows in row_blocks(len(X), step):
            power(np.matmul(left[rows], right, out=out[rows]), out=out[rows])

    return fill


@block_filler.register(Matern)
def _matern(kernel: Matern, centers: np.ndarray) -> Filler:
    """Get the squared distances from one matrix product."""
    root = math.sqrt(2 * kernel.nu) / kernel.length_scale
    distances = Distances(centers, root * root)
    if not kernel._has_closed_form() or not distances.spread <= WIDEST:
        return _by_formula(kernel, centers)
    step = rows_per_block(len(centers), entries=2**18)

    def fill(X: np.ndarray, scale: np.ndarray | None, out: np.ndarray) -> None:
        left = distances.left(X).astype(out.dtype, copy=False)
        right = distances.right if out.dtype == float else distances.right_in_float32
        spare = np.empty((min(step, len(X)), len(centers)), out.dtype)
        for rows in row_blocks(len(X), step):
            part = out[rows]
            t = np.matmul(left[rows], right, out=spare[: len(part)])
            # The smoother kernels are flat at 0, so the product's error stays as
            # small as the Gaussian's. Here the root would magnify it.
            if kernel.nu == 0.5 and t.min() < (close := _CLOSE * distances.spread):
                near = np.flatnonzero(t.min(axis=1) < close)
                t[near] = np.square(root * cdist(X[rows][near], centers))
            kernel._closed_form(np.sqrt(np.abs(t, out=t), out=t), part)
            if scale is not None:
                part *= scale[rows, None].astype(out.dtype)

    return fill
