"""The source rows that a model keeps, so that it can assess other rows later."""

from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._columns import NAMED, Column, look_up, take
from nystrom_iw.runtime._pool import draw_pool
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._sample import ValidationSet
from nystrom_iw.shift.tables._copies import DistinctData
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import Encoding, encode
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._words import digest
from nystrom_iw.shift.trust._estimates import HeldOut


class KeptRows(NamedTuple):
    """Some scored rows, in single precision. A saved model keeps these fields."""

    columns: list[dict[str, Any]]
    #: The labels less their ``center``, and the other fields of ``HeldOut``.
    y: np.ndarray
    center: np.ndarray
    residuals: np.ndarray
    spreads: np.ndarray
    steps: np.ndarray
    groups: np.ndarray | None
    #: Two rows of weights, by which they stand for the source and for the fit's target.
    masses: np.ndarray
    #: The user's rows that are copies of a kept one, and of which.
    rows: np.ndarray
    owners: np.ndarray

    def source(self) -> list[Column]:
        return [Column(**fields) for fields in self.columns]

    def held_out(self, encodings: list[Encoding], weights: np.ndarray) -> HeldOut:
        """Return the rows with these ``weights``."""
        X, y = encode(self.source(), encodings).X, self.y + self.center
        residuals, spreads = np.array([self.residuals, self.spreads], np.float64)
        return HeldOut(X, y, residuals, spreads, weights, self.groups, self.steps)

    def spread(self, weights: np.ndarray, n_rows: int) -> np.ndarray:
        """Share ``weights`` out among the user's rows, with mean 1."""
        shares = (weights / np.bincount(self.owners))[self.owners]
        return n_rows * np.bincount(self.rows, shares, n_rows)


def _without_text(column: Column, encoding: Encoding) -> Column:
    """Keep only what gives the same features: of a name, its digest."""
    if isinstance(encoding, Levels) and not encoding.is_used:
        return Column("number", np.where(np.isnan(column.values), np.float16("nan"), 0))
    if column.kind not in NAMED:
        return column
    used = np.unique(column.values[~np.isnan(column.values)]).astype(np.intp)
    places = np.searchsorted(used, np.arange(len(column.levels)))
    codes = look_up(column, places, np.nan)
    names = [digest(column.levels[k]) for k in used]
    return Column(column.kind, codes.astype(np.float32), names)


def keep_rows(
    data: ShiftData,
    distinct: DistinctData,
    encodings: list[Encoding],
    validation: ValidationSet,
    held: HeldOut,
    seed: int,
) -> KeptRows:
    """Draw the rows to keep: half like the source, and half like the target."""
    masses = np.array([validation.mass / validation.mass.sum(), held.weights])
    chances = masses.sum(axis=0)
    _, drawn, kept = draw_pool(held.y[:, :0], chances, tuned.ASSESSING_ROWS, seed)
    masses = masses[:, kept] * drawn / chances[kept]
    rows, owners = validation.order[kept], np.full(len(distinct.y), -1)
    columns = map(_without_text, take(distinct.source, rows), encodings)
    owners[rows] = np.arange(len(kept))
    owners = owners[distinct.source_copies.sets]
    center = held.y.mean(axis=0)
    y, residuals, spreads = (
        values[kept].astype(np.float32)
        for values in (held.y - center, held.residuals, held.spreads)
    )
    return KeptRows(
        columns=[column._asdict() for column in columns],
        y=y,
        center=center,
        residuals=residuals,
        spreads=spreads,
        steps=held.steps,
        groups=None if held.groups is None else held.groups[kept],
        masses=(masses / masses.sum(axis=1, keepdims=True)).astype(np.float32),
        rows=data.places[owners >= 0].astype(np.min_scalar_type(data.places[-1])),
        owners=owners[owners >= 0].astype(np.uint16),
    )
