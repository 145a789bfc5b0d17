"""What ``CovariateShiftKRR`` found. Saved models name this module."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from nystrom_iw.runtime._pool import heaviest
from nystrom_iw.shift.report._display import as_html, as_text, printable
from nystrom_iw.shift.report._warning import SHOWN, overlap_warning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OverlapWarning(UserWarning):
    """The source rows say too little about the target rows."""


class _NotKept(AttributeError, ValueError):
    """A missing attribute, and the same error as an old model's methods raise."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ShiftReport:
    """The diagnostics and choices of a fit. Print it, display it, or call ``plot``.

    Attributes
    ----------
    weights : ndarray of shape (n,)
        The importance weights of the source rows, with mean 1.
    n_target : int
        The number of target rows.
    effective_sample_size : float
        (Σ w)² / Σ w²: how many target rows the weighted source rows are worth.
    outside_share : float
        The share of target rows that ``is_outside`` marks, of at most 20,000. With no
        shift it is about 1% more than ``usual_outside_share``.
    usual_outside_share : float
        The share that rare categories, or the loss of rows to copies, would put outside
        even with no shift.
    columns : list of dict
        For each column: its ``name``; its ``treatment``, in words; the ``distance``
        between source and target, as the share of rows that would have to move
        (Kolmogorov–Smirnov for numbers, total variation for categories); the
        ``weighted_distance`` that is left after weighting; the
        ``change`` in words, or "" if chance explains it; the ``outside_share`` that
        this column alone causes; and any ``fault``, in words.
    repeats : str
        What was done about copies and about rows repeated by a join; empty if there
        were none.
    candidates : list of dict
        For each ``kernel`` and flattening exponent (``power``) that was fitted to all
        rows, by falling ``share`` of the average: its mean ``gamma`` over the scaled
        features, ``n_centers``, best ``lam``, and estimated ``error`` there.
    center_budget : int
        The most centers that any one fit could use.
    feature_names : list of str
        The columns' names, or else x0, x1 and so on.
    relevance : ndarray of shape (n_features,)
        Each column's share of the kernels' gammas. It is large where the fit bends; a
        purely linear effect does not show.
    estimated_error, standard_error : float
        The mean squared error to expect on the target rows, label noise included, and
        its standard error. For rows outside the source, both rest on a rule of thumb.
        If the standard error is the larger, the report shows the error as unknown.
    constant_error : float
        The weighted mean squared error of the best constant.

    Notes
    -----
    The estimates respect ``groups`` and ``target_weights``, use at most 20,000 rows of
    each table, and flatten estimated weights that are worth fewer than 30 rows. They
    assume the same p(y | x) on both sides.
    :ref:`trust` derives them and measures how often they hold.
    """

    weights: np.ndarray
    n_target: int
    effective_sample_size: float
    outside_share: float
    candidates: list[dict[str, Any]]
    center_budget: int
    feature_names: list[str]
    relevance: np.ndarray
    estimated_error: float
    standard_error: float
    constant_error: float
    # With defaults, which a report saved by 0.1.0 falls back on.
    columns: Sequence[dict[str, Any]] = ()
    usual_outside_share: float = 0.0
    repeats: str = ""
    _mean: tuple[Any, Any] | None = None
    #: Further lines to show, and how the labels given to ``assess`` differ, if they do.
    _notes: Sequence[tuple[str, str]] = ()
    _contradiction: str = ""

    def _kept_mean(self) -> tuple[Any, Any]:
        if self._mean is None:
            raise _NotKept(
                "This report was saved by an earlier version, which did not estimate "
                "the target's mean. To get it, refit the model."
            )
        return self._mean

    @property
    def target_mean(self) -> Any:
        """The mean label of the target rows, for each column of ``y``.

        It is their mean prediction plus the weighted mean of the source's held-out
        residuals, and so is doubly robust: right if either the fit or the weights are.
        """
        return self._kept_mean()[0]

    @property
    def target_mean_error(self) -> Any:
        """The standard error of ``target_mean``.

        It serves for the rows' own mean, and roughly for that of their population.
        It allows for rare events, for the reach past the source, and for ``groups``.
        """
        return self._kept_mean()[1]

    @property
    def heaviest_rows(self) -> np.ndarray:
        """The positions of the five source rows of largest weight, heaviest first."""
        return heaviest(self.weights, SHOWN)

    @property
    def power(self) -> float:
        """The mean flattening exponent, from 0 (unweighted) to 1 (fully weighted)."""
        return sum(row["share"] * row["power"] for row in self.candidates)

    @property
    def warning(self) -> str:
        """What is wrong with the overlap, or with labels given to ``assess``; or ""."""
        return printable(overlap_warning(self))

    def __repr__(self) -> str:
        return printable(as_text(self))

    def _repr_html_(self) -> str:
        return as_html(self)

    def plot(self) -> "Figure":
        """Draw the weights, the candidates, and each column's relevance and balance.

        Needs the ``plots`` extra. Returns the Matplotlib figure.
        """
        from nystrom_iw.shift.report._figure import draw

        return draw(self)
