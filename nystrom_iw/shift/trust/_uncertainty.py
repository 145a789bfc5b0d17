"""What the held-out residuals say about any target: its mean, the error, intervals."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift.fit._average import Average, Term, evaluate_terms
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._validation_set import ValidationSet
from nystrom_iw.shift.overlap._target import TargetSample
from nystrom_iw.shift.tables._scaling import Scaling, scale
from nystrom_iw.shift.trust._error_model import (
    ErrorModel,
    Variances,
    error_variances,
    fit_error_model,
)
from nystrom_iw.shift.trust._estimates import (
    Expected,
    HeldOut,
    constant_error,
    estimate_error,
    estimate_mean,
)
from nystrom_iw.shift.trust._implied import Implied, implied_weights
from nystrom_iw.shift.trust._label_range import LabelRange, learn_range


class Predictor(NamedTuple):
    """The fitted function and the model of its errors, for encoded rows."""

    scaling: Scaling
    terms: list[Term]
    limits: np.ndarray
    labels: LabelRange
    #: Each column of the labels was divided by its unit, and ``error_model`` still is.
    units: np.ndarray
    error_model: ErrorModel
    #: The leading kernel, and its regularization times the number of rows.
    family: Family
    ridge: float

    def expect(self, target: TargetSample) -> Expected:
        """Return the target's predictions and their variances, in ``units``."""
        values = np.clip(
            evaluate_terms(target.X, self.scaling, self.terms), *self.limits
        )
        predictions = self.labels.apply(values) / self.units
        X = scale(target.X, self.scaling, compress=True)
        variances = error_variances(X, predictions, target.novelty, self.error_model)
        variances = within_range(variances, predictions, self.labels, self.units)
        shared = np.broadcast_to(target.effect_variance, len(self.units))
        return Expected(
            predictions, variances, target.mass, target.size, target.together, shared
        )

    def imply(self, held: HeldOut, target: TargetSample) -> Implied:
        sides = (held.X, held.weights), (target.X, target.mass)
        return implied_weights(*sides, self.scaling, self.family, self.ridge)


def within_range(
    variances: Variances, predictions: np.ndarray, labels: LabelRange, units: np.ndarray
) -> Variances:
    """Give a probability p the variance p (1 − p), and let no doubt pass the bounds."""
    learned, flags = variances.learned.copy(), list(labels.links)
    learned[:, flags] = predictions[:, flags] * (
        1 / units[flags] - predictions[:, flags]
    )
    most = (np.ptp(labels.bounds, axis=0) / units) ** 2 / 3
    return Variances(
        learned, np.minimum(variances.doubt, np.maximum(most - learned, 0))
    )


def learn_judge(
    validation: ValidationSet,
    average: Average,
    labels: np.ndarray,
    units: np.ndarray,
    rng: np.random.Generator,
) -> tuple[Predictor, HeldOut]:
    """Learn from the ``average``'s held-out residuals, and from all the ``labels``."""
    scored, weights = validation.scored, validation.weights
    values = (scored.y - average.residuals) * units
    power = sum(choice.share * choice.power for choice in average.choices)
    kept = learn_range(labels, scored.y * units, values, scored.weights**power)
    predictions = kept.apply(values) / units
    residuals = scored.y - predictions
    model, spreads = fit_error_model(scored, residuals, weights, average.relevance, rng)
    variances = Variances(spreads**2, 0 * spreads)
    spreads = np.sqrt(within_range(variances, predictions, kept, units).learned)
    steps = (kept.is_two_valued & np.all(kept.bounds.T == [0, 1], axis=1)) / units
    held = HeldOut(
        scored.X, scored.y, residuals, spreads, weights, scored.groups, steps
    )
    function = scored.scaling, average.terms, average.limits
    ridge = average.lam * len(validation.sample.y)
    return Predictor(*function, kept, units, model, average.family, ridge), held


class Estimates(NamedTuple):
    """The report's figures, in the user's units."""

    mean: np.ndarray
    mean_error: np.ndarray
    error: float
    standard_error: float
    constant_error: float


def estimate(predictor: Predictor, held: HeldOut, target: TargetSample) -> Estimates:
    """Estimate the ``target``'s mean and error, from rows ``held`` with its weights."""
    expected, units = predictor.expect(target), predictor.units
    mean = estimate_mean(held, expected, predictor.imply(held, target))
    square = float(units.max()) * float(units.max())
    error = estimate_error(held, expected, units)
    return Estimates(
        np.clip(mean.value * units, *predictor.labels.bounds),
        mean.error * units,
        *(square * float(v) for v in (*error, constant_error(held, units))),
    )
