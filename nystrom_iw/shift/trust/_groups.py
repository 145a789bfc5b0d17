"""Rows that err together: how strongly, and how many groups the target holds."""

from collections.abc import Sequence

import numpy as np

from nystrom_iw.checks._columns import NAMED, Column

#: The pairs of rows to draw. A small difference of two shares needs many.
_PAIRS = 100_000


def within_correlation(misses: np.ndarray, groups: np.ndarray | None) -> float:
    """Return the correlation of two rows of one group. Each row counts once."""
    if groups is None or not (misses := misses - misses.mean()).any():
        return 0.0
    counts = np.bincount(groups)
    products = np.bincount(groups, misses) ** 2 - np.bincount(groups, misses**2)
    shared = counts > 1
    mean = np.sum(products[shared] / (counts[shared] - 1)) / max(
        counts[shared].sum(), 1
    )
    return float(np.clip(mean / np.mean(misses**2), 0, 1))


def _gaps(column: Column, pairs: np.ndarray) -> np.ndarray:
    first, second = column.values.astype(np.float64)[pairs]
    gaps = np.nan_to_num(np.abs(first - second))
    return gaps > 0 if column.kind in NAMED else gaps


def chance_of_one_group(
    source: Sequence[Column],
    groups: np.ndarray,
    target: Sequence[Column],
    mass: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Estimate the chance that two target rows are of one group.

    It is the share of pairs that are as alike as the source's groupmates, in the
    columns that tell groups apart. If no column does, the target is taken to be one
    group.
    """
    order = np.lexsort((rng.random(len(groups)), groups))
    mates = np.array([order[:-1], order[1:]])[:, np.diff(groups[order]) == 0]
    if not np.ptp(groups):
        return 1.0
    if not mates.size:
        return 0.0
    strangers = rng.integers(len(groups), size=(2, _PAIRS))
    pairs = rng.choice(len(mass), (2, _PAIRS), p=mass)
    ours, (others, theirs) = np.zeros(mates.shape[1]), np.zeros((2, _PAIRS))
    for old, new in zip(source, target, strict=True):
        within, between = _gaps(old, mates), _gaps(old, strangers)
        if within.mean() < (unit := between.mean()) / 2:
            ours += within / unit
            others += between / unit
            theirs += _gaps(new, pairs) / unit
    is_apart = groups[strangers[0]] != groups[strangers[1]]
    near = np.quantile(ours, 0.9)
    hits, flukes, found = (np.mean(v <= near) for v in (ours, others[is_apart], theirs))
    # Under a shift the flukes' rate is uncertain, so only a small one is deducted.
    flukes *= flukes < hits / 10
    return float(np.clip((found - flukes) / (hits - flukes), 0, 1))
