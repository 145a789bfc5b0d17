"""What :class:`~nystrom_iw.CovariateShiftKRR` found, as text, HTML and a figure."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = {
    "kernel": "{}",
    "gamma": "{:.2g}",
    "power": "{:g}",
    "lam": "{:.0e}",
    "error": "{:.3g}",
    "share": "{:.0%}",
}
#: The lists of the text and HTML forms stop at this many entries.
_SHOWN = 5
#: And the lists of columns at this many.
_LISTED = 50


def _one_line(text: str) -> str:
    """Spell out a user's control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


class OverlapWarning(UserWarning):
    """The source rows say too little about the target rows."""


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
        (Kolmogorov–Smirnov for numbers, total variation for categories); that
        ``change`` in words, or "" if chance explains it; the ``outside_share`` that
        this column alone causes; and any ``fault``, in words.
    repeats : str
        What was done about copies and about rows repeated by a join; empty if there
        were none.
    candidates : list of dict
        For each ``kernel`` and ``power`` of the weights, by falling ``share`` of the
        average: its mean ``gamma`` over the scaled features, ``n_centers``, best
        ``lam``, and estimated ``error`` there.
    center_budget : int
        The most centers that a kernel could use.
    feature_names : list of str
        The columns' names, or else x0, x1 and so on.
    relevance : ndarray of shape (n_features,)
        Each column's share of the kernels' gammas. It is large where the fit bends; a
        purely linear effect does not show.
    estimated_error, standard_error : float
        The weighted held-out mean squared error, label noise included, and its standard
        error, over ``groups`` if they were given. It tends to be low: the same labels
        chose the model, no source row speaks for the outside, and weights worth under
        30 rows are flattened for it.
    constant_error : float
        The same estimate for the best constant.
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

    @property
    def heaviest_rows(self) -> np.ndarray:
        """The positions of the five source rows of largest weight, heaviest first."""
        return np.argsort(-self.weights, kind="stable")[:_SHOWN]

    @property
    def power(self) -> float:
        """The mean strength of weighting in the average, from 0 (none) to 1 (full)."""
        return sum(row["share"] * row["power"] for row in self.candidates)

    @property
    def warning(self) -> str:
        """What is wrong with the overlap, in plain words; empty if nothing is."""
        n, faults = len(self.weights), []
        # A few source rows leave gaps even when there is no shift.
        usual = self.usual_outside_share
        noise = 3 * np.sqrt(usual * (1 / n + 1 / self.n_target))
        if self.outside_share > 0.1 + 3 / n + 1 / self.n_target + usual + noise:
            faults.append(
                f"{self.outside_share:.0%} of the target rows are unlike any source "
                "row, so predictions for them are extrapolations."
            )
        if self.effective_sample_size < min(max(30, n / 100), n / 4):
            faults.append(
                f"A few source rows carry most of the weight: the {n:,} rows are worth "
                f"about {self.effective_sample_size:,.0f} for this target."
            )
        if faults and self.columns:
            moved = [f"{c['name']!r} ({c['change']})" for c in self._moved()[:3]]
            faults.append(
                f"Columns that moved most: {', '.join(moved)}."
                if moved
                else "No column moved by itself; their combinations are new."
            )
        is_poor = bool(faults)
        odd = [column["fault"] for column in self.columns if column["fault"]]
        faults += odd[:_SHOWN]
        if len(odd) > _SHOWN:
            faults.append(f"So it is with {len(odd) - _SHOWN} more of report_.columns.")
        if is_poor:
            return (
                f"Source and target overlap poorly. {' '.join(faults)} The estimated "
                "error may be far too low. Label some rows like the target's, and drop "
                "any column, such as a date or an ID, that only tells the two sets "
                "apart."
            )
        if faults:
            return (
                f"Some target rows lie outside the source. {' '.join(faults)} Look for "
                "a code for missing values, another unit or another spelling. "
                "is_outside marks these rows, and the estimated error does not cover "
                "them."
            )
        return ""

    def _moved(self) -> list[dict[str, Any]]:
        moved = [column for column in self.columns if column["change"]]
        return sorted(moved, key=lambda c: -c["distance"] - c["outside_share"])

    def _sections(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """Return the titled lists of the text and HTML forms, less the empty ones."""
        moves = [
            (
                c["name"],
                f"{c['distance']:.0%} apart, {c['outside_share']:.0%} outside: "
                + c["change"],
            )
            for c in self._moved()
        ]
        # Columns that were only scaled share a line.
        plain = [c["name"] for c in self.columns if c["treatment"] == "number"]
        done = [
            (c["name"], c["treatment"])
            for c in self.columns
            if c["treatment"] != "number"
        ]
        if plain:
            more = f" and {len(plain) - _LISTED:,} more" * (len(plain) > _LISTED)
            done.append(("numbers, only scaled", ", ".join(plain[:_LISTED]) + more))
        sections = [("Covariate shift report", self._facts())]
        for title, lines in (
            ("Columns that moved", moves),
            ("How columns were read", done),
        ):
            if len(lines) > _LISTED:
                lines = [*lines[:_LISTED], ("…", "report_.columns has the others")]
            sections += [(title, lines)] if lines else []
        return sections

    def _facts(self) -> list[tuple[str, str]]:
        n, size = len(self.weights), self.effective_sample_size
        heaviest = [f"{self.weights[i]:.3g} (row {i})" for i in self.heaviest_rows[:3]]
        features = [
            f"{self.feature_names[j]} ({self.relevance[j]:.0%})"
            for j in np.argsort(-self.relevance, kind="stable")[:3]
        ]
        full = 0.98 * self.center_budget
        capped = sum(r["share"] for r in self.candidates if r["n_centers"] >= full)
        at_limit = capped > 0.5 and self.center_budget < n
        error = f"{self.estimated_error:.3g} ± {self.standard_error:.2g}"
        repeats = [("Repeated rows", self.repeats)] if self.repeats else []
        return [
            ("Rows", f"{n:,} source, {self.n_target:,} target"),
            *repeats,
            ("Effective sample size", f"{size:,.0f} ({size / n:.0%} of the source)"),
            ("Heaviest weights", ", ".join(heaviest)),
            ("Outside the source", f"{self.outside_share:.1%} of the target rows"),
            ("Strength of weighting", f"{self.power:.2f} (0 is none, 1 is full)"),
            ("Most relevant features", ", ".join(features)),
            (
                "Centers for each kernel",
                f"up to {self.center_budget:,}"
                + (", all used; a larger n_centers may help" if at_limit else ""),
            ),
            (
                "Estimated target MSE",
                f"{error} (a constant: {self.constant_error:.3g})",
            ),
        ]

    def _table(self) -> tuple[str, list[list[str]]]:
        """Return a title, and the leading candidates under a header row."""
        rows = [
            [form.format(row[key]) for key, form in _COLUMNS.items()]
            for row in self.candidates[:_SHOWN]
            if row["share"]
        ]
        title = f"Largest shares of the average ({len(rows)} of {len(self.candidates)})"
        return title, [list(_COLUMNS), *rows]

    def __repr__(self) -> str:
        title, table = self._table()
        lines = []
        for heading, pairs in self._sections():
            lines += [heading]
            for label, value in pairs:
                start = f"  {_one_line(label):<24} "
                first, *rest = textwrap.wrap(_one_line(value), 61) or [""]
                lines += [start + first, *(" " * 27 + more for more in rest)]
        lines += [title]
        lines += [
            f"  {a:<10}" + "".join(f"{b:>10}" for b in rest) for a, *rest in table
        ]
        if self.warning:
            lines += textwrap.wrap(f"Warning: {self.warning}", 79)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        def cells(tag: str, *texts: str) -> str:
            start = f'<{tag} style="text-align: left; padding: 0.1em 0.6em">'
            return "".join(f"{start}{escape(text)}</{tag}>" for text in texts)

        title, (header, *rows) = self._table()
        sections = [
            (heading, [cells("th", name) + cells("td", value) for name, value in pairs])
            for heading, pairs in self._sections()
        ]
        choices = [cells("th", *header), *(cells("td", *row) for row in rows)]
        parts = [
            f"<p><strong>{heading}</strong></p>"
            f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
            for heading, lines in [*sections, (title, choices)]
        ]
        if self.warning:
            parts.append(f"<p><strong>Warning:</strong> {escape(self.warning)}</p>")
        return f'<div style="overflow-x: auto">{"".join(parts)}</div>'

    def plot(self) -> "Figure":
        """Draw the weights, the candidates, and the columns that matter and moved.

        Needs the ``plots`` extra. Returns the Matplotlib figure.
        """
        from nystrom_iw.shift._figure import draw

        return draw(self)
