"""Importance-weighted Nyström kernel ridge regression under covariate shift."""

from nystrom_iw import kernels
from nystrom_iw.estimators._classifier import ClassifierRatio
from nystrom_iw.estimators._cv import NystromKRRCV
from nystrom_iw.estimators._leverage import leverage_scores
from nystrom_iw.estimators._nystrom import NystromKRR
from nystrom_iw.estimators._rulsif import RuLSIF
from nystrom_iw.estimators._shift import CovariateShiftKRR
from nystrom_iw.estimators._weighted import WeightedKRR
from nystrom_iw.shift._report import OverlapWarning, ShiftReport

__version__ = "0.3.0"

__all__ = [
    "ClassifierRatio",
    "CovariateShiftKRR",
    "NystromKRR",
    "NystromKRRCV",
    "OverlapWarning",
    "RuLSIF",
    "ShiftReport",
    "WeightedKRR",
    "kernels",
    "leverage_scores",
]
