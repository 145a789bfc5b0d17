"""Where the source's rows lie jointly: combinations that no single column shows."""

from typing import NamedTuple

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.neighbors import NearestNeighbors

from nystrom_iw.shift._ranges import TAIL_SHARE, margin
from nystrom_iw.utils._pool import draw_pool, draw_seed

#: The most source rows to keep, and the most whose neighbors set the radius.
_REFERENCE_ROWS, _QUERY_ROWS = 5000, 1000
#: A kernel interpolates over this distance, in standard deviations, however dense.
_SMALLEST_RADIUS = 0.2


class Support(NamedTuple):
    """Three tests on scaled features. A row that fails any lies outside.

    With many features all rows are far apart, and only the last two see a gap.
    """

    #: A row must lie within ``radius`` of one of these source rows,
    reference: np.ndarray
    radius: float
    #: no further than ``reach`` along the direction in which the target has moved,
    direction: np.ndarray
    reach: float
    #: and within ``spread`` of the source's mean, after decorrelating the features.
    mean: np.ndarray
    whitener: np.ndarray
    spread: float


def _radius(reference: np.ndarray, groups: np.ndarray) -> float:
    """Return the distance within which 99% of rows have a neighbor of another group."""
    nearest = []
    for rows in np.array_split(np.arange(min(len(reference), _QUERY_ROWS)), 5):
        if len(rows):
            distances = euclidean_distances(reference[rows], reference)
            distances[groups[rows, None] == groups] = np.inf
            nearest += [*distances.min(axis=1)]
    radius = np.quantile(nearest, 0.99, method="higher")
    return (
        max(float(radius) + 1e-6, _SMALLEST_RADIUS)
        if radius < np.inf
        else _SMALLEST_RADIUS
    )


def _limit(scores: np.ndarray) -> float:
    ordered = np.sort(scores)
    return float(ordered[-1] + margin(ordered, TAIL_SHARE / 2)) + 1e-6


def fit_support(
    source: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    groups: np.ndarray,
    rng: np.random.Generator,
) -> Support:
    """Learn the tests. Rows in one of ``groups`` do not count as neighbors."""
    pool = draw_pool(source, 1 + weights, _REFERENCE_ROWS, draw_seed(rng))
    rows = rng.permutation(pool.rows)
    reference, (n, d) = source[rows], source.shape
    radius = _radius(reference, groups[rows])
    flat = Support(
        reference, radius, np.zeros(d), np.inf, np.zeros(d), np.zeros((d, 0)), np.inf
    )
    # One half of the rows sets the axes. The limits must also hold the other half.
    half = rng.permutation(groups.max() + 1)[groups] % 2 == 0
    if d < 2 or not 2 * d + 10 < half.sum() < n - 10:
        return flat
    mean = source[half].mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(source[half].T))
    whitener = axes / np.sqrt(np.maximum(variances, 0) + 1e-3)
    spread = _limit(np.linalg.norm((source - mean) @ whitener, axis=1))
    learning, checking = np.array_split(
        target[rng.permutation(len(target))[:20_000]], 2
    )
    direction = whitener @ ((learning.mean(axis=0) - mean) @ whitener)
    ours, theirs = source[~half] @ direction, checking @ direction
    noise = np.sqrt(ours.var() / len(ours) + theirs.var() / len(theirs))
    has_moved = len(theirs) > 4 and theirs.mean() - ours.mean() > 4 * noise
    reach = _limit(source @ direction) if has_moved else np.inf
    return Support(reference, radius, direction, reach, mean, whitener, spread)


def is_beyond(X: np.ndarray, support: Support) -> np.ndarray:
    """Mark the scaled rows that fail a test."""
    search = NearestNeighbors(n_neighbors=1).fit(support.reference)
    return (
        (search.kneighbors(X)[0][:, 0] > support.radius)
        | (X @ support.direction > support.reach)
        | (
            np.linalg.norm((X - support.mean) @ support.whitener, axis=1)
            > support.spread
        )
    )
