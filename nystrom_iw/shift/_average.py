"""Shares for averaging fits whose estimated errors are too noisy to rank them."""

import numpy as np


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
    best = np.nanargmin(errors)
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
