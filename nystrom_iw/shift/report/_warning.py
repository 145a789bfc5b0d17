"""When a report calls for a warning, and in which words."""

from typing import TYPE_CHECKING

import numpy as np

from nystrom_iw.checks._columns import quote
from nystrom_iw.shift import _constants as tuned

if TYPE_CHECKING:
    from nystrom_iw.shift._report import ShiftReport

#: Lists in the report stop at this many entries.
SHOWN = 5
#: How the fault of a column of dates begins. It is no slip, and needs no repair.
TIME_RUNS_ON = "Time runs on"


def _poor_overlap(report: "ShiftReport") -> list[str]:
    """Return what is wrong with the target as a whole."""
    n, faults = len(report.weights), []
    # A few source rows leave gaps even when there is no shift.
    usual = report.usual_outside_share
    noise = 3 * np.sqrt(usual * (1 / n + 1 / report.n_target))
    by_chance = 3 / n + 1 / report.n_target + usual + noise
    if report.outside_share > tuned.POOR_OUTSIDE + by_chance:
        faults.append(
            f"{report.outside_share:.0%} of the target rows are unlike any source "
            "row, so predictions for them carry on the source's trends."
        )
    enough = max(tuned.STEADY_ROWS, tuned.POOR_SIZE * n)
    if report.effective_sample_size < min(enough, n / 4):
        faults.append(
            f"A few source rows carry most of the weight: the {n:,} rows are worth "
            f"about {report.effective_sample_size:,.0f} for this target."
        )
    if faults and report.columns:
        columns = [column for column in report.columns if column["change"]]
        columns.sort(key=lambda c: -c["distance"] - c["outside_share"])
        moved = [f"{quote(c['name'], 80)} ({c['change']})" for c in columns[:3]]
        faults.append(
            f"Columns that moved most: {', '.join(moved)}."
            if moved
            else "No column moved by itself; their combinations are new."
        )
    return faults


def _overlap(report: "ShiftReport") -> str:
    """Return what is wrong with the overlap, and what to do; or else nothing."""
    faults = _poor_overlap(report)
    is_poor = bool(faults)
    odd = [column["fault"] for column in report.columns if column["fault"]]
    faults += odd[:SHOWN]
    if len(odd) > SHOWN:
        faults.append(f"So it is with {len(odd) - SHOWN} more of report_.columns.")
    if not all(fault.startswith(TIME_RUNS_ON) for fault in odd):
        faults.append(
            "Look for a code for missing values, another unit or another spelling."
        )
    if is_poor:
        return (
            f"Source and target overlap poorly. {' '.join(faults)} The estimates and "
            "the intervals may be far off. Label some rows like the target's, and pass "
            "them to assess."
        )
    if faults:
        return (
            f"Some target rows lie outside the source. {' '.join(faults)} "
            "is_outside marks these rows. Their intervals, and their part of the "
            "estimated error, are guesses."
        )
    return ""


def overlap_warning(report: "ShiftReport") -> str:
    """Return what the given labels and the overlap say against the estimates."""
    if not report._contradiction:
        return _overlap(report)
    return (
        f"The labels contradict the source's p(y | x): they {report._contradiction}, "
        "beyond chance. Either that has changed, or the fit is wrong for these rows. "
        f"Do not trust the estimates or the intervals; refit with new labels. "
        f"{_overlap(report)}"
    ).strip()
