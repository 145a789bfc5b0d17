"""The words of a built page, for the search and the index of theorems.

They are read from the HTML, where references, citations and glued numbers are final.
"""

import re
from pathlib import Path
from typing import NamedTuple

from bs4 import BeautifulSoup, SoupStrainer, Tag
from docutils.utils.math.tex2unichar import mathalpha

_NOT_PROSE = ".headerlink, details.hide, dt.sig, .slider-figure label"
_BLOCKS = "p, h1, h2, h3, h4, dt"


class Statement(NamedTuple):
    """A theorem or the like: its ``name`` is, say, "Lemma 4.1"."""

    label: str
    name: str
    title: str


class PageText(NamedTuple):
    """A page's title, its prose with a paragraph a line, and its statements."""

    title: str
    prose: str
    statements: list[Statement]


def _words(node: Tag) -> str:
    return " ".join(node.get_text().split())


def _plain_formula(tex: str) -> str:
    """Return a formula that needs no typesetting as text, and any other as dots."""
    tex = tex.strip()[2:-2]  # Without MathJax's delimiters.
    text = re.sub(r"\\([A-Za-z]+)", lambda name: mathalpha.get(name[1], name[0]), tex)
    return "…" if re.search(r"[\\^_{]", text) else text


def _statement(heading: Tag) -> Statement:
    name, _, title = _words(heading).partition(" (")
    assert heading.parent is not None
    return Statement(str(heading.parent["id"]), name, title.removesuffix(")"))


def read_page(path: Path) -> PageText:
    """Return the words of the page's article, without its code."""
    html = re.sub(r"(?s)<pre\b.*?</pre>", "", path.read_text("utf-8"))
    article = BeautifulSoup(html, "html.parser", parse_only=SoupStrainer("article"))
    for node in article.select(_NOT_PROSE):
        node.extract()
    for formula in article.select(".math"):
        formula.replace_with(_plain_formula(formula.get_text()))
    headings = article.select(".proof[id] > .admonition-title")
    return PageText(
        title=_words(article.select("h1")[0]),
        prose="\n".join(map(_words, article.select(_BLOCKS))),
        statements=[_statement(heading) for heading in headings],
    )
