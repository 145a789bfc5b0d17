"""Two scalings of the features, learned from source and target rows together."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift.tables import _constants as tuned


class Scaling(NamedTuple):
    """Each field has one entry for each feature."""

    #: Values are clipped to these limits.
    low: np.ndarray
    high: np.ndarray
    center: np.ndarray
    unit: np.ndarray
    #: Compressed values turn logarithmic at this distance from the center.
    knee: np.ndarray
    compressed_unit: np.ndarray


def _spread(values: np.ndarray) -> float:
    """Return the standard deviation, without squaring very large or small numbers."""
    extent = np.ptp(values)
    return extent * np.std(values / extent) if extent else 0.0


def _fit_column(source: np.ndarray, target: np.ndarray) -> Scaling:
    low, high = np.quantile(target, [0.1, 0.9], method="nearest")
    low, high = min(low, source.min()), max(high, source.max())
    # One range's width beyond the data, a value is more likely a slip than a trend.
    low, high = low - (high - low), high + (high - low)
    pooled = np.clip(np.concatenate([source, target]), low, high)
    center = np.median(pooled)
    pooled -= center
    gaps = np.abs(pooled[pooled != 0])
    knee = 2 * np.median(gaps) if gaps.size else 1.0

    def unit(values: np.ndarray) -> float:
        # A distant target must not squeeze the source rows into a point.
        own = _spread(values[: len(source)])
        spread = min(_spread(values), 3 * own or np.inf) or 1.0
        if 0 < len(gaps) < tuned.RARE * len(values):
            # As for a rare category, the scale must not grow with the rarity, or a
            # trend fitted to a few rows would be carried over many units.
            return max(spread, np.median(np.abs(values[values != 0])) / 2)
        return spread

    compressed = np.arcsinh(pooled / knee)
    return Scaling(*np.array([low, high, center, unit(pooled), knee, unit(compressed)]))


def fit_scaling(source: np.ndarray, target: np.ndarray) -> Scaling:
    """Learn each column's limits, center and units."""
    columns = [
        _fit_column(ours.astype(np.float64), theirs.astype(np.float64))
        for ours, theirs in zip(source.T, target.T, strict=True)
    ]
    return Scaling(*np.array(columns).T.copy())


def scale(X: np.ndarray, scaling: Scaling, *, compress: bool = False) -> np.ndarray:
    """Standardize ``X``, with long tails made logarithmic if ``compress``."""
    offsets = np.clip(X, scaling.low, scaling.high) - scaling.center
    if compress:
        return np.arcsinh(offsets / scaling.knee) / scaling.compressed_unit
    return offsets / scaling.unit
