"""Which clock a date is on. The daily and weekly phase follows the source's."""

import datetime
import zoneinfo

import numpy as np

from nystrom_iw.checks._columns import Column


def seen_offsets(column: Column) -> tuple[float, ...]:
    """Return the offsets from UTC that occur; none if most dates have no zone."""
    if column.offsets is None:
        return ()
    offsets = column.offsets[~np.isnan(column.values)]
    known = offsets[~np.isnan(offsets)]
    return tuple(np.unique(known).tolist()) if 2 * len(known) > len(offsets) else ()


def _offsets_in(zone: str, seconds: np.ndarray) -> np.ndarray | None:
    """Return a named zone's offsets at these moments, if the system knows the zone."""
    try:
        rules = zoneinfo.ZoneInfo(zone)
    except (KeyError, ValueError, OSError):
        return None
    halves = np.clip(np.nan_to_num(seconds), -6e10, 2e11) // 1800  # Clocks change then.
    distinct, rows = np.unique(halves, return_inverse=True)
    start = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
    moments = (start + datetime.timedelta(hours=half / 2) for half in distinct)
    ahead = [moment.astimezone(rules).utcoffset() for moment in moments]
    return np.array(ahead, dtype="m8[s]").astype(np.float64)[rows]


def on_clock(column: Column, zone: str, seen: tuple[float, ...]) -> tuple[Column, str]:
    """Put dates on the clock of a source with this zone and these offsets.

    Also returns a doubt, if they may belong on another.
    """
    values, is_date = column.values, ~np.isnan(column.values)
    own = np.full(len(values), np.nan) if column.offsets is None else column.offsets
    is_naive, doubt = np.isnan(own), ""
    if np.any(is_date & (is_naive == bool(seen))):
        doubt = (
            f"has dates {'without' if seen else 'with'} a time zone, unlike the "
            "source's. They were read as the source's local time. If that is wrong, "
            "give all of them a zone."
        )
    if not seen:
        return Column("date", values + np.nan_to_num(own)), doubt
    offsets = _offsets_in(zone, values)
    is_known = offsets is not None
    if offsets is None:  # An hour more or less is summer time, unless one side is UTC.
        is_near = np.abs(own[:, None] - seen).min(axis=1) <= 3600
        is_near &= np.isin(own, seen) | (own != 0) & any(seen)
        offsets = np.where(is_near, own, seen[len(seen) // 2])
    # UTC is nobody's local clock, so nothing is in doubt if the other zone is known.
    is_plain = is_known and not own[~is_naive].any() or column.zone and not any(seen)
    if np.any(is_date & ~is_naive & (own != offsets)) and not is_plain:
        doubt = doubt or (
            "is in another time zone than the source's, whose clock sets the time of "
            "day. Convert both to one zone, or strip the zones to keep each local time."
        )
    return Column("date", values - is_naive * offsets, offsets=offsets), doubt
