"""The population that the target's rows stand for, by their weights or counts."""

from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._arrays import as_numbers, check_shape
from nystrom_iw.checks._columns import Column, take
from nystrom_iw.checks._labels import check_weights, read_groups, require_some_weight
from nystrom_iw.runtime._scalars import is_count
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._not_data import blank_rows, describe_rows, totals_rows


class Population(NamedTuple):
    """Rows with positive weights, of which the largest is 1."""

    columns: list[Column]
    weights: np.ndarray
    #: The sum of the user's weights if they are whole, and so may be counts; else 0.
    total: float
    groups: np.ndarray | None
    #: Their positions in the user's table.
    rows: np.ndarray

    def alone(self, is_kept: np.ndarray) -> "Population":
        """Return some of the rows, each of which now stands for itself alone."""
        groups = None if self.groups is None else self.groups[is_kept]
        columns, rows = take(self.columns, is_kept), self.rows[is_kept]
        return Population(columns, np.ones(len(rows)), 0, groups, rows)


def repeat_rows(weights: np.ndarray) -> np.ndarray | slice:
    """Repeat row numbers by their ``weights``: exactly, if a few times will do."""
    if np.ptp(weights) < 1e-9 * weights.max():
        return slice(None)
    shares = weights / weights.sum()
    size = int(np.clip(tuned.REPEATS * len(weights), 2000, tuned.SAMPLE_ROWS))
    for least in range(1, 11):
        counts = least * shares / max(shares.min(), 1e-300)
        if counts.max() <= counts.sum() <= tuned.SAMPLE_ROWS and np.allclose(
            counts, counts.round(), 0, 1e-6
        ):
            return np.repeat(np.arange(len(weights)), counts.round().astype(np.intp))
    return np.searchsorted(np.cumsum(shares), (np.arange(size) + 0.5) / size)


def _design_weights(weights: Any, rows: np.ndarray, n: int) -> np.ndarray:
    """Check the weights of a table of ``n`` rows, and return those of its data."""
    if weights is None:
        return np.ones(len(rows))
    weights = check_shape(weights, "target_weights", matrix=False)
    values = as_numbers(weights, "target_weights")
    if values.shape == (n,):  # A blank row has no weight.
        values = np.where(np.isin(np.arange(n), rows) | ~np.isnan(values), values, 0)
    weights = check_weights(values, "target_weights", n)[rows]
    require_some_weight(weights, "target_weights")
    return weights


def check_population(
    columns: list[Column],
    name: str,
    drawn: np.ndarray | None,
    n_rows: int,
    given: tuple[Any, Any],
    *,
    keeps_blanks: bool,
) -> tuple[Population, int, list[str]]:
    """Weight the rows that are data. Also count them, and name the others.

    ``columns`` are a whole table, or else the rows ``drawn`` from one of ``n_rows``.
    ``given`` holds the user's ``target_weights`` and ``target_groups``.
    """
    (weights, groups), doubts, rows, count = given, [], drawn, n_rows
    if rows is None:
        is_blank, is_total = blank_rows(columns), totals_rows(columns)
        is_blank &= not (keeps_blanks or is_blank.all())
        doubts = describe_rows(name, is_blank, is_total)
        rows = np.flatnonzero(~(is_blank | is_total))
        columns, count, n_rows = take(columns, rows), len(rows), len(is_blank)
    mass = _design_weights(weights, rows, n_rows)
    are_counts = weights is not None and mass.max() < 1e15 and not np.any(mass % 1)
    if is_count(groups):
        groups = np.arange(len(rows)) % min(groups, len(rows))
    elif groups is not None:
        labels = read_groups(groups, n_rows, "target_groups")
        groups = np.unique(labels.astype(str)[rows], return_inverse=True)[1]
    kept, total = mass > 0, float(mass.sum()) if are_counts else 0.0
    groups = None if groups is None else groups[kept]
    shares = mass[kept] / mass.max()
    return (
        Population(take(columns, kept), shares, total, groups, rows[kept]),
        count,
        doubts,
    )
