"""A report's data, which each of its forms reads."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nystrom_iw.runtime._pool import heaviest

#: Lists in the report stop at this many entries.
SHOWN = 5


class _NotKept(AttributeError, ValueError):
    """A missing attribute, and the same error as an old model's methods raise."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Contents:
    """The data of a ``ShiftReport``, which documents the fields and shows them."""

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


def moved_columns(report: Contents) -> list[dict[str, Any]]:
    """Return the columns that moved, the farthest first."""
    moved = [column for column in report.columns if column["change"]]
    return sorted(moved, key=lambda c: -c["distance"] - c["outside_share"])


def one_line(text: str) -> str:
    """Spell out a user's control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def printable(text: str) -> str:
    """Spell in ASCII each character that standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    escapes = {c: ascii(c)[1:-1] for c in text} | {"±": "+/-", "…": "..."}
    return "".join(c if c.encode(encoding, "ignore") else escapes[c] for c in text)
