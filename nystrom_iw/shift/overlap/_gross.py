"""Gross faults in new rows: a column that is empty, in another unit, or spelled anew.

Each is a kind of cell that fills far more of the rows than in the tables of the fit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from nystrom_iw.checks._columns import Column, quote
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._findings import show
from nystrom_iw.shift.tables._encoding import Encoding
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._numbers import Numbers, bulk


class ColumnProfile(NamedTuple):
    """What the fit saw of a column. A saved model keeps these fields."""

    #: The share of each kind of odd cell that is no surprise.
    shares: dict[str, float]
    #: Numbers outside these limits are far, and a column all below ``tiny`` has shrunk.
    low: float = -np.inf
    high: float = np.inf
    tiny: float = 0.0


def _odd_cells(
    column: Column, encoding: Encoding, profile: ColumnProfile
) -> dict[str, np.ndarray]:
    gaps = np.isnan(column.values)
    if isinstance(encoding, Levels):
        unseen = encoding.is_unseen(column) & ~gaps
        return {"gaps": gaps & encoding.is_used, "unseen": unseen}
    values = column.values.astype(np.float64)
    far = ((values < profile.low) | (values > profile.high)) & ~encoding.is_code(values)
    return {"gaps": gaps, "wild": encoding.is_wild(values), "far": far}


def _limits(numbers: Numbers, values: np.ndarray) -> ColumnProfile:
    """Return limits a quarter of the range out. Time runs on, so dates have none."""
    seen = bulk(numbers.present(values))[0]
    distinct = np.unique(seen)
    if numbers.kind == "date" or numbers.low == -np.inf or len(distinct) < 2:
        return ColumnProfile({})
    margin = max(np.ptp(seen) / 4, 1.5 * np.diff(distinct).min())
    low = max(seen[0] - margin, seen[0] / 4 if seen[0] > 0 else -np.inf)
    small, large = np.quantile(np.abs(seen[seen != 0]), [0.1, 0.9])
    high, tiny = seen[-1] + margin, min(small, large / 25)
    return ColumnProfile({}, float(low), float(high), float(tiny))


def learn_profile(source: Column, target: Column, encoding: Encoding) -> ColumnProfile:
    """Learn what is ordinary in a column, which is whatever either table holds."""
    profile, n = ColumnProfile({}), len(source.values) + len(target.values)
    if isinstance(encoding, Numbers):
        profile = _limits(encoding, np.append(source.values, target.values))
    ours, theirs = (_odd_cells(c, encoding, profile) for c in (source, target))
    # One row may have a gap or a far value by chance, but hardly the other kinds.
    least = {"gaps": 1 / n, "far": 1 / n, "wild": 1e-5, "unseen": 1e-5}
    if isinstance(encoding, Levels):
        least["unseen"] += encoding.usual_unseen_share(source)
    shares = {k: max(ours[k].mean(), theirs[k].mean()) + least[k] for k in ours}
    return profile._replace(shares={k: float(min(v, 1)) for k, v in shares.items()})


def gross_fault(
    name: str, column: Column, encoding: Encoding, profile: ColumnProfile
) -> str:
    """Return a sentence if a column of new rows has a gross fault."""
    n, it = len(column.values), f"Column {quote(name, 80)} of X"
    for kind, marks in _odd_cells(column, encoding, profile).items():
        count, share = int(marks.sum()), profile.shares[kind]
        least = share + (1 - share) * tuned.GROSS_SHARE * (2 if kind == "gaps" else 1)
        if count < least * n or bdtrc(count - 1, n, share) > tuned.GROSS_CHANCE:
            continue
        rows, cell = f"in {count / n:.0%} of the rows", column.values[marks.argmax()]
        if kind == "gaps":
            return (
                f"{it} is missing {rows}, far more than in the fit. Check how it "
                "was read."
            )
        if kind == "unseen":
            return (
                f"{it} has categories that the source lacks {rows}, such as "
                f"{quote(column.levels[int(cell)])}. Check their spelling."
            )
        return (
            f"{it} is far outside the range of the fit {rows}, as at "
            f"{show(cell, column.kind)}. Check its unit, and look for a code for a gap."
        )
    sizes = np.abs(column.values[~np.isnan(column.values)].astype(np.float64))
    if len(np.unique(sizes)) > 9 and sizes.max() < profile.tiny:
        return (
            f"{it} reaches only {show(sizes.max(), column.kind)}, far less than in the "
            "fit. Check its unit."
        )
    return ""
