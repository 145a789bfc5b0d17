"""The report as a figure."""

from typing import TYPE_CHECKING, Any

import numpy as np

from nystrom_iw.plots import COLORS
from nystrom_iw.runtime._extras import import_extra
from nystrom_iw.shift.report._display import one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from nystrom_iw.shift._report import ShiftReport


def _short(name: str) -> str:
    return one_line(" ".join(name.split()))[:24]


def _balance(ax: "Axes", columns: list[dict[str, Any]]) -> None:
    shown = sorted(columns, key=lambda c: c["distance"])[-10:]
    places = np.arange(len(shown))
    for key, marker, color, label in [
        ("distance", "o", COLORS["train"], "before weighting"),
        ("weighted_distance", "D", COLORS["weighted"], "after weighting"),
        ("outside_share", "x", COLORS["test"], "outside the source"),
    ]:
        values = [column.get(key, np.nan) for column in shown]
        ax.plot(values, places, marker, color=color, label=label, clip_on=False)
    ax.set_yticks(places, [_short(c["name"]) for c in shown], parse_math=False)
    ax.set(xlim=(0, None), ylim=(-0.7, len(shown) - 0.3))
    ax.set(title="Balance of the columns")
    ax.set(xlabel="share of the target rows that would have to move")
    ax.legend(loc="best", fontsize=8)


def draw(report: "ShiftReport") -> "Figure":
    """Return the figure of ``ShiftReport.plot``."""
    pyplot = import_extra("matplotlib.pyplot", "plots")
    layout = "AB;CD;EE" if report.columns else "AB;CD"
    size = (7.5, 7.8 if report.columns else 5.6)
    figure, axes = pyplot.subplot_mosaic(layout, figsize=size, layout="constrained")
    spread, carried, errors, features = (axes[panel] for panel in "ABCD")
    if report.columns:
        _balance(axes["E"], list(report.columns))
    n = len(report.weights)

    logs = np.log10(np.maximum(report.weights, 1e-4))
    bins = np.histogram_bin_edges(logs, 30)
    for mass, name, color, line in [
        (np.ones(n), "source", COLORS["train"], "-"),
        (report.weights, "weighted source", COLORS["test"], "--"),
    ]:
        shares = np.histogram(logs, bins, weights=mass / n)[0]
        spread.stairs(shares, bins, color=color, ls=line, lw=1.5, label=name)
    spread.set(xlabel="log10 of the weight", ylabel="share of rows")
    spread.set_title(f"{report.outside_share:.1%} of the target is outside the source")
    spread.margins(y=0.35)
    spread.legend(loc="upper left", fontsize=8)

    count = np.arange(1, n + 1)
    heaviest = np.cumsum(np.sort(report.weights)[::-1]) / n
    carried.semilogx(count, heaviest, color=COLORS["weighted"], label="these weights")
    carried.semilogx(count, count / n, ":", color=COLORS["constant"], label="equal")
    carried.set(xlabel="number of heaviest rows", ylabel="share of the weight")
    carried.set_title(f"Effective sample size {report.effective_sample_size:,.0f}")
    carried.legend(fontsize=8)

    shown = [row for row in report.candidates[:12] if np.isfinite(row["error"])][::-1]
    errors.scatter(
        [row["error"] for row in shown],
        range(len(shown)),
        s=[8 + 300 * row["share"] for row in shown],
        color=COLORS["nystrom"],
    )
    errors.axvline(report.estimated_error, color="black", ls="--", lw=1)
    labels = [f"{row['kernel']}, power {row['power']:g}" for row in shown]
    errors.set_yticks(range(len(shown)), labels, fontsize=8)
    errors.margins(0.1)
    errors.locator_params(axis="x", nbins=4)
    errors.set(xlabel="estimated target MSE", title="Area: share. Dashed: the estimate")

    top = np.argsort(report.relevance, kind="stable")[-10:]
    features.barh(range(len(top)), report.relevance[top], color=COLORS["nystrom"])
    names = [_short(report.feature_names[j]) for j in top]
    features.set_yticks(range(len(top)), names, parse_math=False)
    features.set(xlabel="share of the kernels' gamma", title="Feature relevance")
    for ax in axes.values():
        ax.title.set_fontsize(10)
    return figure
