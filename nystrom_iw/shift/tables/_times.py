"""The reader of times: dates, times of day and durations."""

import datetime
import math
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from nystrom_iw.checks._columns import Column, quote

_EPOCH = datetime.datetime(1970, 1, 1)
MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)(s|rs?|(s|nes|rs|ur)?day)?|st|nd|rd|th|of|at|t|[年月日]"
)
_CLOCK = (
    r"(?<![\d.])(?P<h>\d{1,9})(?:[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d))?"
    r"(?P<part>[.,]\d+)?|(?=\s?[ap]\.?m\b))\s*(?:(?P<half>[ap])\.?m\b\.?)?"
)
#: A zone's short name, such as EST, has no one offset, so the clock stands as it is.
_ZONE = (
    r"\s*(?P<utc>z\b|utc|gmt)?\s*(?:(?P<ahead>[-+]\d\d?):?(?P<minutes>\d\d)?\b)?"
    r"(?:\s*[a-z]{1,3}[sde]t\b|\s*[\[(].*[\])])?"
)
_STAMP = re.compile(rf"(?=\d\d?\D){_CLOCK}{_ZONE}")
_ISO = re.compile(r"\d{4}-[\dW]\d|(19|20)\d{6}(T|$)")
_PACKED = re.compile(r"((?:19|20)\d{6})(?:[ _-]?(\d{6}|\d\d:[\d:]+)|(\d\d|\d{4}))")
_SECONDS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9} | {
    name: seconds
    for names, seconds in [
        ("s sec second", 1),
        ("m min minute", 60),
        ("h hr hour", 3600),
        ("d day", 86_400),
        ("w wk week", 7 * 86_400),
        ("mo month", 2_629_746),
        ("y yr year", 31_556_952),
    ]
    for name in names.split()
}
#: Possessive, since "and" would else match in two ways after each term.
_TERM = re.compile(r"(\d+(?:\.\d+)?) ?([a-zµ]++)(?:[ ,+]|and)*+")
_DURATION = re.compile(rf"(?P<minus>-?)(?P<terms>(?:{_TERM.pattern})*?)(?:{_CLOCK})?")
#: The forms of a duration that have two readings. The first is the default.
_READINGS = {
    "pair": ("hours and minutes", "minutes and seconds"),
    "m": ("minutes", "months"),
}


def _clock(found: re.Match[str]) -> float:
    """Return the seconds since midnight."""
    hours, part = int(found["h"]), (found["part"] or "").replace(",", ".")
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"] == "p")
    return 3600 * hours + 60 * int(found["m"] or 0) + float((found["s"] or "0") + part)


@lru_cache(maxsize=2**12)
def _day(text: str, order: str, century: int) -> float | None:
    """Return the start of a day, month or quarter. ``order`` places unclear parts."""
    month, quarter = 0, re.search(r"q([1-4])\b", text)
    if quarter:
        month, text = 3 * int(quarter[1]) - 2, text.replace(quarter[0], " ")
    numbers = re.findall(r"\d+", text)
    if packed := re.fullmatch(r"(\d\d?)(\d\d)(19\d\d|20\d\d)", text):
        numbers = list(packed.groups())
    for word in re.findall(r"[^\W\d_]+", text):
        names = [k for k, name in enumerate(MONTHS, 1) if name.startswith(word)]
        if len(word) > 2 and names and not month:
            month = names[0]
        elif not _FILLER.fullmatch(word):
            return None
    years = [number for number in numbers if len(number) == 4]
    if years and numbers[0] == years[0]:
        order = "ymd"
    elif month or len(numbers) == 2:
        order = "ymd" if order == "ymd" and not years else "dmy"
    fields = order.replace("m", "") if month else order
    if years and len(numbers) == len(fields) - 1 and (month or "." not in text):
        fields = fields.replace("d", "")
    parts = dict(zip(fields, numbers, strict=False))
    if not fields or len(fields) != len(numbers) or len(parts["y"]) not in (2, 4):
        return None
    year = int(parts["y"])
    year = year if years else 1900 + century + (year - century) % 100
    with suppress(ValueError, OverflowError):
        day = datetime.datetime(year, month or int(parts["m"]), int(parts.get("d", 1)))
        if 1500 < year < 2500 or "d" in parts and year in (1, 9999):
            return (day - _EPOCH).total_seconds()
    return None


def parse_date(text: str, order: str, century: int) -> tuple[float, float] | None:
    """Return a date's seconds since 1970 in UTC, and its clock's offset or else NaN."""
    if packed := _PACKED.fullmatch(text):
        text = f"{packed[1]}T{packed[2] or packed[3]}"
    if _ISO.match(text := text.replace(" W", "-W") if len(text) == 8 else text):
        with suppress(ValueError):
            moment = datetime.datetime.fromisoformat(text)
            local = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
            if (ahead := moment.utcoffset()) is None:
                return local, math.nan
            return local - ahead.total_seconds(), ahead.total_seconds()
    text, clock, offset = text.lower(), 0.0, math.nan
    if found := _STAMP.search(text):
        text, clock = f"{text[: found.start()]} {text[found.end() :]}", _clock(found)
        if found["ahead"] or found["utc"]:
            hours, minutes = float(found["ahead"] or 0), int(found["minutes"] or 0)
            offset = 3600 * hours + math.copysign(60 * minutes, hours)
    if (day := _day(text, order, century)) is None or clock > 86_400:
        return None
    return day + clock - (offset if offset == offset else 0), offset


def years_of(seconds: np.ndarray) -> np.ndarray:
    """Return the year of each moment that is not missing, to within a day."""
    return 1970 + seconds[np.isfinite(seconds)] // _SECONDS["year"]


def _century(words: Sequence[str], order: str, known: Sequence[float]) -> int:
    """Return the first year that two digits can mean, less 1900.

    It lies amid the years' widest gap, in the century that holds the full years.
    """
    # Short years are put after 2400 here, which tells them from the full ones.
    moments = [found[0] for word in words if (found := parse_date(word, order, 500))]
    years = np.append(years_of(np.array(moments)), known)
    if not len(years):
        return 69
    short, full = np.unique(years % 100), years[(years > 1500) & (years < 2399)]
    gaps = np.diff(short, append=short[0] + 100)
    first = int(short[gaps.argmax()] + gaps.max() / 2 + 1) % 100
    shift = (np.median(full) - 1900 - first) // 100 if len(full) else 0
    return first + 100 * int(shift)


def choose_dates(words: Sequence[str], years: Sequence[float]) -> tuple[str, int, str]:
    """Return the order of day, month and year, and the century, and any doubt.

    The order is "" if no cell needs one. With a doubt, no cell decides it.
    ``years`` are those of the column's dates that were read before.
    """
    readings = {}
    for order in "", "dmy", "mdy", "ymd":
        century = _century(words[:: 1 + len(words) // 2000], order, years)
        found = [parse_date(word, order, century) for word in words]
        readings[order] = century, np.array([f[0] if f else np.nan for f in found])
        if not order and all(found) and all(re.search(r"\d{4}", w) for w in words):
            break
    counts = {order: np.isfinite(days).sum() for order, (_, days) in readings.items()}
    order, *rivals = (each for each in counts if counts[each] == max(counts.values()))
    century, days = readings[order]
    for rival in rivals:
        theirs = readings[rival][1]
        differs = np.isfinite(days) & (theirs != days)
        # A short year seldom comes first, unless that packs the dates far more closely.
        if differs.any() and (
            rival != "ymd" or 3 * np.nanstd(theirs) < np.nanstd(days)
        ):
            first = "year" if rival == "ymd" else "month"
            doubt = (
                f"holds dates such as {quote(words[differs.argmax()])}, and no cell "
                f"shows whether the day or the {first} comes first."
            )
            return order, century, doubt
    return order, century, ""


def _split_duration(text: str) -> tuple[list[tuple[float, str]], re.Match[str]] | None:
    """Return a duration's numbers with their units, and the match with its clock."""
    text = text.lower()
    if iso := re.fullmatch(r"(-?)p([\d.ymwd]*+)t?([\d.hms]*)", text):
        text = iso[1] + iso[2].replace("m", "mo") + re.sub("m(?!s)", "min", iso[3])
    # After hours or before seconds, "m" has one meaning.
    text = re.sub(r"(h[a-z]{0,4}[ ,]{0,2}[\d.]+ ?m)(?![a-z])", r"\1in", text)
    text = re.sub(r"(?<=[\d ])m(?=[ ,]{0,2}[\d.]+ ?s)", "min", text)
    if not (found := _DURATION.fullmatch(text)) or not (found["terms"] or found["h"]):
        return None
    terms = [
        (float(number), unit if unit in _SECONDS else unit.removesuffix("s"))
        for number, unit in _TERM.findall(found["terms"])
    ]
    return (terms, found) if all(unit in _SECONDS for _, unit in terms) else None


def _is_pair(found: re.Match[str]) -> bool:
    """Tell a clock of two parts, such as 12:34, with nothing to say what they are."""
    return ":" in found[0] and not (found["s"] or found["half"] or found["terms"])


def _m_is_months(clues: Collection[str]) -> bool:
    return "months" in clues and "minutes" not in clues


def parse_duration(text: str, order: str, clues: Collection[str]) -> float | None:
    """Return a duration, or a time of day, in seconds. 12:34 is "hm" or else "ms"."""
    if not (parts := _split_duration(text)):
        return None
    terms, found = parts
    m = "mo" if _m_is_months(clues) else "min"
    total = sum(number * _SECONDS[m if unit == "m" else unit] for number, unit in terms)
    clock = _clock(found) if found["h"] else 0.0
    if order == "ms" and _is_pair(found):
        clock = clock // 60 + clock % 60
    if found["minus"]:
        # Python and pandas write minus an hour as −1 day, plus 23 hours.
        return clock - total if total else -clock
    return total + clock


def _clues(text: str) -> set[str]:
    """Return the forms in a duration, and the readings of ``_READINGS`` it favors.

    A part with only one reading has the form "plain".
    """
    if not (parts := _split_duration(text)):
        return set()
    terms, found = parts
    units = [unit for _, unit in terms]
    lengths = [_SECONDS[unit] for unit in units if unit != "m"]
    is_pair, hours = _is_pair(found), int(found["h"] or 0)
    holds = {
        "pair": is_pair,
        "m": "m" in units,
        "plain": lengths or found["h"] and not is_pair,
        "hours and minutes": found["h"] and not (is_pair or found["s"]),
        "minutes and seconds": is_pair and found["part"],
        "minutes": found["h"] or any(length < 86_400 for length in lengths),
        "months": _SECONDS["year"] in lengths or units[:2] in (["m", "w"], ["m", "d"]),
        "pair past 24": is_pair and hours > 24,
        "first hours": found["s"] and hours < 2,
    }
    return {clue for clue, is_true in holds.items() if is_true}


def choose_durations(words: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """Return what the two parts of 12:34 most likely are, and the cells' clues."""
    clues = {clue for word in words for clue in _clues(word)}
    if {"pair past 24", "first hours"} <= clues:  # As in 59:30 and 1:02:03.
        clues.add("minutes and seconds")
    is_long = "pair past 24" in clues and "hours and minutes" not in clues
    order = "ms" if is_long or "minutes and seconds" in clues else "hm"
    return order, tuple(sorted(clues))


def doubt_of_durations(column: Column, order: str, clues: Collection[str]) -> str:
    """Name a cell whose value rests on a reading that the fit's ``clues`` left open.

    While all cells have one form, both readings give the same fit.
    """
    cells = {f"holds {quote(word)}": _clues(word) for word in column.levels}
    cells = cells or {"holds durations": {"plain"}}
    seen, forms = set(clues).union(*cells.values()), {"plain", *_READINGS}
    for form, readings in _READINGS.items():
        favored = seen.intersection(readings)
        is_decided = len(favored) == 1 and favored.issubset(clues)
        if is_decided or form not in seen or len(seen & forms) < 2:
            continue
        is_second = order == "ms" if form == "pair" else _m_is_months(clues)
        used, other = readings[::-1] if is_second else readings
        is_fit_alike = forms.intersection(clues) == {form}
        for cell, own in cells.items():
            if own & (forms - {form} if is_fit_alike else {form}):
                whose = "unlike the source's, which" if is_fit_alike else "which"
                return (
                    f"{cell}, {whose} may be {other}. The reading used is {used}. If "
                    "that is wrong, convert the column to durations in every table."
                )
    return ""
