"""Which values of one column the source speaks for, and which are alarming."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._repeated_rows import PRECISION
from nystrom_iw.shift import _constants as tuned


class ColumnLimits(NamedTuple):
    """The source's support, and the target's values that are too far out for chance."""

    #: Sorted. The source covers from the first to the second, and so on in pairs.
    edges: np.ndarray
    far: np.ndarray


def is_covered(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges, values) % 2 == 1


def _tail_rows(ordered: np.ndarray) -> int:
    """Return how many values show the tail. The zeros of a sparse column do not."""
    above = np.count_nonzero(ordered > ordered[len(ordered) // 2])
    return min(max(len(ordered) // 10, 3), 30, max(int(above) - 1, 1))


def tail_length(ordered: np.ndarray) -> float:
    """Return the mean excess of the highest values: an exponential tail's scale."""
    top = ordered[-1 - _tail_rows(ordered) :]
    return float(np.mean(top[1:] - top[0])) if len(top) > 1 else 0.0


def margin(ordered: np.ndarray, share: float) -> float:
    """Return how far past the highest value about this ``share`` of new ones lie.

    Of the new values, 1 / n pass it, and a fraction e^−t of those by t tail lengths.
    A few rows cannot vouch for more than a few lengths, whatever the share.
    """
    lengths = np.clip(-np.log(share * len(ordered)), *tuned.TAIL_LENGTHS)
    return float(lengths) * tail_length(ordered)


def chance_of_run(count: np.ndarray | int, odds: np.ndarray | float) -> np.ndarray:
    """Return the chance that ``count`` target rows come before any source row.

    ``odds`` are those of a target row against a source row, in the place in question.
    """
    return np.power(odds / (1 + odds), count)


def _far_above(ours: np.ndarray, theirs: np.ndarray, n_tests: int) -> np.ndarray:
    """Mark the highest of ``theirs``, as far down as chance cannot explain them."""
    excess = theirs[::-1] - ours[-1]
    excess = excess[excess > tuned.FAR * np.ptp(ours)]
    if not len(excess):
        return np.zeros(len(theirs), bool)
    ranks = np.unique(np.geomspace(1, len(excess), 30).round().astype(int))
    # Ties hide a discrete column's tail, which is at least about a step long.
    steps = np.diff(np.unique(ours)[-4:])
    length = max(tail_length(ours), np.median(steps)) if len(steps) else np.inf
    # The estimated length over the true one is a mean of k exponentials.
    k, ratios = _tail_rows(ours), np.geomspace(0.01, 5, 100)
    density = (ratios * np.exp(-ratios)) ** k
    passing = np.exp(-excess[ranks - 1, None] / length * ratios)
    runs = chance_of_run(ranks[:, None], len(theirs) / len(ours) * passing)
    chances = runs @ density / density.sum()
    count = len(excess) if np.any(chances < tuned.FALSE_ALARMS / n_tests) else 0
    return np.arange(len(theirs))[::-1] < count


def _upper_edge(ours: np.ndarray, theirs: np.ndarray, n_tests: int) -> float:
    """Return where the support ends: close by, if the target crowds in past there."""
    close = ours[-1] + tuned.TAIL_LENGTHS[0] * tail_length(ours)
    chance = chance_of_run(int(np.sum(theirs > close)), len(theirs) / len(ours))
    if chance < tuned.FALSE_ALARMS / n_tests:
        return close
    return ours[-1] + margin(ours, tuned.TAIL_SHARE / n_tests)


def _holes(ours: np.ndarray, theirs: np.ndarray, n_tests: int) -> np.ndarray:
    """Return the ends of the source's empty stretches that the target crowds into."""
    widths = np.diff(ours)
    wide = np.flatnonzero(widths > tuned.HOLE * np.ptp(ours))
    ends = ours[wide, None] + widths[wide, None] * [0.1, 0.9]
    counts = np.diff(np.searchsorted(theirs, ends), axis=1)[:, 0]
    chances = chance_of_run(counts, len(theirs) / len(ours))
    return ends[chances < tuned.FALSE_ALARMS / n_tests].ravel()


def fit_column_limits(
    ordered: np.ndarray, target: np.ndarray, n_columns: int
) -> ColumnLimits:
    """Compare a column's sorted source values with the target's, both without gaps.

    Long tails are first made logarithmic, so that an exponential tail bounds them.
    """
    center, target = np.median(ordered), np.sort(target.astype(np.float64))
    slack = PRECISION * np.abs(ordered).max()
    if np.ptp(ordered):
        slack = min(slack, np.ptp(ordered) / 100)
    gaps = np.abs(ordered - center)
    knee = 2 * np.median(gaps[gaps > slack]) if gaps.max() > slack else abs(center) or 1
    # Values that differ only in precision are one value.
    ours, theirs = (
        np.arcsinh(np.where(abs(v - center) > slack, v - center, 0) / knee)
        for v in (ordered, target)
    )
    n_tests = 2 * n_columns
    low = -_upper_edge(-ours[::-1], -theirs, n_tests)
    high = _upper_edge(ours, theirs, n_tests)
    with np.errstate(over="ignore"):
        edges = center + knee * np.sinh([low, *_holes(ours, theirs, n_tests), high])
    edges[[0, -1]] += np.array([-1, 1]) * max(slack, np.spacing(abs(center)), 1e-300)
    far = _far_above(ours, theirs, n_tests)
    far |= _far_above(-ours[::-1], -theirs[::-1], n_tests)[::-1]
    return ColumnLimits(edges, target[far & ~is_covered(target, edges)])
