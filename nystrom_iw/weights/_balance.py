"""The check that an estimated ratio r makes the source look like the target.

For any f, a relative ratio has (1 − α) E_source[r f] = E_target[(1 − α r) f], and a
plain one has α = 0. With f = 1 this fixes the mean of r; other f compare moments.
The limits were set on Gaussian shifts, and ``benchmarks/bad_weights.py`` tries them.
"""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import rankdata

from nystrom_iw.checks._repeated_rows import single
from nystrom_iw.weights._rulsif import distinct_rows

Pair = list[np.ndarray]  # The source's, then the target's.


def few_rows(samples: Pair) -> Pair:
    """Draw the rows to check, without touching the estimator's random stream."""
    most = np.clip(100_000 // samples[0].shape[1], 200, 2000)
    draw = np.random.default_rng(0).choice
    return [s[draw(len(s), min(len(s), most), replace=False)] for s in samples]


def _mixture_mean(ratios: Pair, alpha: float) -> tuple[float, float]:
    """Return (1 − α) E_source r + α E_target r, ideally 1, and its standard error."""
    parts = (1 - alpha) * ratios[0], alpha * ratios[1]
    return sum(r.mean() for r in parts), sum(r.var() / len(r) for r in parts) ** 0.5


def odds_factor(ratios: Pair, target_share: float) -> float:
    """Return the factor that class weights or resampling put on a classifier's odds.

    It is 1, unless the mean probability of the target clearly misses its share.
    """

    def excess(log_factor: float) -> tuple[float, float]:
        plain = [np.clip(r, 1e-12, 1e12) / np.exp(log_factor) for r in ratios]
        relative = [w / (target_share * w + 1 - target_share) for w in plain]
        mean, error = _mixture_mean(relative, target_share)
        return mean - 1, error

    miss, error = excess(0)
    if abs(miss) > max(3 * error, 0.05 * (1 - target_share)):
        return float(np.exp(brentq(lambda f: excess(f)[0], -60, 60)))
    return 1.0


def _unbalanced(rows: Pair, ratios: Pair, alpha: float, labels: Any) -> str:
    """Name the column whose gap in location or spread the weights leave, or give ""."""
    ranks = rankdata(single(np.vstack(rows, dtype=float)), axis=0)  # Tames long tails.
    moments = np.stack([(ranks - ranks.mean(axis=0)) ** power for power in (1, 2)])
    moments /= np.maximum(moments.std(axis=1, keepdims=True), 1e-6)
    source, target = np.split(moments, [len(rows[0])], axis=1)
    p, q = (w / w.sum() for w in (ratios[0], np.maximum(1 - alpha * ratios[1], 1e-12)))
    before = np.abs(source.mean(axis=1) - target.mean(axis=1)).max(axis=0)
    after = np.abs(p @ source - q @ target).max(axis=0)
    # By chance, a gap of this many standard errors shows in under 1 table of 100.
    chance = np.sqrt(2 * np.log(400 * len(after)) * (p @ p + q @ q))
    j = np.argmax(left := np.where(after > 0.75 * before, after, 0))
    if left[j] < max(0.25, chance):
        return ""
    if left[j] < chance * max(len(s) / len(distinct_rows(s).X) for s in rows) ** 0.5:
        return ""  # Copies of a row add no evidence.
    return (
        f"do not balance column {labels[j]!r}: its ranks differ from the target's by "
        f"{before[j]:.2f} standard deviations unweighted, and {after[j]:.2f} weighted"
    )


def warn_if_bad(model: Any, rows: Pair, ratios: Pair, alpha: float, cause: str) -> None:
    """Warn if ``ratios`` at ``rows`` have the wrong mean, or leave a column's shift."""
    mean, error = _mixture_mean(ratios, alpha)
    margin = 2 * min(error, 1)  # One huge weight must not excuse itself.
    # With no overlap, a relative ratio is 0 on the source and its mean is still right.
    if ratios[0].mean() < 0.2 or not 0.8 - margin < mean < 1.4 + margin:
        fault = f"average {ratios[0].mean():.2g} over X, and should average about 1"
    else:
        labels = getattr(model, "_column_labels_", range(rows[0].shape[1]))
        fault = _unbalanced(rows, ratios, alpha, labels)
    if fault:
        warnings.warn(
            f"The estimated weights {fault}. {cause} Or X_target is on another scale "
            "than X, as when a Pipeline transforms only X: transform both alike. Or "
            "much of the target lies where X has few rows, which no weights can mend.",
            stacklevel=3,
        )
