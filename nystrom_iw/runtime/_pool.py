"""A bounded sample of rows whose masses give unbiased sums over the whole table.

This is priority sampling (Duffield, Lund and Thorup, 2007). Row i has the priority
massᵢ / uᵢ with uᵢ uniform, and the highest priorities are kept. With τ the best
priority left out, a kept row was kept with probability min(1, massᵢ / τ). As uᵢ depends
only on the seed and on i, the pool is the same however the table is cut into chunks.
"""

from typing import NamedTuple

import numpy as np

from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._wording import sizes


class Pool(NamedTuple):
    """Rows, as float64, with positive masses and their numbers in the table."""

    X: np.ndarray
    mass: np.ndarray
    rows: np.ndarray


def priorities(
    mass: np.ndarray, seed: int, *, weighted: bool, start: int = 0
) -> np.ndarray:
    """Return the priorities of the chunk that begins at row ``start``."""
    bits = np.random.PCG64(seed)
    bits.advance(start)
    luck = 1 - np.random.Generator(bits).random(len(mass))
    return np.divide(mass if weighted else mass > 0, luck, out=luck)


def keep_highest(
    X: np.ndarray, mass: np.ndarray, priority: np.ndarray, size: int, *, weighted: bool
) -> Pool:
    """Keep the ``size`` highest priorities, and raise their masses to stay unbiased."""
    if np.count_nonzero(priority) <= size:
        rows = np.flatnonzero(priority)
        mass = mass[rows]
    else:
        best = np.argpartition(priority, -size - 1)[-size - 1 :]
        threshold, rows = priority[best[0]], np.sort(best[1:])
        mass = np.maximum(mass[rows], threshold) if weighted else mass[rows] * threshold
    require_memory(
        len(rows) * X.shape[1] * (1 if X.dtype == np.float64 else 2),
        what=f"A sample of {sizes(rows=len(rows), features=X.shape[1])}",
        advice="Use fewer features, or pass the centers as an array.",
    )
    return Pool(np.asarray(X[rows], dtype=np.float64), mass, rows)


def draw_pool(
    X: np.ndarray, mass: np.ndarray, size: int, seed: int, *, weighted: bool = True
) -> Pool:
    """Draw at most ``size`` rows of positive mass; by mass, or else uniformly."""
    priority = priorities(mass, seed, weighted=weighted)
    return keep_highest(X, mass, priority, size, weighted=weighted)


def draw_seed(rng: np.random.Generator) -> int:
    """Return a seed for :func:`draw_pool`."""
    return int(rng.integers(2**63))


def heaviest(weights: np.ndarray, count: int) -> np.ndarray:
    """Return the rows of largest weight, heaviest first. A tie goes to the earlier row.

    Weights that differ only by rounding are tied too.
    """
    relative = (weights / weights.max()).astype(np.float32)
    count = min(count, len(relative))
    rows = np.flatnonzero(relative >= np.partition(relative, -count)[-count])
    return rows[np.argsort(-relative[rows], kind="stable")[:count]]


def effective_size(weights: np.ndarray) -> float:
    """Return (Σ w)² / Σ w², the number of equal weights that are as noisy."""
    relative = weights / weights.max()
    return float(relative.sum() ** 2 / (relative @ relative))
