"""The population that the target's rows stand for, by their weights or counts."""

from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._arrays import as_numbers, check_shape
from nystrom_iw.checks._columns import Column, take
from nystrom_iw.checks._labels import check_weights, read_groups, require_some_weight
from nystrom_iw.runtime._pool import draw_pool, draw_seed
from nystrom_iw.runtime._scalars import is_count
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._long import as_long
from nystrom_iw.shift.tables._not_data import blank_rows, describe_rows, totals_rows


class TargetRows(NamedTuple):
    """A table to predict, with the user's ``target_weights`` and ``target_groups``."""

    table: Any
    weights: Any
    groups: Any
    #: If the table is a sample of a long one: which rows were drawn, and from how many.
    drawn: np.ndarray | None = None
    length: int = 0


class Population(NamedTuple):
    """Rows with positive weights, of which the largest is 1."""

    columns: list[Column]
    weights: np.ndarray
    #: The sum of the user's weights if they are whole, and so may be counts; else 0.
    total: float
    groups: np.ndarray | None
    #: Their positions in the user's table, and how many of its rows are data.
    rows: np.ndarray
    n_rows: int

    def alone(self, is_kept: np.ndarray) -> "Population":
        """Return some of the rows, each of which now stands for itself alone."""
        groups = None if self.groups is None else self.groups[is_kept]
        columns, rows = take(self.columns, is_kept), self.rows[is_kept]
        return Population(columns, np.ones(len(rows)), 0, groups, rows, len(rows))


def repeat_rows(weights: np.ndarray) -> np.ndarray | slice:
    """Repeat row numbers by their ``weights``: exactly, if a few times will do."""
    if np.ptp(weights) < 1e-9 * weights.max():
        return slice(None)
    shares = weights / weights.sum()
    size = int(np.clip(tuned.REPEATS * len(weights), 2000, tuned.SAMPLE_ROWS))
    for least in range(1, 11):
        counts = least * shares / max(shares.min(), 1e-300)
        are_few = counts.max() <= counts.sum() <= tuned.SAMPLE_ROWS
        if are_few and np.allclose(counts, counts.round(), 0, 1e-6):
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


def sample_if_long(
    given: TargetRows, name: str, rng: np.random.Generator
) -> TargetRows:
    """Draw a long table's rows by weight, and reweight them to stand for all."""
    if not (long := as_long(given.table)):
        return given
    n, weights = len(long.array), given.weights
    if weights is not None:
        weights = _design_weights(weights, np.arange(n), n)
    if weights is None or not np.ptp(weights):
        drawn = long.draw(rng)
    else:
        if np.count_nonzero(weights) > tuned.SAMPLE_ROWS:  # They are counts no longer.
            weights /= weights.max()
        pool = draw_pool(weights[:, None], weights, tuned.SAMPLE_ROWS, draw_seed(rng))
        drawn, weights[pool.rows] = pool.rows, pool.mass
    rows, sample = long.sample(name, drawn)
    return TargetRows(sample, weights, given.groups, rows, n)


def check_population(
    columns: list[Column], name: str, given: TargetRows, *, keeps_blanks: bool
) -> tuple[Population, list[str]]:
    """Weight the rows of the ``given`` table that are data, and name the others."""
    _, weights, groups, rows, n_rows = given
    doubts, count = [], n_rows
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
    columns, shares = take(columns, kept), mass[kept] / mass.max()
    return Population(columns, shares, total, groups, rows[kept], count), doubts
