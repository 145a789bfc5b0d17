"""The two steps of a long array that need Dask."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute
from dask.delayed import delayed

from nystrom_iw.checks._chunks import chunk_starts, chunk_tasks
from nystrom_iw.runtime._blas import one_blas_thread
from nystrom_iw.runtime._dask_table import DaskTable, on_one_thread


def map_chunks(X: da.Array, function: Callable[[Any, int], Any]) -> tuple[Any, ...]:
    """Compute ``function(chunk, its first row)`` for each chunk of whole rows."""
    shared = delayed(function, traverse=False)
    with one_blas_thread():
        return compute(*chunk_tasks(partial(delayed(on_one_thread), shared), X))


def table_of_chunks(X: da.Array, y: np.ndarray, mass: np.ndarray) -> DaskTable:
    """Return chunks of whole rows, with labels and masses that are in memory."""
    starts, total = chunk_starts(X), mass.sum()
    y_parts, masses = (list(map(delayed, np.split(a, starts[1:]))) for a in (y, mass))
    mean = mass @ y / (total or 1)
    X_parts = list(map(delayed(np.asarray), X.to_delayed().flat))  # Less empty masks.
    return DaskTable(X_parts, y_parts, masses, starts, len(X), total, mean)
