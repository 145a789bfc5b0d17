"""The tables that ``CovariateShiftKRR.fit`` takes, read once into a record."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._arrays import check_shape
from nystrom_iw.checks._columns import NAMED, Column, look_up, quote, take
from nystrom_iw.checks._frames import to_numpy, warn_if_misaligned
from nystrom_iw.checks._labels import check_groups, check_targets, check_weights
from nystrom_iw.runtime._pool import heaviest
from nystrom_iw.shift.tables._formats import Format
from nystrom_iw.shift.tables._long import LongArray, as_long
from nystrom_iw.shift.tables._matching import (
    as_raw_table,
    match_columns,
    reject_unsplit,
)
from nystrom_iw.shift.tables._not_data import (
    blank_rows,
    describe_rows,
    doubt_labels,
    is_saved_index,
    totals_rows,
)
from nystrom_iw.shift.tables._population import (
    Population,
    TargetRows,
    check_population,
    repeat_rows,
    sample_if_long,
)
from nystrom_iw.shift.tables._reading import Reading, read_cells, read_pair
from nystrom_iw.shift.tables._words import TRUTH


class RowValues(NamedTuple):
    """What comes with each source row. ``weights`` have mean 1; ``groups`` count up."""

    y: Any
    weights: Any
    groups: Any

    def take(self, rows: np.ndarray) -> "RowValues":
        return RowValues._make(v if v is None else v[rows] for v in self)


class LongSource(NamedTuple):
    """A long source with what comes with its rows, and which of them were sampled."""

    array: LongArray
    y: np.ndarray
    weights: np.ndarray | None
    groups: np.ndarray | None
    sampled: np.ndarray


class ShiftData(NamedTuple):
    """``CovariateShiftKRR``'s data. Of a long array, a table holds a sample."""

    source: list[Column]
    #: The rows of ``population``, repeated by their weights. Repeats are no evidence.
    target: list[Column]
    y: np.ndarray
    weights: np.ndarray | None
    groups: np.ndarray | None
    population: Population
    long_source: LongSource | None
    #: Which of the user's source rows are data. The fields above hold only those.
    is_data: np.ndarray
    #: The position of each source row in the user's table.
    places: np.ndarray
    #: The columns' labels if they have any, and how each was read.
    labels: list[Any] | None
    formats: list[Format | None]
    notes: list[str]
    doubts: list[str]

    @property
    def all_labels(self) -> np.ndarray:
        """Those of a long source's other rows too, of shape (rows, targets)."""
        y = (self.long_source or self).y
        return y.reshape(len(y), -1)

    @property
    def names(self) -> list[str]:
        return list(map(str, self.labels or (f"x{j}" for j in range(len(self.source)))))

    def in_place(self, weights: np.ndarray) -> np.ndarray:
        """Return the source's ``weights`` with 0 for each row that is not data."""
        if self.is_data.all():
            return weights
        spread = np.zeros(len(self.is_data))
        spread[self.is_data] = weights / self.is_data.mean()
        return spread


def check_importance(values: Any, name: str, n_rows: int) -> np.ndarray:
    """Return importance weights, self-normalized to mean 1."""
    weights = check_weights(values, name, n_rows, allow_all_zero=True)
    if np.count_nonzero(weights) < 2:
        raise ValueError(
            f"{name} is zero for all rows of X, or all but one, so nothing in X speaks "
            "for X_target."
        )
    relative = weights / weights.max()
    return relative / relative.mean()


def read_answers(y: Any) -> Any:
    """Return labels of yes and no as 1 and 0, and any others as they are."""
    if y is None or np.ndim(y := check_shape(y, "y", matrix=False, min_rows=0)) > 1:
        return y
    column = read_cells(y, "y", None, 0)
    words = [TRUTH.get(name.casefold()) for name in column.levels]
    if column.kind not in NAMED or None in words:
        return y
    return look_up(column, np.array(words, dtype=float), np.nan)


def _check_beside(given: RowValues, n: int) -> RowValues:
    y, weights, groups = given
    weights = None if weights is None else check_importance(weights, "weights", n)
    y = check_targets(read_answers(y), n)
    return RowValues(y, weights, check_groups(groups, n))


def _fill_blanks(
    given: RowValues, is_blank: np.ndarray
) -> tuple[RowValues, np.ndarray]:
    """Find the blank rows that lack a label too, and lend them another row's entries.

    The checks then pass, and still name any other fault by its own row.
    """
    if given.y is None or not is_blank.any() or is_blank.all():
        return given, is_blank & False
    arrays: list[Any] = [
        v if v is None else to_numpy(check_shape(v, name, matrix=False, min_rows=0))
        for name, v in given._asdict().items()
    ]
    if any(v is not None and len(v) != len(is_blank) for v in arrays):
        return given, is_blank & False
    labels = arrays[0].reshape(len(is_blank), -1).T
    is_blank = is_blank & blank_rows([read_cells(v, "y", None, 0) for v in labels])
    rows = np.where(is_blank, is_blank.argmin(), np.arange(len(is_blank)))
    return RowValues(*arrays).take(rows), is_blank


def _read_both(
    source: list[Column], labels: list[Any] | None, X_target: Any, y: np.ndarray
) -> tuple[list[Reading], list[str]]:
    """Read each column in both tables. The target may lack those that are ignored."""
    names: Sequence[Any] = labels or range(len(source))
    are_indexes = list(map(is_saved_index, names, source))
    needed = [
        not (is_index or np.isnan(column.values).all())
        for is_index, column in zip(are_indexes, source, strict=True)
    ]
    table = as_raw_table(X_target, "X_target", labels)
    cells, doubts = match_columns(table, "X_target", labels, needed)
    readings = []
    for j, label in enumerate(names):
        theirs = read_cells(cells[j], "X_target", label, table.n_rows)
        if needed[j]:
            readings.append(read_pair(source[j], theirs, label, y))
            continue
        doubt = (
            f"Column {quote(label)} looks like a saved index, and was ignored. Remove "
            "it; or, if it is a feature, give it a name of its own."
        )
        empty = read_cells(None, "X", label, len(y))
        notes = ("a saved index, so ignored", [doubt]) if are_indexes[j] else ("", [])
        readings.append(Reading(empty, theirs, None, *notes))
    return readings, doubts + [doubt for each in readings for doubt in each.doubts]


def check_shift_data(
    X: Any, given: RowValues, new: TargetRows, rng: np.random.Generator
) -> ShiftData:
    """Return ``CovariateShiftKRR``'s data, less the rows that are not data."""
    if new.table is None:
        raise ValueError(
            "X_target is required: pass unlabeled rows from where the model will be "
            "used, or X again if there is no shift."
        )
    long, long_source = as_long(X), None
    warn_if_misaligned(X, **given._asdict())
    if long:
        row_values = _check_beside(given, len(long.array))
        # These rows keep the sample from having no weight, or only one group.
        _, weights, groups = row_values
        needed = [] if weights is None else [*heaviest(weights, 2)]
        needed += [] if groups is None else [groups.argmin(), groups.argmax()]
        rows, X = long.sample("X", np.r_[long.draw(rng), needed])
        long_source, given = LongSource(long, *row_values, rows), row_values.take(rows)
    table = as_raw_table(X, "X", min_rows=2)
    reject_unsplit(table, "X")
    pairs = zip(table.cells, table.labels or range(len(table.cells)), strict=True)
    written = [read_cells(cells, "X", label, table.n_rows) for cells, label in pairs]
    row_values, is_blank = _fill_blanks(given, blank_rows(written))
    row_values = row_values if long else _check_beside(row_values, table.n_rows)
    y = row_values.y.reshape(table.n_rows, -1)

    beside = {"target_weights": new.weights, "target_groups": new.groups}
    warn_if_misaligned(new.table, "X_target", **beside)
    new = sample_if_long(new, "X_target", rng)
    readings, doubts = _read_both(written, table.labels, new.table, y)
    source, target = [r.source for r in readings], [r.target for r in readings]
    formats, notes = [r.format for r in readings], [r.note for r in readings]
    is_total = totals_rows(source, y * ~is_blank[:, None]) & (not long)
    is_data = ~(is_blank | is_total)
    doubts += describe_rows("X", is_blank, is_total)
    places = long_source.sampled if long_source else np.flatnonzero(is_data)
    doubts += doubt_labels(y[is_data], places)
    if not is_data.all():
        source, row_values = take(source, is_data), row_values.take(is_data)
        row_values = _check_beside(row_values, len(places))

    keeps = sum(map(bool, formats)) < 2 or bool(blank_rows(source).any())
    population, more = check_population(target, "X_target", new, keeps_blanks=keeps)
    return ShiftData(
        source=source,
        target=take(population.columns, repeat_rows(population.weights)),
        y=row_values.y,
        weights=row_values.weights,
        groups=row_values.groups,
        population=population,
        long_source=long_source,
        is_data=is_data,
        places=places,
        labels=table.labels,
        formats=formats,
        notes=notes,
        doubts=doubts + more,
    )
