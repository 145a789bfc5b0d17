"""The rows of a long source beyond its sample, which only the last fits read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.runtime._row_keys import row_keys
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.tables._copies import DistinctData, fits_sample_only
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import Encoded, encode
from nystrom_iw.shift.tables._long import LongArray, as_columns


class WholeSource(NamedTuple):
    """A whole long source. ``is_unsampled`` marks the rows that its sample lacks."""

    array: LongArray
    y: np.ndarray
    weights: np.ndarray
    groups: np.ndarray | None
    is_unsampled: np.ndarray
    #: For each distinct row of the sample, its exact copies among the other rows. They
    #: are left out with it, and so count as part of it.
    copies: np.ndarray
    #: How a block of rows becomes features.
    encoded: Encoded


@dataclass(frozen=True)
class SampleAndOtherRows(ArrayTable):
    """A sample of the ``family``'s inputs, whose sums also run over the other rows."""

    whole: WholeSource
    rest_mass: np.ndarray
    family: Family

    @property
    def n_rows(self) -> int:
        return len(self.X) + int(np.count_nonzero(self.rest_mass))

    @property
    def total_mass(self) -> float:
        return self.mass.sum() + self.rest_mass.sum()

    def mean(self) -> np.ndarray:
        return (self.mass @ self.y + self.rest_mass @ self.whole.y) / self.total_mass

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        # Dask sends `of_chunk` to its workers, so it must not hold on to the table.
        whole, family = self.whole, self.family
        encodings, scaling = whole.encoded.encodings, whole.encoded.scaling

        def of_chunk(X: np.ndarray, y: np.ndarray, mass: np.ndarray) -> Any:
            total, step = 0.0, max(rows_per_block(X.shape[1], entries=2**18), 4096)
            for block in row_blocks(len(X), step):
                if len(rows := block.start + np.flatnonzero(mass[block])):
                    features = encode(as_columns(X[rows]), encodings).X
                    inputs = family.inputs(features, scaling)
                    total = function(inputs, y[rows], mass[rows], **options) + total
            return total

        added = whole.array.table(whole.y, self.rest_mass).total(of_chunk)
        return super().total(function, **options) + added


def normalized(table: ArrayTable) -> ArrayTable:
    """Return the table with a total mass of 1."""
    total = table.total_mass
    if isinstance(table, SampleAndOtherRows):
        table = replace(table, rest_mass=table.rest_mass / total)
    return replace(table, mass=table.mass / total)


def find_whole_source(
    data: ShiftData, distinct: DistinctData, encoded: Encoded, weights: np.ndarray
) -> WholeSource | None:
    """Set apart the rows beyond the sample, if there are any that can be fitted."""
    if not data.long_source or fits_sample_only(data, distinct):
        return None
    array, y, _, groups, sampled = data.long_source
    sets = distinct.source_copies.sets
    y, is_unsampled = y.reshape(len(y), -1) / distinct.units, np.ones(len(y), bool)
    is_unsampled[sampled] = False
    copies = np.zeros(sets.max() + 1)
    # Rows that are equal by chance are no copies, and the sample has told them apart.
    if groups is None and len(copies) < len(sampled):
        keys = np.concatenate(array.map(lambda block, _: row_keys(block)))
        keys ^= row_keys(y) >> np.uint64(1)
        known, first = np.unique(keys[sampled], return_index=True)
        places = np.searchsorted(known, keys).clip(max=len(known) - 1)
        is_copy = is_unsampled & (known[places] == keys)
        copies += np.bincount(sets[first][places[is_copy]], minlength=len(copies))
        is_unsampled &= ~is_copy
    return WholeSource(array, y, weights, groups, is_unsampled, copies, encoded)
