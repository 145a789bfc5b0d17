"""Tables as they come, with text, dates and gaps: ``CovariateShiftKRR``'s inputs."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._arrays import reject_non_finite
from nystrom_iw.checks._columns import NAMED, Column, quote
from nystrom_iw.checks._frames import naming_column, read_column
from nystrom_iw.shift.tables._formats import Format, choose_format, read_as
from nystrom_iw.shift.tables._not_data import doubt_of_numbers
from nystrom_iw.shift.tables._words import band_order, digest, merge_spellings


class Reading(NamedTuple):
    """A column of both tables, how it was read, and what the user should check."""

    source: Column
    target: Column
    #: ``None`` if the column is not needed.
    format: Format | None
    #: For the report. Unlike a doubt, it shows no cell.
    note: str
    doubts: list[str]


def read_cells(cells: Any, name: str, label: Any, n_rows: int) -> Column:
    """Return a column as it was written. One that is not needed, ``None``, is empty."""
    if cells is None:
        return Column("text", np.full(n_rows, np.nan))
    with naming_column(name, label):
        return read_column(cells)


def _convert(
    column: Column, found: Format | None, name: str, label: Any
) -> tuple[Column, list[str], list[str]]:
    if found is None:
        return Column("text", np.full(len(column.values), np.nan)), [], []
    with naming_column(name, label):
        column, doubts, unread = read_as(column, found)
    reject_non_finite(column.values[:, None], name, [label], allow_gaps=True)
    return column, [f"Column {quote(label, 80)} of {name} {d}" for d in doubts], unread


def read_pair(source: Column, target: Column, label: Any, y: np.ndarray) -> Reading:
    """Choose a column's format on both tables, and read both in it."""
    found, doubt = choose_format(source, target, y)
    ours, our_doubts, unread = _convert(source, found, "X", label)
    found = found._replace(strays=tuple(map(digest, unread)))
    theirs, their_doubts, more = _convert(target, found, "X_target", label)
    found = found._replace(strays=(*found.strays, *map(digest, more))[:1000])
    was_parsed = source.kind in NAMED and found.kind not in NAMED
    notes = ["read from text"] if was_parsed else []
    if found.kind in NAMED:
        bands = band_order([*dict.fromkeys([*ours.levels, *theirs.levels])])
        ours = merge_spellings(ours)._replace(order=ours.order or theirs.order or bands)
        found = found._replace(bands=tuple(bands))
    elif source.kind == "number":
        doubt = doubt or doubt_of_numbers(ours, theirs, y)
    doubts = [f"Column {quote(label, 80)} {doubt}"] if doubt else []
    doubts += our_doubts + their_doubts
    notes += ["in doubt, as fit warned"] if doubts else []
    return Reading(ours, theirs, found, "; ".join(notes), doubts)


def read_new_columns(
    cells: Sequence[Any],
    labels: Sequence[Any],
    formats: Sequence[Format | None],
    n: int,
) -> tuple[list[Column], list[str]]:
    """Read ``n`` new rows in the formats that ``fit`` chose, and return any doubts."""
    columns, doubts = [], []
    for own, label, found in zip(cells, labels, formats, strict=True):
        written = read_cells(own if found else None, "X", label, n)
        column, more, _ = _convert(written, found, "X", label)
        columns.append(column)
        doubts += more
    return columns, doubts


def warn_of(
    doubts: Sequence[str], category: type[Warning] = UserWarning, stacklevel: int = 3
) -> None:
    """Issue one warning with the first few ``doubts``, unless all are empty."""
    if len(doubts) > 8:
        doubts = [*doubts[:8], f"There are {len(doubts) - 8:,} more like these."]
    if any(doubts):
        warnings.warn("\n".join(doubts), category, stacklevel=stacklevel)
