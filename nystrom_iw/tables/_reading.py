"""Tables as they come, with text, dates and gaps: ``CovariateShiftKRR``'s inputs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from nystrom_iw.checks._arrays import check_shape, reject_non_finite
from nystrom_iw.checks._columns import Column, Kind
from nystrom_iw.checks._frames import labeled_columns, naming_column, read_column
from nystrom_iw.checks._names import compare_columns
from nystrom_iw.tables._cells import conform, intended_kind
from nystrom_iw.tables._long import as_long


def read_columns(table: Any, name: str, kinds: Sequence[Kind] = ()) -> list[Column]:
    """Read a frame or a 2D array as these kinds, or else as the ones that it spells."""
    columns = []
    for j, (label, cells) in enumerate(labeled_columns(table)):
        with naming_column(name, label):
            column = read_column(cells)
            column = conform(column, kinds[j] if kinds else intended_kind(column))
        reject_non_finite(column.values[:, None], name, [label], allow_gaps=True)
        columns.append(column)
    return columns


def answer_new_rows(
    estimator: Any,
    X: Any,
    kinds: Sequence[Kind],
    answer: Callable[[list[Column]], np.ndarray],
) -> np.ndarray:
    """Check that new rows have the columns of ``fit``, and return ``answer`` of them.

    A long array is answered a block at a time.
    """
    long = as_long(X)
    X = long.array if long else check_shape(X, "X")
    compare_columns(estimator, X)
    if not long:
        return answer(read_columns(X, "X", kinds))

    def of_block(block: np.ndarray, start: int) -> np.ndarray:
        reject_non_finite(block, "X", start=start, allow_gaps=True)
        return answer(read_columns(block, "X", kinds))

    return np.concatenate(long.map(of_block))
