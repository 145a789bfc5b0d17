"""Checks of the data. Everything below the estimators relies on them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, validate_data


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Put the argument's name in front of scikit-learn's and NumPy's messages."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name} is not valid: {error}") from error


def is_dask_array(table: Any) -> bool:
    """Tell a Dask array from other input, without importing Dask."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(table, module.Array)


def in_memory(*values: Any) -> tuple[Any, ...]:
    """Compute the Dask arrays among ``values``, with the work that they share once."""
    if not any(map(is_dask_array, values)):
        return values
    return sys.modules["dask"].compute(*values, traverse=False)


def _label(table: Any, column: int) -> str:
    return (
        repr(list(table.columns)[column]) if hasattr(table, "columns") else str(column)
    )


def _reject_other_types(table: Any, name: str) -> None:
    """Name a column of text or dates, and refuse entries that a mask would hide."""
    if hasattr(table, "to_dask_array"):
        raise ValueError(f"{name} is a Dask table. Pass {name}.to_dask_array().")
    if np.ma.is_masked(table):
        raise ValueError(f"{name} has masked entries. Drop or fill them.")
    if hasattr(table, "iloc") and table.ndim == 2:
        columns = [table.iloc[:, j] for j in range(table.shape[1])]
    elif isinstance(table, np.ndarray) and table.ndim == 2:
        columns = list(table.T) if table.dtype.kind not in "biufc" else []
    else:
        return
    for position, column in enumerate(columns):
        if column.dtype.kind in "biufc":
            continue
        if column.dtype.kind in "mM":
            cause = "dates or durations"
        else:
            text = next((v for v in column if isinstance(v, str | bytes)), None)
            if text is None:
                continue
            cause = f"text, such as {str(text)[:40]!r}"
        raise ValueError(
            f"{name} must be numeric, but its column {_label(table, position)} holds "
            f"{cause}. Convert it to numbers, or drop it."
        )


def _reject_non_finite(array: np.ndarray, table: Any, name: str, start: int) -> None:
    step = max(1, 2**20 // max(1, array[:1].size))
    for first in range(0, len(array) if array.dtype.kind == "f" else 0, step):
        finite = np.isfinite(array[first : first + step])
        if not finite.all():
            row, *column = np.argwhere(~finite)[0]
            value = array[(first + row, *column)]
            place = f"column {_label(table, column[0])}, " if column else ""
            raise ValueError(
                f"{name} contains {'NaN' if np.isnan(value) else 'infinity'} in "
                f"{place}row {start + first + row}. Drop or fill such values."
            )


def check_numbers(
    table: Any, name: str, *, matrix: bool = True, min_rows: int = 1, start: int = 0
) -> np.ndarray:
    """Return a finite array of a real dtype, without copying one that already is.

    ``start`` is the number of the first row, when ``table`` is a chunk of a larger one.
    """
    (table,) = in_memory(table)
    if isinstance(table, list | tuple):
        with _naming(name):
            table = np.asarray(table)
    _reject_other_types(table, name)
    if hasattr(table, "iloc") and np.any(np.asarray(table.dtypes) == np.dtype(object)):
        table = table.where(table.notna(), np.nan)
    is_real = isinstance(table, np.ndarray) and table.dtype.kind in "biuf"
    with _naming(name):
        if getattr(getattr(table, "dtype", None), "kind", "") in ("m", "M"):
            raise ValueError("it holds dates or durations. Convert them to numbers.")
        if not matrix and np.isscalar(table):
            raise ValueError(f"expected one value for each row, got {table!r}.")
        array = check_array(
            table,
            dtype=None if is_real and table.dtype.itemsize <= 8 else np.float64,
            ensure_all_finite=False,
            ensure_2d=matrix,
            ensure_min_samples=min_rows,
            input_name=name,
        )
    _reject_non_finite(array, table, name, start)
    return array


def check_features(
    estimator: BaseEstimator, X: Any, *, reset: bool, min_rows: int = 1
) -> np.ndarray:
    """Check ``X``, and record (``reset``) or compare its columns."""
    if not reset and hasattr(X, "columns"):  # A wrong column explains its wrong values.
        validate_data(estimator, X, reset=False, skip_check_array=True)
        return check_numbers(X, "X", min_rows=min_rows)
    array = check_numbers(X, "X", min_rows=min_rows)
    named = X if hasattr(X, "columns") else array
    validate_data(estimator, named, reset=reset, skip_check_array=True)
    return array


def check_like_source(
    table: Any, name: str, X: Any, *, min_rows: int = 1
) -> np.ndarray:
    """Check rows that must have the same columns as the already checked ``X``."""
    if table is None:
        raise ValueError(f"{name} is required: pass rows with the same columns as X.")
    if hasattr(table, "columns") and hasattr(X, "columns"):
        ours, theirs = list(X.columns), list(table.columns)
        if ours != theirs:
            missing = [column for column in ours if column not in theirs]
            extra = [column for column in theirs if column not in ours]
            cause = f"It lacks {missing} and adds {extra}."
            raise ValueError(
                f"{name} must have the same columns as X, in the same order. "
                + (cause if missing or extra else f"X has {ours}, {name} has {theirs}.")
            )
    array = check_numbers(table, name, min_rows=min_rows)
    n_features = (X.shape if hasattr(X, "shape") else np.asarray(X).shape)[1]
    if array.shape[1] != n_features:
        raise ValueError(
            f"{name} has {array.shape[1]} columns, but X has {n_features}."
        )
    return array


def require_y(y: Any) -> None:
    """Refuse a missing ``y``, in the words that scikit-learn's checks expect."""
    if y is None:
        raise ValueError("fit requires y to be passed, but the target y is None.")


def require_rows(shape: tuple[int, ...], name: str, n_rows: int, max_ndim: int) -> None:
    """Refuse ``y`` or weights that do not have one entry for each row of X."""
    if not 1 <= len(shape) <= max_ndim or shape[0] != n_rows:
        raise ValueError(
            f"{name} must have one entry for each of the {n_rows} rows of X, but has "
            f"shape {shape}."
        )


def check_targets(y: Any, n_rows: int, *, start: int = 0) -> np.ndarray:
    """Return ``y`` as float64, of shape (n,) or (n, targets)."""
    require_y(y)
    array = check_numbers(y, "y", matrix=False, min_rows=0, start=start)
    require_rows(array.shape, "y", n_rows, max_ndim=2)
    return array.astype(np.float64, copy=False)


def check_weight_values(
    sample_weight: Any, n_rows: int, *, start: int = 0
) -> np.ndarray:
    """Return finite weights that are not negative, as float64."""
    if sample_weight is None:
        return np.ones(n_rows)
    weights = check_numbers(
        sample_weight, "sample_weight", matrix=False, min_rows=0, start=start
    )
    require_rows(weights.shape, "sample_weight", n_rows, max_ndim=1)
    if weights.min(initial=0) < 0:
        row = weights.argmin()
        raise ValueError(
            f"sample_weight must not be negative, but is {weights[row]:g} in row "
            f"{start + row}."
        )
    return weights.astype(np.float64, copy=False)


def require_some_weight(largest: float) -> None:
    """Refuse weights whose largest value is zero."""
    if largest == 0:
        raise ValueError("sample_weight is zero for every row; one must be positive.")


def check_mass(sample_weight: Any, n_rows: int, *, normalize: bool) -> np.ndarray:
    """Return the weights divided by n, after rescaling to mean 1 if ``normalize``."""
    weights = check_weight_values(sample_weight, n_rows)
    require_some_weight(weights.max())
    if not normalize:
        return weights / n_rows
    mass = weights / weights.max()  # First, so that the sum cannot overflow.
    mass /= mass.sum()
    return mass


def check_groups(groups: Any, n_rows: int) -> np.ndarray | None:
    """Return each row's group as an integer."""
    if groups is None:
        return None
    labels = np.asarray(groups)
    require_rows(labels.shape, "groups", n_rows, max_ndim=1)
    distinct, codes = np.unique(labels.astype(str), return_inverse=True)
    if len(distinct) < 2:
        raise ValueError("groups must hold at least two different labels.")
    return codes


def check_importance(values: Any, name: str, n_rows: int) -> np.ndarray:
    """Return importance weights, rescaled to mean 1."""
    weights = check_numbers(values, name, matrix=False).astype(np.float64)
    require_rows(weights.shape, name, n_rows, max_ndim=1)
    if weights.min() < 0:
        raise ValueError(f"{name} must not be negative, but is {weights.min():g}.")
    if np.count_nonzero(weights) < 2:
        raise ValueError(
            f"{name} is zero for all rows of X, or all but one, so nothing in X speaks "
            "for X_target."
        )
    weights /= weights.max()
    return weights / weights.mean()
