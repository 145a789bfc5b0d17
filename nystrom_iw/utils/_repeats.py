"""Find the rows of a table that repeat, by a hash: it sorts far faster than rows."""

from typing import NamedTuple

import numpy as np


class Distinct(NamedTuple):
    """The first row of each set of copies, and each set's size and total weight."""

    rows: np.ndarray
    counts: np.ndarray
    weights: np.ndarray


def _row_keys(table: np.ndarray) -> np.ndarray:
    """Hash each row to 64 bits, one column at a time."""
    keys = np.zeros(len(table), dtype=np.uint64)
    for column in table.T:
        keys ^= (column.astype(np.float64) + 0.0).view(np.uint64)
        for _ in range(2):
            keys *= np.uint64(0x9E3779B97F4A7C15)
            keys ^= keys >> np.uint64(32)
    return keys


def merge_copies(X: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Distinct | None:
    """Return the distinct rows, if some are copies and two with weight remain.

    A copy that stays in the fit gives away the label of the row left out. But equal
    rows are independent draws, and no copies, when the inputs take few values or when
    equal inputs often come with different labels.
    """
    _, inputs, counts = np.unique(_row_keys(X), return_inverse=True, return_counts=True)
    if not max(len(X) / 10, 1) < len(counts) < len(X):
        return None
    pairs = _row_keys(np.column_stack([inputs, y]))
    _, first, sets = np.unique(pairs, return_index=True, return_inverse=True)
    labels = np.bincount(inputs[first])
    if np.mean(labels[counts > 1] == 1) < 0.9:
        return None
    order = np.argsort(first)
    totals = np.bincount(sets, weights)[order]
    if np.count_nonzero(totals) < 2:
        return None
    return Distinct(first[order], np.bincount(sets)[order], totals)


def mostly_repeats(X: np.ndarray) -> bool:
    """Tell whether fewer than half of the rows are distinct."""
    return 2 * len(np.unique(_row_keys(X))) < len(X)


def gather_repeats(X: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Move the mass of equal rows onto the first of them."""
    _, first, group = np.unique(_row_keys(X), return_index=True, return_inverse=True)
    return np.bincount(first[group], mass, minlength=len(X))
