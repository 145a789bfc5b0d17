import pytest
from playwright.sync_api import expect, sync_playwright

from tests.book.browser import DEADLINE, HTML, Tab, find_chromium, launch, require


@pytest.fixture(scope="module")
def browser():
    require(find_chromium(), "neither Chromium nor Chrome was found")
    expect.set_options(timeout=DEADLINE)
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="module")
def tab(browser):
    return Tab(browser)


@pytest.fixture
def built():
    require((HTML / "book/index.html").exists(), "the book is not built: run make book")
