"""What :class:`~nystrom_iw.CovariateShiftKRR` found, as text, HTML and a figure."""

import textwrap
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from nystrom_iw.utils._extras import import_extra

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
        The share of target rows outside the source's support. Such a row is farther
        from every source row than 99% of those are from their nearest neighbor, or has
        an estimated weight above 10 and above any of theirs. With no shift it is
        about 1%.
    candidates : list of dict
        For each ``kernel`` and ``power`` of the weights, by falling ``share`` of the
        average: its mean ``gamma`` over the scaled features, ``n_centers``, best
        ``lam``, and estimated ``error`` there.
    center_budget : int
        The most centers that a kernel could use.
    feature_names : list of str
        The columns' names, or else x0, x1 and so on.
    relevance : ndarray of shape (n_features,)
        Each feature's share of the kernels' gammas. It is large where the fit bends; a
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
        if self.outside_share > 0.1 + 3 / n + 1 / self.n_target:
            faults.append(
                f"{self.outside_share:.0%} of the target rows are unlike any source "
                "row, so predictions for them are extrapolations."
            )
        if self.effective_sample_size < min(max(30, n / 100), n / 4):
            faults.append(
                f"A few source rows carry most of the weight: the {n:,} rows are worth "
                f"about {self.effective_sample_size:,.0f} for this target."
            )
        if not faults:
            return ""
        return (
            f"Source and target overlap poorly. {' '.join(faults)} The estimated error "
            "may be far too low. Label some rows like the target's, and drop any "
            "column, such as a date or an ID, that only tells the two sets apart."
        )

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
        return [
            ("Rows", f"{n:,} source, {self.n_target:,} target"),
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
        lines = ["Covariate shift report"]
        lines += [f"  {label:<25}{value}" for label, value in self._facts()]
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
        facts = [
            cells("th", name) + cells("td", value) for name, value in self._facts()
        ]
        choices = [cells("th", *header), *(cells("td", *row) for row in rows)]
        parts = [
            f"<p><strong>{heading}</strong></p>"
            f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
            for heading, lines in [("Covariate shift report", facts), (title, choices)]
        ]
        if self.warning:
            parts.append(f"<p><strong>Warning:</strong> {escape(self.warning)}</p>")
        return f'<div style="overflow-x: auto">{"".join(parts)}</div>'

    def plot(self) -> "Figure":
        """Draw the weights, the overlap, the candidates and the features' relevance.

        Needs the ``plots`` extra. Returns the Matplotlib figure.
        """
        from nystrom_iw.plots import COLORS

        pyplot = import_extra("matplotlib.pyplot", "plots")
        figure, axes = pyplot.subplots(2, 2, figsize=(7.5, 5.6), layout="constrained")
        spread, carried, errors, features = axes.ravel()
        n = len(self.weights)

        logs = np.log10(np.maximum(self.weights, 1e-4))
        bins = np.histogram_bin_edges(logs, 30)
        for mass, name, color, line in [
            (np.ones(n), "source", COLORS["train"], "-"),
            (self.weights, "weighted source", COLORS["test"], "--"),
        ]:
            shares = np.histogram(logs, bins, weights=mass / n)[0]
            spread.stairs(shares, bins, color=color, ls=line, lw=1.5, label=name)
        spread.set(xlabel="log10 of the weight", ylabel="share of rows")
        spread.set_title(
            f"{self.outside_share:.1%} of the target is outside the source"
        )
        spread.margins(y=0.35)
        spread.legend(loc="upper left", fontsize=8)

        count = np.arange(1, n + 1)
        heaviest = np.cumsum(np.sort(self.weights)[::-1]) / n
        carried.semilogx(
            count, heaviest, color=COLORS["weighted"], label="these weights"
        )
        carried.semilogx(count, count / n, ":", color=COLORS["constant"], label="equal")
        carried.set(xlabel="number of heaviest rows", ylabel="share of the weight")
        carried.set_title(f"Effective sample size {self.effective_sample_size:,.0f}")
        carried.legend(fontsize=8)

        shown = [row for row in self.candidates[:12] if np.isfinite(row["error"])][::-1]
        errors.scatter(
            [row["error"] for row in shown],
            range(len(shown)),
            s=[8 + 300 * row["share"] for row in shown],
            color=COLORS["nystrom"],
        )
        errors.axvline(self.estimated_error, color="black", ls="--", lw=1)
        labels = [f"{row['kernel']}, power {row['power']:g}" for row in shown]
        errors.set_yticks(range(len(shown)), labels, fontsize=8)
        errors.margins(0.1)
        errors.locator_params(axis="x", nbins=4)
        errors.set(
            xlabel="estimated target MSE", title="Area: share. Dashed: the average"
        )

        top = np.argsort(self.relevance, kind="stable")[-10:]
        features.barh(range(len(top)), self.relevance[top], color=COLORS["nystrom"])
        names = [self.feature_names[j][:24] for j in top]
        features.set_yticks(range(len(top)), names, parse_math=False)
        features.set(xlabel="share of the kernels' gamma", title="Feature relevance")
        for ax in axes.flat:
            ax.title.set_fontsize(10)
        return figure
