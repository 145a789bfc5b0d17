"""The importance weights of the source rows: the user's, or an estimate."""

import warnings
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift._options import Settings
from nystrom_iw.shift.tables._copies import DistinctData
from nystrom_iw.shift.tables._data import ShiftData, check_importance
from nystrom_iw.shift.tables._encoding import Encoded, encode_without_labels
from nystrom_iw.shift.tables._long import as_columns
from nystrom_iw.shift.tables._scaling import scale
from nystrom_iw.weights._logistic import CLIP, logistic, unchecked


class Weights(NamedTuple):
    """The importance weights, before flattening."""

    #: Of mean 1, for every row that the user gave.
    of_all: np.ndarray
    #: For each distinct row in memory, the mean over its copies.
    of_distinct: np.ndarray


def _estimate(settings: Settings, data: ShiftData, encoded: Encoded) -> np.ndarray:
    """Return the ratio at every row that the user gave.

    A user's estimator may count on the columns of a table of plain numbers, so it gets
    just those, without the features derived from them.
    """
    source, encodings, scaling = data.source, encoded.encodings, encoded.overlap_scaling
    is_plain = all(c.kind == "number" and not np.isnan(c.values).any() for c in source)
    shown = slice(len(source) if is_plain and not settings.has_default_ratio else None)

    def inputs(columns: list[Column]) -> np.ndarray:
        return scale(encode_without_labels(columns, encodings).X, scaling)[:, shown]

    with warnings.catch_warnings():  # The report has its own account of the balance.
        warnings.filterwarnings("ignore", "The estimated weights")
        ratio = settings.ratio.fit(X := inputs(source), X_target=inputs(data.target))
    if not (long := data.long_source):
        return ratio.predict(X)
    parts = long.array.map(lambda block, _: ratio.predict(inputs(as_columns(block))))
    return np.concatenate(parts)


def find_weights(
    settings: Settings, data: ShiftData, distinct: DistinctData, encoded: Encoded
) -> Weights:
    """Take the user's weights, or else estimate them with the ratio."""
    weights, copies = (data.long_source or data).weights, distinct.source_copies
    if weights is None and len(data.population.rows) == 1:  # It shows no distribution.
        weights = np.ones(len(data.all_labels))
    elif weights is None:
        found = _estimate(settings, data, encoded)
        weights = check_importance(found, "The output of ratio", len(data.all_labels))
    in_memory = weights[data.long_source.sampled] if data.long_source else weights
    return Weights(weights, np.bincount(copies.sets, in_memory) / copies.counts)


def tilt_weights(
    X: np.ndarray, starts: np.ndarray, X_target: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """Return weights of sum 1 that make ``X`` like a target, from one quick regression.

    It tilts the closest of the weights in ``starts``. Each target row has the worth of
    its ``counts``. The log ratio is quadratic in each feature, with no search.
    """
    step = 1 + len(X_target) // tuned.TILTING_ROWS
    # Every second row of a table of couples would be of one sex.
    rows = np.sort(np.random.default_rng(0).permutation(len(X_target))[::step])
    X_target, counts = X_target[rows], counts[rows]
    pooled = np.vstack([X, X_target])
    is_graded = np.any((pooled > pooled.min(0)) & (pooled < pooled.max(0)), axis=0)
    pooled = np.clip(pooled - pooled.mean(axis=0), CLIP["a_min"], CLIP["a_max"])
    pooled = np.hstack([pooled, pooled[:, is_graded] ** 2 / 2])
    aim = counts @ pooled[len(X) :] / counts.sum()
    start = min(starts, key=lambda w: np.linalg.norm(w @ pooled[: len(X)] - aim))
    is_target = np.repeat([0, 1], [len(X), len(X_target)])
    # Whatever the number of features, the prior lets the log ratio vary by about 2.
    classifier = logistic(4 / pooled.shape[1], pooled.shape[1])
    with unchecked():
        classifier.fit(pooled, is_target, np.append(start / (start @ start), counts))
    odds = pooled[: len(X)] @ classifier.coef_[0]
    weights = start * np.exp(odds - odds.max())
    return weights / weights.sum()
