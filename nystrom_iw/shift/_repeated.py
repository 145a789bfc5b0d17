"""Rows that are not independent: copies, and rows that a join has multiplied."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.inputs._cells import NAMED, Column, look_up
from nystrom_iw.utils._joins import find_sets
from nystrom_iw.utils._memory import sizes
from nystrom_iw.utils._repeats import Distinct, merge_copies, row_keys


class Join(NamedTuple):
    """Each row's group, and the columns that a group shares besides its label."""

    groups: np.ndarray
    columns: list[int]
    #: Whether the target has the same groups, so that leaving one out would mislead.
    is_in_target: bool


def _comparable(column: Column) -> np.ndarray:
    """Return finite numbers that are close only if the cells are."""
    values = column.values.astype(np.float64)
    if column.kind in NAMED:
        # Scattered by name, so that the source's and the target's agree.
        spots = [zlib.crc32(name.encode(errors="replace")) for name in column.levels]
        return look_up(column, np.array(spots, dtype=np.float64), -(2.0**32))
    values[np.isnan(values)] = -1e300
    return values


def distinct_rows(
    columns: Sequence[Column],
    y: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> Distinct:
    """Merge the copies among a table's rows, unless ``groups`` account for them."""
    rows = np.arange(len(columns[0].values))
    each_alone = Distinct(rows, np.ones(len(rows)), np.ones(len(rows)), rows)
    if groups is not None:
        return each_alone
    table = np.column_stack([_comparable(column) for column in columns])
    return merge_copies(table, y) or each_alone


def find_join(
    source: Sequence[Column], y: np.ndarray, target: Sequence[Column]
) -> Join | None:
    """Find sets of rows that share their label and some columns, beyond all chance."""
    if not (found := find_sets([_comparable(column) for column in source], y)):
        return None
    groups, shared = found
    ours, theirs = (
        row_keys(np.column_stack([_comparable(table[j]) for j in shared]))
        for table in (source, target)
    )
    return Join(groups, shared, bool(np.isin(theirs, ours).mean() > 0.5))


def describe_repeats(kept: Distinct, join: Join | None, names: Sequence[str]) -> str:
    """Say what was done about repeated rows; nothing if there are none."""
    notes = []
    if copies := len(kept.sets) - len(kept.rows):
        notes += [f"Copies, left out with their originals: {sizes(rows=copies)}."]
    if join:
        shared = ", ".join(repr(names[j]) for j in join.columns[:3])
        shared += " and more" * (len(join.columns) > 3)
        done = (
            "The target has the same ones, so the estimated error is for those."
            if join.is_in_target
            else "Each set was left out as a whole."
        )
        notes += [
            f"The rows form {join.groups.max() + 1:,} sets that share y and {shared}, "
            f"as after a join. {done} If you know which rows belong together, pass "
            "groups."
        ]
    return " ".join(notes)
