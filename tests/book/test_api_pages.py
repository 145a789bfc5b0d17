"""The built API pages, against the signatures and the source of the library."""

import inspect
import pkgutil
import re
from functools import cache

import pytest
from bs4 import BeautifulSoup

from tests.book.browser import HTML
from tests.book.test_pages import dead_links, parsed
from tests.test_public_api import public_api

pytestmark = pytest.mark.slow

MOST_ARGUMENTS_IN_PROSE = 2


@cache
def entries():
    """Return the heading of each entry, by its full name."""
    pages = [parsed(HTML / f"book/{name}.html") for name in ("api", "api-book")]
    return {node["id"]: node for page in pages for node in page.select("dt.sig[id]")}


def definition(name):
    thing = pkgutil.resolve_name(name)
    return getattr(thing, "fget", None) or getattr(thing, "func", thing)


def undescribed(function, heading):
    """List the arguments that an entry omits. A sentence may do for one or two."""
    names = inspect.signature(function).parameters
    names = [name for name in names if name != "self" and not name.startswith("_")]
    body = heading.find_next_sibling("dd")
    described = body.select(":scope > .field-list > dd strong")
    for field in body.select(":scope > .attribute"):
        described += field.select(".sig-name") if field.dd.get_text().strip() else []
    if len(names) <= MOST_ARGUMENTS_IN_PROSE:
        described += body.select(":scope > p code")
    words = re.findall(r"\w+", " ".join(node.get_text() for node in described))
    return [name for name in names if name not in words]


def entry_of(name):
    """Return a name's heading. A method's may stand under a public base class."""
    if name in entries():
        return entries()[name]
    module, owner, method = name.rsplit(".", 2)
    bases = getattr(pkgutil.resolve_name(f"{module}.{owner}"), "__mro__", [])
    names = [f"{module}.{base.__name__}.{method}" for base in bases]
    found = [entries()[each] for each in names if each in entries()]
    assert found, f"{name} is on no API page"
    return found[0]


def test_every_argument_of_the_public_api_is_described(built):
    callables = [line.split("(")[0] for line in public_api() if "(" in line]
    # scikit-learn documents this method, which ours only extend.
    callables = [name for name in callables if not name.endswith(".get_params")]
    missing = {n: undescribed(definition(n), entry_of(n)) for n in callables}
    assert {name: left for name, left in missing.items() if left} == {}


@pytest.mark.parametrize(
    ("function", "missing"),
    [(lambda a, b: 0, []), (lambda a, c: 0, ["c"]), (lambda a, b, c: 0, ["b", "c"])],
)
def test_a_planted_gap_in_an_entry_is_found(function, missing):
    entry = """<dt>f(a, b, c)</dt><dd><p>Add <code>b</code>.</p>
    <dl class="field-list"><dd><p><strong>a</strong></p></dd></dl>
    <dl class="method"><dd><p>Another entry's <code>c</code>.</p></dd></dl></dd>"""
    assert undescribed(function, BeautifulSoup(entry, "html.parser").dt) == missing


def test_no_entry_shows_a_private_name(built):
    assert "weights" in entries()["nystrom_iw.ShiftReport"].get_text()
    texts = [heading.get_text() for heading in entries().values()]
    assert [text for text in texts if re.search(r"\b_[a-z]", text)] == []


def test_every_entry_links_to_its_definition(built):
    for name, heading in entries().items():
        if {"attribute", "data"} & set(heading.parent["class"]):
            continue
        link = heading.select_one("a:has(.viewcode-link)")
        assert link, f"{name} has no link to its source"
        address, anchor = link["href"].split("#")
        shown = parsed((HTML / "book" / address).resolve()).find(id=anchor).get_text()
        source = inspect.getsource(definition(name))
        assert shown.replace("[docs]", "").split() == source.split(), name


def test_the_source_pages_link_back_and_stay_out_of_the_search(built):
    sources = list((HTML / "_modules").rglob("*.html"))
    assert sources
    assert [link for path in sources for link in dead_links(path.resolve())] == []
    assert "_modules/" not in (HTML / "searchindex.js").read_text("utf-8")
