"""From the user's columns to features: numbers that a kernel can compare."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import NAMED, Column
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._copies import DistinctData
from nystrom_iw.shift.tables._levels import (
    Levels,
    fit_levels,
    for_each_label,
    is_nested,
    learn_effects,
    numbers_rows,
    unexplained,
    unused,
)
from nystrom_iw.shift.tables._matching import SEPARATOR_HINT
from nystrom_iw.shift.tables._numbers import Numbers, fit_numbers
from nystrom_iw.shift.tables._scaling import Scaling, fit_scaling, scale

Encoding = Numbers | Levels


class Features(NamedTuple):
    """Encoded rows. Each column's first feature comes first, and then the others."""

    X: np.ndarray
    #: The column that each feature comes from.
    owners: np.ndarray
    #: Which features are the indicators of categories.
    indicators: np.ndarray

    @property
    def ties(self) -> np.ndarray:
        """Number the features' bandwidths: a column's indicators share one."""
        own = np.where(self.indicators, self.owners, np.arange(len(self.owners)))
        return np.unique(own, return_inverse=True)[1]


class Encoded(NamedTuple):
    """How columns become scaled features, and the source's own, before scaling."""

    encodings: list[Encoding]
    scaling: Scaling
    features: Features
    #: The scaling of :func:`encode_without_labels`, on which the overlap is judged.
    overlap_scaling: Scaling
    #: The rows whose held-out errors speak for the target. The first row of a category
    #: knows far less of it than a target row will.
    is_scored: np.ndarray


def _fit_encoding(source: Column, target: Column, y: np.ndarray) -> Encoding:
    if np.isnan(source.values).all() or numbers_rows(source, target, y):
        return unused(source)
    is_named = source.kind in NAMED
    return fit_levels(source) if is_named else fit_numbers(source, target, y)


def _assemble(
    parts: Sequence[list[np.ndarray]], n_indicators: Sequence[int], n: int
) -> Features:
    """Stack the columns' features, of which the first few of each are indicators."""
    others = [(j, k) for j, part in enumerate(parts) for k in range(1, len(part))]
    owners, places = np.array([(j, 0) for j in range(len(parts))] + others).T
    firsts = [part[0] if part else np.zeros(n) for part in parts]
    X = np.column_stack(firsts + [parts[j][k] for j, k in others])
    are_indicators = places < np.array(n_indicators)[owners]
    return Features(X.astype(np.float64, copy=False), owners, are_indicators)


def _n_indicators(encoding: Encoding) -> int:
    if isinstance(encoding, Numbers) or encoding.style == "effects":
        return 0
    return encoding.table.shape[1]


def encode(columns: Sequence[Column], encodings: Sequence[Encoding]) -> Features:
    """Return the features from which labels are predicted."""
    parts = [e.encode(c) for c, e in zip(columns, encodings, strict=True)]
    return _assemble(parts, list(map(_n_indicators, encodings)), len(columns[0].values))


def encode_without_labels(
    columns: Sequence[Column], encodings: Sequence[Encoding]
) -> Features:
    """Return the features on which overlap is judged.

    Of many categories, the most frequent get indicators, and the others look alike.
    """
    parts, counts = [], list(map(_n_indicators, encodings))
    for j, (column, encoding) in enumerate(zip(columns, encodings, strict=True)):
        if isinstance(encoding, Levels) and encoding.style == "effects":
            places, counts[j] = encoding.positions(column), encoding.frequent
            ranks = encoding.as_numbers(column) if encoding.ranks else []
            parts.append([places == k for k in range(encoding.frequent)] + ranks)
        else:
            parts.append(encoding.encode(column))
    return _assemble(parts, counts, len(columns[0].values))


def overlap_inputs(
    columns: Sequence[Column], encodings: Sequence[Encoding], scaling: Scaling
) -> np.ndarray:
    """Return those features scaled, with their long tails compressed."""
    return scale(encode_without_labels(columns, encodings).X, scaling, compress=True)


def learn_encodings(data: DistinctData, rng: np.random.Generator) -> Encoded:
    """Learn the encodings, and encode the source so that no row shows its label."""
    source, target, y, groups = data.source, data.target, data.y, data.groups
    encodings = [_fit_encoding(*pair, y) for pair in zip(source, target, strict=True)]
    if all(isinstance(e, Levels) and not e.is_used for e in encodings):
        raise ValueError(
            "X has no usable column: each is empty, or differs in every row and so "
            f"only names it. {SEPARATOR_HINT}"
        )
    parts = [e.encode(c) for c, e in zip(source, encodings, strict=True)]
    kinds = list(map(_n_indicators, encodings))
    pending = {
        j: e
        for j, e in enumerate(encodings)
        if isinstance(e, Levels) and e.style == "effects"
    }
    by_row, is_scored = rng.permutation(len(y)), np.ones(len(y), bool)
    if pending:
        known = _assemble(parts, kinds, len(y))
        residuals = unexplained(scale(known.X, _scaling_of(known, known)), y)
        for j, levels in pending.items():
            turns, pair = by_row, (source[j], target[j])
            if groups is not None and not is_nested(levels, *pair, groups):
                turns = rng.permutation(groups.max() + 1)[groups]
            effects = learn_effects(levels, source[j], residuals, turns)
            encodings[j] = for_each_label(effects.levels, source[j], residuals, y)
            parts[j] = effects.features
            if np.mean(is_scored & ~effects.is_first) > 0.5:
                is_scored &= ~effects.is_first
    features = _assemble(parts, kinds, len(y))
    scaling = _scaling_of(features, encode(target, encodings))
    unlabeled = (encode_without_labels(table, encodings) for table in (source, target))
    return Encoded(encodings, scaling, features, _scaling_of(*unlabeled), is_scored)


def _scaling_of(source: Features, target: Features) -> Scaling:
    """Learn the features' scaling. An indicator's does not depend on how rare it is."""
    scaling = fit_scaling(source.X, target.X)
    scaling.unit[source.indicators] = 0.5
    scaling.knee[source.indicators] = 10.0  # So far out that nothing is compressed.
    scaling.compressed_unit[source.indicators] = 0.05
    return scaling


def most_features(source: Sequence[Column]) -> int:
    """Estimate the number of features from above, before any is computed."""
    widths = {"number": 2, "duration": 2, "date": 8}
    return sum(
        widths.get(c.kind)
        or min(len(c.levels) + 1, tuned.MOST_INDICATORS) + bool(c.order)
        for c in source
    )
