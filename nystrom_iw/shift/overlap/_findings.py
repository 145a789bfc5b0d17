"""What the report says of each column: its treatment, its move, and any fault."""

from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from nystrom_iw.checks._columns import Column, quote
from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._one_column import (
    ColumnLimits,
    chance_of_run,
    fit_column_limits,
)
from nystrom_iw.shift.overlap._region import outside_column
from nystrom_iw.shift.report._warning import TIME_RUNS_ON
from nystrom_iw.shift.tables._encoding import Encoding
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._numbers import Numbers
from nystrom_iw.shift.tables._population import repeat_rows

_UNUSED = {
    "identifier": "identifies its row, so ignored",
    "empty": "empty in the source, so ignored",
}


class Finding(NamedTuple):
    """One entry of ``ShiftReport.columns``, which documents the fields."""

    name: str
    treatment: str
    distance: float = 0.0
    change: str = ""
    outside_share: float = 0.0
    fault: str = ""
    weighted_distance: float = 0.0


class Pair(NamedTuple):
    """A column of both tables."""

    name: str
    source: Column
    target: Column
    #: The number of columns, over which false alarms are counted.
    n_columns: int


class Masses(NamedTuple):
    """What the rows of two tables stand for. Only real rows count as evidence."""

    #: The source's rows before and after weighting, and the target's rows.
    source: np.ndarray
    weighted: np.ndarray
    target: np.ndarray
    #: If the target is a census, it is worth all whom it counts. Else this is 0.
    census: float

    def sizes(self) -> tuple[float, float]:
        """Return how many independent rows each table is worth."""
        return effective_size(self.source), self.census or effective_size(self.target)


def show(value: float, kind: str) -> str:
    """Write a number, a date or a duration for a message."""
    if kind == "date" and abs(value) < 6e10:
        moment = np.datetime_as_string(np.datetime64(round(value), "s"), unit="m")
        return moment.replace("T", " ").removesuffix(" 00:00")
    if kind == "duration":
        units = {"days": 86_400, "h": 3600, "min": 60}
        unit = next((u for u, size in units.items() if abs(value) >= 2 * size), "s")
        return f"{value / units.get(unit, 1):.3g} {unit}"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{float(value):.3g}"


def _category(column: Column, rows: np.ndarray, levels: Levels) -> str:
    """Name the commonest category of these ``rows``, unless it may be free text.

    The report is saved with the model, which must not hold what one person wrote.
    """
    codes, counts = np.unique(column.values[rows], return_counts=True)
    if np.isnan(code := codes[counts.argmax()]):
        return "a gap"
    name = column.levels[int(code)]
    is_term = levels.style == "indicators" and len(name.split()) < 3
    is_private = sum(map(str.isdigit, name)) > 5 and not levels.ranks  # A long number.
    if not is_private and (is_term or counts.max() >= tuned.COMMON_CATEGORY):
        return quote(name)
    return f"that of row {np.argmax(column.values == code)}"


def _is_real(distance: float, masses: Masses, n_columns: int) -> bool:
    """Tell a Kolmogorov–Smirnov distance from chance, at 1% over all columns."""
    noise = sum(1 / size for size in masses.sizes())
    return 2 * distance**2 / noise > np.log(200 * n_columns)


def _numbers_treatment(numbers: Numbers, values: np.ndarray) -> str:
    steps = ["constant in the source" if numbers.low == -np.inf else str(numbers.kind)]
    if numbers.knee:
        steps += ["long tail, so also its logarithm"]
    if numbers.cycles:
        steps += [f"also its phase in the {' and '.join(numbers.cycles)}"]
    steps += [f"{show(code, numbers.kind)} marked as a code" for code in numbers.codes]
    if len(wild := values[numbers.is_wild(values)]):
        count, example = sizes(wild_cells=len(wild)), show(wild[0], numbers.kind)
        steps += [f"{count}, such as {example}, taken for missing"]
    if gaps := len(wild) + int(np.isnan(values).sum()):
        steps += [f"{sizes(gaps=gaps)} filled with the median and marked"]
    return "; ".join(steps)


def _distribution(
    values: np.ndarray, mass: np.ndarray, at: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the share of ``values`` that are no gaps, and their distribution."""
    order = np.argsort(values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
    reached = np.cumsum(np.append(0, mass[order]))
    below = reached[np.searchsorted(values[order], at, side="right")]
    return float(reached[-1] / mass.sum()), below / (reached[-1] or 1)


def _apart(
    ours: np.ndarray, theirs: np.ndarray, weights: np.ndarray, mass: np.ndarray
) -> tuple[float, float]:
    """Return how far apart the shares of gaps are, and the other values' distributions.

    ``ours`` has these ``weights``, and ``theirs`` this ``mass``. A gap is NaN.
    """
    # A nudge to the right makes two precisions of one number count as equal.
    at = np.append(ours, theirs) + 1e-3 * (np.nanmax(ours) - np.nanmin(ours))
    present, old = _distribution(ours, weights, at)
    still_present, new = _distribution(theirs, mass, at)
    of_values = np.abs(old - new).max() if present and still_present else 0
    return abs(present - still_present), float(of_values)


def _present(values: np.ndarray, mass: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the sorted values, repeated by their ``mass``, and the share of gaps."""
    gaps = np.isnan(values)
    rows = slice(None) if gaps.all() else repeat_rows(mass[~gaps])
    return np.sort(values[~gaps][rows]), float(np.average(gaps, weights=mass))


def _describe_numbers(
    pair: Pair, numbers: Numbers, limits: ColumnLimits, masses: Masses
) -> Finding:
    """Describe a column of numbers in both tables."""
    name, source, target, n_columns = pair
    n, n_target, kind = len(source.values), len(target.values), numbers.kind
    treatment = _numbers_treatment(numbers, source.values)
    old, new = numbers.tame(source.values), numbers.snap(target.values)
    new[numbers.is_code(target.values)] = np.nan
    before, after = (
        _apart(old, new, w, masses.target) for w in (masses.source, masses.weighted)
    )
    ours, our_gaps = _present(old, masses.source)
    theirs, gaps = _present(new, masses.target)
    ends, distance = np.array([np.nanmin(old), np.nanmax(old)]), max(before)
    later = np.mean(theirs > ends[1]) if len(theirs) else 0
    if source.offsets is not None:  # Dates are shown on the local clock.
        ahead = np.median(source.offsets[~np.isnan(source.values)])
        ours, theirs, ends = ours + ahead, theirs + ahead, ends + ahead
        limits = limits._replace(far=limits.far + ahead)
    change = f"missing or a code in {our_gaps:.0%} -> {gaps:.0%} of rows"
    change = _numbers_change(ours, theirs, kind) if before[1] > before[0] else change
    change = change if _is_real(distance, masses, n_columns) else ""
    had_gaps = bool(np.isnan(source.values).any())
    outside = outside_column(target, numbers, limits.edges, had_gaps)
    share = float(np.average(outside, weights=masses.target))
    faults = []
    # As many wild values as the source has are the column's nature, and no alarm.
    wild = int(numbers.is_wild(source.values).sum())
    n_far = len(limits.far)
    chance = binom.sf(n_far - 1, n_far + wild, n_target / (n + n_target))
    if kind == "date" and change and min(later, share) > tuned.POOR_OUTSIDE:
        faults += [
            f"{TIME_RUNS_ON} in {quote(name, 80)}: {later:.0%} of the target comes "
            f"after the source ends, on {show(ends[1], kind)}. The fit assumes that "
            "the source's trend and cycles go on, and that nothing else changes."
        ]
    elif n_far and (not wild or chance < 10 * tuned.FALSE_ALARMS / n_columns):
        example = limits.far[np.abs(limits.far - numbers.fill).argmax()]
        faults += [
            f"{quote(name, 80)} is far outside the source's range "
            f"({show(ends[0], kind)} to {show(ends[1], kind)}) in "
            f"{sizes(target_rows=n_far)}, as far as {show(example, kind)}."
        ]
    if (gaps := int(np.isnan(target.values).sum())) and not had_gaps:
        treatment += f"; {sizes(gaps=gaps)} in the target filled with the median"
        if chance_of_run(gaps, n_target / n) < tuned.FALSE_ALARMS / n_columns:
            faults += [
                f"Only the target lacks {quote(name, 80)}, in {sizes(rows=gaps)}."
            ]
    fault = " ".join(faults)
    return Finding(name, treatment, distance, change, share, fault, max(after))


def _numbers_change(ours: np.ndarray, theirs: np.ndarray, kind: str) -> str:
    if len(np.unique(ours)) == 2 and kind == "number":
        return f"mean {show(ours.mean(), kind)} -> {show(theirs.mean(), kind)}"
    spans = [
        " to ".join(show(q, kind) for q in np.quantile(v, [0.1, 0.9], method="nearest"))
        for v in (ours, theirs)
    ]
    return f"middle 80% {spans[0]} -> {spans[1]}"


def _describe_levels(pair: Pair, levels: Levels, masses: Masses) -> Finding:
    """Describe a column of categories in both tables."""
    name, source, target, n_columns = pair
    if not levels.is_used:
        rest = ", but for its gaps" if levels.names else ""
        return Finding(name, _UNUSED[levels.style] + rest)
    size, places = len(levels.names), levels.positions(target)
    our_places = levels.positions(source)
    ours = np.bincount(our_places, minlength=size + 1)
    n, n_target, unseen = len(our_places), len(places), int(np.sum(places == size))
    how = "each by its mean effect on y"
    how = how if levels.style == "effects" else "an indicator each"
    if levels.ranks or levels.fill:
        how += ", and their order" if levels.ranks else " and its value"
    treatment = f"{size:,} {'category' if size == 1 else 'categories'}, {how}"
    fault = ""
    if unseen:
        example = _category(target, places == size, levels)
        where = f"such as {example}, in {sizes(target_rows=unseen)}"
        treatment += f"; an unseen one, {where}"
        # With no shift, a lone category is as likely in one row as in another.
        lone = np.sum(ours == 1) + np.sum(ours == 2) * n_target / n
        new = len(np.unique(target.values[places == size]))
        what = "a category" if new == 1 else f"{new:,} categories"
        chance = binom.sf(unseen - 1, unseen + int(lone), n_target / (n + n_target))
        is_many = unseen / n_target > 2 * np.sum(ours == 1) / n
        is_closed = ours[:-1].min() >= tuned.COMMON_CATEGORY
        rare = tuned.PLAUSIBLE_CATEGORY if is_closed else tuned.FALSE_ALARMS / n_columns
        if is_many and chance < rare:
            fault = f"{quote(name, 80)} has {what} that the source lacks, {where}."
    old, weighted, shares = (
        np.bincount(each, mass, size + 1) / mass.sum()
        for each, mass in zip((our_places, our_places, places), masses[:3], strict=True)
    )
    # Rare categories are pooled, or chance alone would make the two look far apart.
    worth, target_worth = masses.sizes()
    counts, moves = old * worth + shares * target_worth, shares - old
    common = np.append(counts[:-1].round() >= 20, False)
    distance, after = (
        float(np.abs(each[common]).sum() + abs(each[~common].sum())) / 2
        for each in (moves, shares - weighted)
    )
    noise = np.sqrt(counts[common] / (worth * target_worth))
    change = ""
    if _is_real(max(distance - 0.4 * noise.sum(), 0), masses, n_columns):
        top = int(moves.argmax())
        is_new = top == size
        which = "unseen ones" if is_new else _category(target, places == top, levels)
        change = f"{which} in {old[top]:.0%} -> {shares[top]:.0%} of rows"
    return Finding(name, treatment, distance, change, float(shares[-1]), fault, after)


def column_limits(pair: Pair, encoding: Encoding) -> ColumnLimits | None:
    """Return the limits of a column of numbers, unless the source has none of them."""
    if isinstance(encoding, Levels):
        return None
    ours = np.sort(encoding.tame(pair.source.values))
    ours, theirs = ours[~np.isnan(ours)], encoding.present(pair.target.values)
    return fit_column_limits(ours, theirs, pair.n_columns) if len(ours) else None


def describe_column(
    pair: Pair, encoding: Encoding, limits: ColumnLimits | None, masses: Masses
) -> Finding:
    """Describe a column of any kind in both tables."""
    if isinstance(encoding, Levels):
        return _describe_levels(pair, encoding, masses)
    if limits is None:
        return Finding(pair.name, "")
    return _describe_numbers(pair, encoding, limits, masses)
