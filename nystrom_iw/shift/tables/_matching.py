"""A table's columns, matched by name with those of the source."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from nystrom_iw.checks._arrays import check_shape
from nystrom_iw.checks._columns import quote
from nystrom_iw.checks._frames import (
    column_labels,
    is_pandas,
    is_series,
    labeled_columns,
)
from nystrom_iw.checks._names import listed
from nystrom_iw.shift.tables._words import folded

SEPARATOR_HINT = (
    "If it was read from a file, check the separator, as in read_csv(..., sep=';'), "
    "and that the first line holds the names."
)


class RawTable(NamedTuple):
    """Columns of cells that have not been read yet. An array has no labels."""

    labels: list[Any] | None
    cells: list[Any]
    n_rows: int


def _vector(cells: Any) -> Any:
    """Return a column as it is, or a list or a single cell as an array of objects."""
    if is_series(cells) or isinstance(cells, np.ndarray) and cells.ndim == 1:
        return cells
    cells = cells if isinstance(cells, list | tuple | range) else [cells]
    return np.fromiter(cells, object, len(cells))


def _is_row(table: Any, labels: list[Any] | None) -> bool:
    """Tell a series whose index holds the columns' names from one that is a column."""
    if not (is_pandas(table) and is_series(table)):
        return False
    has_names = any(isinstance(label, str) for label in table.index[:1000])
    return has_names or len(table) > 1 and set(table.index) == set(labels or ())


def as_raw_table(
    table: Any, name: str, labels: list[Any] | None = None, min_rows: int = 1
) -> RawTable:
    """Take a frame, an array, a dict of columns, or rows with their ``labels``."""
    if isinstance(table, list) and table and all(isinstance(r, Mapping) for r in table):
        keys = dict.fromkeys(key for row in table for key in row)
        table = {key: [row.get(key) for row in table] for key in keys}
    if column_labels(table) == []:
        raise ValueError(f"{name} has no usable column. {SEPARATOR_HINT}")
    if issparse(table) or not (isinstance(table, dict) or _is_row(table, labels)):
        table = check_shape(table, name, min_rows=min_rows)
        cells = [cells for _, cells in labeled_columns(table)]
        return RawTable(column_labels(table), cells, table.shape[0])
    cells = [_vector(cells) for _, cells in table.items()]
    lengths = sorted(set(map(len, cells)))
    if len(lengths) != 1 or lengths[0] < min_rows:
        raise ValueError(
            f"{name} must have columns of one length, at least {min_rows}, but their "
            f"lengths are {listed(lengths)}."
        )
    return RawTable(list(table.keys()), cells, lengths[0])


def reject_unsplit(table: RawTable, name: str) -> None:
    """Refuse one column whose name is a whole line of a file."""
    labels = [label for label in table.labels or () if isinstance(label, str)]
    if len(table.cells) == len(labels) == 1 and set(labels[0]) & set(";\t|"):
        raise ValueError(
            f"{name} has no usable column, only {quote(labels[0], 80)}. "
            + SEPARATOR_HINT
        )


def _places(ours: Sequence[Any], theirs: Sequence[Any]) -> list[list[int]]:
    """Return where each of our labels is among theirs, as it is or in another case."""

    def loose(label: Any) -> str:
        return folded(str(label).lstrip("\ufeff"))

    exact, taken = defaultdict(list), set(ours)
    alike: dict[str, list[int]] = defaultdict(list)
    for place, label in enumerate(theirs):
        exact[label].append(place)
        alike[loose(label)] += [] if label in taken else [place]
    return [exact[label] or alike[loose(label)] for label in ours]


def match_columns(
    table: RawTable, name: str, labels: list[Any] | None, needed: Sequence[bool]
) -> tuple[list[Any], list[str]]:
    """Return the cells of the source's columns, or ``None`` if not needed, and doubts.

    Columns are matched by position only where one side has no names.
    """
    cells, theirs, width, doubts = table.cells, table.labels, len(needed), []
    if labels is not None and theirs is not None and labels != theirs:
        places = _places(labels, theirs)
        found = [len(p) == 1 or not n for p, n in zip(places, needed, strict=True)]
        is_numbered = labels == list(range(width))  # Then one more may be anywhere.
        have_names = all(any(isinstance(x, str) for x in s) for s in (labels, theirs))
        if all(found) and not (is_numbered and len(theirs) > width):
            cells = [cells[p[0]] if p else None for p in places]
        elif have_names or len(theirs) != width and not is_numbered:
            lost = [label for label, ok in zip(labels, found, strict=True) if not ok]
            fault = "repeats or lacks" if any(len(p) > 1 for p in places) else "lacks"
            hint = f" {SEPARATOR_HINT}" if len(lost) == width > 1 else ""
            raise ValueError(
                f"{name} must have each column of the source once, but {fault} "
                f"{listed(lost)}. Its columns are {listed(theirs)}.{hint}"
            )
        else:
            doubts += [
                f"{name} has the columns {listed(theirs)}, which were matched by "
                f"position with {listed(labels)}. Give both the same names."
            ]
    if len(cells) != width:
        raise ValueError(
            f"{name} has {len(cells)} columns, but the source has {width}."
        )
    return [c if n else None for c, n in zip(cells, needed, strict=True)], doubts
