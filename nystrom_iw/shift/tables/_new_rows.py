"""Rows that come after the fit, read in the formats that it chose."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nystrom_iw.checks._arrays import as_numbers, reject_non_finite
from nystrom_iw.checks._columns import Column, take
from nystrom_iw.checks._frames import is_frame, warn_if_misaligned
from nystrom_iw.checks._labels import require_rows
from nystrom_iw.checks._names import compare_columns
from nystrom_iw.shift.tables._data import read_answers
from nystrom_iw.shift.tables._formats import Format
from nystrom_iw.shift.tables._long import as_long
from nystrom_iw.shift.tables._matching import as_raw_table, match_columns
from nystrom_iw.shift.tables._population import (
    Population,
    TargetRows,
    check_population,
    sample_if_long,
)
from nystrom_iw.shift.tables._reading import read_new_columns

#: A gross fault shows in this many rows as well as in all.
_CHECKED_ROWS = 2000


def read_new_rows(
    estimator: Any, X: Any, formats: Sequence[Format | None]
) -> tuple[list[Column], list[str]]:
    """Return the columns of ``fit`` from a table in memory, and any doubts."""
    labels = getattr(estimator, "_column_labels_", None)
    table = as_raw_table(X, "X", labels)
    if table.labels is None or labels is None and is_frame(X):
        shaped = np.broadcast_to(0, (table.n_rows, len(table.cells)))
        compare_columns(estimator, X if is_frame(X) else shaped)
    elif labels is None:
        raise ValueError(
            "X names its columns, but those of fit had no names. Pass an array."
        )
    cells, doubts = match_columns(table, "X", labels, list(map(bool, formats)))
    names = labels or range(len(formats))
    columns, more = read_new_columns(cells, names, formats, table.n_rows)
    return columns, doubts + more


def answer_new_rows(
    estimator: Any,
    X: Any,
    formats: Sequence[Format | None],
    answer: Callable[[list[Column]], np.ndarray],
) -> tuple[np.ndarray, list[Column], list[str]]:
    """Return the ``answer`` for new rows, an even sample of them, and any doubts."""
    if not (long := as_long(X)):
        columns, doubts = read_new_rows(estimator, X, formats)
        some = slice(None, None, 1 + len(columns[0].values) // _CHECKED_ROWS)
        return answer(columns), take(columns, some), doubts
    compare_columns(estimator, long.array)  # It is read a block at a time.
    names, step = range(len(formats)), 1 + len(long.array) // _CHECKED_ROWS

    def read(block: np.ndarray) -> tuple[list[Column], list[str]]:
        return read_new_columns(list(block.T), names, formats, len(block))

    def of_block(block: np.ndarray, start: int) -> tuple[np.ndarray, np.ndarray]:
        reject_non_finite(block, "X", start=start, allow_gaps=True)
        return answer(read(block)[0]), block[-start % step :: step].copy()

    values, sample = map(np.concatenate, zip(*long.map(of_block), strict=True))
    return values, *read(sample)


def read_batch(
    estimator: Any, formats: Sequence[Format | None], new: TargetRows, y: Any
) -> tuple[Population, np.ndarray | None, list[str]]:
    """Return the rows to assess, any labels with NaN if unknown, and the doubts."""
    warn_if_misaligned(
        new.table, y=y, target_weights=new.weights, target_groups=new.groups
    )
    new = sample_if_long(new, "X", np.random.default_rng(0))
    columns, doubts = read_new_rows(estimator, new.table, formats)
    has_blanks = sum(map(bool, formats)) < 2 or estimator._has_blank_rows_
    population, more = check_population(columns, "X", new, keeps_blanks=has_blanks)
    if y is None:
        return population, None, doubts + more
    y = as_numbers(read_answers(np.atleast_1d(y) if np.isscalar(y) else y), "y")
    require_rows(y.shape, "y", new.length or len(columns[0].values), max_ndim=2)
    reject_non_finite(y, "y", allow_gaps=True)
    y, width = y.reshape(len(y), -1)[population.rows], math.prod(estimator._y_shape)
    if y.shape[1] != width:
        raise ValueError(f"y has {y.shape[1]} columns, but that of fit had {width}.")
    if np.isnan(y).any(axis=1).all():
        raise ValueError("y is missing in every row. Pass some labels, or y=None.")
    return population, y.astype(np.float64), doubts + more
