"""Where pickles of 0.1.0 look for the report."""

from nystrom_iw.shift._report import OverlapWarning, ShiftReport

__all__ = ["OverlapWarning", "ShiftReport"]
