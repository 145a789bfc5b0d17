"""What a reader does across pages: search, copy code, and follow an old link."""

import re

import pytest
from playwright.sync_api import expect

from tests.book.browser import HTML, WIDTHS

pytestmark = pytest.mark.slow

RELEASED = """index first-fit covariate-shift weighted-krr nystrom centers
effective-dimension operator-inequalities risk-bound rates-bounded rates-unbounded
second-moment wrong-weights lower-bounds tuning trust simulation real-data cost claims
claim-tests errata choosing tables api api-book notation troubleshooting bibliography"""


def test_every_released_page_is_still_there(built):
    assert [n for n in RELEASED.split() if not (HTML / f"book/{n}.html").exists()] == []


@pytest.mark.parametrize(
    ("old", "label", "new"),
    [
        ("risk-bound", "risk-bound-excess", "theorem"),
        ("risk-bound", "equation-risk-bound-identity", "theorem"),
    ],
)
def test_a_link_to_a_section_that_has_moved_follows_it(tab, built, old, label, new):
    page, _ = tab.open(HTML / f"book/{old}.html", 1280, f"#{label}")
    page.wait_for_url(f"**/{new}.html#{label}")
    expect(page.locator(f"#{label}")).to_be_attached()


def test_a_link_into_a_fold_opens_it(tab, built):
    label = "#effective-dimension-tail"
    page, _ = tab.open(HTML / "book/rates-unbounded.html", 1280, label)
    expect(page.locator(f"details {label}")).to_be_visible()


@pytest.mark.parametrize(
    ("word", "first"),
    [
        ("categories", ["tables"]),
        ("dates", ["tables"]),
        ("memory", ["cost", "saving"]),
        ("pickle", ["saving"]),
        ("Cordes", ["operator-inequalities"]),
        ("RuLSIF", ["api"]),
    ],
)
def test_a_search_puts_the_page_that_explains_a_word_first(tab, built, word, first):
    page, errors = tab.open(HTML / "search.html", 390, f"?q={word}")
    best = page.locator("ul.search li").first
    assert (
        re.search(r"([\w-]+)\.html", best.locator("a").get_attribute("href"))[1]
        in first
    )
    snippets = page.locator("ul.search .context").all_inner_texts()
    assert word.lower()[:-1] in best.inner_text().lower()
    assert snippets and not any(".ipynb" in text for text in snippets)
    assert errors == []


def test_an_example_is_copied_without_prompts_or_output(tab, built):
    page, _ = tab.open(HTML / "book/api.html", WIDTHS["desktop"])
    page.evaluate(
        """() => { window.copied = [];
        document.addEventListener("copy", () => copied.push(`${getSelection()}`)); }"""
    )
    buttons = page.locator(".doctest button.copybtn").all()
    for button in buttons:
        button.click(force=True)
    copied = page.evaluate("copied")
    assert len(copied) == len(buttons) >= 5
    for code, button in zip(copied, buttons, strict=True):
        shown = button.locator("..").locator("pre").inner_text()
        lines = re.findall(r"^(?:>>>|\.\.\.) ?(.*)", shown, re.MULTILINE)
        assert code.split() == " ".join(lines).split()
        compile(code, "example", "exec")
