"""A way back to the training rows that neither keeps them alive nor trusts them."""

import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from nystrom_iw.checks._arrays import check_numbers, is_dask_array
from nystrom_iw.checks._fit import check_table_in_place
from nystrom_iw.runtime._table import Table
from nystrom_iw.runtime._threads import row_blocks, rows_per_block


def _checksum(X: np.ndarray, y: np.ndarray, mass: np.ndarray) -> np.ndarray:
    value = zlib.crc32(mass.tobytes())
    for rows in row_blocks(len(X), rows_per_block(X.shape[1])):
        value = zlib.crc32(X[rows].tobytes(), value)
    return np.array(value, dtype=np.int64)


def _weakly(value: Any) -> Callable[[], Any]:
    with suppress(TypeError):  # A list, for one, has no weak references.
        return weakref.ref(value)
    return lambda: None


class WeakTable:
    """A weak reference to the caller's ``X``, with its weights and a checksum."""

    def __init__(self, table: Table, X: Any, weights: Any, *, normalize: bool) -> None:
        self.X, self.n_rows, self.normalize = _weakly(X), table.n_rows, normalize
        self.checksum = table.total(_checksum)
        self.is_weighted = weights is not None
        # Weights that are a view of X, or in its Dask graph, would keep it alive.
        if is_dask_array(weights) or weights is None:
            self.weights = _weakly(weights)
        else:
            copy = check_numbers(weights, "sample_weight", matrix=False).copy()
            self.weights = lambda: copy

    def __call__(self) -> Table | None:
        """Return the rows and masses, or ``None`` if they have gone or changed."""
        X, weights = self.X(), self.weights()
        if X is None or self.is_weighted and weights is None:
            return None
        y = X[:, 0] if is_dask_array(X) else np.zeros(self.n_rows)  # Never used.
        with suppress(ValueError):  # A change may have made them invalid.
            table, _ = check_table_in_place(
                BaseEstimator(), X, y, weights, normalize=self.normalize
            )
            if table.total(_checksum) == self.checksum:
                return table
        return None
