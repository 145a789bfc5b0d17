"""A column of categories, as features. Categories are matched by name alone."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.stats import rankdata

from nystrom_iw.checks._columns import Column, Kind, look_up
from nystrom_iw.shift.tables import _constants as tuned
from nystrom_iw.shift.tables._words import (
    digest,
    meaning,
    spelled_number,
    spelled_value,
)


class Levels(NamedTuple):
    """How to encode the column."""

    kind: Kind
    #: The digests of the source's categories, the most frequent first, with ``None``
    #: for a gap. A model of 0.2.0 has the names themselves, and no ``meanings``.
    names: list[str | None]
    style: Literal["indicators", "effects", "identifier", "empty"]
    #: The features of each, and last those of an unseen one.
    table: np.ndarray
    #: How many of them the importance weights tell apart, in the style "effects".
    frequent: int = 0
    #: If many categories all spell numbers, those are a feature, with this for a gap.
    fill: float | None = None
    #: The place of each digest of a meaning that only one category has.
    meanings: dict[str, int] | None = None
    is_flag: bool = False
    #: If the categories have an order, the rank of each digest, which is a feature.
    ranks: dict[str, int] | None = None
    #: The places of the ranked ``names``, from low to high. Empty before 0.4.0.
    ascending: tuple[int, ...] = ()
    #: With ``fill``, each digest's rounded number. Before 0.4.0, none was rounded.
    numbers: dict[str, float] | None = None
    #: In the style "effects", the source rows behind each row of ``table``, and the
    #: variance of its error in each column of the labels. A model of 0.3.0 has neither.
    counts: np.ndarray | None = None
    variances: np.ndarray | None = None

    @property
    def is_used(self) -> bool:
        """Whether more counts of the column than where it has gaps."""
        return self.style in ("indicators", "effects")

    def _places(self, names: Sequence[str | None]) -> list[int]:
        """Match each name as it is spelled, or else by its meaning."""
        known, unseen = {name: i for i, name in enumerate(self.names)}, len(self.names)
        if self.meanings is None:
            values = {spelled_value(name): i for name, i in known.items() if name}
            return [
                known.get(name, values.get(spelled_value(name or ""), unseen))
                for name in names
            ]
        places = [known.get(name and digest(name), unseen) for name in names]
        for k in [k for k, place in enumerate(places) if place == unseen]:
            key = digest(meaning(names[k] or "", is_flag=self.is_flag))
            places[k] = self.meanings.get(key, unseen)
        return places

    def positions(self, column: Column) -> np.ndarray:
        """Return each row's place in ``names``, or ``len(names)`` if it has none."""
        if not self.is_used:
            return ~np.isnan(column.values) * len(self.names)
        *places, gap = self._places([*column.levels, None])
        return look_up(column, np.array(places), gap).astype(np.intp)

    def is_unseen(self, column: Column) -> np.ndarray:
        return (self.positions(column) == len(self.names)) & self.is_used

    def usual_unseen_share(self, source: Column) -> float:
        """Return the share of unseen ones to expect with no shift (Good, 1953)."""
        counts = np.bincount(self.positions(source))
        return float(np.sum(counts == 1) / counts.sum()) * self.is_used

    def _ranks(self, column: Column) -> np.ndarray:
        """Return each row's rank, or NaN. The column's own order places a new name."""
        ranks, known = self.ranks or {}, [*self.names, None]
        names = [*column.levels, *column.order]
        pairs = zip(names, self._places(names), strict=True)
        found = np.array([ranks.get(known[k] or digest(n), np.nan) for n, k in pairs])
        found, declared = np.split(found, [len(column.levels)])
        if self.ascending and len(at := np.flatnonzero(~np.isnan(declared))):
            places = {name: k for k, name in enumerate(column.order)}
            own = [places.get(name, np.nan) for name in column.levels]
            found = np.where(np.isnan(found), np.interp(own, at, declared[at]), found)
        return look_up(column, found, np.nan)

    def encode(self, column: Column) -> list[np.ndarray]:
        """Return the features. Those of an unseen rank come from the nearest ranks."""
        places = self.positions(column)
        features = self.table[places].T
        if self.ranks and self.ascending:
            ranks = self._ranks(column)
            is_new = (places == len(self.names)) & ~np.isnan(ranks)
            seen = [self.ranks[self.names[k] or ""] for k in self.ascending]
            table = self.table[list(self.ascending)].T
            features[:, is_new] = [np.interp(ranks[is_new], seen, row) for row in table]
        return [*features, *self.as_numbers(column)]

    def as_numbers(self, column: Column) -> list[np.ndarray]:
        if self.ranks:
            return [np.nan_to_num(self._ranks(column), nan=(len(self.ranks) - 1) / 2)]
        if self.fill is None:
            return []
        read = _rounded_number if self.numbers else spelled_number
        found = [(self.numbers or {}).get(name, read(name)) for name in column.levels]
        values = look_up(column, np.array(found, dtype=float), np.nan)
        return [np.nan_to_num(values, nan=self.fill)]


def _rounded_number(name: str) -> float | None:
    """Keep four digits of a long number, which may be a telephone's or an account's."""
    value = spelled_number(name)
    return float(f"{value:.4g}") if value and 1e4 < abs(value) < 1e308 else value


def unused(source: Column) -> Levels:
    """Return the encoding that keeps of a column only where it has gaps."""
    gaps = np.isnan(source.values)
    if gaps.any() and not gaps.all():
        return Levels(source.kind, [None], "identifier", np.array([[1.0], [0.0]]))
    style: Literal["identifier", "empty"] = "empty" if gaps.all() else "identifier"
    return Levels(source.kind, [], style, np.empty((1, 0)))


def numbers_rows(source: Column, target: Column, y: np.ndarray) -> bool:
    """Tell a serial number, which goes on in the target, from a measurement.

    It is whole, never repeats, and shows no effect on the labels. Where the target's
    serial numbers mix with the source's they do no harm, and need not be found.
    """
    y = y[~np.isnan(source.values)]
    ours, theirs = (c.values[~np.isnan(c.values)] for c in (source, target))
    if source.kind != "number" or len(ours) < 30 or not len(theirs):
        return False
    if not (ours.max() < theirs.min() or theirs.max() < ours.min()):
        return False
    both = np.append(ours, theirs).astype(np.float64)
    if np.any(both % 1) or len(np.unique(both)) < len(both):
        return False
    # The labels' ranks, in the column's order, must show no trend and no cycle.
    n = len(y)
    ranks = rankdata(y[ours.argsort(), : tuned.MOST_EFFECTS], axis=0) - (n + 1) / 2
    squares = 12 * np.square(dct(ranks / n, axis=0, norm="ortho"))
    return bool(squares[:9].max() < 12 and squares.max() < 12 + 2 * np.log(n))


def fit_levels(source: Column) -> Levels:
    """Learn a column's categories. If they are many, ``learn_effects`` follows."""
    codes, counts = np.unique(source.values, return_counts=True)
    n, order = len(source.values), np.argsort(-counts, kind="stable")
    names = [None if np.isnan(c) else source.levels[int(c)] for c in codes[order]]
    named = n - np.isnan(source.values).sum()
    if named >= 10 and len(names) > tuned.IDENTIFYING * named and not source.order:
        return unused(source)
    is_flag = {meaning(n or "", is_flag=True) for n in names[:9]} <= {"", "0.0", "1.0"}
    meanings = [digest(meaning(name or "", is_flag=is_flag)) for name in names]
    sharing = Counter(meanings)
    place = {name: k for k, name in enumerate(names)}
    levels = Levels(
        kind=source.kind,
        names=[name and digest(name) for name in names],
        style="effects",
        table=np.zeros((len(names) + 1, 1)),
        meanings={key: k for k, key in enumerate(meanings) if sharing[key] == 1},
        is_flag=is_flag,
        ranks={digest(name): k for k, name in enumerate(source.order)} or None,
        ascending=tuple(place[name] for name in source.order if name in place),
    )
    most = np.clip(n // tuned.ROWS_EACH, tuned.FEW_CATEGORIES, tuned.MOST_INDICATORS)
    if len(names) <= most:
        # An unseen category is the mixture of the seen ones. Two need only one feature.
        table = np.vstack([np.eye(len(names)), counts[order] / n])
        table = table[:, 1:] if len(names) == 2 else table
        return levels._replace(style="indicators", table=table)
    # A rare one is among the most frequent by luck, and so seems to have moved.
    frequent = min(int(np.sum(counts >= 10)), tuned.FEW_CATEGORIES)
    levels = levels._replace(frequent=frequent)
    found = {digest(name): _rounded_number(name) for name in names if name}
    numbers = {key: value for key, value in found.items() if value is not None}
    if len(numbers) < len(found):
        return levels
    return levels._replace(fill=float(np.median([*numbers.values()])), numbers=numbers)


def unexplained(features: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Return what a linear fit leaves of the labels, or of their leading directions."""
    y = y - y.mean(axis=0)
    if y.shape[1] > tuned.MOST_EFFECTS:
        y = y @ np.linalg.svd(y[:2000], full_matrices=False)[2][: tuned.MOST_EFFECTS].T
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


def _effect_variances(
    places: np.ndarray, values: np.ndarray, prior: float
) -> np.ndarray:
    """Return the mean squared error of each shrunk mean, and last of an unseen one."""
    counts, n = np.bincount(places), len(places)
    means = np.bincount(places, values) / counts
    within = np.sum((values - means[places]) ** 2) / max(n - len(counts), 1)
    # The variance between categories is not known to be below its standard error.
    between = max(values.var() - within, within * np.sqrt(2 * len(counts)) / n)
    variances = (counts * within + prior**2 * between) / (counts + prior) ** 2
    return np.append(variances, between)


def for_each_label(
    levels: Levels, source: Column, directions: np.ndarray, y: np.ndarray
) -> Levels:
    """Turn the ``variances`` of the leading ``directions`` into those of ``y``.

    The effects in the other directions are not learned, and so are errors in full.
    """
    if y.shape[1] == directions.shape[1]:
        return levels
    coef, places = np.linalg.pinv(directions) @ y, levels.positions(source)
    lost = [_effect_variances(places, v, 1)[-1] for v in (y - directions @ coef).T]
    return levels._replace(variances=levels.variances @ coef**2 + lost)


def is_nested(
    levels: Levels, source: Column, target: Column, groups: np.ndarray
) -> bool:
    """Tell whether the target has the source's categories, each within one group.

    The other groups then say nothing of a category, although its own rows may.
    """
    places = levels.positions(source)
    pairs = len(np.unique(places * (groups.max() + 1) + groups))
    return pairs < 1.5 * len(levels.names) and levels.is_unseen(target).mean() < 0.1


class Effects(NamedTuple):
    """A learned encoding, and the source rows' own features."""

    levels: Levels
    features: list[np.ndarray]
    #: Rows that came first in a category of several, and so look as if it were unseen.
    is_first: np.ndarray


def learn_effects(
    levels: Levels, source: Column, residuals: np.ndarray, turns: np.ndarray
) -> Effects:
    """Encode each category by its mean residual, shrunk toward 0 if it is rare.

    A source row's own feature comes from the rows with earlier ``turns``
    alone, as in CatBoost, so that none shows its own label. Encoding from other folds
    would not do: beside a column that gives the category away, a fit could subtract the
    encoding from the category's mean, and so recover the labels of the row's own fold.
    """
    places = levels.positions(source)
    order = np.lexsort((turns, places))
    cells = places[order] * (turns.max() + 1) + turns[order]
    # In that order, the rows from `first` up to `last` came earlier in the category.
    first, last = np.empty((2, len(order)), dtype=np.intp)
    first[order] = np.searchsorted(places[order], places[order])
    last[order] = np.searchsorted(cells, cells)
    counts, table, features = np.bincount(places, minlength=len(levels.table)), [], []
    variances = np.empty((len(counts), residuals.shape[1]))
    for j, values in enumerate(residuals.T):
        prior = _shrinkage(places, values)
        table.append(np.bincount(places, values, len(counts)) / (counts + prior))
        variances[:, j] = _effect_variances(places, values, prior)
        running = np.append(0, np.cumsum(values[order]))
        features.append((running[last] - running[first]) / (last - first + prior))
    learned = levels._replace(
        table=np.column_stack(table), counts=counts, variances=variances
    )
    is_first = (last == first) & (np.bincount(places, last > first)[places] > 1)
    return Effects(learned, features + levels.as_numbers(source), is_first)
