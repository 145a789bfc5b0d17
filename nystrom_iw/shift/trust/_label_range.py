"""The bounds that the labels plainly have, and probabilities for labels of 0 and 1."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from nystrom_iw.shift import _constants as tuned


class LabelRange(NamedTuple):
    """For each column of the labels, in the user's unit. A saved model keeps these."""

    #: The lowest and highest label, of shape (2, targets). Either may be infinite.
    bounds: np.ndarray
    #: Whether labels are only ever at these bounds.
    is_two_valued: np.ndarray
    #: For each column with both 0 and 1, the parameters of :func:`_log_odds`.
    links: dict[int, np.ndarray]

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Turn the fit's values, of shape (n, targets), into predictions."""
        predictions = np.clip(values, *self.bounds)
        for column, link in self.links.items():
            predictions[:, column] = expit(_log_odds(values[:, column], link))
        return predictions


def _log_odds(values: np.ndarray, link: np.ndarray) -> np.ndarray:
    """Bend values into (0, 1) near either end, and then move and stretch their odds."""
    shift, stretch, softness = link[0], link[1], np.exp(link[2])
    yes, no = (
        np.log(np.logaddexp(0, np.maximum(side / softness, -5)))
        for side in (values, 1 - values)
    )
    return shift + stretch * (yes - no)


def _fit_link(values: np.ndarray, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Calibrate held-out ``values`` as Platt (1999) does. The prior is no change."""
    weights = weights * weights.sum() / (weights @ weights)
    # Half a row of each label keeps the odds finite where the labels separate.
    y = (y * weights.sum() + 0.5) / (weights.sum() + 1)
    share = weights @ y / weights.sum()
    start = np.array([0, 1, np.log(min(share, 1 - share) / 4)])

    def loss(link: np.ndarray) -> float:
        odds = _log_odds(values, link)
        prior = np.sum(np.square((link - start) / tuned.LINK_SPREADS)) / 2
        return float(weights @ (np.logaddexp(0, odds) - y * odds) + prior)

    # A row left out pushes a level fit away from its label, so no slope may fall to 0.
    limits = [(-9, 9), (0.5, 4), (start[2] - 3, start[2] + 1.5)]
    return minimize(loss, start, bounds=limits, method="L-BFGS-B", tol=1e-12).x


def _lower_bound(y: np.ndarray, noise: float, naturals: tuple[float, ...]) -> float:
    """Return an edge over which the noise would otherwise have carried some labels."""
    values, counts = np.unique(y, return_counts=True)
    if len(values) < 2:
        return -np.inf
    if values[0] == 0 and 0 in naturals and counts[0] >= tuned.ZEROS:
        return 0.0
    is_pile = counts[0] >= max(2 * tuned.CROWD, counts[1] / 5)
    if is_pile and noise > (values[1] - values[0]) / 10:
        return float(values[0])
    low, middle, high = np.quantile(y, [0.01, 0.5, 0.99])
    for edge in naturals:
        is_crowded = np.count_nonzero(y < edge + noise) >= tuned.CROWD
        is_skewed = len(y) > 50 and high - middle > 3 * (middle - low) > middle - edge
        if edge <= values[0] and (is_crowded or is_skewed):
            return edge
    return -np.inf


def learn_range(
    labels: np.ndarray, y: np.ndarray, held_out: np.ndarray, weights: np.ndarray
) -> LabelRange:
    """Learn from all ``labels``, and from the rows ``y`` with ``held_out`` values."""
    bounds, is_two_valued, links = [], [], {}
    for j, column in enumerate(labels.T):
        low, high = column.min(), column.max()
        is_yes_no = np.all((column == 0) | (column == 1))
        has_two = low < high and np.all((column == low) | (column == high))
        is_two_valued.append(is_yes_no or has_two and len(column) >= 20)
        if is_yes_no:
            low, high = 0, 1
            if has_two:
                links[j] = _fit_link(held_out[:, j], y[:, j], weights)
        elif not is_two_valued[j]:
            noise = float(np.median(np.abs(y[:, j] - held_out[:, j])))
            low = _lower_bound(column, noise, (0.0,))
            # Shares end at 1, and percentages at 100.
            high = -_lower_bound(-column, noise, (0.0, -1.0, -100.0)) + 0.0
        bounds.append([low, high])
    return LabelRange(np.array(bounds, float).T, np.array(is_two_valued), links)
