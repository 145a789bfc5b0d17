"""Two chapters as Chromium prints them. test_pages.py checks every page's layout."""

import io
import re
import unicodedata

import pytest
from pypdf import PdfReader

from tests.book.browser import HTML, WIDTHS, settle

pytestmark = pytest.mark.slow

STATE = """() => [
  document.documentElement.dataset.theme,
  [...document.querySelectorAll("details")].map((fold) => fold.open),
  [...document.querySelectorAll(".solution")].map((solution) => solution.className),
]"""
# The longest run of words between formulas, in each of the nodes.
PHRASES = """(nodes) => nodes.map((node) =>
  [...node.querySelectorAll("p:not(.admonition-title)")]
  .flatMap((paragraph) => [...paragraph.childNodes].map((child) => child.data ?? ""))
  .reduce((a, b) => (b.length > a.length ? b : a)))"""


def squeezed(text):
    """Drop the white space, which a PDF does not keep, and split the ligatures."""
    return re.sub(r"\s", "", unicodedata.normalize("NFKC", text))


def printed_text(page):
    sheets = PdfReader(io.BytesIO(page.pdf(format="A4"))).pages
    return squeezed("".join(sheet.extract_text() for sheet in sheets))


@pytest.mark.parametrize(
    ("name", "theme", "width"),
    [
        ("nystrom", "dark", WIDTHS["desktop"]),
        ("weighted-krr", "light", WIDTHS["phone"]),
    ],
)
def test_a_chapter_prints_its_proofs_its_code_and_the_opened_solution(
    tab, built, name, theme, width
):
    page, errors = tab.open(HTML / f"book/{name}.html", width)
    page.evaluate("(theme) => (document.documentElement.dataset.theme = theme)", theme)
    page.locator(".solution .toggle-button").first.click()
    page.locator("details.sd-dropdown > summary").first.click()
    settle(page)
    folded = page.locator("details.sd-dropdown").evaluate_all(PHRASES)
    opened, *closed = page.locator(".solution").evaluate_all(PHRASES)
    code = page.locator(".cell > .cell_input:not(.solution *) pre").all_inner_texts()
    lines = "\n".join(code).splitlines()
    assert len(folded) >= 2 and closed and max(map(len, lines)) > 80

    before = page.evaluate(STATE)
    paper = printed_text(page)
    assert [
        text for text in [*folded, opened, *lines] if squeezed(text) not in paper
    ] == []
    unwanted = [*closed, "Show the", "scroll sideways"]
    assert [text for text in unwanted if squeezed(text) in paper] == []
    assert page.evaluate(STATE) == before
    assert errors == []
