"""Record the columns that ``fit`` saw, and hold later tables to them.

The first words of each message are scikit-learn's, since users' filters match them.
"""

import warnings
from typing import Any

import numpy as np

from nystrom_iw.inputs._frames import column_labels


def _are_names(labels: list[Any] | None) -> bool:
    return labels is not None and all(isinstance(label, str) for label in labels)


def difference(ours: list[Any], theirs: list[Any]) -> str:
    """Say how two lists of labels differ."""
    missing = [label for label in ours if label not in theirs]
    extra = [label for label in theirs if label not in ours]
    if missing or extra:
        return f"It lacks {missing} and adds {extra}."
    return f"It has {theirs} in place of {ours}."


def record_columns(estimator: Any, X: Any, n_columns: int) -> None:
    """Set ``n_features_in_``, and ``feature_names_in_`` if all labels are text."""
    estimator.n_features_in_ = n_columns
    if _are_names(labels := column_labels(X)):
        estimator.feature_names_in_ = np.array(labels, dtype=object)
    elif labels is not None:
        estimator._column_labels_ = labels


def compare_labels(estimator: Any, X: Any) -> None:
    """Refuse other names than those of ``fit``, and warn of other numbers' order."""
    labels, kind = column_labels(X), type(estimator).__name__
    names = getattr(estimator, "feature_names_in_", None)
    doubt = ""
    if names is not None and labels is not None and _are_names(labels):
        if labels != list(names):
            raise ValueError(
                "The feature names should match those that were passed during fit, in "
                f"the same order, but X differs. {difference(list(names), labels)}"
            )
    elif names is not None:
        doubt = (
            f"X does not have valid feature names, but {kind} was fitted with "
            "feature names"
        )
    elif _are_names(labels):
        doubt = f"X has feature names, but {kind} was fitted without feature names"
    elif labels is not None:
        seen = getattr(estimator, "_column_labels_", list(range(len(labels))))
        if labels != seen and set(labels) == set(seen):
            doubt = (
                "X has the columns of fit in another order, and they are matched by "
                f"position. {difference(seen, labels)}"
            )
    if doubt:
        warnings.warn(doubt, stacklevel=4)


def compare_count(estimator: Any, n_columns: int) -> None:
    """Refuse another number of columns than that of ``fit``."""
    if n_columns != estimator.n_features_in_:
        raise ValueError(
            f"X has {n_columns} features, but {type(estimator).__name__} is expecting "
            f"{estimator.n_features_in_} features as input."
        )


def compare_with_source(table: Any, name: str, X: Any) -> None:
    """Refuse a missing table, or one whose labels are not those of ``X``."""
    if table is None:
        raise ValueError(f"{name} is required: pass rows with the same columns as X.")
    ours, theirs = column_labels(X), column_labels(table)
    if ours is not None and theirs is not None and ours != theirs:
        raise ValueError(
            f"{name} must have the same columns as X, in the same order. "
            + difference(ours, theirs)
        )
