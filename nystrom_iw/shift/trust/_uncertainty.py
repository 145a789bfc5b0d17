"""What the held-out residuals say about any target: its mean, the error, intervals."""

from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.shift.fit._average import Average, Term, evaluate_terms
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import ValidationSet
from nystrom_iw.shift.overlap._region import Novelty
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

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the predictions, of shape (n, targets)."""
        values = evaluate_terms(X, self.scaling, self.terms)
        return self.labels.apply(np.clip(values, *self.limits))

    def variances(
        self, X: np.ndarray, predictions: np.ndarray, novelty: Novelty
    ) -> Variances:
        """Return the expected squared errors of these ``predictions``, in ``units``."""
        X, predictions = scale(X, self.scaling, compress=True), predictions / self.units
        variances = error_variances(X, predictions, novelty, self.error_model)
        return _within_range(variances, predictions, self.labels, self.units)

    def expect(self, target: TargetSample) -> Expected:
        """Return the target's predictions and their variances, in ``units``."""
        values = self.predict(target.X)
        variances = self.variances(target.X, values, target.novelty)
        shared = np.broadcast_to(target.effect_variance, len(self.units))
        sample = target.mass, target.size, target.together
        return Expected(values / self.units, variances, *sample, shared)

    def imply(self, held: HeldOut, target: TargetSample) -> Implied:
        sides = (held.X, held.weights), (target.X, target.mass)
        return implied_weights(*sides, self.scaling, self.family, self.ridge)


def _within_range(
    variances: Variances, predictions: np.ndarray, labels: LabelRange, units: np.ndarray
) -> Variances:
    """Give a probability p the variance p (1 − p), and let no doubt pass the bounds."""
    learned, flags = variances.learned.copy(), list(labels.links)
    p = predictions[:, flags]
    learned[:, flags] = p * (1 / units[flags] - p)
    most = (np.ptp(labels.bounds, axis=0) / units) ** 2 / 3
    room = np.maximum(most - learned, 0)
    return Variances(learned, np.minimum(variances.doubt, room))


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
    spreads = np.sqrt(_within_range(variances, predictions, kept, units).learned)
    steps = (kept.is_two_valued & np.all(kept.bounds.T == [0, 1], axis=1)) / units
    held = HeldOut(
        scored.X, scored.y, residuals, spreads, weights, scored.groups, steps
    )
    function = scored.scaling, average.terms, average.limits
    ridge = average.lam * len(validation.sample.y)
    return Predictor(*function, kept, units, model, average.family, ridge), held


def target_fields(
    predictor: Predictor, held: HeldOut, target: TargetSample, *, is_vector: bool
) -> dict[str, Any]:
    """Return the fields of a report that speak of its ``target``, in the user's units.

    The rows ``held`` have its weights. ``is_vector`` tells whether ``y`` was one.
    """
    expected, units = predictor.expect(target), predictor.units
    found = estimate_mean(held, expected, predictor.imply(held, target))
    mean = np.clip(found.value * units, *predictor.labels.bounds), found.error * units
    error = estimate_error(held, expected, units)
    mass = target.mass / target.mass.max()  # Equal masses then add up exactly.
    square = float(units.max()) * float(units.max())
    return {
        "outside_share": float(np.average(target.novelty.is_outside, weights=mass)),
        "estimated_error": square * float(error.value),
        "standard_error": square * float(error.error),
        "constant_error": square * constant_error(held, units),
        "_mean": tuple(v.item() for v in mean) if is_vector else mean,
        "_notes": [("Groups", target.guess)] if target.guess else [],
    }
