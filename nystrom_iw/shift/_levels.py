"""A column of categories, as features. Categories are matched by name alone."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from nystrom_iw.inputs._cells import Column, Kind, look_up

#: With up to this many categories, each gets a feature of its own.
MOST_INDICATORS = 24
#: A column identifies its rows if it has more categories than this share of them.
_IDENTIFYING = 0.95
_FOLDS = 5
#: Several label columns are reduced to this many before they encode categories.
_MOST_EFFECTS = 2


class Levels(NamedTuple):
    """How to encode the column."""

    kind: Kind
    #: The source's categories, the most frequent first. A gap is the category ``None``.
    names: list[str | None]
    #: The features of each, and last those of an unseen one. An identifier has none.
    table: np.ndarray
    #: How many of them the importance weights tell apart.
    frequent: int = 0

    @property
    def is_ignored(self) -> bool:
        return not self.table.size

    @property
    def uses_labels(self) -> bool:
        return len(self.names) > MOST_INDICATORS

    def positions(self, column: Column) -> np.ndarray:
        """Return each row's place in ``names``, or ``len(names)`` if it has none."""
        if self.is_ignored:
            return np.zeros(len(column.values), dtype=np.intp)
        known, unseen = {name: i for i, name in enumerate(self.names)}, len(self.names)
        places = np.array([known.get(level, unseen) for level in column.levels])
        return look_up(column, places, known.get(None, unseen)).astype(np.intp)

    def encode(self, column: Column) -> list[np.ndarray]:
        return list(self.table[self.positions(column)].T)


def identifier(kind: Kind) -> Levels:
    """Return the encoding that ignores a column."""
    return Levels(kind, [], np.empty((1, 0)))


def numbers_rows(source: Column, target: Column, y: np.ndarray) -> bool:
    """Tell a serial number, which goes on in the target, from a measurement.

    It is whole, never repeats, and shows no effect on the labels. Where the target's
    serial numbers mix with the source's they do no harm, and need not be found.
    """
    ours, theirs = source.values, target.values
    if source.kind != "number" or len(ours) < 30:
        return False
    if not (ours.max() < theirs.min() or theirs.max() < ours.min()):
        return False
    both = np.append(ours, theirs).astype(np.float64)
    if np.any(both % 1) or len(np.unique(both)) < len(both):
        return False
    # Slow waves along the serial numbers, and the labels' ranks against them.
    phase = np.pi * (rankdata(ours) - 0.5) / len(ours)
    ranks = (rankdata(y[:, :_MOST_EFFECTS], axis=0) - (len(y) + 1) / 2) / len(y)
    scores = np.cos(np.outer(np.arange(1, 9), phase)) @ ranks * np.sqrt(24 / len(y))
    return bool(np.abs(scores).max() < 3.5)


def fit_levels(source: Column) -> Levels:
    """Learn a column's categories. If they are many, ``learn_effects`` must follow."""
    codes, counts = np.unique(source.values, return_counts=True)
    n, order = len(source.values), np.argsort(-counts, kind="stable")
    names = [None if np.isnan(c) else source.levels[int(c)] for c in codes[order]]
    named = n - np.isnan(source.values).sum()
    if named >= 10 and len(names) > _IDENTIFYING * named:
        return identifier(source.kind)
    if len(names) > MOST_INDICATORS:
        # A rare one is among the most frequent by luck, and so seems to have moved.
        frequent = min(int(np.sum(counts >= 10)), MOST_INDICATORS)
        return Levels(source.kind, names, np.zeros((len(names) + 1, 1)), frequent)
    # An unseen category is the mixture of the seen ones. Two need only one feature.
    table = np.vstack([np.eye(len(names)), counts[order] / n])
    return Levels(source.kind, names, table[:, 1:] if len(names) == 2 else table)


def unexplained(features: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return what a linear fit leaves of the labels, or of their leading directions."""
    y = y - y.mean(axis=0)
    if y.shape[1] > _MOST_EFFECTS:
        y = y @ np.linalg.svd(y[:2000], full_matrices=False)[2][:_MOST_EFFECTS].T
    n, d = features.shape
    if not 0 < d < n / 10:
        return y
    centered = features - features.mean(axis=0)
    gram = centered.T @ centered + np.eye(d)
    return y - centered @ np.linalg.solve(gram, centered.T @ y)


def _shrinkage(places: np.ndarray, values: np.ndarray) -> float:
    """Return the variance within categories over that between them, by moments."""
    counts, n = np.bincount(places), len(places)
    explained = np.sum(np.bincount(places, values) ** 2 / counts)
    within = (values @ values - explained) / max(n - len(counts), 1)
    between = (explained - (len(counts) - 1) * within) / (n - counts @ counts / n)
    return float(np.clip(within / between, 0.1, 100)) if between > 0 else 100.0


def learn_effects(
    levels: Levels, source: Column, residuals: np.ndarray, folds: np.ndarray
) -> tuple[Levels, list[np.ndarray]]:
    """Encode each category by its mean residual, shrunk toward 0 if it is rare.

    Also return the source rows' features. Each comes from the other ``folds`` alone, or
    it would show the row its own label, and leave-one-out would be fooled.
    """
    places, size = levels.positions(source), len(levels.names) + 1
    cells = places * _FOLDS + folds % _FOLDS
    counts = np.bincount(cells, minlength=size * _FOLDS).reshape(size, _FOLDS)
    table, features = [], []
    for values in residuals.T:
        prior = _shrinkage(places, values)
        sums = np.bincount(cells, values, size * _FOLDS).reshape(size, _FOLDS)
        total, count = (
            sums.sum(axis=1, keepdims=True),
            counts.sum(axis=1, keepdims=True),
        )
        table.append(total / (count + prior))
        features.append(((total - sums) / (count - counts + prior)).ravel()[cells])
    return levels._replace(table=np.hstack(table)), features
