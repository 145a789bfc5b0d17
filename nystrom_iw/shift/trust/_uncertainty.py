"""What the held-out residuals say about the target: its mean, the error, intervals."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift.fit._average import Average, evaluate_terms
from nystrom_iw.shift.fit._bench import Bench
from nystrom_iw.shift.overlap._target import TargetSample
from nystrom_iw.shift.trust._error_model import (
    ErrorModel,
    error_variances,
    fit_error_model,
)
from nystrom_iw.shift.trust._estimates import (
    Estimate,
    Expected,
    HeldOut,
    constant_error,
    estimate_error,
    estimate_mean,
)
from nystrom_iw.shift.trust._intervals import Calibration, calibrate
from nystrom_iw.tables._scaling import scale


class Uncertainty(NamedTuple):
    """All in the unit of the labels that the stages work on."""

    error_model: ErrorModel
    calibration: Calibration
    mean: Estimate
    error: Estimate
    constant_error: float


def find_uncertainty(
    bench: Bench,
    average: Average,
    target: TargetSample,
    unit: float,
    rng: np.random.Generator,
) -> Uncertainty:
    """Judge the ``average`` on the ``target`` rows, by its own held-out residuals."""
    scored, weights, residuals = bench.scored, bench.weights, average.residuals
    model, spreads = fit_error_model(scored, residuals, weights, average.relevance, rng)
    held = HeldOut(scored, weights, residuals, spreads)
    values = evaluate_terms(target.X, scored.scaling, average.terms)
    predictions = np.clip(values, *average.limits) / unit
    X = scale(target.X, scored.scaling, compress=True)
    variances = error_variances(X, predictions, target.novelty, model)
    expected = Expected(predictions, variances, target.size)
    return Uncertainty(
        model,
        calibrate(held),
        estimate_mean(held, expected),
        estimate_error(held, expected),
        constant_error(held),
    )
