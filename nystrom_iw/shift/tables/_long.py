"""Arrays of numbers that are too long to hold: read a block at a time, and sampled."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._arrays import check_shape, is_dask_array, reject_non_finite
from nystrom_iw.checks._columns import Column
from nystrom_iw.runtime._table import ArrayTable, Table
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift.tables import _constants as tuned

#: Takes a block of rows, and the number of its first.
BlockFunction = Callable[[np.ndarray, int], Any]


def as_columns(block: np.ndarray) -> list[Column]:
    """Return the columns of a checked block of a long source."""
    return [Column("number", values) for values in block.T]


def _extremes(block: np.ndarray, start: int, *, name: str) -> np.ndarray:
    """Check a block, and find each column's lowest value, highest value and first gap.

    Returns how extreme each is and its row, of shape (2, 3 × columns).
    """
    reject_non_finite(block, name, start=start, allow_gaps=True)
    values = block.astype(np.float64)
    gaps = np.isnan(values)
    low, high = (np.where(gaps, -np.inf, sign * values) for sign in (-1, 1))
    scores = np.hstack([low, high, gaps])
    return np.array([scores.max(axis=0), start + scores.argmax(axis=0)])


class LongArray(NamedTuple):
    """A NumPy array, a memory map, or a Dask array with whole rows in each chunk."""

    array: Any

    def map(self, function: BlockFunction, name: str = "X") -> list[Any]:
        """Return the function's result for each block, in the order of the rows."""

        def work(chunk: Any, start: int) -> list[Any]:
            step = max(rows_per_block(chunk.shape[1], entries=2**18), 1024)
            return [
                function(check_shape(chunk[rows], name), start + rows.start)
                for rows in row_blocks(len(chunk), step)
            ]

        if not is_dask_array(self.array):
            return work(self.array, 0)
        from nystrom_iw.shift.tables._dask import map_chunks

        return [each for chunk in map_chunks(self.array, work) for each in chunk]

    def table(self, y: np.ndarray, mass: np.ndarray) -> Table:
        """Return the rows with labels and masses that are already checked."""
        if not is_dask_array(self.array):
            return ArrayTable(self.array, y, mass)
        from nystrom_iw.shift.tables._dask import table_of_chunks

        return table_of_chunks(self.array, y, mass)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Return the numbers of a uniform sample of the rows."""
        return rng.choice(len(self.array), tuned.SAMPLE_ROWS, replace=False)

    def sample(self, name: str, drawn: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Check every row, and return the numbers and values of those ``drawn``.

        Each column's extremes and a gap are added, so that the range is the same.
        """
        extremes = self.map(partial(_extremes, name=name), name)
        scores, places = np.stack(extremes, axis=1)
        extreme = np.take_along_axis(places, scores.argmax(axis=0)[None], axis=0)
        rows = np.unique(np.r_[drawn, extreme[0]].astype(np.intp))

        def take(block: np.ndarray, start: int) -> np.ndarray:
            first, stop = np.searchsorted(rows, [start, start + len(block)])
            return block[rows[first:stop] - start]

        return rows, np.vstack(self.map(take))


def as_long(table: Any) -> LongArray | None:
    """Return the table if it is a long array of numbers."""
    is_array = isinstance(table, np.ndarray) and not np.ma.is_masked(table)
    if not (is_array or is_dask_array(table)):
        return None
    if table.ndim != 2 or table.dtype.kind not in "biuf":
        return None
    if not is_array:
        from nystrom_iw.checks._chunks import in_row_chunks

        table = in_row_chunks(table)
    is_long = len(table) > tuned.SAMPLE_ROWS and table.shape[1]
    return LongArray(np.asarray(table) if is_array else table) if is_long else None
