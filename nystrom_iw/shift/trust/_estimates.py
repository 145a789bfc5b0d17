"""The target's mean label, and how wrong the predictions will be on the target rows.

Both estimates take what a model expects on the target rows, and correct it by the
weighted held-out rows. So either good weights or a good model is enough. Both standard
errors come from one formula, :func:`variance_of_gap`.
"""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.trust._error_model import Variances
from nystrom_iw.shift.trust._implied import Implied


class HeldOut(NamedTuple):
    """Source rows with held-out residuals, and the size to expect of each."""

    X: np.ndarray
    y: np.ndarray
    residuals: np.ndarray
    spreads: np.ndarray
    #: Of sum 1.
    weights: np.ndarray
    groups: np.ndarray | None
    #: For each column of the labels, the step from 0 to 1 if those are its only values.
    steps: np.ndarray


class Expected(NamedTuple):
    """Predictions for target rows, which are worth ``size`` independent ones."""

    predictions: np.ndarray
    variances: Variances
    #: Of sum 1.
    mass: np.ndarray
    size: float
    #: The chance that two of them are of one group.
    together: float
    #: For each column of the labels, the variance of their mean that is due to the
    #: errors of categories' effects.
    effect_variance: np.ndarray


class Estimate(NamedTuple):
    """A value and its standard error."""

    value: np.ndarray
    error: np.ndarray


class Gap(NamedTuple):
    """The parts of a variance, from the source's rows and from the target's."""

    source: float
    target: float


def within_correlation(misses: np.ndarray, groups: np.ndarray | None) -> float:
    """Return the correlation of two rows of one group. Each row counts once."""
    if groups is None or not (misses := misses - misses.mean()).any():
        return 0.0
    counts = np.bincount(groups)
    products = np.bincount(groups, misses) ** 2 - np.bincount(groups, misses**2)
    shared = counts > 1
    total = np.sum(products[shared] / (counts[shared] - 1))
    mean = total / max(counts[shared].sum(), 1)
    return float(np.clip(mean / np.mean(misses**2), 0, 1))


def variance_of_gap(
    held: HeldOut,
    target: Expected,
    weights: np.ndarray,
    misses: np.ndarray,
    sizes: tuple[np.ndarray, np.ndarray],
) -> Gap:
    """Return the variances of the source's and the target's mean of ``misses``.

    Each row of either side has a standard deviation in ``sizes``, and two rows of one
    group have a correlation that the source's ``misses`` show.
    """
    ours, theirs = sizes
    alike = within_correlation(misses / np.where(ours > 0, ours, 1), held.groups)
    # A few heavy rows may miss little by luck, and a model of the sizes may be wrong.
    apart = weights**2 @ (misses**2 + ours**2) / 2
    shared = 0.0
    if held.groups is not None:
        shared = float(np.sum(np.bincount(held.groups, weights * ours) ** 2))
    alone = target.mass @ theirs**2 / target.size
    together = max(target.together * (target.mass @ theirs) ** 2, alone)
    own = 1 - alike
    return Gap(own * apart + alike * shared, own * alone + alike * together)


def _unseen_events(held: HeldOut, column: int, power: int) -> float:
    """Return the variance of events that the sample was too small to show.

    Where labels pile up at one end, two more rows might have left it: one of the usual
    weight, and one as heavy as those that carry the variance. With equal weights, this
    is about the allowance of Agresti and Coull (1998).
    """
    y = held.y[:, column]
    at_end = max((y == y.min(), y == y.max()), key=np.sum)
    if held.steps[column]:
        square = held.steps[column] ** (2 * power)
    elif tuned.ZEROS <= at_end.sum() < len(y):
        jumps = np.abs(y[~at_end] - y[at_end][0]) ** power
        square = (held.weights @ at_end) ** 4 * np.mean(jumps**2)
    else:
        return 0.0
    usual = held.weights @ held.weights
    heavy = np.sum(held.weights**3) / usual
    return float(square * (usual**2 + heavy**2))


def estimate_mean(held: HeldOut, target: Expected, implied: Implied) -> Estimate:
    """Estimate the target's mean label, for each column of the labels."""
    correction, mean = held.weights @ held.residuals, target.mass @ target.predictions
    learned, doubt = target.variances
    variances = np.empty(len(mean))
    for j, misses in enumerate((held.residuals - correction).T):
        sizes = held.spreads[:, j], np.sqrt(learned[:, j])
        gap = variance_of_gap(held, target, implied.weights, misses, sizes)
        bias = implied.bias * (target.mass @ learned[:, j])
        # The rows' own mean has their noise, and their population's has their draw.
        draw = target.mass @ (target.predictions[:, j] - mean[j]) ** 2 / target.size
        draw *= tuned.DRAW_SHARE if target.size > 0.9 * len(target.mass) else 1
        own = gap.target + target.mass @ doubt[:, j] / target.size
        variances[j] = implied.noise_share * (gap.source + bias) + max(own, draw)
        variances[j] += _unseen_events(held, j, 1) + target.effect_variance[j]
    return Estimate(mean + correction, np.sqrt(variances))


def _spread_of_losses(
    held: HeldOut, target: Expected, j: int, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the standard deviation of each source and target row's squared error."""
    total = np.add(*target.variances)[:, j]
    if step := held.steps[j]:  # An error is p or 1 − p, so its square has a known law.
        ours, theirs = (
            np.sqrt(np.abs(v * (step**2 - 4 * v))) for v in (expected, total)
        )
        return ours, theirs
    # Heavy rows are too few to show the tail, so all rows share one shape. But a loss
    # of mean v that never passes the largest has a variance of at most their product.
    losses, least = held.residuals[:, j] ** 2, 1e-300
    surprises = (losses - expected) ** 2 / np.maximum(expected, least)
    shape = surprises.sum() / max(expected.sum(), least)
    ours, theirs = (
        np.sqrt(np.minimum(shape * v, np.maximum(losses.max(), 2 * v)) * v)
        for v in (expected, total)
    )
    return ours, theirs


def estimate_error(held: HeldOut, target: Expected, units: np.ndarray) -> Estimate:
    """Estimate the target's mean squared error, over columns in these ``units``."""
    learned, doubt = (target.mass @ part for part in target.variances)
    values, errors = np.zeros((2, len(units)))
    for j in range(len(units)):
        losses, expected = held.residuals[:, j] ** 2, held.spreads[:, j] ** 2
        # One event that the model expects keeps a ratio of rare ones from being 0.
        prior = held.steps[j] ** 2 * (held.weights @ held.weights)
        if not (in_source := held.weights @ expected + prior):
            values[j] = errors[j] = learned[j] + doubt[j]
            continue
        ratio = (held.weights @ losses + prior) / in_source
        sizes = _spread_of_losses(held, target, j, expected)
        misses = losses - ratio * expected
        gap = variance_of_gap(held, target, held.weights, misses, sizes)
        of_source = gap.source * ((learned[j] + prior) / in_source) ** 2
        # What the shift adds comes from the thin end of the source, which a sample
        # tends to miss. It is in doubt by half, and by less from 200 effective rows on.
        added = learned[j] - expected.mean()
        of_shift = added**2 * min(1, 200 * held.weights @ held.weights) / 4
        variance = of_source + gap.target + _unseen_events(held, j, 2)
        variance += 2 * target.effect_variance[j] ** 2  # That of a normal's square.
        values[j] = ratio * learned[j] + doubt[j]
        errors[j] = np.sqrt(variance + of_shift + doubt[j] ** 2)
    # The columns' errors go together as their losses do on the source.
    losses = held.residuals**2 - np.mean(held.residuals**2, axis=0)
    losses /= np.maximum(np.sqrt(np.mean(losses**2, axis=0)), 1e-300)
    shares = (units / units.max()) ** 2 / len(units)
    error = max(np.std(losses @ (shares * errors)), np.max(shares * errors))
    return Estimate(shares @ values, np.asarray(error))


def constant_error(held: HeldOut, units: np.ndarray) -> float:
    """Estimate the target's mean squared error of the best constant."""
    variances = held.weights @ np.square(held.y - held.weights @ held.y)
    return float(np.mean(variances * (units / units.max()) ** 2))
