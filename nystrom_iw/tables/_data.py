"""The tables that ``CovariateShiftKRR.fit`` takes, read once into a record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from nystrom_iw.checks._arrays import check_shape
from nystrom_iw.checks._columns import Column
from nystrom_iw.checks._frames import column_labels, warn_if_misaligned
from nystrom_iw.checks._labels import check_groups, check_importance, check_targets
from nystrom_iw.checks._names import compare_with_source, record_columns
from nystrom_iw.runtime._pool import heaviest
from nystrom_iw.tables._long import LongArray, as_long
from nystrom_iw.tables._reading import read_columns


class LongSource(NamedTuple):
    """A long source with what comes with its rows, and which of them were sampled."""

    array: LongArray
    y: np.ndarray
    weights: np.ndarray | None
    groups: np.ndarray | None
    sampled: np.ndarray


class ShiftData(NamedTuple):
    """``CovariateShiftKRR``'s data. ``weights`` have mean 1; ``groups`` count from 0.

    Of a long array, ``source`` or ``target`` holds a sample.
    """

    source: list[Column]
    target: list[Column]
    names: list[str]
    y: np.ndarray
    weights: np.ndarray | None
    groups: np.ndarray | None
    n_target: int
    long_source: LongSource | None


def take(columns: Sequence[Column], rows: Any) -> list[Column]:
    """Return these rows of a table."""
    return [column._replace(values=column.values[rows]) for column in columns]


def check_shift_data(
    estimator: BaseEstimator,
    X: Any,
    X_target: Any,
    beside: tuple[Any, Any, Any],
    rng: np.random.Generator,
) -> ShiftData:
    """Return ``CovariateShiftKRR``'s data. ``beside`` holds y, weights and groups."""
    if X_target is None:
        raise ValueError(
            "X_target is required: pass unlabeled rows from where the model will be "
            "used, or X again if there is no shift."
        )
    long, long_target = as_long(X), as_long(X_target)
    X = long.array if long else check_shape(X, "X", min_rows=2)
    record_columns(estimator, X)
    y, weights, groups = beside
    warn_if_misaligned(X, y=y, weights=weights, groups=groups)
    y = check_targets(y, len(X))
    weights = None if weights is None else check_importance(weights, "weights", len(X))
    groups = check_groups(groups, len(X))

    long_source = None
    if long:
        # These rows keep the sample from having no weight, or only one group.
        needed = [] if weights is None else [*heaviest(weights, 2)]
        needed += [] if groups is None else [groups.argmin(), groups.argmax()]
        rows, X = long.sample("X", rng, needed)
        long_source = LongSource(long, y, weights, groups, rows)
        y, weights, groups = (v if v is None else v[rows] for v in (y, weights, groups))
    source = read_columns(X, "X")

    if long_target:
        X_target = long_target.sample("X_target", rng)[1]
    X_target = check_shape(X_target, "X_target", min_rows=2)
    compare_with_source(X_target, "X_target", X)
    target = read_columns(X_target, "X_target", [column.kind for column in source])
    labels = column_labels(X) or [f"x{j}" for j in range(len(source))]
    names = list(map(str, labels))
    n_target = len(long_target.array if long_target else X_target)
    return ShiftData(source, target, names, y, weights, groups, n_target, long_source)
