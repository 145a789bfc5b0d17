"""A report as text and as HTML."""

import textwrap
from html import escape

import numpy as np

from nystrom_iw.shift.report._contents import SHOWN, Contents, moved_columns, one_line
from nystrom_iw.shift.report._warning import overlap_warning

_COLUMNS = {
    "kernel": "{}",
    "gamma": "{:.2g}",
    "power": "{:g}",
    "lam": "{:.0e}",
    "error": "{:.3g}",
    "share": "{:.0%}",
}
#: The lists of columns stop at this many.
_LISTED = 50


def _plus_minus(value: float, error: float) -> str:
    """Write a value to the second digit of its error."""
    if not 1e-6 < error < 1e9 or abs(value) > 1e12:
        return f"{value:.6g} ± {error:.2g}"
    places = 1 - int(np.floor(np.log10(error)))
    return " ± ".join(
        f"{round(v, places):z,.{max(places, 0)}f}" for v in (value, error)
    )


def _sections(report: Contents) -> list[tuple[str, list[tuple[str, str]]]]:
    """Return the titled lists of the text and HTML forms, less the empty ones."""
    moves = [
        (
            c["name"],
            f"{c['distance']:.0%} apart, {c['outside_share']:.0%} outside: "
            + c["change"],
        )
        for c in moved_columns(report)
    ]
    # Columns that were only scaled share a line.
    plain = [c["name"] for c in report.columns if c["treatment"] == "number"]
    done = [
        (c["name"], c["treatment"])
        for c in report.columns
        if c["treatment"] != "number"
    ]
    if plain:
        more = f" and {len(plain) - _LISTED:,} more" * (len(plain) > _LISTED)
        done.append(("numbers, only scaled", ", ".join(plain[:_LISTED]) + more))
    sections = [("Covariate shift report", _facts(report))]
    for title, lines in (
        ("Columns that moved", moves),
        ("How columns were read", done),
    ):
        if len(lines) > _LISTED:
            lines = [*lines[:_LISTED], ("…", "report_.columns has the others")]
        sections += [(title, lines)] if lines else []
    return sections


def _facts(report: Contents) -> list[tuple[str, str]]:
    n, size = len(report.weights), report.effective_sample_size
    heaviest = [f"{report.weights[i]:.3g} (row {i})" for i in report.heaviest_rows[:3]]
    features = [
        f"{report.feature_names[j]} ({report.relevance[j]:.0%})"
        for j in np.argsort(-report.relevance, kind="stable")[:3]
    ]
    full = 0.98 * report.center_budget
    shares = [r["share"] for r in report.candidates]
    capped = sum(r["share"] for r in report.candidates if r["n_centers"] >= full)
    at_limit = capped >= min(0.5, max(shares)) and report.center_budget < n
    error = f"{report.estimated_error:.3g} ± {report.standard_error:.2g}"
    repeats = [("Repeated rows", report.repeats)] if report.repeats else []
    return [
        ("Rows", f"{n:,} source, {report.n_target:,} target"),
        *repeats,
        ("Effective sample size", f"{size:,.0f} ({size / n:.0%} of the source)"),
        ("Heaviest weights", ", ".join(heaviest)),
        ("Outside the source", f"{report.outside_share:.1%} of the target rows"),
        ("Strength of weighting", f"{report.power:.2f} (0 is none, 1 is full)"),
        ("Most relevant features", ", ".join(features)),
        (
            "Centers for one fit",
            f"up to {report.center_budget:,}"
            + (", all used; a larger n_centers may help" if at_limit else ""),
        ),
        (
            "Estimated target MSE",
            f"{error} (a constant: {report.constant_error:.3g})",
        ),
        *_means(report),
    ]


def _means(report: Contents) -> list[tuple[str, str]]:
    if not hasattr(report, "target_mean"):
        return []
    pairs = np.column_stack([report.target_mean, report.target_mean_error])
    shown = ", ".join(_plus_minus(*pair) for pair in pairs[:SHOWN])
    more = f" and {len(pairs) - SHOWN:,} more" * (len(pairs) > SHOWN)
    return [("Estimated target mean", shown + more)]


def _table(report: Contents) -> tuple[str, list[list[str]]]:
    """Return a title, and the leading candidates under a header row."""
    rows = [
        [form.format(row[key]) for key, form in _COLUMNS.items()]
        for row in report.candidates[:SHOWN]
        if row["share"]
    ]
    title = f"Largest shares of the average ({len(rows)} of {len(report.candidates)})"
    return title, [list(_COLUMNS), *rows]


def as_text(report: Contents) -> str:
    title, table = _table(report)
    lines = []
    for heading, pairs in _sections(report):
        lines += [heading]
        for label, value in pairs:
            start = f"  {one_line(label):<24} "
            first, *rest = textwrap.wrap(one_line(value), 61) or [""]
            lines += [start + first, *(" " * 27 + more for more in rest)]
    lines += [title]
    lines += [f"  {a:<10}" + "".join(f"{b:>10}" for b in rest) for a, *rest in table]
    if warning := overlap_warning(report):
        lines += textwrap.wrap(f"Warning: {warning}", 79)
    return "\n".join(lines)


def as_html(report: Contents) -> str:
    def cells(tag: str, *texts: str) -> str:
        start = f'<{tag} style="text-align: left; padding: 0.1em 0.6em">'
        return "".join(f"{start}{escape(one_line(text))}</{tag}>" for text in texts)

    title, (header, *rows) = _table(report)
    sections = [
        (heading, [cells("th", name) + cells("td", value) for name, value in pairs])
        for heading, pairs in _sections(report)
    ]
    choices = [cells("th", *header), *(cells("td", *row) for row in rows)]
    parts = [
        f"<p><strong>{heading}</strong></p>"
        f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"
        for heading, lines in [*sections, (title, choices)]
    ]
    if warning := overlap_warning(report):
        parts.append(f"<p><strong>Warning:</strong> {escape(warning)}</p>")
    # Without these classes, a notebook would typeset the text between two dollar signs.
    start = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
    return f"{start}{''.join(parts)}</div>"
