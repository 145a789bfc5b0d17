"""How candidates compare, when their estimated errors are too noisy to rank them."""

from collections.abc import Sequence

import numpy as np

from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._candidates import Candidate
from nystrom_iw.shift.fit._sample import ValidationSet


def plausible_shares(
    losses: np.ndarray, weights: np.ndarray, groups: np.ndarray | None = None
) -> np.ndarray:
    """Give each fit a share ∝ exp(−z² / 2), if it trails the best by z standard errors.

    ``losses`` holds held-out squared errors, of shape (rows, fits). Fits are compared
    by the log of the ratio of their weighted means, on the same rows, so that noise
    common to both cancels. A fit with an infinite loss gets nothing. The rows of one
    of ``groups`` count as one observation.
    """
    weights = weights / weights.sum()
    errors = weights @ losses
    best = errors.argmin()
    shares = (errors == errors[best]).astype(np.float64)
    if errors[best] > 0:
        reference = losses[:, best] / errors[best]
        for fit in np.flatnonzero(np.isfinite(errors) & (errors > errors[best])):
            influence = weights * (losses[:, fit] / errors[fit] - reference)
            if groups is not None:
                influence = np.bincount(groups, influence)
            gap = np.log(errors[fit] / errors[best])
            shares[fit] = np.exp(-(gap**2) / (2 * influence @ influence + 1e-24))
    return shares / shares.sum()


def share_out(validation: ValidationSet, candidates: Sequence[Candidate]) -> np.ndarray:
    """Return the shares of the average, of shape (candidates, lams)."""
    if not any(np.isfinite(candidate.errors).any() for candidate in candidates):
        raise ValueError("Each of lams is lost in rounding error. Raise lams.")
    losses = np.hstack([np.square(c.residuals).mean(axis=2) for c in candidates])
    # Far below the best λ, fits tie on the source and run wild outside it.
    is_loose = [np.arange(len(c.errors)) < c.safest - 1 for c in candidates]
    losses[:, np.concatenate(is_loose)] = np.inf
    shares = plausible_shares(losses, validation.weights, validation.scored.groups)
    powers = np.array([[candidate.power] for candidate in candidates])
    shares = shares.reshape(len(candidates), -1) / tuned.ODDS_AGAINST_WEIGHTING**powers
    shares[shares < 1e-3 * shares.max()] = 0
    return shares / shares.sum()
