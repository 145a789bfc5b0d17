"""The book's style, its band of repeats, and its figures with sliders."""

import base64
import io
import json
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from nystrom_iw.plots import COLORS, slider_figure, spread, use_style
from tests.book import browser

SLIDERS = {"color": ["red", "blue"], "size": [1e-3, 0.5, 20]}


class Page(HTMLParser):
    def __init__(self, figure):
        super().__init__()
        self.tags, self.texts = {}, []
        self.feed(figure._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.setdefault(tag, []).append(dict(attrs))

    def handle_data(self, data):
        self.texts.append(data)


def paint(figure, color, size):
    figure.set_facecolor(color)
    return f"{color} {size}"


def make(**options):
    defaults = {"draw": paint, "sliders": SLIDERS, "caption": "Try.", "size": (4, 1)}
    return slider_figure(**defaults | options)


def corner(source):
    png = base64.b64decode(source.removeprefix("data:image/png;base64,"))
    return Image.open(io.BytesIO(png)).convert("RGB").getpixel((0, 0))


def test_series_without_a_meaning_take_no_color_that_has_one():
    with matplotlib.rc_context():
        use_style()
        cycle = matplotlib.rcParams["axes.prop_cycle"].by_key()["color"]
    assert cycle[0] == "#004488" and not set(cycle) & set(COLORS.values())


def test_spread_draws_the_median_between_the_outer_deciles():
    ax = Figure().subplots()
    spread(ax, [1, 2], np.outer(np.arange(11) ** 2, [1, 2]))
    assert ax.lines[0].get_ydata().tolist() == [25, 50]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {1, 2, 81, 162}
    with pytest.raises(ValueError, match="repeats"):
        spread(ax, [1, 2], np.ones((2, 3)))


def test_every_setting_has_its_own_frame_and_description():
    frames = json.loads(Page(make()).tags["figure"][0]["data-frames"])
    assert [frame["alt"] for frame in frames] == [
        f"{color} {size}" for color in SLIDERS["color"] for size in SLIDERS["size"]
    ]
    colors = [corner(frame["src"]) for frame in frames]
    assert colors == 3 * [(255, 0, 0)] + 3 * [(0, 0, 255)]


def test_the_starting_frame_shows_without_scripts():
    page = Page(make(start={"color": "blue", "size": 0.5}))
    (image,) = page.tags["img"]
    assert image["alt"] == "blue 0.5" and corner(image["src"]) == (0, 0, 255)
    states = [(s["value"], s["max"], s["aria-valuetext"]) for s in page.tags["input"]]
    assert states == [("1", "1", "blue"), ("1", "2", "0.5")]


def test_each_slider_opts_out_of_jupyterlab_shortcuts():
    opted_out = ["data-lm-suppress-shortcuts" in s for s in Page(make()).tags["input"]]
    assert opted_out == [True, True]


def test_text_stays_text():
    text = """a <b> & "c" 'd'"""
    page = Page(make(draw=lambda *_: text, sliders={text: [text, 1]}, caption=text))
    assert "b" not in page.tags
    assert page.texts == [text] * 3
    assert page.tags["img"][0]["alt"] == page.tags["input"][0]["aria-valuetext"] == text


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"sliders": {}}, "sliders"),
        ({"sliders": {"a": [1]}}, "sliders"),
        ({"sliders": {"a": range(15), "b": range(15)}}, "sliders"),
        ({"start": {"shade": "red"}}, "start"),
        ({"start": {"color": "green"}}, "start"),
        ({"draw": lambda *_: None}, "draw"),
    ],
)
def test_bad_input_is_named(options, name):
    with pytest.raises(ValueError, match=f"^{name} "):
        make(**options)


@pytest.mark.slow
@pytest.mark.skipif(not browser.find_chromium(), reason="Chromium is not installed.")
def test_keyboard_moves_one_figure_of_two_at_phone_width(tmp_path):
    sync_api = pytest.importorskip("playwright.sync_api")
    path = tmp_path / "page.html"
    path.write_text(2 * make().html, "utf-8")
    with sync_api.sync_playwright() as playwright:
        page, requests = browser.Tab(browser.launch(playwright)).open(path, 320)
        for key in ("Tab", "ArrowRight", "Tab", "End"):
            page.keyboard.press(key)
        moved, still = page.locator(".slider-figure img").all()
        assert moved.get_attribute("alt") == "blue 20"
        assert corner(moved.get_attribute("src")) == (0, 0, 255)
        assert still.get_attribute("alt") == "red 0.001"
        slider = page.get_by_role("slider", name="size", exact=True).first
        assert slider.get_attribute("aria-valuetext") == "20"
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        assert not requests
