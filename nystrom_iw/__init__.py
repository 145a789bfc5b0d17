"""Importance-weighted Nyström kernel ridge regression under covariate shift."""

from typing import TYPE_CHECKING, Any

from nystrom_iw import kernels
from nystrom_iw.estimators._classifier import ClassifierRatio
from nystrom_iw.estimators._cv import NystromKRRCV
from nystrom_iw.estimators._leverage import leverage_scores
from nystrom_iw.estimators._nystrom import NystromKRR
from nystrom_iw.estimators._rulsif import RuLSIF
from nystrom_iw.estimators._weighted import WeightedKRR

if TYPE_CHECKING:
    from nystrom_iw.shift._estimator import CovariateShiftKRR
    from nystrom_iw.shift._report import OverlapWarning, ShiftReport

__version__ = "0.4.0"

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

if not TYPE_CHECKING:  # Or a type checker would accept any misspelled name.

    def __getattr__(name: str) -> Any:
        """Load ``shift`` when one of its names is first used."""
        if name not in ("CovariateShiftKRR", "OverlapWarning", "ShiftReport"):
            raise AttributeError(f"module 'nystrom_iw' has no attribute {name!r}")
        from nystrom_iw.shift import _estimator

        return getattr(_estimator, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
