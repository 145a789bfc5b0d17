"""Dask arrays as input: the usual checks, made chunk by chunk on the workers."""

from collections.abc import Callable
from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute
from dask.delayed import Delayed, delayed
from sklearn.base import BaseEstimator

from nystrom_iw.checks._arrays import check_numbers
from nystrom_iw.checks._labels import (
    check_targets,
    check_weights,
    require_rows,
    require_some_weight,
)
from nystrom_iw.checks._names import compare_columns, record_columns
from nystrom_iw.runtime._dask_table import DaskTable

#: Each chunk returns an m x m matrix, so chunks much shorter than this are joined.
_SHORTEST_CHUNK = 4096


def _with_known_shape(array: da.Array) -> da.Array:
    # Finding the sizes changes an array in place, hence the (lazy) copy.
    return array.copy().compute_chunk_sizes() if np.isnan(array.size) else array


def whole_rows(estimator: BaseEstimator, X: da.Array, *, reset: bool) -> da.Array:
    """Check the columns of ``X``, and put all of them in each chunk."""
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(f"X must be a non-empty 2D array, but has shape {X.shape}.")
    if np.isnan(X.shape[1]):
        X = _with_known_shape(X)
    (record_columns if reset else compare_columns)(estimator, X)
    return X.rechunk({1: -1})


def in_row_chunks(X: da.Array) -> da.Array:
    """Return the array with a known shape, in chunks of whole rows."""
    X = _with_known_shape(X)
    heights = tuple(height for height in X.chunks[0] if height)
    are_short = len(heights) > max(8, len(X) // _SHORTEST_CHUNK)
    return X.rechunk((_SHORTEST_CHUNK if are_short else heights, -1)) if X.size else X


def chunk_starts(array: da.Array) -> list[int]:
    return np.cumsum([0, *array.chunks[0][:-1]]).tolist()


def chunk_tasks(
    task: Callable[[Delayed, int], Delayed], array: da.Array
) -> list[Delayed]:
    """Return ``task(chunk, its first row)`` for each chunk of whole rows."""
    return list(map(task, array.to_delayed().ravel(), chunk_starts(array)))


def _beside(X: da.Array, values: Any, name: str, max_ndim: int) -> da.Array:
    """Return labels or weights in the same chunks of rows as ``X``."""
    if not isinstance(values, da.Array):
        values = da.from_array(check_numbers(values, name, matrix=False))
    values = _with_known_shape(values)
    require_rows(values.shape, name, len(X), max_ndim)
    return values.rechunk((X.chunks[0], *values.shape[1:]))


def _checked_X(chunk: Any, start: int) -> np.ndarray:
    return check_numbers(chunk, "X", start=start)


def _checked_y(chunk: Any, start: int) -> np.ndarray:
    return check_targets(chunk, len(chunk), start=start).reshape(len(chunk), -1)


def _checked_weights(chunk: Any, start: int) -> np.ndarray:
    return check_weights(chunk, "sample_weight", allow_all_zero=True, start=start)


def _summary(y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return the largest weight, and Σ w and Σ w y in units of it."""
    largest = weights.max()
    relative = weights / (largest or 1)
    return np.array([largest, relative.sum(), *(relative @ y)])


def _mass(weights: np.ndarray, unit: float, total: float) -> np.ndarray:
    return weights / unit / total


def check_dask_table(
    estimator: BaseEstimator, X: da.Array, y: Any, weights: Any, *, normalize: bool
) -> tuple[DaskTable, int]:
    """Return the checked training rows, and the number of dimensions of ``y``."""
    X = in_row_chunks(whole_rows(estimator, _with_known_shape(X), reset=True))
    if weights is None:
        weights = da.ones(len(X), chunks=X.chunks[:1])
    y, weights = _beside(X, y, "y", 2), _beside(X, weights, "sample_weight", 1)
    y_parts = chunk_tasks(delayed(_checked_y), y)
    weight_parts = chunk_tasks(delayed(_checked_weights), weights)

    summaries = np.array(compute(*map(delayed(_summary), y_parts, weight_parts)))
    largest = summaries[:, 0].max()
    require_some_weight(summaries[:, 0], "sample_weight")
    sums = summaries[:, 0] / largest @ summaries[:, 1:]
    unit, total = (largest, sums[0]) if normalize else (1.0, len(X))
    table = DaskTable(
        X=chunk_tasks(delayed(_checked_X), X),
        y=y_parts,
        mass=[delayed(_mass)(part, unit, total) for part in weight_parts],
        starts=chunk_starts(X),
        n_rows=len(X),
        total_mass=largest / unit * (sums[0] / total),
        y_mean=sums[1:] / sums[0],
    )
    return table, y.ndim
