"""A ridge regression for sizes: log E[size] is linear in the features.

This is the gamma model of McCullagh and Nelder (1989). Its expected curvature does not
depend on the coefficients, so one eigendecomposition serves all steps and every λ of
a fold. Sizes far above their fit pull no harder than ``MOST_PULL``.
"""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift import _constants as tuned


class LogLinear(NamedTuple):
    """The fit, and each row's logarithm as the other folds predict it."""

    coef: np.ndarray
    intercept: float
    held_out: np.ndarray


def typical_size(sizes: np.ndarray) -> np.ndarray:
    """Return each column's mean, which a few wild sizes cannot sway. It is positive."""
    highest = np.quantile(sizes, 0.98, axis=0, method="lower")
    mean = np.minimum(sizes, np.where(highest > 0, highest, np.inf)).mean(axis=0)
    return np.where(mean > 0, mean, 1)


def _fit(features: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients and intercepts, with a last axis for λ."""
    mean = features.mean(axis=0)
    features = features - mean
    variances, axes = np.linalg.eigh(features.T @ features)
    coef = np.zeros((len(mean), len(tuned.SIZE_LAMS)))
    intercept = np.zeros(len(tuned.SIZE_LAMS))
    for _ in range(tuned.SIZE_STEPS):
        ratios = sizes[:, None] * np.exp(-features @ coef - intercept)
        pull = np.minimum(ratios, tuned.MOST_PULL) - 1
        slope = axes.T @ (features.T @ pull - tuned.SIZE_LAMS * coef)
        coef += axes @ (slope / (variances[:, None] + tuned.SIZE_LAMS))
        intercept += pull.mean(axis=0)
    return coef, intercept - mean @ coef


def fit_log_linear(
    features: np.ndarray, sizes: np.ndarray, folds: np.ndarray
) -> LogLinear:
    """Average the fits of all ``folds``, over the values of λ that validate well.

    ``sizes`` are not negative, and in units of ``typical_size``.
    """
    sizes, logs = sizes + tuned.SIZE_FLOOR, np.empty((len(sizes), len(tuned.SIZE_LAMS)))
    coefs, intercepts = [], []
    for fold in np.unique(folds):
        is_out = folds == fold
        coef, intercept = _fit(features[~is_out], sizes[~is_out])
        logs[is_out] = features[is_out] @ coef + intercept
        coefs.append(coef)
        intercepts.append(intercept)
    log_ratios = np.log(sizes)[:, None] - logs
    excess = np.maximum(log_ratios - np.log(tuned.MOST_PULL), 0)
    losses = np.sum(logs + np.exp(log_ratios - excess) * (1 + excess), axis=0)
    shares = np.exp((losses.min() - losses) / tuned.SIZE_LOSS_UNIT)
    shares /= shares.sum()
    return LogLinear(
        np.mean(coefs, axis=0) @ shares,
        float(np.mean(intercepts, axis=0) @ shares),
        logs @ shares,
    )
