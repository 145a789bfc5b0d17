"""Find rows that a join has multiplied: they share a label and some of the columns."""

from collections.abc import Sequence

import numpy as np

from nystrom_iw.checks._repeated_rows import single
from nystrom_iw.runtime._row_keys import number_sets, row_keys

#: A join shows in at least this many repeated keys, and this share of the rows.
FEWEST_SETS, _SMALLEST_SHARE = 15, 0.05
#: Two columns go together if they agree this much of the way from chance to always.
_AGREEMENT = 0.7


def _twins(key: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first two rows of each value that repeats."""
    order = np.argsort(key, kind="stable")
    _, starts, counts = np.unique(key[order], return_index=True, return_counts=True)
    starts = starts[counts > 1]
    repeated = counts[counts > 1].sum()
    if len(starts) < FEWEST_SETS or repeated < _SMALLEST_SHARE * len(key):
        starts = starts[:0]
    return order[starts], order[starts + 1]


def _goes_with(values: np.ndarray, twins: tuple[np.ndarray, np.ndarray]) -> bool:
    """Tell whether twins agree in ``values`` far more often than strangers do."""
    first, second = (values[rows] for rows in twins)
    if not len(first):
        return False
    counts = np.unique(np.append(first, second), return_counts=True)[1]
    # If the twins of neighboring keys agree as well, the key is only a good predictor.
    chance = max(counts @ counts / counts.sum() ** 2, np.mean(first[1:] == first[:-1]))
    excess = (np.mean(first == second) - chance) / max(1 - chance, 1e-9)
    return bool(excess > _AGREEMENT and len(first) * (1 - chance) > FEWEST_SETS / 2)


def find_sets(
    columns: Sequence[np.ndarray], y: np.ndarray
) -> tuple[np.ndarray, list[int]] | None:
    """Return each row's set and the shared columns, if chance cannot explain them."""
    label = row_keys(single(y))
    if len(np.unique(label)) == len(label):
        return None
    columns = list(map(single, columns))
    by_label = _twins(label)
    shared = [
        j
        for j, values in enumerate(columns)
        if _goes_with(values, by_label) or _goes_with(label, _twins(values))
    ]
    if not shared:
        return None
    keys = row_keys(np.column_stack([columns[j] for j in shared]))
    distinct, sets = number_sets(3 * keys + label)
    if not FEWEST_SETS <= len(distinct) <= (1 - _SMALLEST_SHARE / 2) * len(y):
        return None
    # With far fewer keys than sets, no fit could tell the sets apart by those columns.
    return (sets, shared) if 4 * len(np.unique(keys)) >= len(distinct) else None
