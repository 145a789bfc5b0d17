"""Do the labels of new rows follow the source's p(y | x)?

If they do, their scaled errors have the law of the weighted source's. The test compares
three things: the errors' mean, their size, and their slope along each of a few
features.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from nystrom_iw.checks._columns import quote
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.trust._estimates import Expected, HeldOut, variance_of_gap
from nystrom_iw.shift.trust._implied import Implied


class Slope(NamedTuple):
    """A feature of the source's rows and of the new ones, and its column's name."""

    name: str
    ours: np.ndarray
    theirs: np.ndarray


class _Contrast(NamedTuple):
    ours: np.ndarray
    theirs: np.ndarray
    #: Its share of the false alarms, and what it means if it is low or high.
    share: float
    words: tuple[str, str]


def _contrasts(
    ours: np.ndarray, theirs: np.ndarray, slopes: Sequence[Slope]
) -> Iterator[_Contrast]:
    level = "lie below their predictions", "lie above their predictions"
    yield _Contrast(ours, theirs, 1 / 2, level)
    size = "", "miss by more than they should"
    yield _Contrast(abs(ours), abs(theirs), 1 / 4, size)
    for name, old, new in slopes:
        if spread := new.std():
            old, new = (np.clip((v - new.mean()) / spread, -2, 2) for v in (old, new))
            words = (f"depend otherwise on {name}",) * 2
            yield _Contrast(ours * old, theirs * new, 1 / 4 / len(slopes), words)


def _excess(
    contrast: _Contrast, held: HeldOut, target: Expected, implied: Implied, rate: float
) -> tuple[float, str]:
    """Return the gap between the two means over what chance allows, and its words."""
    mean = held.weights @ contrast.ours
    misses, gap = contrast.ours - mean, target.mass @ contrast.theirs - mean
    # Flatter weights give steadier moments.
    steady = np.sqrt(held.weights) / np.sqrt(held.weights).sum()
    spread = np.sqrt(max(held.weights @ misses**2, steady @ misses**2, 1e-12))
    sizes = np.full(len(misses), spread), np.full(len(target.mass), spread)
    parts = variance_of_gap(held, target, implied.weights, misses, sizes)
    variance = sum(parts) + implied.bias * spread**2
    # With a few labels the mean is skewed, which moves its quantile (Cornish and
    # Fisher).
    skew = np.sign(gap) * steady @ (misses / spread) ** 3 / np.sqrt(target.size)
    limit = -ndtri(rate * contrast.share / 2)
    limit += max(skew, 0) * (limit**2 - 1) / 6
    words = contrast.words[int(gap > 0)]
    return float(abs(gap) / (limit * np.sqrt(variance))) if words else 0.0, words


def find_contradiction(
    held: HeldOut,
    target: Expected,
    implied: Implied,
    y: np.ndarray,
    features: Sequence[Slope],
) -> str:
    """Say how the ``target``'s labels ``y`` contradict the source, if they do."""
    spreads = np.sqrt(np.add(*target.variances))
    for j in range(y.shape[1]):
        ours, theirs = (
            np.clip(misses[:, j] / np.maximum(sizes[:, j], 1e-9), -4, 4)
            for misses, sizes in [
                (held.residuals, held.spreads),
                (y - target.predictions, spreads),
            ]
        )
        fitted = held.y[:, j] - held.residuals[:, j], target.predictions[:, j]
        slopes = [Slope(quote(name, 80), *pair) for name, *pair in features]
        slopes += [Slope("the columns", *fitted)]
        rate = tuned.LABEL_ALARMS / y.shape[1]
        noise = max(target.mass @ spreads[:, j] ** 2, 1e-18)
        bias = implied.bias + target.effect_variance[j] / noise
        excess, words = max(
            _excess(contrast, held, target, implied._replace(bias=bias), rate)
            for contrast in _contrasts(ours, theirs, slopes)
        )
        if excess > 1:
            return f"{words} in column {j} of y" if y.shape[1] > 1 else words
    return ""
