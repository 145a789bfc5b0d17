"""Find equal rows by a hash, which sorts far faster than rows do."""

import numpy as np


def row_keys(table: np.ndarray) -> np.ndarray:
    """Hash each row to 64 bits, one column at a time."""
    keys = np.zeros(len(table), dtype=np.uint64)
    for column in table.T:
        keys ^= (column.astype(np.float64) + 0.0).view(np.uint64)
        for _ in range(2):
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(32)
    return keys


def number_sets(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first row of each distinct key, and each row's place among those.

    Sets are numbered as they appear. In the order of their hashes, one changed bit
    would renumber them all, and so change every random split of them.
    """
    _, first, sets = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[sets]


def mostly_repeats(X: np.ndarray) -> bool:
    """Tell whether fewer than half of the rows are distinct."""
    return 2 * len(np.unique(row_keys(X))) < len(X)


def gather_repeats(X: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Move the mass of equal rows onto the first of them."""
    _, first, group = np.unique(row_keys(X), return_index=True, return_inverse=True)
    return np.bincount(first[group], mass, minlength=len(X))
