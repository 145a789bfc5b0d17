"""The book on a phone with a touch screen and a dark theme, and by keyboard."""

import pytest
from playwright.sync_api import expect

from tests.book.browser import DEADLINE, HTML, WIDTHS, settle

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def phone(browser):
    page = browser.new_page(
        viewport={"width": WIDTHS["phone"], "height": 800},
        color_scheme="dark",
        has_touch=True,
        is_mobile=True,
        offline=True,
    )
    page.set_default_timeout(DEADLINE)
    return page


def visit(page, name):
    page.goto((HTML / f"book/{name}.html").as_uri())
    settle(page)


def check_enlarged(page, figure):
    picture = page.get_by_role("dialog").locator("img")
    expect(picture).to_have_attribute("src", figure.evaluate("(image) => image.src"))
    expect(picture).to_have_attribute("alt", figure.get_attribute("alt"))
    expect(page.locator("dialog .scroll-hint")).to_be_visible()
    drawn_width = figure.evaluate("(image) => image.naturalWidth")
    assert picture.bounding_box()["width"] == drawn_width > WIDTHS["phone"]


def test_the_theme_follows_the_device_and_figures_stay_on_white(phone, built):
    visit(phone, "index")
    expect(phone.locator("html")).to_have_attribute("data-theme", "dark")
    figure = phone.locator("article img").first
    expect(figure).to_have_css("background-color", "rgb(255, 255, 255)")
    expect(figure).to_have_css("filter", "none")
    for theme in "light", "dark":
        phone.emulate_media(color_scheme=theme)
        expect(phone.locator("html")).to_have_attribute("data-theme", theme)


def test_a_figure_opens_and_closes_by_tap_and_by_keyboard(phone, built):
    visit(phone, "index")
    figure, dialog = phone.locator("article img").first, phone.get_by_role("dialog")
    figure.tap()
    check_enlarged(phone, figure)
    dialog.tap()
    expect(dialog).to_have_count(0)

    figure.press("Enter")
    check_enlarged(phone, figure)
    phone.keyboard.press("ArrowRight")
    phone.wait_for_function("document.activeElement.scrollLeft > 0")
    phone.keyboard.press("Escape")
    expect(dialog).to_have_count(0)
    expect(figure).to_be_focused()


def test_a_slider_opens_at_the_frame_that_it_shows(phone, built):
    visit(phone, "covariate-shift")
    figure = phone.locator(".slider-figure img").first
    first = figure.get_attribute("src")
    slider = phone.get_by_role("slider").first
    slider.press("End" if slider.input_value() == "0" else "Home")
    expect(figure).not_to_have_attribute("src", first)
    figure.tap()
    check_enlarged(phone, figure)


def test_a_wide_table_scrolls_by_keyboard(phone, built):
    visit(phone, "benchmarks")
    table = phone.locator(".more-right:has(table)").first
    table.press("ArrowRight")
    expect(table).to_contain_class("more-left")
