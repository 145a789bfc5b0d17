"""Where pickles of 0.1.0 to 0.3.0 look for the class."""

from nystrom_iw.shift._estimator import CovariateShiftKRR

__all__ = ["CovariateShiftKRR"]
