"""Record the columns that ``fit`` saw, and hold later tables to them."""

import warnings
from typing import Any

import numpy as np
from sklearn.utils.validation import validate_data

from nystrom_iw.checks._columns import quote
from nystrom_iw.checks._frames import column_labels, is_pandas


def listed(labels: list[Any]) -> str:
    """Name the first few of some columns."""
    more = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return ", ".join(quote(label, 80) for label in labels[:5]) + more or "none"


def _difference(ours: list[Any], theirs: list[Any]) -> str:
    """Say how two lists of labels differ."""
    missing = [label for label in ours if label not in theirs]
    extra = [label for label in theirs if label not in ours]
    if missing or extra:
        return f"It lacks {listed(missing)}, and adds {listed(extra)}."
    return f"It has {listed(theirs)} in place of {listed(ours)}."


def record_columns(estimator: Any, X: Any) -> None:
    """Set ``n_features_in_``, and ``feature_names_in_`` if all labels are text."""
    labels = column_labels(X)
    if labels is None or is_pandas(X):
        validate_data(estimator, X, reset=True, skip_check_array=True)
    else:
        estimator.n_features_in_ = len(labels)
        estimator.feature_names_in_ = np.array(labels, dtype=object)
    if labels is not None:
        estimator._column_labels_ = labels


def compare_columns(estimator: Any, X: Any) -> None:
    """Refuse a table with other columns than those of ``fit``, or warn of their order.

    scikit-learn compares only text, and in all its versions only that of pandas.
    """
    labels = column_labels(X)
    if labels is None or is_pandas(X):
        validate_data(estimator, X, reset=False, skip_check_array=True)
    if labels is None:
        return
    names = getattr(estimator, "feature_names_in_", range(estimator.n_features_in_))
    seen = getattr(estimator, "_column_labels_", None) or list(names)
    are_names = all(isinstance(label, str) for label in labels + seen)
    if len(labels) != len(seen) or are_names and labels != seen:
        raise ValueError(
            f"X must have the columns of fit, in order. {_difference(seen, labels)}"
        )
    if labels != seen and set(labels) == set(seen):
        warnings.warn(
            "X has the columns of fit in another order, and they are matched by "
            f"position. {_difference(seen, labels)}",
            stacklevel=4,
        )


def compare_with_source(table: Any, name: str, X: Any) -> None:
    """Refuse a table that has other labels than ``X``, or not as many columns."""
    ours, theirs = column_labels(X), column_labels(table)
    if ours is not None and theirs is not None and ours != theirs:
        raise ValueError(
            f"{name} must have the same columns as X, in the same order. "
            + _difference(ours, theirs)
        )
    width = (X if hasattr(X, "shape") else np.asarray(X)).shape[1]
    if table.shape[1] != width:
        raise ValueError(f"{name} has {table.shape[1]} columns, but X has {width}.")
