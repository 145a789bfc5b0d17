"""How wrong the average will be on the target rows."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift._candidates import Trials
from nystrom_iw.solvers._held_out import grouped_standard_error


class Estimate(NamedTuple):
    """The target's mean squared error, its standard error, and a constant's error."""

    error: float
    standard_error: float
    constant_error: float


def estimate_error(trials: Trials, shares: np.ndarray, unit: float) -> Estimate:
    """Weigh the average's held-out squared errors, in the square of ``unit``."""
    residuals = sum(
        np.tensordot(candidate.residuals[:, share > 0], share[share > 0], axes=(1, 0))
        for candidate, share in zip(trials.candidates, shares, strict=True)
    )
    losses, weights = np.square(residuals).mean(axis=1), trials.weights
    y, groups = trials.scored.y, trials.scored.groups
    error = weights @ losses
    spread = float(np.linalg.norm(weights * (losses - error)))
    if groups is not None:
        sums = (np.bincount(groups, v) for v in (weights, weights * losses))
        spread = float(grouped_standard_error(*sums))
    constant = np.mean(weights @ np.square(y - weights @ y))
    return Estimate(*(unit * unit * float(v) for v in (error, spread, constant)))
