"""A report as text and as HTML: what a user needs, in about a dozen lines."""

import sys
import textwrap
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from nystrom_iw.checks._names import listed
from nystrom_iw.shift.report._warning import SHOWN, overlap_warning

if TYPE_CHECKING:
    from nystrom_iw.shift._report import ShiftReport

Lines = list[tuple[str, str]]


def one_line(text: str) -> str:
    """Spell out a user's control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def printable(text: str) -> str:
    """Spell in ASCII each character that standard output cannot encode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    escapes = {c: ascii(c)[1:-1] for c in text} | {"±": "+/-", "…": "..."}
    return "".join(c if c.encode(encoding, "ignore") else escapes[c] for c in text)


def _plus_minus(value: float, error: float) -> str:
    """Write a value to the second digit of its error."""
    if not 1e-6 < error < 1e9 or abs(value) > 1e12:
        return f"{value:.6g} ± {error:.2g}"
    places = 1 - int(np.floor(np.log10(error)))
    return " ± ".join(
        f"{round(v, places):z,.{max(places, 0)}f}" for v in (value, error)
    )


def _estimates(report: "ShiftReport") -> Lines:
    error = f"{report.estimated_error:.3g} ± {report.standard_error:.2g}"
    if report.standard_error > report.estimated_error:
        error = "unknown"
    error += f" (a constant: {report.constant_error:.3g})"
    lines = [("Estimated target MSE", error)]
    if not hasattr(report, "target_mean"):
        return lines
    pairs = np.column_stack([report.target_mean, report.target_mean_error])
    shown = ", ".join(_plus_minus(*pair) for pair in pairs[:SHOWN])
    more = f" and {len(pairs) - SHOWN:,} more" if len(pairs) > SHOWN else ""
    return [("Estimated target mean", shown + more), *lines]


def _remarks(report: "ShiftReport") -> Lines:
    """Return the lines that only some fits need."""
    ignored = [c["name"] for c in report.columns if "so ignored" in c["treatment"]]
    full, shares = 0.98 * report.center_budget, [r["share"] for r in report.candidates]
    capped = sum(r["share"] for r in report.candidates if r["n_centers"] >= full)
    has_more = report.center_budget < len(report.weights)
    at_limit = has_more and capped >= min(0.5, max(shares))
    centers = f"all {report.center_budget:,} used; a larger n_centers may help"
    lines = [
        *report._notes,
        ("Ignored columns", listed(ignored) if ignored else ""),
        ("Repeated rows", report.repeats),
        ("Centers", centers if at_limit else ""),
    ]
    return [(label, text) for label, text in lines if text]


def _balance(report: "ShiftReport") -> Lines:
    """Return how far apart each column is, the farthest first."""
    used = [c for c in report.columns if "so ignored" not in c["treatment"]]
    apart = [(c["distance"], c.get("weighted_distance", np.nan)) for c in used]
    order = np.argsort([-np.nanmax(pair) for pair in apart], kind="stable")

    def arrow(before: float, after: float) -> str:  # 0.2.0 kept no second figure.
        return f"{before:3.0%}" if np.isnan(after) else f"{before:3.0%} -> {after:3.0%}"

    shown = order if len(order) <= SHOWN + 1 else order[:SHOWN]
    lines = [
        (used[j]["name"], f"{arrow(*apart[j])}  {used[j]['change']}") for j in shown
    ]
    if rest := [apart[j] for j in order[len(shown) :]]:
        lines += [(f"{len(rest):,} more, at most", arrow(*np.max(rest, axis=0)))]
    return lines


def _sections(report: "ShiftReport") -> list[tuple[str, Lines]]:
    n, size = len(report.weights), report.effective_sample_size
    row = report.heaviest_rows[0]
    heaviest = f"; heaviest weight {report.weights[row]:.3g} (row {row})"
    heaviest = heaviest if size < 0.995 * n else ""
    facts = [
        ("Rows", f"{n:,} source, {report.n_target:,} target"),
        ("Effective sample size", f"{size:,.0f}" + heaviest),
        ("Outside the source", f"{report.outside_share:.1%} of the target rows"),
        *_estimates(report),
        *_remarks(report),
    ]
    title = "Balance: how far apart the tables are, before -> after weighting"
    sections = [("Covariate shift report", facts), (title, _balance(report))]
    return [(heading, lines) for heading, lines in sections if lines]


def as_text(report: "ShiftReport") -> str:
    lines = []
    for heading, pairs in _sections(report):
        lines += [heading]
        for label, value in pairs:
            first, *rest = textwrap.wrap(one_line(value), 61) or [""]
            lines += [f"  {one_line(label):<24} {first}", *(" " * 27 + r for r in rest)]
    if warning := overlap_warning(report):
        lines += textwrap.wrap(f"Warning: {warning}", 88)
    return "\n".join(lines)


def as_html(report: "ShiftReport") -> str:
    def cell(tag: str, text: str) -> str:
        style = "text-align: left; padding: 0.1em 0.6em"
        return f'<{tag} style="{style}">{escape(one_line(text))}</{tag}>'

    parts = []
    for heading, pairs in _sections(report):
        rows = "".join(f"<tr>{cell('th', a)}{cell('td', b)}</tr>" for a, b in pairs)
        parts += [f"<p><strong>{heading}</strong></p><table>{rows}</table>"]
    if warning := overlap_warning(report):
        parts.append(f"<p><strong>Warning:</strong> {escape(warning)}</p>")
    # Without these classes, a notebook would typeset the text between two dollar signs.
    start = '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
    return f"{start}{''.join(parts)}</div>"
