"""Open pages of the built book in Chromium, and list what is wrong with them."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlparse

import pytest

HTML = Path(__file__).parents[2] / "_build" / "html"
WIDTHS = {"desktop": 1280, "phone": 390}
DEADLINE = 120_000  # In milliseconds: against hanging, and not a timed test.
PAPER_WIDTH = 672  # A4 within the margins of print.css.

_SETTLE = """
async (unfold) => {
  await window.MathJax?.startup?.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  if (unfold) all("details").forEach((fold) => (fold.open = true));
  await Promise.all(all("img").map((image) => image.decode().catch(() => {})));
  await document.fonts.ready;
  for (let frames = 0; frames < 3; frames++) await new Promise(requestAnimationFrame);
}
"""

_FAULTS = r"""
() => {
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  const report = (kind, nodes) =>
    nodes.forEach((node) => faults.push(`${kind}: ${node.textContent.slice(0, 90)}`));

  report("unrendered", all(".math").filter((m) => !m.querySelector("mjx-container")));
  report("syntax error", all("mjx-merror"));
  report("undefined macro", all('mjx-assistive-mml mtext[mathcolor="red"]'));

  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, .math, mjx-container, script, style")
    .forEach((node) => node.remove());
  for (const [text] of article.textContent.matchAll(/.{0,30}([$`]|\\[a-z]+).{0,30}/gi))
    faults.push(`raw markup: ${text}`);

  for (const image of all("article img")) {
    const name = image.src.slice(-40);
    if (!image.naturalWidth) faults.push(`missing figure: ${name}`);
    if (!image.alt || /\.png$/.test(image.alt)) faults.push(`no alt text: ${name}`);
  }
  report("missing figure", all(".cell_output pre")
    .filter((node) => node.textContent.includes("<Figure size")));

  // A phone may scroll a long formula, if it says so and the formula is no theorem.
  const mayScroll = (node) =>
    window.innerWidth < 1000 &&
    node.matches(".more-right") &&
    getComputedStyle(node).overflowX === "auto" &&
    !node.closest(".proof.theorem, .proof.corollary");
  report("cut formula", all(".math, div.math > mjx-container")
    .filter((node) => node.scrollWidth > node.clientWidth + 4 && !mayScroll(node)));
  const isHint = (node) =>
    node?.checkVisibility() && /scroll/.test(getComputedStyle(node, "::after").content);
  const cut = all("article :is(div, pre, table, mjx-container):not(span.math *)")
    .filter((node) => node.scrollWidth > node.clientWidth + 4)
    .filter((node) => getComputedStyle(node).overflowX !== "visible");
  report("no hint to scroll", cut.filter((node) => !isHint(
    node.closest("div.math")?.nextElementSibling ?? node.previousElementSibling)));
  report("no way in by keyboard", cut.filter((node) =>
    node.getAttribute("tabindex") !== "0"));
  report("needless hint", all(".scroll-hint").slice(cut.length));
  report("figure that stays small", all("article img")
    .filter((image) => !image.closest("[role=button][tabindex='0'], a[href^=http]")));
  report("squeezed column", all("article td").filter((cell) =>
    cell.clientWidth < 90 && cell.clientHeight > 150 && cell.innerText.length > 40));
  report("no docstring", all("dd")
    .filter((node) => /^\s*Alias for field/.test(node.textContent)));

  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth + 1)
    faults.push(`sideways scrolling: ${page.scrollWidth} > ${page.clientWidth}`);
  return faults;
}
"""

_FAINT_TEXT = r"""
(theme) => {
  document.documentElement.dataset.theme = theme;
  document.getAnimations().forEach((transition) => transition.finish());
  const rgba = (color) => color.match(/[\d.]+/g).map(Number);
  const linear = (v) => (v <= 10 ? v / 3294 : ((v / 255 + 0.055) / 1.055) ** 2.4);
  const light = ([r, g, b]) =>
    0.05 + 0.2126 * linear(r) + 0.7152 * linear(g) + 0.0722 * linear(b);
  const behind = (node) => {
    if (!node) return [255, 255, 255];
    const color = rgba(getComputedStyle(node).backgroundColor);
    return (color[3] ?? 1) > 0.5 ? color : behind(node.parentElement);
  };
  const hasText = (node) =>
    [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim());
  return [...document.querySelectorAll("article :not(.math *)")]
    .filter((node) => hasText(node) && node.checkVisibility({visibilityProperty: true}))
    .filter((node) => {
      const ratio = light(rgba(getComputedStyle(node).color)) / light(behind(node));
      return Math.max(ratio, 1 / ratio) < 3;
    })
    .map((node) => `faint text in ${theme} mode: ${node.textContent.slice(0, 60)}`);
}
"""

_PAPER_FAULTS = r"""
() => {
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(`article ${selector}`)];
  const shown = (selector) => all(selector).filter((node) => node.checkVisibility());
  const report = (kind, nodes) =>
    nodes.forEach((node) => faults.push(`${kind}: ${node.textContent.slice(0, 90)}`));
  document.documentElement.dataset.theme = "dark";
  all("details").forEach((fold) => (fold.open = false));
  window.dispatchEvent(new Event("beforeprint"));

  report("unprinted proof", all("details:not(.solution *)").filter((fold) =>
    /^\s*(Proof|On the paper)/.test(fold.textContent) &&
    !fold.lastElementChild.checkVisibility()));
  report("printed solution", shown(".solution.dropdown"));
  report("empty frame", shown(":is(details, .cell)").filter((node) =>
    node.matches("details:not([open])") ||
    !(node.innerText.trim() || node.querySelector("img"))));
  const edge = document.documentElement.clientWidth + 1;
  report("cut on paper", shown(":is(pre, table, img, mjx-math)").filter((node) =>
    node.getBoundingClientRect().right > edge ||
    node.scrollWidth > node.clientWidth + 4 && node.matches("pre")));
  report("cut on paper", shown("div.math mjx-math").filter((node) =>
    node.offsetWidth > node.parentElement.offsetWidth + 4));
  report("not black on white", shown(":not(img, .math *)").filter((node) => {
    const { color, backgroundColor } = getComputedStyle(node);
    return color !== "rgb(0, 0, 0)" || backgroundColor !== "rgba(0, 0, 0, 0)";
  }));

  window.dispatchEvent(new Event("afterprint"));
  report("left open", all("details[open]"));
  return faults;
}
"""


def require(condition, reason):
    if not condition:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(reason)


def _usual_places():
    """Yield where the installers of macOS and Windows put it, which is off the PATH."""
    for folder in Path("/Applications"), Path.home() / "Applications":
        for name in "Chromium", "Google Chrome":
            yield folder / f"{name}.app/Contents/MacOS/{name}"
    for variable in "PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA":
        if folder := os.environ.get(variable):
            for name in "Chromium", "Google/Chrome":
                yield Path(folder, name, "Application/chrome.exe")


def find_chromium():
    names = ("chromium", "google-chrome", "chromium-browser")
    installed = [str(path) for path in _usual_places() if path.is_file()]
    return next(filter(None, [*map(shutil.which, names), *installed]), None)


def launch(playwright):
    no_gpu = ["--disable-gpu", "--disable-software-rasterizer"]
    return playwright.chromium.launch(executable_path=find_chromium(), args=no_gpu)


class Tab:
    """One offline tab for many pages, so that their scripts are compiled once."""

    def __init__(self, browser):
        self.page, self.errors = browser.new_page(offline=True), []
        self.page.set_default_timeout(DEADLINE)
        self.page.on("requestfailed", self._note_failure)
        self.page.on("pageerror", lambda e: self.errors.append(f"script error: {e}"))

    def _note_failure(self, request):
        if urlparse(request.url).scheme != "file":
            self.errors.append(f"outside request: {request.url}")
        elif "ABORTED" not in request.failure:  # Leaving a page aborts its requests.
            self.errors.append(f"failed: {request.url}")

    def open(self, path, width, suffix=""):
        """Return the page, and the list that collects its errors and bad requests."""
        address, self.errors = path.resolve().as_uri(), []
        if self.page.url.startswith(address):  # A new anchor alone would not reload it.
            self.page.goto("about:blank")
        self.page.set_viewport_size({"width": width, "height": 900})
        self.page.goto(address + suffix)
        return self.page, self.errors


def settle(page, *, unfold=False):
    """Wait until the formulas, pictures and fonts are laid out."""
    page.evaluate(_SETTLE, unfold)


def faults(page):
    settle(page, unfold=True)
    return page.evaluate(_FAULTS)


def faint_text(page):
    """List the text whose contrast is below 3 to 1, in either theme."""
    return page.evaluate(_FAINT_TEXT, "light") + page.evaluate(_FAINT_TEXT, "dark")


def paper_faults(page):
    """List what printing from the dark theme would lose, cut or leave behind."""
    page.set_viewport_size({"width": PAPER_WIDTH, "height": 900})
    page.emulate_media(media="print")
    try:
        return page.evaluate(_PAPER_FAULTS)
    finally:
        page.emulate_media(media="null")
