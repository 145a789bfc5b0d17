"""The columns of pandas, polars and pyarrow tables, and of arrays of any dtype."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.stable.v2 import dependencies as libraries

from nystrom_iw.checks._columns import (
    BOOLEANS,
    CellError,
    Column,
    from_cells,
    from_times,
    quote,
)


def _native(values: Any) -> Any:
    """Unwrap narwhals' objects, and wrap pyarrow's single chunks, which it ignores."""
    pyarrow = libraries.get_pyarrow()
    if pyarrow and isinstance(values, pyarrow.RecordBatch):
        return pyarrow.Table.from_batches([values])
    if pyarrow and isinstance(values, pyarrow.Array):
        return pyarrow.chunked_array([values])
    return nw.to_native(values, pass_through=True)


def is_frame(table: Any) -> bool:
    """Tell a table with labeled columns from an array, a list or a single column."""
    return libraries.is_into_dataframe(_native(table))


def is_series(values: Any) -> bool:
    """Tell a column of a data frame library from an array or a list."""
    return libraries.is_into_series(_native(values))


def is_pandas(values: Any) -> bool:
    """Tell a frame or a series that has pandas' index and methods."""
    return _native(values) is values and (
        libraries.is_pandas_like_dataframe(values)
        or libraries.is_pandas_like_series(values)
    )


def reject_lazy(table: Any, name: str) -> None:
    """Refuse a table whose rows have not been computed, and say how to get them."""
    if hasattr(type(table), "to_dask_array"):  # narwhals does not know Dask's series.
        raise ValueError(
            f"{name} is a Dask table. Pass {name}.to_dask_array() or {name}.compute()."
        )
    if isinstance(table, np.ndarray) or is_frame(table) or is_series(table):
        return
    if isinstance(nw.from_native(_native(table), pass_through=True), nw.LazyFrame):
        raise ValueError(f"{name} is a lazy table. Pass {name}.collect().")


def column_labels(table: Any) -> list[Any] | None:
    """Return a frame's labels, which pandas lets be numbers, or ``None``."""
    if not is_frame(table):
        return None
    table = _native(table)  # A frame of narwhals refuses labels that repeat.
    is_arrow = libraries.is_pyarrow_table(table)
    return list(table.column_names if is_arrow else table.columns)


def labeled_columns(table: Any) -> Iterable[tuple[Any, Any]]:
    """Return the label and the cells of each column of a frame or of a 2D array."""
    table = _native(table)
    if isinstance(table, np.ndarray):
        return enumerate(table.T)
    if libraries.is_pyarrow_table(table):
        return zip(table.column_names, table.columns, strict=True)
    return table.items() if is_pandas(table) else [(j, table[j]) for j in table.columns]


@contextmanager
def naming_column(name: str, label: Any = None) -> Iterator[None]:
    """Say of which argument and column a :class:`CellError` speaks."""
    try:
        yield
    except CellError as error:
        where = "it" if label is None else f"its column {quote(label, 80)}"
        raise CellError(
            f"{name} cannot be used: {where} {error}. Convert that, or drop it."
        ) from None


def to_numpy(values: Any) -> np.ndarray:
    """Return a series as an array, also of integers that are too wide for NumPy."""
    if is_series(values) and not is_pandas(values):
        series = nw.from_native(_native(values), series_only=True)
        if series.dtype in (nw.Int128, nw.UInt128, nw.Unknown):
            return np.array(series.to_list())
    return np.asarray(values)


def _declared_order(cells: Any, series: Any) -> list[str]:
    """Return the names of ordered categories, from low to high."""
    if is_pandas(cells) or libraries.is_pyarrow_chunked_array(cells):
        if not nw.is_ordered_categorical(series):
            return []
        categories = series.cat.get_categories().to_list()
    else:
        # An Enum of polars may be no more than a closed list. Few names lose nothing
        # without their order, and many lose nothing by a needless one.
        listed = getattr(series.dtype, "categories", ())
        categories = list(listed) if len(listed) > 4 else []
    names = from_cells(categories, declared=True)
    return [names.levels[int(code)] for code in names.values if code == code]


def read_column(cells: Any) -> Column:
    """Read a vector of any dtype, or a column of any data frame library."""
    cells = _native(cells)
    if hasattr(getattr(cells, "dtype", None), "pyarrow_dtype"):  # pandas' ArrowDtype.
        cells = cells.array.__arrow_array__()
    if isinstance(getattr(cells, "dtype", None), np.dtype):
        array = np.asarray(cells)
        if array.dtype.kind in "biuf":
            return Column("number", array, BOOLEANS if array.dtype == bool else ())
        return from_times(array) if array.dtype.kind in "mM" else from_cells([*array])
    series = nw.from_native(cells, series_only=True)
    dtype = series.dtype
    if dtype in (nw.Int128, nw.UInt128):
        return from_cells(series.to_list())
    if dtype == nw.Datetime and (zone := getattr(dtype, "time_zone", None)):
        try:
            local = read_column(series.dt.replace_time_zone(None).to_numpy())
        except ValueError:  # pyarrow 17 knows no fixed offset, and on Windows no zone.
            return from_cells(series.to_list())._replace(zone=str(zone))
        in_utc = series.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        utc = read_column(in_utc.to_numpy())
        return utc._replace(offsets=np.rint(local.values - utc.values), zone=str(zone))
    # pyarrow refuses to cast an integer that a float would round.
    if dtype.is_integer() or dtype in (nw.Datetime, nw.Duration):
        return read_column(series.to_numpy())
    if dtype.is_numeric() or dtype == nw.Boolean:
        numbers = np.asarray(series.cast(nw.Float64).to_numpy(), dtype=np.float64)
        return Column("number", numbers, BOOLEANS if dtype == nw.Boolean else ())
    if dtype not in (nw.Categorical, nw.Enum):
        return from_cells(series.to_list())
    names = from_cells(series.to_list(), declared=True)
    return names._replace(order=_declared_order(cells, series))


def _indexes_conflict(ours: Any, theirs: Any) -> bool:
    """Tell indexes of other rows from those that may label the same rows anew."""
    if len(ours) != len(theirs) or ours.equals(theirs):
        return False
    # As objects, labels of any two types can be compared.
    a, b = (index.to_flat_index().astype(object) for index in (ours, theirs))
    if set(a) == set(b):
        return not a.equals(b)
    are_alike = ours.names == theirs.names and a.inferred_type == b.inferred_type
    if not are_alike or a.inferred_type != "integer":
        return are_alike
    a, b = sorted(np.array([a, b], dtype=float), key=np.sum)
    # A reset index counts from 0. If split later, it lags by ever more dropped rows.
    lags = np.diff((b - a)[a.argsort(kind="stable")], prepend=0)
    return lags.min() < 0 and not any(np.all(v == np.arange(len(v))) for v in (a, b))


def warn_if_misaligned(X: Any, label: str = "X", /, **columns: Any) -> None:
    """Warn of a pandas argument whose index shows other rows than those of ``X``."""
    for name, own in columns.items():
        if is_pandas(X) and is_pandas(own) and _indexes_conflict(X.index, own.index):
            warnings.warn(
                f"{name} has the index of {label} in another order, or another index. "
                f"Rows are matched by position: pass {name}.loc[{label}.index], or "
                f"{name}.to_numpy() if the positions are right.",
                stacklevel=4,
            )
