"""Where the source's rows lie jointly: combinations that no single column shows."""

from typing import NamedTuple

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.neighbors import NearestNeighbors

from nystrom_iw.runtime._pool import draw_pool, draw_seed
from nystrom_iw.runtime._threads import row_blocks
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._one_column import margin


class JointLimits(NamedTuple):
    """Three tests on scaled features. A row that fails any lies outside.

    With many features all rows are far apart, and only the last two see a gap.
    """

    #: A row must lie within ``radius`` of one of these source rows,
    reference: np.ndarray
    radius: float
    #: within ``spread`` of the source's mean, after decorrelating the features,
    mean: np.ndarray
    whitener: np.ndarray
    spread: float
    #: and within ``reaches`` of it along the directions in which the target has left.
    directions: np.ndarray
    reaches: np.ndarray


def _radius(reference: np.ndarray, groups: np.ndarray) -> float:
    """Return the distance within which 99% of rows have a neighbor of another group."""
    nearest = []
    for rows in row_blocks(min(len(reference), tuned.QUERY_ROWS), 200):
        distances = euclidean_distances(reference[rows], reference)
        distances[groups[rows, None] == groups] = np.inf
        nearest += [*distances.min(axis=1)]
    radius = float(np.quantile(nearest, tuned.WITHIN_RADIUS, method="higher"))
    return max(radius + 1e-6 if radius < np.inf else 0, tuned.SMALLEST_RADIUS)


def _limit(scores: np.ndarray) -> float:
    ordered = np.sort(scores)
    return float(ordered[-1] + margin(ordered, tuned.TAIL_SHARE / 2)) + 1e-6


def _departures(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Return the directions in which the target has clearly moved, or spread out.

    One half of the target suggests them, and the other must bear them out.
    """
    learning, checking = np.array_split(theirs, 2)
    found = []
    move = learning.mean(axis=0) - ours.mean(axis=0)
    a, b = ours @ move, checking @ move
    if b.mean() - a.mean() > tuned.MOVED * np.sqrt(a.var() / len(a) + b.var() / len(b)):
        found += [move]
    widest = np.linalg.eigh(learning.T @ learning)[1][:, -1]
    a, b = (np.median(np.abs(rows @ widest)) for rows in (ours, checking))
    if b > tuned.WIDENED * a:
        found += [widest, -widest]
    return np.reshape(found, (len(found), ours.shape[1])).T


def fit_joint_limits(
    source: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    groups: np.ndarray,
    rng: np.random.Generator,
) -> JointLimits:
    """Learn the tests. Rows in one of ``groups`` do not count as neighbors."""
    pool = draw_pool(source, 1 + weights, tuned.KEPT_ROWS, draw_seed(rng))
    rows = rng.permutation(pool.rows)
    reference, (n, d) = source[rows], source.shape
    radius = _radius(reference, groups[rows])
    # One half of the rows sets the axes. The limits must also hold the other half.
    half = rng.permutation(groups.max() + 1)[groups] % 2 == 0
    if d < 2 or not d + 10 < half.sum() < n - 10 or len(target) < 10:
        mean, none = np.zeros(d), np.zeros((d, 0))
        return JointLimits(reference, radius, mean, none, np.inf, none[:0], none[0])
    mean = source[half].mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(source[half].T))
    whitener = axes / np.sqrt(np.maximum(variances, 0) + 1e-3)
    target = target[rng.permutation(len(target))[: tuned.SCORED_ROWS]]
    ours, theirs = (source - mean) @ whitener, (target - mean) @ whitener
    directions = _departures(ours[~half], theirs)
    reaches = np.array([_limit(ours @ direction) for direction in directions.T])
    spread = _limit(np.linalg.norm(ours, axis=1))
    return JointLimits(reference, radius, mean, whitener, spread, directions, reaches)


def is_beyond(X: np.ndarray, limits: JointLimits) -> np.ndarray:
    """Mark the scaled rows that fail a test."""
    search = NearestNeighbors(n_neighbors=1).fit(limits.reference)
    white = (X - limits.mean) @ limits.whitener
    return (
        (search.kneighbors(X)[0][:, 0] > limits.radius)
        | (np.linalg.norm(white, axis=1) > limits.spread)
        | (white @ limits.directions > limits.reaches).any(axis=1)
    )
