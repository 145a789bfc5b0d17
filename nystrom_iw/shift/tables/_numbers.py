"""A column of numbers, dates or durations, as features."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column, Kind
from nystrom_iw.checks._repeated_rows import PRECISION
from nystrom_iw.shift.tables import _constants as tuned

_DAY = 86_400.0
CYCLES = {"day": _DAY, "week": 7 * _DAY, "year": 365.2425 * _DAY}


class Numbers(NamedTuple):
    """How to encode the column: its value, and then the features that it needs."""

    kind: Kind
    #: Stands in for a gap: the source's median.
    fill: float
    #: Values outside these limits are read as gaps.
    low: float
    high: float
    #: Repeated values far from the others, such as −999. A feature marks each.
    codes: tuple[float, ...] = ()
    #: Whether a feature marks the gaps.
    marks_gaps: bool = False
    #: For a long tail, a feature asinh((x − origin) / knee). A left tail has knee < 0.
    origin: float = 0.0
    knee: float = 0.0
    #: For each, a sine and a cosine of this period.
    cycles: tuple[str, ...] = ()
    #: A code is the same in any precision, but no value this far from it is.
    slack: float = np.inf

    def code_marks(self, values: np.ndarray) -> list[np.ndarray]:
        return [
            np.abs(values - code) <= min(PRECISION * abs(code), self.slack)
            for code in self.codes
        ]

    def is_code(self, values: np.ndarray) -> np.ndarray:
        return np.any([np.zeros(len(values), bool), *self.code_marks(values)], axis=0)

    def is_wild(self, values: np.ndarray) -> np.ndarray:
        return ((values < self.low) | (values > self.high)) & ~self.is_code(values)

    def snap(self, values: np.ndarray) -> np.ndarray:
        """Return float64 values, with a constant the same in every precision."""
        values = values.astype(np.float64)
        if self.low == -np.inf:
            same = np.abs(values - self.fill) <= PRECISION * abs(self.fill)
            with np.errstate(over="ignore"):
                if self.fill % 1:  # Half precision would merge whole numbers.
                    same |= values == float(np.float16(self.fill))
                    same |= values.astype(np.float16).astype(float) == self.fill
            values[same] = self.fill
        return values

    def present(self, values: np.ndarray) -> np.ndarray:
        """Return the values that are neither gaps nor codes."""
        return self.snap(values[~np.isnan(values) & ~self.is_code(values)])

    def tame(self, values: np.ndarray) -> np.ndarray:
        """Return float64 values, with NaN for each gap, code or wild value."""
        values = self.snap(values)
        values[self.is_code(values) | self.is_wild(values)] = np.nan
        return values

    def encode(self, column: Column) -> list[np.ndarray]:
        values = self.tame(column.values)
        gaps = np.isnan(values)
        values[gaps] = self.fill
        features = [values]
        if self.knee:
            features += [np.arcsinh(np.maximum((values - self.origin) / self.knee, 0))]
        local = values if column.offsets is None else values + column.offsets
        for cycle in self.cycles:
            angle = 2 * np.pi * (local % CYCLES[cycle]) / CYCLES[cycle]
            features += [np.where(gaps, 0, wave(angle)) for wave in (np.sin, np.cos)]
        features += self.code_marks(column.values)
        if self.marks_gaps:
            features += [gaps & ~self.is_code(column.values)]
        return features


def _without_wild_top(ordered: np.ndarray) -> np.ndarray:
    """Drop the few highest values, if a gulf that no tail explains lies below them."""
    n = len(ordered)
    few = max(1, n // 50)
    if n < 20 or not ordered[few] < ordered[-few - 1]:
        return ordered
    for last in range(n - few - 1, n - 1):
        gulf, top = ordered[last + 1] - ordered[last], ordered[: last + 1][-11:]
        if gulf > 2 * (ordered[last] - ordered[few]):
            scale = max(top.mean() - top[0], (top[-1] - ordered[few]) / 10)
            if gulf > 40 * scale:
                return ordered[: last + 1]
    return ordered


def bulk(
    values: np.ndarray, *, drop_wild: bool = True
) -> tuple[np.ndarray, tuple[float, ...]]:
    """Return the sorted values less gaps, codes and wild cells, and the codes."""
    ordered, codes = np.sort(values[~np.isnan(values)].astype(np.float64)), []
    for turn in range(4):  # Each end in turn, and again for a code behind a wild cell.
        ordered = _without_wild_top(ordered) if drop_wild else ordered
        distinct, counts = np.unique(ordered, return_counts=True)
        if len(distinct) > 2 and counts[-1] > 2:
            # The other end may hold a code too.
            start = distinct[len(distinct) > 10 :][0]
            widths = 3 if len(distinct) > 10 else 20
            if distinct[-1] - distinct[-2] > widths * (distinct[-2] - start):
                codes.append(float(distinct[-1]) * (-1) ** turn)
                ordered = ordered[: -counts[-1]]
        ordered = -ordered[::-1]
    return ordered, tuple(codes)


def _labels_follow(is_wild: np.ndarray, y: np.ndarray) -> bool:
    """Tell whether most of these rows have extreme labels too, and so are no slips."""
    low, high = np.quantile(y[~is_wild], [0.005, 0.995], axis=0)
    return bool(np.mean((y[is_wild] < low) | (y[is_wild] > high), axis=0).max() > 0.5)


def _is_constant(ordered: np.ndarray) -> bool:
    distinct = np.unique(ordered)
    # Single precision holds no fractions past 2²³, so there it explains none.
    if len(distinct) > 3 or not np.any(distinct % 1) or abs(distinct[0]) > 2**23:
        return len(distinct) == 1 or np.ptp(distinct) < 1e-14 * abs(distinct[0])
    return bool(np.ptp(distinct) <= PRECISION * abs(distinct[0]))


def _logarithm(values: np.ndarray) -> tuple[float, float]:
    """Return the origin and knee that make a long-tailed column most symmetric."""
    values = values[:: 1 + len(values) // 5000]
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99])
    if len(np.unique(values)) < 8 or low == high:
        return 0.0, 0.0
    if high - middle > tuned.LONG_TAIL * (middle - low):
        origin, sign = values.min(), 1
    elif middle - low > tuned.LONG_TAIL * (high - middle):
        origin, sign = values.max(), -1
    else:
        return 0.0, 0.0
    heights = np.abs(values - origin)
    knees = np.quantile(heights[heights > 0], [0.01, 0.03, 0.1, 0.25, 0.5])

    def skewness(knee: float) -> float:
        logs = np.arcsinh(heights / knee)
        return abs(np.mean((logs - logs.mean()) ** 3)) / logs.std() ** 3

    return float(origin), sign * float(min(knees, key=skewness))


def _cycles(ordered: np.ndarray) -> tuple[str, ...]:
    """Return the cycles that the dates span twice, and sample at several phases."""
    return tuple(
        name
        for name, period in CYCLES.items()
        if np.ptp(ordered) > 2 * period
        and len(np.unique(np.rint(ordered % period / period * 24) % 24)) > 3
    )


def fit_numbers(source: Column, target: Column, y: np.ndarray) -> Numbers:
    """Learn a column's encoding, from the source's rows and the target's spread."""
    ordered, codes = bulk(source.values)
    is_plain = ~np.isin(source.values, codes)
    is_wild = ((source.values < ordered[0]) | (source.values > ordered[-1])) & is_plain
    if is_wild.any() and _labels_follow(is_wild, y):
        ordered, codes = bulk(source.values, drop_wild=False)
    fill = float(np.median(ordered))
    if _is_constant(ordered):
        numbers = Numbers(source.kind, fill, -np.inf, np.inf)
        return numbers._replace(marks_gaps=len(ordered) < len(source.values))
    reach = tuned.WILD_WIDTHS * np.ptp(ordered)
    low, high = ordered[0] - reach, ordered[-1] + reach
    # The source's own wild cells may lie nearer than that.
    wild = source.values[~np.isin(source.values, codes)].astype(np.float64)
    low = max(low, (wild[wild < ordered[0]].max(initial=-np.inf) + ordered[0]) / 2)
    high = min(high, (wild[wild > ordered[-1]].min(initial=np.inf) + ordered[-1]) / 2)
    marks_gaps = len(ordered) < len(wild)
    numbers = Numbers(source.kind, fill, float(low), float(high), codes, marks_gaps)
    numbers = numbers._replace(slack=float(np.ptp(ordered)) / 100)
    if source.kind == "date":
        return numbers._replace(cycles=_cycles(ordered))
    theirs = bulk(numbers.tame(target.values))[0]
    origin, knee = _logarithm(np.append(ordered, theirs))
    return numbers._replace(origin=origin, knee=knee)
