"""The rows of a long source beyond its sample, which only the last fits read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from nystrom_iw.runtime._row_keys import row_keys
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift.fit._kernels import Family, kernel_inputs
from nystrom_iw.shift.tables._copies import DistinctData, fits_sample_only
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import Encoded, Encoding, encode
from nystrom_iw.shift.tables._long import LongArray, as_columns
from nystrom_iw.shift.tables._scaling import Scaling

Prepare = Callable[[np.ndarray], np.ndarray]


def _prepare(
    X: np.ndarray, *, encodings: Sequence[Encoding], scaling: Scaling, family: Family
) -> np.ndarray:
    return kernel_inputs(encode(as_columns(X), encodings).X, scaling, family)


def _add_prepared(
    X: np.ndarray,
    y: np.ndarray,
    mass: np.ndarray,
    *,
    prepare: Prepare,
    summand: Callable[..., np.ndarray],
) -> Any:
    total, step = 0.0, max(rows_per_block(X.shape[1], entries=2**18), 4096)
    for block in row_blocks(len(X), step):
        if len(rows := block.start + np.flatnonzero(mass[block])):
            total = summand(prepare(X[rows]), y[rows], mass[rows]) + total
    return total


@dataclass(frozen=True)
class WholeSource:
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
    encodings: Sequence[Encoding]
    scaling: Scaling

    def join(
        self, table: ArrayTable, family: Family, power: float
    ) -> "SampleAndOtherRows":
        """Add the rest to a ``table`` of the sample, whose masses are unnormalized."""
        prepare = partial(
            _prepare, encodings=self.encodings, scaling=self.scaling, family=family
        )
        mass = self.is_unsampled * self.weights**power
        return SampleAndOtherRows(
            table.X, table.y, table.mass, self, mass, prepare
        ).normalized()


@dataclass(frozen=True)
class SampleAndOtherRows(ArrayTable):
    """A sample in memory, whose sums also run over the rest."""

    whole: WholeSource
    rest_mass: np.ndarray
    prepare: Prepare

    @property
    def n_rows(self) -> int:
        return len(self.X) + int(np.count_nonzero(self.rest_mass))

    @property
    def total_mass(self) -> float:
        return self.mass.sum() + self.rest_mass.sum()

    def mean(self) -> np.ndarray:
        return (self.mass @ self.y + self.rest_mass @ self.whole.y) / self.total_mass

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        others = self.whole.array.table(self.whole.y, self.rest_mass)
        summand = partial(function, **options)
        added = others.total(_add_prepared, prepare=self.prepare, summand=summand)
        return super().total(function, **options) + added

    def normalized(self) -> "SampleAndOtherRows":
        """Normalize the masses to a sum of 1."""
        total = self.total_mass
        return replace(self, mass=self.mass / total, rest_mass=self.rest_mass / total)

    def without_groups(self, groups: np.ndarray) -> "SampleAndOtherRows":
        """Drop these groups from the rest."""
        assert self.whole.groups is not None
        is_kept = ~np.isin(self.whole.groups, groups)
        return replace(self, rest_mass=self.rest_mass * is_kept)


def _keys(block: np.ndarray, start: int) -> np.ndarray:
    return row_keys(block)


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
        keys = np.concatenate(array.map(_keys)) ^ (row_keys(y) >> np.uint64(1))
        known, first = np.unique(keys[sampled], return_index=True)
        places = np.searchsorted(known, keys).clip(max=len(known) - 1)
        is_copy = is_unsampled & (known[places] == keys)
        copies += np.bincount(sets[first][places[is_copy]], minlength=len(copies))
        is_unsampled &= ~is_copy
    return WholeSource(
        array,
        y,
        weights,
        groups,
        is_unsampled,
        copies,
        encoded.encodings,
        encoded.scaling,
    )
