"""Predictions for a Dask array, chunk by chunk."""

from typing import Any

import dask.array as da
import numpy as np
from dask.delayed import delayed
from sklearn.base import BaseEstimator

from nystrom_iw.checks._arrays import check_numbers
from nystrom_iw.checks._chunks import whole_rows
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._blas import one_blas_thread


def _predict_chunk(
    chunk: Any, function: tuple[Kernel, Expansion], block_info: Any = None
) -> np.ndarray:
    start = block_info[0]["array-location"][0][0]
    rows = check_numbers(chunk, "X", min_rows=0, start=int(np.nan_to_num(start)))
    with one_blas_thread():
        return evaluate(rows, *function)


def predict_lazily(
    estimator: BaseEstimator, X: da.Array, kernel: Kernel, expansion: Expansion
) -> da.Array:
    """Return the values at ``X`` as a Dask array (n, targets), computing nothing."""
    X = whole_rows(estimator, X, reset=False)
    return X.map_blocks(
        _predict_chunk,
        delayed((kernel, expansion), traverse=False),
        chunks=(X.chunks[0], (len(expansion.intercept),)),
        meta=np.empty((0, 0)),
    )
