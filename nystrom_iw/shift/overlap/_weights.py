"""The importance weights of the source rows: the user's, or an estimate."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.shift._options import check_importance
from nystrom_iw.shift.tables._copies import DistinctData
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import Encoded, Encoding, encode_without_labels
from nystrom_iw.shift.tables._long import as_columns
from nystrom_iw.shift.tables._scaling import Scaling, scale


class Weights(NamedTuple):
    """The importance weights, before flattening."""

    #: Of mean 1, for every row that the user gave.
    of_all: np.ndarray
    #: For each distinct row in memory, the mean over its copies.
    of_distinct: np.ndarray


def _ratio_of_block(
    block: np.ndarray,
    start: int,
    *,
    ratio: Any,
    encodings: Sequence[Encoding],
    scaling: Scaling,
    shown: slice,
) -> np.ndarray:
    features = encode_without_labels(as_columns(block), encodings)
    return ratio.predict(scale(features.X, scaling)[:, shown])


def _estimate(
    ratio: Any, data: ShiftData, encoded: Encoded, *, is_default: bool
) -> np.ndarray:
    """Return weights of mean 1, for every row that the user gave.

    A user's estimator may count on the columns of a table of plain numbers, so it gets
    just those, without the features derived from them.
    """
    source, encodings, scaling = data.source, encoded.encodings, encoded.overlap_scaling
    ours, theirs = (encode_without_labels(t, encodings) for t in (source, data.target))
    is_plain = all(c.kind == "number" and not np.isnan(c.values).any() for c in source)
    shown = slice(len(source) if is_plain and not is_default else None)
    X, X_target = (scale(features.X, scaling)[:, shown] for features in (ours, theirs))
    with warnings.catch_warnings():  # The report has its own account of the balance.
        warnings.filterwarnings("ignore", "The estimated weights")
        fitted = ratio.fit(X, X_target=X_target)
    if not data.long_source:
        return check_importance(fitted.predict(X), "The output of ratio", len(X))
    of_block = partial(
        _ratio_of_block,
        ratio=fitted,
        encodings=encodings,
        scaling=scaling,
        shown=shown,
    )
    estimate = np.concatenate(data.long_source.array.map(of_block))
    return check_importance(estimate, "The output of ratio", len(data.long_source.y))


def find_weights(
    data: ShiftData,
    distinct: DistinctData,
    encoded: Encoded,
    ratio: Any,
    *,
    is_default: bool,
) -> Weights:
    """Take the user's weights, or else estimate them with ``ratio``."""
    weights, copies = (data.long_source or data).weights, distinct.source_copies
    if weights is None and len(data.population.rows) == 1:  # It shows no distribution.
        weights = np.ones(len((data.long_source or data).y))
    elif weights is None:
        weights = _estimate(ratio, data, encoded, is_default=is_default)
    in_memory = weights[data.long_source.sampled] if data.long_source else weights
    return Weights(weights, np.bincount(copies.sets, in_memory) / copies.counts)
