"""A sample of rows for an unbiased sum, drawn where the rows are.

A few outlying rows often hold most of a sum over kernel values. So a third of the draws
go by mass, and a third by count. The last third favors outlying rows: each halving of
the mass that lies further from the centers' mean gets equally many draws.
"""

from typing import NamedTuple

import numpy as np
from sklearn.utils import gen_batches

from nystrom_iw.runtime._table import Table
from nystrom_iw.runtime._threads import rows_per_block


class Thinning(NamedTuple):
    """A row's chance in each third of the draws, by its mass or as one row."""

    per_mass: float
    #: No row has a smaller chance than this.
    per_row: float


def thinning(table: Table, size: float) -> Thinning:
    """Plan a sample of about ``size`` rows, or of all if there are no more."""
    if size >= table.n_rows:
        return Thinning(0.0, 1.0)
    return Thinning(size / 3 / table.total_mass, size / 3 / table.n_rows)


def thin(
    X: np.ndarray, mass: np.ndarray, origin: np.ndarray, plan: Thinning
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows drawn, each by itself, and the chances that they had."""
    rng, rows, their_chances = np.random.default_rng(0), [], []
    for block in gen_batches(len(X), rows_per_block(X.shape[1], entries=2**18)):
        offsets, own = X[block] - origin, mass[block]
        with np.errstate(over="ignore"):
            radii = np.einsum("ij,ij->i", offsets, offsets).astype(np.float32)
        # The leading bits of a positive number sort it into bins 1/32 wide.
        bins = radii.view(np.int32) >> 18
        bins = bins.max() - bins
        outward = own / np.maximum(np.cumsum(np.bincount(bins, own)), 1e-300)[bins]
        outward *= own.sum() / (outward.sum() or 1)
        chances = np.minimum(plan.per_mass * (own + outward) + plan.per_row, 1)
        drawn = np.flatnonzero((rng.random(len(own)) < chances) & (own > 0))
        rows.append(block.start + drawn)
        their_chances.append(chances[drawn])
    return np.concatenate(rows), np.concatenate(their_chances)
