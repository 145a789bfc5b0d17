"""The report's figures, and its three forms."""

import io
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest

from nystrom_iw import CovariateShiftKRR, OverlapWarning

NAME = "<b>$\\cost$ & co</b>"


@pytest.fixture(scope="module")
def report():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(100, 2)), columns=[NAME, "other"])
    weights = np.ones(100)
    weights[[7, 3]] = 8, 4
    model = CovariateShiftKRR(random_state=0)
    return model.fit(X, np.sin(2 * X[NAME]), X_target=X, weights=weights).report_


def test_the_figures_follow_their_definitions(report):
    assert report.effective_sample_size == pytest.approx(110**2 / (98 + 64 + 16))
    assert list(report.heaviest_rows[:2]) == [7, 3]
    assert report.outside_share == 0
    assert len(report.candidates) == 9  # Three kernels and three exponents.
    assert sum(row["share"] for row in report.candidates) == pytest.approx(1)
    assert report.estimated_error < report.constant_error / 100


def test_text_and_html_give_the_same_facts_and_names_stay_text(report):
    text, html = str(report), report._repr_html_()
    for fact in "Effective sample size", "7.27 (row 7)", "0.0% of the target", "MSE":
        assert fact in text
        assert fact in html
    assert NAME in text
    assert "<b>" not in html
    assert "&lt;b&gt;" in html
    assert "Warning" not in text + html


@pytest.mark.parametrize(
    ("change", "words"),
    [({"outside_share": 0.4}, "40% of"), ({"effective_sample_size": 5}, "about 5")],
)
def test_poor_overlap_shows_in_every_form(report, change, words):
    poor = replace(report, **change)
    for form in poor.warning, " ".join(str(poor).split()), poor._repr_html_():
        assert words in form


def test_one_call_draws_it(report):
    matplotlib.use("Agg")
    figure = report.plot()
    figure.canvas.draw()
    assert all(ax.get_xlabel() for ax in figure.axes)
    assert NAME in [label.get_text() for label in figure.axes[3].get_yticklabels()]
    matplotlib.pyplot.close(figure)


@pytest.mark.parametrize(("share", "advised"), [(0.1, False), (0.9, True)])
def test_more_centers_are_advised_only_if_the_leading_kernels_ran_out(
    report, share, advised
):
    rows = [
        report.candidates[0] | {"n_centers": 50, "share": share},
        report.candidates[1] | {"n_centers": 20, "share": 1 - share},
    ]
    text = str(replace(report, candidates=rows, center_budget=50))
    assert ("a larger n_centers" in text) == advised


def test_more_centers_are_advised_for_a_leader_with_under_half_the_average(report):
    rows = [
        report.candidates[0] | {"n_centers": m, "share": share}
        for m, share in [(50, 0.4), (20, 0.3), (20, 0.3)]
    ]
    text = str(replace(report, candidates=rows, center_budget=50))
    assert "a larger n_centers" in text


@pytest.mark.slow
def test_a_category_stays_text_in_every_form():
    X = pd.DataFrame({NAME: ["a", "b"] * 40, "x": np.arange(80.0) % 7})
    odd = "<script>\x1b[2J$\\x$"
    with pytest.warns(OverlapWarning, match="script"):
        model = CovariateShiftKRR(gammas=1).fit(X, X["x"], X_target=X.replace("a", odd))
    assert "<script>" not in model.report_._repr_html_()
    assert "&lt;script&gt;" in model.report_._repr_html_()
    assert "\x1b" not in str(model.report_)
    matplotlib.use("Agg")
    figure = model.report_.plot()
    figure.canvas.draw()
    assert figure.axes[4].get_yticklabels()[-1].get_text() == NAME
    matplotlib.pyplot.close(figure)


def test_control_characters_and_dollars_stay_text_in_the_figure_and_the_page(report):
    name = "a\x1b[31m\x00$x$"
    columns = [column | {"name": name} for column in report.columns]
    odd = replace(report, feature_names=[name, "other"], columns=columns)
    matplotlib.use("Agg")
    figure, svg = odd.plot(), io.BytesIO()
    figure.savefig(svg, format="svg")
    matplotlib.pyplot.close(figure)
    ElementTree.fromstring(svg.getvalue())
    page = ElementTree.fromstring(odd._repr_html_())
    assert r"a\x1b[31m\x00$x$" in "".join(page.itertext())
    assert "mathjax_ignore" in page.get("class")


def test_a_dozen_lines_show_the_balance_however_many_columns_there_are(report):
    columns = [
        report.columns[0]
        | {"name": f"c{k}", "distance": k / 100, "weighted_distance": 0.01}
        for k in range(40)
    ]
    lines = [
        " ".join(s.split()) for s in str(replace(report, columns=columns)).splitlines()
    ]
    assert len(lines) <= 13 and "c39 39% -> 1%" in lines
    assert lines[-1] == "35 more, at most 34% -> 1%"


def test_an_error_that_its_standard_error_exceeds_is_shown_as_unknown(report):
    vague = replace(report, standard_error=1.01 * report.estimated_error)
    assert "unknown" in str(vague) and "unknown" in vague._repr_html_()
    assert "unknown" not in str(replace(report, standard_error=report.estimated_error))
