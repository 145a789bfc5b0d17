"""What files hold beside their data: totals, blank rows, codes and saved indexes."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from nystrom_iw.checks._columns import Column
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift.tables._codes import labels_follow
from nystrom_iw.shift.tables._numbers import bulk

#: What pandas, polars, pyarrow and R call an index that was saved with its table.
_INDEX = re.compile(
    r"|Unnamed: 0(\.\d)?|index|level_0|__index_level_0__|rownames|\.\.\.1"
)
_NINES = re.compile(r"-?9+([.]9+|[78])?")


def is_saved_index(label: Any, column: Column) -> bool:
    """Tell a column that has an index's name, and whole numbers that hardly repeat."""
    if not isinstance(label, str) or not _INDEX.fullmatch(label):
        return False
    values = column.values[~np.isnan(column.values)]
    is_whole = column.kind == "number" and not np.any(values % 1)
    least = 0.99 if label == "index" else 0.2  # Stacked files count again from 0.
    return is_whole and len(np.unique(values)) > least * len(values)


def doubt_of_numbers(source: Column, target: Column, y: np.ndarray) -> str:
    """Doubt numbers that count each table's rows, or that a file's reader misread."""
    ours, theirs = source.values, target.values
    if source.kind != "number" or len(ours) < 30 or source.levels:
        return ""
    if np.any((ours[:30] > 0) & (ours[:30] < 1)):  # Neither fault gives these.
        return ""
    is_count = all(
        np.array_equal(v, ours[0] + np.arange(len(v))) for v in (ours, theirs)
    )
    if is_count and ours[0] in (0, 1) and len(theirs) > 9 and labels_follow(ours, y):
        return (
            f"counts the rows of each table from {ours[0]:g}, and the labels follow "
            "it. If it is a saved index, remove it."
        )
    distinct = np.unique(ours[ours > 0]).astype(np.float64)
    whole, broken = distinct[distinct % 1 == 0], distinct[distinct % 1 > 0]
    if len(broken) < 3 or distinct[0] < 1 or distinct[-1] >= 1000:
        return ""
    thousandths = np.round(1000 * broken, 6)
    are_grouped = not np.any(thousandths % 1) and np.mean(thousandths % 10 > 0) > 0.5
    if are_grouped and np.sum(whole > max(broken[-1], 99)) > 9:
        return (
            f"holds both {whole[-1]:g} and {broken[0]:.3f}, whose dot may group "
            "thousands. If so, read the file with thousands='.'."
        )
    return ""


def blank_rows(columns: Sequence[Column]) -> np.ndarray:
    """Mark the rows that have nothing in any column."""
    is_blank = np.isnan(columns[0].values)
    for column in columns[1:]:
        if is_blank.any():
            is_blank &= np.isnan(column.values)
    return is_blank


def totals_rows(columns: Sequence[Column], y: np.ndarray | None = None) -> np.ndarray:
    """Mark a row that is the sum of the others: in two columns, or at the end.

    Among terms of both signs, an ordinary value can match by chance. So one of the
    matches must be larger than all its terms.
    """
    vectors = [c.values for c in columns if c.kind in ("number", "duration")]
    votes = np.zeros(len(columns[0].values), dtype=int)
    stands_out = np.zeros(len(votes), dtype=bool)
    for vector in [*vectors, *([] if y is None else y.T)]:
        values = vector.astype(np.float64)
        values[~np.isfinite(values)] = 0
        if np.count_nonzero(values) > 9:
            values /= np.abs(values).max()
            is_largest = np.abs(values) > np.partition(np.abs(values), -2)[-2]
            slack = np.where(is_largest, 1e-3, 1e-9) * np.abs(values)
            is_sum = np.abs(values.sum() - 2 * values) < slack
            votes += is_sum
            stands_out |= is_sum & is_largest
    votes[np.flatnonzero(~blank_rows(columns) | (votes > 0))[-1:]] *= 2
    is_total = stands_out & (votes > 1)
    return is_total & (np.count_nonzero(is_total) == 1)


def describe_rows(name: str, is_blank: np.ndarray, is_total: np.ndarray) -> list[str]:
    """Name the rows that were left out."""
    notes = []
    if is_blank.any():
        notes += [
            f"{name} has {sizes(blank_rows=int(is_blank.sum()))}, from row "
            f"{is_blank.argmax()} on. They were left out; remove them to silence this."
        ]
    if is_total.any():
        notes += [
            f"Row {is_total.argmax()} of {name} is the sum of the others, as in a row "
            "of totals. It was left out; remove it to silence this."
        ]
    return notes


def doubt_labels(y: np.ndarray, rows: np.ndarray) -> list[str]:
    """Name labels such as −999, which stand apart as a code for a gap does.

    ``rows`` are the positions of ``y`` in the user's table.
    """
    for labels in y.T:
        distinct = np.unique(labels)
        if len(distinct) < 3 or len(labels) < 20:
            continue
        codes = [code for code in bulk(labels)[1] if code]
        for end, others in (distinct[0], distinct[1:]), (distinct[-1], distinct[:-1]):
            is_apart = np.abs(others - end).min() > np.ptp(others)
            is_apart |= end < 0 <= others[0]
            codes += [end] if is_apart and _NINES.fullmatch(f"{end:.12g}") else []
        if codes:
            found = rows[labels == codes[0]]
            return [
                f"y is {codes[0]:.12g} in {sizes(rows=len(found))}, from row "
                f"{found[0]} on, far from its other values. If that stands for a "
                "missing label, remove those rows."
            ]
    return []
