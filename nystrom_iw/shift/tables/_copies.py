"""Rows that are not independent: copies, and rows that a join has multiplied."""

import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import NAMED, Column, look_up, quote, take
from nystrom_iw.checks._joins import FEWEST_SETS, find_sets
from nystrom_iw.checks._repeated_rows import (
    Distinct,
    collide_by_chance,
    is_lattice,
    merge_copies,
    single,
)
from nystrom_iw.runtime._row_keys import row_keys
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._words import meaning


class Join(NamedTuple):
    """Each row's group, and columns that a group shares."""

    groups: np.ndarray
    columns: list[int]
    #: Whether the target has the same groups, so that leaving one out would mislead.
    is_in_target: bool
    #: Whether a group shares its label too. If not, all that is known is a key.
    shares_label: bool


class DistinctData(NamedTuple):
    """The tables with one row for each set of copies."""

    source: list[Column]
    target: list[Column]
    #: Of shape (rows, targets). Each column is divided by its standard deviation, in
    #: ``units``, so that none outweighs another.
    y: np.ndarray
    units: np.ndarray
    #: The user's, or those of the ``join``.
    groups: np.ndarray | None
    join: Join | None
    source_copies: Distinct
    target_copies: Distinct


def _comparable(column: Column) -> np.ndarray:
    """Return finite numbers that are close only if the cells are."""
    values = column.values.astype(np.float64)
    if column.kind in NAMED:
        names = [meaning(name, is_flag=True) for name in column.levels]
        names = names if len(set(names)) == len(names) else list(column.levels)
        # Scattered by name, so that the source's and the target's agree.
        spots = [zlib.crc32(name.encode(errors="replace")) for name in names]
        return look_up(column, np.array(spots, dtype=np.float64), -(2.0**32))
    values[np.isnan(values)] = -1e300
    return values


def _is_unique_label(column: Column) -> bool:
    values = column.values
    is_whole = column.kind not in ("date", "duration") and not np.any(values % 1)
    return is_whole and len(np.unique(values)) == len(values)


def find_copies(
    columns: Sequence[Column],
    y: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> Distinct:
    """Merge the copies among a table's rows, unless ``groups`` account for them."""
    rows = np.arange(len(columns[0].values))
    each_alone = Distinct(rows, np.ones(len(rows)), np.ones(len(rows)), rows)
    if groups is not None:
        return each_alone
    # A copy may have been given a row number or a name of its own.
    telling = [column for column in columns if not _is_unique_label(column)]
    table = np.column_stack([_comparable(column) for column in telling or columns])
    return merge_copies(table, y) or each_alone


def is_census(columns: Sequence[Column]) -> bool:
    """Tell a list of cells, each there once, from a sample, in which they repeat."""
    table = np.column_stack([_comparable(column) for column in columns])
    return len(np.unique(row_keys(table))) == len(table) and collide_by_chance(table)


def _novelty(column: Column, ours: np.ndarray, theirs: np.ndarray) -> float:
    """Return how much more often a source row than a target row repeats a source value.

    A customer's attributes repeat in the source and are new in the target. The values
    of a discrete column repeat in both, at least within the source's range.
    """
    ours = ours[~np.isnan(column.values)]
    values, counts = np.unique(ours, return_counts=True)
    if np.count_nonzero(counts > 1) < FEWEST_SETS:
        return 0.0
    repeated = counts[counts > 1].sum() / len(ours)
    if column.kind not in NAMED:
        if is_lattice(values) and (np.any(values % 1) or np.diff(values).min() > 1):
            return 0.0  # Rounded, perhaps in the source alone.
        theirs = theirs[(ours.min() <= theirs) & (theirs <= ours.max())]
        # A larger count is new because the source is thin there, and repeats nothing.
        nearest = np.searchsorted(values[:-1] + np.diff(values) / 2, theirs)
        repeated = min(repeated, np.sum(counts[nearest] > 1) / max(len(theirs), 1))
    if not len(theirs):
        return 0.0
    noise = np.sqrt(1 / len(theirs) + 1 / len(ours))
    return float(repeated - np.isin(theirs, ours).mean() - noise)


def _find_join(
    source: Sequence[Column], y: np.ndarray, target: Sequence[Column]
) -> Join | None:
    """Find sets of rows that share a label and columns, or a key that is new later."""
    ours = [single(_comparable(column)) for column in source]
    theirs = [single(_comparable(column)) for column in target]
    if found := find_sets(ours, y):
        groups, shared = found
        old = row_keys(np.column_stack([ours[j] for j in shared]))
        new = row_keys(np.column_stack([theirs[j] for j in shared]))
        return Join(groups, shared, bool(np.isin(new, old).mean() > 0.9), True)
    novelty = [_novelty(*three) for three in zip(source, ours, theirs, strict=True)]
    if max(novelty) < tuned.NEW_KEYS:
        return None
    key = int(np.argmax(novelty))
    values = np.where(np.isnan(source[key].values), np.nan, ours[key])
    groups = np.unique(values, return_inverse=True, equal_nan=False)[1]
    return Join(groups, [key], is_in_target=False, shares_label=False)


def merge_repeats(data: ShiftData) -> DistinctData:
    """Let one row stand for its copies, and group the rows that a join multiplied."""
    labels = data.all_labels
    largest = np.where(labels.any(axis=0), np.abs(labels).max(axis=0), 1)
    spreads = (labels / largest).std(axis=0)
    units = largest * np.where(spreads > 1e-14, spreads, 1)
    y = data.y.reshape(len(data.y), -1) / units
    ours, theirs = find_copies(data.source, y, data.groups), find_copies(data.target)
    source, target = take(data.source, ours.rows), take(data.target, theirs.rows)
    y, groups = y[ours.rows], data.groups
    join = _find_join(source, y, target) if groups is None else None
    if join and not join.is_in_target:
        groups = join.groups
    return DistinctData(source, target, y, units, groups, join, ours, theirs)


def fits_sample_only(data: ShiftData, distinct: DistinctData) -> bool:
    """Tell whether a long source has groups that are known only within its sample."""
    has_found_groups = data.groups is None and distinct.groups is not None
    return data.long_source is not None and has_found_groups


def describe_repeats(data: ShiftData, distinct: DistinctData) -> str:
    """Say what was done about repeated rows; nothing if there are none."""
    kept, join, notes = distinct.source_copies, distinct.join, []
    if copies := len(kept.sets) - len(kept.rows):
        notes += [f"Copies, left out with their originals: {sizes(rows=copies)}."]
    if join:
        shared = ", ".join(quote(data.names[j], 80) for j in join.columns[:3])
        shared += " and more" if len(join.columns) > 3 else ""
        done = (
            "The target has the same ones, so the estimated error is for those."
            if join.is_in_target
            else "Each set was left out as a whole."
        )
        # One column that the target shares may simply determine the label.
        is_joined = len(join.columns) > 1 or not join.is_in_target
        if join.shares_label:
            shared += " and their label" + (", as after a join" if is_joined else "")
        else:
            shared += ", whose values are often new in the target"
        notes += [
            f"The rows form {join.groups.max() + 1:,} sets that share {shared}. {done} "
            "If you know which rows belong together, pass groups."
        ]
    if fits_sample_only(data, distinct):
        notes += [f"Until then, only a sample of {len(data.y):,} rows is fitted."]
    return " ".join(notes)
