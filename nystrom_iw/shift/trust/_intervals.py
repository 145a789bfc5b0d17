"""Intervals: the spread of a row's error, times a weighted conformal quantile."""

from functools import partial
from typing import NamedTuple

import numpy as np

from nystrom_iw.shift.trust._estimates import HeldOut
from nystrom_iw.shift.trust._label_range import LabelRange
from nystrom_iw.weights._conformal import conformal_margin


class Calibration(NamedTuple):
    """Held-out residuals over their spreads, of shape (rows, targets)."""

    scores: np.ndarray
    #: The rows' weights, of sum 1, and the weight of a typical target row.
    weights: np.ndarray
    new_weight: float
    #: Of 0.2.0, which knew no other bound: the columns of the labels that stop at 0.
    has_floor: np.ndarray | None = None


def calibrate(held: HeldOut) -> Calibration:
    """Keep what the intervals need, at any level.

    Every new row gets the mean weight of a target row, which is one over the effective
    sample size. Its own weight is unknown if the user gave the weights, and would make
    the intervals infinite wherever it happens to be large.
    """
    weights = held.weights
    scores = held.residuals / np.where(held.spreads > 0, held.spreads, 1)
    new_weight = float(weights @ weights)
    centered = scores - weights @ scores
    if held.groups is not None and centered.any():
        # Rows that err together are worth fewer.
        sums = [np.bincount(held.groups, weights * column) for column in centered.T]
        together = np.square(sums).sum() / np.sum(weights @ centered**2)
        new_weight = max(new_weight, float(together))
    return Calibration(scores, weights, new_weight)


def _margins(calibration: Calibration, level: float) -> np.ndarray:
    """Return how many spreads to go down and up, of shape (targets, 2).

    Each side may miss half as often as the interval, so skewed errors cost no width.
    """
    scores, n = calibration.scores, len(calibration.scores)
    tail = (1 - level) / 2
    # With few effective rows the margin would jump to the most extreme score, however
    # light its row, and then to infinity. So the new row takes at most half a tail.
    new_weight = max(min(calibration.new_weight, tail / 2), 1 / n)
    margin = partial(
        conformal_margin,
        weights=calibration.weights,
        new_weights=new_weight,
        level=1 - max(tail, 1e-15),
    )
    margins = np.empty((scores.shape[1], 2))
    for column, pair in zip(scores.T, margins, strict=True):
        pair[:] = margin(-column), margin(column)
        if np.isinf(pair).any():  # Too few rows for two tails may still do for one.
            is_enough = level <= n / (n + 1) + 1e-12
            pair[:] = np.abs(column).max() if is_enough else np.inf
    return np.maximum(margins, 0)


def _onto_labels(ends: np.ndarray, predictions: np.ndarray, bounds: np.ndarray) -> None:
    """End each interval of a two-valued column at a label, or at its prediction.

    It always reaches the likelier label.
    """
    is_reached = np.abs(ends - bounds) < 1e-9 * np.ptp(bounds)
    is_reached[np.arange(len(ends)), 1 * (predictions > bounds.mean())] = True
    ends[:] = np.where(is_reached, bounds, predictions[:, None])


def intervals(
    predictions: np.ndarray,
    spreads: np.ndarray,
    calibration: Calibration,
    level: float,
    labels: LabelRange,
) -> np.ndarray:
    """Return the ends, of shape (n, targets, 2). Each interval holds its prediction."""
    margins = _margins(calibration, level)
    is_finite = np.isfinite(margins)
    reach = spreads[:, :, None] * np.where(is_finite, margins, 0)
    ends = predictions[:, :, None] + np.where(is_finite, reach, np.inf) * [-1, 1]
    if calibration.has_floor is not None:
        floor = np.where(calibration.has_floor, np.minimum(predictions, 0), -np.inf)
        ends[:, :, 0] = np.maximum(ends[:, :, 0], floor)
    ends = np.clip(ends, *labels.bounds[:, :, None])
    for j in np.flatnonzero(labels.is_two_valued):
        _onto_labels(ends[:, j], predictions[:, j], labels.bounds[:, j])
    return ends
