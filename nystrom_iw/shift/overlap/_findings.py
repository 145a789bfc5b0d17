"""What the report says of each column: its treatment, its move, and any fault."""

import datetime
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from nystrom_iw.checks._columns import Column, quote
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._one_column import ColumnLimits, chance_of_run
from nystrom_iw.shift.overlap._region import outside_column
from nystrom_iw.shift.report._warning import TIME_RUNS_ON
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._numbers import Numbers

_UNUSED = {
    "identifier": "identifies its row, so ignored",
    "empty": "empty in the source, so ignored",
}


class Finding(NamedTuple):
    """One entry of ``ShiftReport.columns``, which documents the fields."""

    name: str
    treatment: str
    distance: float
    change: str
    outside_share: float
    fault: str
    weighted_distance: float


def show(value: float, kind: str) -> str:
    """Write a number, a date or a duration for a message."""
    if kind == "date" and abs(value) < 6e10:
        moment = datetime.datetime(1970, 1, 1) + datetime.timedelta(
            seconds=round(value)
        )
        return f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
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


def _is_real(distance: float, n: int, n_target: int, n_columns: int) -> bool:
    """Tell a Kolmogorov–Smirnov distance from chance, at 1% over all columns."""
    return 2 * distance**2 / (1 / n + 1 / n_target) > np.log(200 * n_columns)


def _numbers_treatment(numbers: Numbers, values: np.ndarray) -> str:
    steps: list[str] = [
        "constant in the source" if numbers.low == -np.inf else numbers.kind
    ]
    if numbers.knee:
        steps += ["long tail, so also its logarithm"]
    if numbers.cycles:
        steps += [f"also its phase in the {' and '.join(numbers.cycles)}"]
    steps += [f"{show(code, numbers.kind)} marked as a code" for code in numbers.codes]
    if len(wild := values[numbers.is_wild(values)]):
        example = show(wild[0], numbers.kind)
        steps += [
            f"{sizes(wild_cells=len(wild))}, such as {example}, taken for missing"
        ]
    if gaps := len(wild) + int(np.isnan(values).sum()):
        steps += [f"{sizes(gaps=gaps)} filled with the median and marked"]
    return "; ".join(steps)


def _apart(
    ours: np.ndarray, theirs: np.ndarray, n_target: int, weights: np.ndarray
) -> tuple[float, float]:
    """Return how far apart the shares of gaps are, and the other values' distributions.

    ``ours`` has NaN for a gap, and ``theirs`` is sorted and has none.
    """
    order = np.argsort(ours, kind="stable")[: np.count_nonzero(~np.isnan(ours))]
    ours, reached = ours[order], np.cumsum(np.append(0, weights[order])) / weights.sum()
    of_gaps = float(abs(len(theirs) / n_target - reached[-1]))
    if not len(theirs) or not reached[-1]:
        return of_gaps, 0.0
    # A nudge to the right makes two precisions of one number count as equal.
    at = np.append(ours, theirs) + 1e-3 * np.ptp(ours)
    old, new = (np.searchsorted(v, at, side="right") for v in (ours, theirs))
    return of_gaps, float(np.abs(reached[old] / reached[-1] - new / len(theirs)).max())


def describe_numbers(
    name: str,
    numbers: Numbers,
    limits: ColumnLimits,
    pair: tuple[Column, Column],
    weights: np.ndarray,
    n_columns: int,
) -> Finding:
    """Describe a column of numbers in both tables. ``weights`` are the source's."""
    source, target = pair
    n, n_target, kind = len(source.values), len(target.values), numbers.kind
    treatment = _numbers_treatment(numbers, source.values)
    ours, theirs = numbers.tame(source.values), np.sort(numbers.present(target.values))
    before, after = (_apart(ours, theirs, n_target, w) for w in (np.ones(n), weights))
    ours, distance = np.sort(ours[~np.isnan(ours)]), max(before)
    if source.offsets is not None:  # Dates are shown on the local clock.
        ahead = np.median(source.offsets[~np.isnan(source.values)])
        ours, theirs = ours + ahead, theirs + ahead
        limits = limits._replace(far=limits.far + ahead)
    gaps, our_gaps = 1 - len(theirs) / n_target, 1 - len(ours) / n
    change = f"missing or a code in {our_gaps:.0%} -> {gaps:.0%} of rows"
    change = _numbers_change(ours, theirs, kind) if before[1] > before[0] else change
    change = change if _is_real(distance, n, n_target, n_columns) else ""
    had_gaps = bool(np.isnan(source.values).any())
    share = float(outside_column(target, numbers, limits.edges, had_gaps).mean())
    faults = []
    # As many wild values as the source has are the column's nature, and no alarm.
    wild = int(numbers.is_wild(source.values).sum())
    chance = binom.sf(
        len(limits.far) - 1, len(limits.far) + wild, n_target / (n + n_target)
    )
    later = np.mean(theirs > ours[-1]) if len(theirs) else 0
    if kind == "date" and change and min(later, share) > tuned.POOR_OUTSIDE:
        faults += [
            f"{TIME_RUNS_ON} in {quote(name, 80)}: {later:.0%} of the target comes "
            f"after the source ends, on {show(ours[-1], kind)}. The fit assumes that "
            "the source's trend and cycles go on, and that nothing else changes."
        ]
    elif len(limits.far) and (not wild or chance < 10 * tuned.FALSE_ALARMS / n_columns):
        example = limits.far[np.abs(limits.far - numbers.fill).argmax()]
        faults += [
            f"{quote(name, 80)} is far outside the source's range "
            f"({show(ours[0], kind)} to {show(ours[-1], kind)}) in "
            f"{sizes(target_rows=len(limits.far))}, as far as {show(example, kind)}."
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


def usual_unseen_share(levels: Levels, source: Column) -> float:
    """Return the share of unseen categories to expect with no shift (Good, 1953)."""
    counts = np.bincount(levels.positions(source))
    return float(np.sum(counts == 1) / counts.sum()) * levels.is_used


def describe_levels(
    name: str,
    levels: Levels,
    pair: tuple[Column, Column],
    weights: np.ndarray,
    n_columns: int,
) -> Finding:
    """Describe a column of categories in both tables. ``weights`` are the source's."""
    source, target = pair
    if not levels.is_used:
        treatment = _UNUSED[levels.style] + (
            ", but for its gaps" if levels.names else ""
        )
        return Finding(name, treatment, 0.0, "", 0.0, "", 0.0)
    size, places = len(levels.names), levels.positions(target)
    our_places = levels.positions(source)
    ours = np.bincount(our_places, minlength=size + 1)
    theirs = np.bincount(places, minlength=size + 1)
    n, n_target, unseen = ours.sum(), theirs.sum(), int(theirs[-1])
    how = "each by its mean effect on y"
    how = how if levels.style == "effects" else "an indicator each"
    if levels.ranks or levels.fill:
        how += ", and their order" if levels.ranks else " and its value"
    treatment = f"{size:,} {'category' if size == 1 else 'categories'}, {how}"
    fault = ""
    if unseen:
        example = _category(target, places == size, levels)
        treatment += (
            f"; an unseen one, such as {example}, in {sizes(target_rows=unseen)}"
        )
        # With no shift, a lone category is as likely in one row as in another.
        lone = np.sum(ours == 1) + np.sum(ours == 2) * n_target / n
        new = len(np.unique(target.values[places == size]))
        what = "a category" if new == 1 else f"{new:,} categories"
        chance = binom.sf(unseen - 1, unseen + int(lone), n_target / (n + n_target))
        is_many = unseen / n_target > 2 * np.sum(ours == 1) / n
        is_closed = ours[:-1].min() >= tuned.COMMON_CATEGORY
        if is_many and chance < (
            tuned.PLAUSIBLE_CATEGORY if is_closed else tuned.FALSE_ALARMS / n_columns
        ):
            fault = (
                f"{quote(name, 80)} has {what} that the source lacks, such as "
                f"{example}, in {sizes(target_rows=unseen)}."
            )
    # Rare categories are pooled, or chance alone would make the two look far apart.
    common = np.append((ours + theirs)[:-1] >= 20, False)
    weighted = np.bincount(our_places, weights / weights.sum(), size + 1)
    moves = theirs / n_target - ours / n
    distance, after = (
        float(np.abs(each[common]).sum() + abs(each[~common].sum())) / 2
        for each in (moves, theirs / n_target - weighted)
    )
    noise = np.sqrt((ours + theirs)[common] / (n + n_target) * (1 / n + 1 / n_target))
    change = ""
    if _is_real(max(distance - 0.4 * noise.sum(), 0), n, n_target, n_columns):
        top = int(moves.argmax())
        which = (
            "unseen ones" if top == size else _category(target, places == top, levels)
        )
        change = (
            f"{which} in {ours[top] / n:.0%} -> {theirs[top] / n_target:.0%} of rows"
        )
    return Finding(name, treatment, distance, change, unseen / n_target, fault, after)
