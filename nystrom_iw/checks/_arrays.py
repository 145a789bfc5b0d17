"""Checks of the data. Everything below the estimators relies on them.

Every argument takes the same steps: ``check_shape`` brings it to memory, its columns
are held to those of X, and only then are its values read.
"""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array

from nystrom_iw.checks._columns import parse_numbers
from nystrom_iw.checks._frames import (
    column_labels,
    is_frame,
    is_pandas,
    is_series,
    labeled_columns,
    naming_column,
    read_column,
    reject_lazy,
    to_numpy,
)
from nystrom_iw.checks._names import (
    compare_columns,
    compare_with_source,
    record_columns,
)
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.runtime._wording import sizes


def is_dask_array(table: Any) -> bool:
    """Tell a Dask array from other input, without importing Dask."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(table, module.Array)


def _is_sparse(table: Any) -> bool:
    """Tell whether this is SciPy's sparse data, or has a sparse column of pandas."""
    dtypes = np.ravel(table.dtypes) if is_pandas(table) else ()
    return issparse(table) or any(hasattr(dtype, "fill_value") for dtype in dtypes)


def in_memory(*values: Any) -> tuple[Any, ...]:
    """Compute the Dask arrays among ``values``, with the work that they share once."""
    if not any(map(is_dask_array, values)):
        return values
    return sys.modules["dask"].compute(*values, traverse=False)


def check_shape(
    table: Any, name: str, *, matrix: bool = True, min_rows: int = 1, dense: bool = True
) -> Any:
    """Return a frame, a series or an array, in memory and with enough rows."""
    reject_lazy(table, name)
    (table,) = in_memory(table)
    is_list = isinstance(table, list | tuple)
    if any(map(np.ma.is_masked, table if is_list else [table])):
        raise ValueError(f"{name} has masked entries. Drop or fill them.")
    try:
        if is_frame(table) or is_series(table) and not matrix:
            # These keep their own dtypes, so scikit-learn sees only their shape.
            shown = np.broadcast_to(0, table.shape if is_frame(table) else len(table))
        else:
            shown = table if issparse(table) else to_numpy(table)
            if is_list and shown.dtype.kind in "US":
                # NumPy has spelled out the numbers that stand beside text.
                shown = np.asarray(table, object)
            if not matrix and not shown.ndim:
                raise ValueError(f"expected one value for each row, got {table!r}.")
            table = shown
        check_array(
            shown,
            accept_sparse=not dense and shown.ndim == 2,
            dtype=None,
            ensure_all_finite=False,
            ensure_2d=matrix,
            ensure_min_samples=min_rows,
            input_name=name,
        )
    except ValueError as error:
        raise ValueError(f"{name} is not valid: {error}") from error
    return table


def _column_as_numbers(cells: Any, name: str, label: Any = None) -> np.ndarray:
    """Refuse dates and text. Categories that are numbers count as those numbers."""
    with naming_column(name, label):
        column = read_column(np.asarray(cells) if _is_sparse(cells) else cells)
    if column.kind == "number":
        return column.values
    may_spell = column.kind == "category" or column.kind == "text" and label is None
    if may_spell and (values := parse_numbers(column)) is not None:
        return values
    where = "it" if label is None else f"its column {label!r}"
    raise ValueError(
        f"{name} must be numeric, but {where} holds {column.content}. Convert it to "
        "numbers, or drop it."
        + (" CovariateShiftKRR takes such columns." if name.startswith("X") else "")
    )


def as_numbers(table: Any, name: str) -> np.ndarray:
    """Return a real array with NaN for gaps, without copying one that already is."""
    if _is_sparse(table) and table.ndim == 2:
        n, d = table.shape
        require_memory(
            2 * n * d,  # A fit may copy the rows once more.
            what=f"Making the sparse {name} dense, with {sizes(rows=n, columns=d)},",
            advice="Use fewer rows, or fewer columns, such as those of TruncatedSVD.",
        )
        table = table.toarray() if issparse(table) else table
    if isinstance(table, np.ndarray) and table.dtype.kind in "biuf":
        array = table
    elif is_series(table) or len(table.shape) == 1:
        array = _column_as_numbers(table, name)
    elif is_pandas(table) and all(dtype == np.float64 for dtype in table.dtypes):
        array = table.to_numpy()  # Often no copy.
    else:
        columns = labeled_columns(table)
        array = np.column_stack([_column_as_numbers(c, name, j) for j, c in columns])
    return array if array.itemsize <= 8 else array.astype(np.float64)


def reject_non_finite(
    array: np.ndarray,
    name: str,
    labels: Sequence[Any] | None = None,
    *,
    start: int | None = None,
    allow_gaps: bool = False,
) -> None:
    """Refuse infinity, and NaN unless ``allow_gaps``, with the count and first row."""
    step, count, first = max(1, 2**20 // max(1, array[:1].size)), 0, None
    for top in range(0, len(array) if array.dtype.kind == "f" else 0, step):
        block = array[top : top + step]
        wrong = np.isinf(block) if allow_gaps else ~np.isfinite(block)
        if wrong.any():
            count += int(wrong.reshape(len(block), -1).any(axis=1).sum())
            row, *column = np.argwhere(wrong)[0]
            first = first or (top + row, *column)
    if first:
        row, *column = first
        place = f"column {(labels or range(2**62))[column[0]]!r}, " if column else ""
        raise ValueError(
            f"{name} contains {'NaN' if np.isnan(array[first]) else 'infinity'} in "
            f"{place}row {(start or 0) + row}. That is the first of "
            f"{'' if start is None else 'at least '}{sizes(rows=count)} with "
            f"{'an' if allow_gaps else 'a missing or'} infinite value. Drop or "
            "fill them."
        )


def _finite_numbers(table: Any, name: str, start: int | None = None) -> np.ndarray:
    array = as_numbers(table, name)
    reject_non_finite(array, name, column_labels(table), start=start)
    return array


def check_numbers(
    table: Any,
    name: str,
    *,
    matrix: bool = True,
    min_rows: int = 1,
    start: int | None = None,
) -> np.ndarray:
    """Return an array of finite real numbers.

    ``start`` is the number of the first row, when ``table`` is a chunk of a larger one.
    """
    table = check_shape(table, name, matrix=matrix, min_rows=min_rows, dense=not matrix)
    return _finite_numbers(table, name, start)


def check_features(
    estimator: BaseEstimator, X: Any, *, reset: bool, min_rows: int = 1
) -> np.ndarray:
    """Check ``X``, and record (``reset``) or compare its columns."""
    X = check_shape(X, "X", min_rows=min_rows, dense=False)
    # First, since a wrong column explains its wrong values.
    (record_columns if reset else compare_columns)(estimator, X)
    return _finite_numbers(X, "X")


def rows_to_predict(estimator: BaseEstimator, X: Any) -> Iterator[np.ndarray]:
    """Yield the checked rows: all at once, or in dense blocks if ``X`` is sparse."""
    X = check_shape(X, "X", dense=False)
    compare_columns(estimator, X)
    if _is_sparse(X):
        by_row = X.tocsr() if issparse(X) else X.iloc
        for rows in row_blocks(X.shape[0], rows_per_block(X.shape[1], entries=2**22)):
            yield _finite_numbers(by_row[rows], "X", rows.start)
    else:
        yield _finite_numbers(X, "X")


def check_like_source(
    table: Any, name: str, X: Any, *, min_rows: int = 1
) -> np.ndarray:
    """Check rows that must have the same columns as the already checked ``X``."""
    if table is None:
        raise ValueError(f"{name} is required: pass rows with the same columns as X.")
    table = check_shape(table, name, min_rows=min_rows, dense=False)
    compare_with_source(table, name, X)
    return _finite_numbers(table, name)
