"""Every page of the built book, in a browser with no network."""

import re
from functools import cache
from urllib.parse import unquote, urldefrag, urlparse

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tests.book.browser import HTML, WIDTHS, faint_text, faults, paper_faults
from tools.chapters.labels import pages, targets
from tools.chapters.source import chapter_names
from tools.chapters.stored import stored_path

pytestmark = pytest.mark.slow

SLIDERS = ".slider-figure"
CLIPPED = "display: inline-block; width: 20px; overflow: hidden"
WIDE_CODE = f'<pre style="overflow: auto">{"x" * 200}</pre>'
WIDE_FORMULA = f'<p style="width: 20px"><mjx-math>{"x" * 30}</mjx-math></p>'
FOLDED_PROOF = "<details><summary>Proof</summary><p>By induction.</p></details>"
OPEN_FOR_GOOD = "onbeforeprint = () => (document.querySelector('details').open = true)"
PAGES = [f"book/{name}" for name in pages()]


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {"", *(node["id"] for node in parsed(path).select("[id]"))}


def dead_links(path):
    dead = []
    for link in parsed(path).select("a[href]"):
        if urlparse(link["href"]).scheme:
            continue
        address, fragment = map(unquote, urldefrag(link["href"]))
        target = (path.parent / address).resolve() if address else path
        if not target.exists() or fragment and fragment not in anchors(target):
            dead.append(link["href"])
    return dead


def move_each_slider_by_keyboard(page):
    for figure in page.locator(SLIDERS).all():
        picture = figure.locator("img:visible")
        for slider in figure.get_by_role("slider").all():
            expect(slider).to_have_accessible_name(re.compile(r"\w"))
            slider.press("Home")
            first = picture.get_attribute("src")
            slider.press("ArrowRight")
            expect(picture).not_to_have_attribute("src", first)
            assert picture.evaluate("i => i.decode().then(() => i.naturalWidth)")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_works_at_both_widths_and_on_paper(tab, built, name):
    page, requests = tab.open(HTML / f"{name}.html", WIDTHS["desktop"])
    for width in WIDTHS.values():
        page.set_viewport_size({"width": width, "height": 900})
        assert faults(page) == []
        move_each_slider_by_keyboard(page)
    assert faint_text(page) == []
    assert paper_faults(page) == []
    assert requests == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_has_no_dead_link(built, name):
    assert dead_links(HTML / f"{name}.html") == []


def test_the_pages_have_sliders_to_move(built):
    assert sum(len(parsed(HTML / f"{n}.html").select(SLIDERS)) for n in PAGES) >= 3


@pytest.mark.parametrize("width", WIDTHS.values())
def test_the_menu_leads_to_a_chapter(tab, built, width):
    page, _ = tab.open(HTML / "book/index.html", width)
    link = page.locator(".bd-sidenav a[href='covariate-shift.html']")
    if width == WIDTHS["phone"]:
        expect(link).not_to_be_in_viewport()
        page.locator(".primary-toggle:visible").click()
    link.click(timeout=10_000)
    expect(page.locator("article h1")).to_contain_text("Covariate shift")


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ('<span class="math">x</span>', "unrendered"),
        ("<mjx-merror>x</mjx-merror>", "syntax error"),
        (
            '<mjx-assistive-mml><mtext mathcolor="red"></mtext></mjx-assistive-mml>',
            "undefined macro",
        ),
        ("an open $x", "raw markup"),
        ("a ``name``", "raw markup"),
        ("<script>const a = 1; const a = 2;</script>", "script error"),
        ('<p style="color: #333; background: #444">dim</p>', "faint text"),
        (f"<table width=40><td>{'a b ' * 30}</td></table>", "squeezed column"),
        (f'<span class="math" style="{CLIPPED}">{"x" * 30}</span>', "cut formula"),
        ("<dl><dd>Alias for field number 0</dd></dl>", "no docstring"),
        ('<img src="lost.png" alt="A plot">', "missing figure"),
        ('<img src="http://localhost/a.png" alt="A plot">', "outside request"),
        ('<div style="width: 900px">wide</div>', "sideways scrolling"),
        (WIDE_CODE, "no hint to scroll"),
        (WIDE_CODE, "no way in by keyboard"),
        ('<div class="scroll-hint"></div>', "needless hint"),
        ('<img src="lost.png" alt="A plot">', "figure that stays small"),
        (FOLDED_PROOF, "unprinted proof"),
        (FOLDED_PROOF, "empty frame"),
        ('<div class="cell"></div>', "empty frame"),
        ('<div class="solution dropdown">It is 2.</div>', "printed solution"),
        (WIDE_CODE, "cut on paper"),
        ("<table width=900><td>wide</td></table>", "cut on paper"),
        (f'<div class="math">{WIDE_FORMULA}</div>', "cut on paper"),
        ('<p style="color: #ccc">pale</p>', "not black on white"),
        ('<p style="background: #222">dark</p>', "not black on white"),
        (f"{FOLDED_PROOF}<script>{OPEN_FOR_GOOD}</script>", "left open"),
    ],
)
def test_a_planted_fault_is_found(tab, tmp_path, content, fault):
    (tmp_path / "page.html").write_text(
        f"<!doctype html><article>{content}</article>", "utf-8"
    )
    page, requests = tab.open(tmp_path / "page.html", WIDTHS["phone"])
    found = faults(page) + faint_text(page) + paper_faults(page) + requests
    assert any(each.startswith(fault) for each in found)


def test_a_planted_cut_formula_is_found(tab, tmp_path):
    formula = '<div class="math"><div style="width: 2000px">x</div></div>'
    (tmp_path / "page.html").write_text(
        f"<!doctype html><article>{formula}</article>", "utf-8"
    )
    page, _ = tab.open(tmp_path / "page.html", WIDTHS["desktop"])
    assert any(found.startswith("cut formula") for found in faults(page))


def test_a_planted_dead_link_is_found(tmp_path):
    links = '<a id="a" href="#a"></a><a href="#b"></a><a href="lost.html"></a>'
    (tmp_path / "page.html").write_text(links, "utf-8")
    assert dead_links(tmp_path / "page.html") == ["#b", "lost.html"]


NUMBER = r"\([\d.]+\)|[\w.]+ [\d.]+"


@pytest.fixture(scope="module")
def labels():
    return targets()


@pytest.mark.parametrize("name", chapter_names())
def test_a_notebook_numbers_and_cites_as_its_page_does(built, labels, name):
    """Sphinx and the notebooks' tool count independently."""
    page, text = (
        parsed(HTML / f"book/{name}.html"),
        stored_path(name).read_text("utf-8"),
    )
    for label, target in labels.items():
        if target.file == f"{name}.ipynb" and re.fullmatch(NUMBER, target.text):
            block = page.find(id=[label, f"equation-{label}"])
            assert re.search(re.escape(target.text) + r"(?!\d)", block.get_text(" "))
    for citation in page.select("article a.reference[href*='bibliography.html#']"):
        assert " ".join(citation.get_text().split()) in text
    download = page.select_one("a.btn-download-source-button")["href"]
    assert (HTML / "book" / download).read_text("utf-8") == text
