"""The search and the indexes show a page's words, and never its labels."""

import html
import json
import re
from functools import cache

import pytest

from tests.book.browser import HTML
from tests.book.test_pages import dead_links, parsed
from tools.chapters.labels import targets
from tools.chapters.page_text import Statement, read_page

pytestmark = pytest.mark.slow

GLUED = re.compile(r'class="pasted-text">([^<]+)<')
all_targets = cache(targets)


def raw_labels(text):
    """List the labels in a text. One without a hyphen is an ordinary word."""
    words = re.findall(r"(?<![\w/.-])\w+(?:-\w+)+(?![\w-]|\.\w)", text)
    return sorted(set(words) & set(all_targets()))


@pytest.fixture
def searched_text(built):
    script = (HTML / "_static/page-texts.js").read_text("utf-8")
    pages = json.loads(script[script.index("{") : script.rindex(";")])
    return {name: page["text"] for name, page in pages.items()}


def test_a_planted_label_is_found():
    assert raw_labels("By nystrom-representer-theorem, or errata-forms.") == [
        "errata-forms",
        "nystrom-representer-theorem",
    ]


def test_no_snippet_can_show_a_label(searched_text):
    assert raw_labels("\n".join(searched_text.values())) == []


def test_snippets_have_the_glued_numbers(searched_text):
    glued = [
        (name, html.unescape(number))
        for name in searched_text
        for number in GLUED.findall((HTML / f"{name}.html").read_text("utf-8"))
    ]
    assert len(glued) > 20
    assert [(name, n) for name, n in glued if n not in searched_text[name]] == []


def test_search_results_show_no_label(tab, built):
    page, _ = tab.open(HTML / "search.html", 390, "?q=representer")
    page.locator("ul.search .context").first.wait_for()
    results = page.locator("ul.search").inner_text()
    assert "representer theorem" in results.lower()
    assert raw_labels(results) == []


@pytest.mark.parametrize("name", ["prf-prf", "genindex", "py-modindex"])
def test_an_index_shows_no_label_and_has_no_dead_link(built, name):
    path = HTML / f"{name}.html"
    text = parsed(path).article.get_text(" ")
    assert raw_labels(text) == [] and "book/" not in text
    assert dead_links(path) == []


def test_the_proof_index_names_every_theorem_as_the_notebooks_do(built):
    links = parsed(HTML / "prf-prf.html").select(".indextable a")
    listed = {link["href"].split("#")[1]: link.get_text().strip() for link in links}
    theorems = {
        label: target.text
        for label, target in all_targets().items()
        if re.fullmatch(r"(Theorem|Lemma|Proposition|Corollary) \d+\.\d+", target.text)
    }
    assert theorems and theorems.items() <= listed.items()


def test_a_page_is_read_without_its_code_and_its_tex(tmp_path):
    (tmp_path / "page.html").write_text(
        r"""<p>Menu</p><article><h1>Title<a class="headerlink">#</a></h1>
        <div class="proof" id="label"><p class="admonition-title">Lemma 2 (On
        <span class="math">\(\lambda\)</span>)</p>
        <p>Take <span class="math">\(\frac12\)</span>.</p><pre>code</pre></div>""",
        "utf-8",
    )
    assert read_page(tmp_path / "page.html") == (
        "Title",
        "Title\nLemma 2 (On λ)\nTake ….",
        [Statement("label", "Lemma 2", "On λ")],
    )
