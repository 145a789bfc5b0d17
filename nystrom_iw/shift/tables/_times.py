"""The reader of times: dates, times of day and durations."""

import datetime
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from nystrom_iw.checks._columns import quote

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
    r"(?<![\d.])(?P<h>\d+)(?:[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d))?(?P<part>[.,]\d+)?"
    r"|(?=\s?[ap]\.?m\b))\s*(?:(?P<half>[ap])\.?m\b\.?)?"
)
#: A zone's short name, such as EST, has no one offset, so the clock stands as it is.
_ZONE = (
    r"\s*(?P<utc>z\b|utc|gmt)?\s*(?:(?P<ahead>[-+]\d\d?):?(?P<minutes>\d\d)?\b)?"
    r"(?:\s*[a-z]{1,3}[sde]t\b|\s*[\[(].*[\])])?"
)
_STAMP = re.compile(rf"(?=\d\d?\D){_CLOCK}{_ZONE}")
_ISO = re.compile(r"\d{4}-[\dW]\d|(19|20)\d{6}(T|$)")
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
_TERM = re.compile(r"(\d+(?:\.\d+)?) ?([a-zµ]+)(?:[ ,+]|and)*")
_DURATION = re.compile(rf"(?P<minus>-?)(?P<terms>(?:{_TERM.pattern})*?)(?:{_CLOCK})?")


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
    year += 0 if years else 1900 if year >= century else 2000
    with suppress(ValueError, OverflowError):
        day = datetime.datetime(year, month or int(parts["m"]), int(parts.get("d", 1)))
        if 1500 < year < 2500 or "d" in parts and year in (1, 9999):
            return (day - _EPOCH).total_seconds()
    return None


def parse_date(text: str, order: str, century: int) -> tuple[float, float] | None:
    """Return a date's seconds since 1970 in UTC, and its clock's offset or else NaN."""
    if packed := re.fullmatch(r"((?:19|20)\d{6})[ _-]?(\d{6}|\d\d:[\d:]+)", text):
        text = "T".join(packed.groups())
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
            hours = float(found["ahead"] or 0)
            offset = 3600 * hours + math.copysign(
                60 * int(found["minutes"] or 0), hours
            )
    if (day := _day(text, order, century)) is None or clock > 86_400:
        return None
    return day + clock - (offset if offset == offset else 0), offset


def _century(words: Sequence[str], order: str) -> int:
    """Return the first two-digit year of the 1900s: amid their widest gap."""
    moments = [found[0] for word in words if (found := parse_date(word, order, 0))]
    years = np.unique((1970 + np.array(moments) // _SECONDS["year"]) % 100)
    if not len(years):
        return 69
    gaps = np.diff(years, append=years[0] + 100)
    return int(years[gaps.argmax()] + gaps.max() / 2 + 1) % 100


def choose_dates(words: Sequence[str]) -> tuple[str, int, str]:
    """Return the order of day, month and year, and the century, and any doubt.

    The order is "" if no cell needs one. With a doubt, no cell decides it.
    """
    readings = {}
    for order in "", "dmy", "mdy", "ymd":
        century = _century(words[:: 1 + len(words) // 2000], order)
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


def parse_duration(text: str, order: str) -> float | None:
    """Return a duration, or a time of day, in seconds. 12:34 is "hm" or else "ms"."""
    text = text.lower()
    if iso := re.fullmatch(r"(-?)p([\d.ymwd]*)t?([\d.hms]*)", text):
        text = iso[1] + iso[2].replace("m", "mo") + iso[3]
    if not (found := _DURATION.fullmatch(text)) or not (found["terms"] or found["h"]):
        return None
    total, clock = 0.0, _clock(found) if found["h"] else 0.0
    for number, unit in _TERM.findall(found["terms"]):
        if not (seconds := _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"))):
            return None
        total += float(number) * seconds
    if found["m"] and not (found["s"] or found["half"]) and order == "ms":
        clock = clock // 60 + clock % 60
    if found[
        "minus"
    ]:  # Python and pandas write minus an hour as −1 day, plus 23 hours.
        return clock - total if total else -clock
    return total + clock


def choose_durations(words: Sequence[str]) -> tuple[str, str]:
    """Return what the two parts of 12:34 are, and any doubt."""
    pairs = [word for word in words if re.fullmatch(r"-?\d+:\d\d([.,]\d+)?", word)]
    if any(re.search("[.,]", word) for word in pairs):
        return "ms", ""
    # Unless longer ones stand beside them, the two readings give the same fit.
    if not pairs or not any(word.count(":") == 2 for word in words):
        return "hm", ""
    if any(abs(int(word.split(":")[0])) > 24 for word in pairs):
        return "ms", ""
    return "hm", (
        f"holds {quote(pairs[0])}, which may be minutes and seconds. It was read as "
        "hours and minutes. If that is wrong, convert it to durations."
    )
