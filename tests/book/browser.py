"""Open pages of the built book in Chromium, and list what is wrong with them."""

import os
import shutil
from urllib.parse import urlparse

import pytest

WIDTHS = {"desktop": 1280, "phone": 390}

_FAULTS = r"""
async () => {
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  const report = (kind, nodes) =>
    nodes.forEach((node) => faults.push(`${kind}: ${node.textContent.slice(0, 90)}`));
  await window.MathJax?.startup?.promise;
  all("details").forEach((folded) => (folded.open = true));
  await Promise.all(all("img").map((image) => image.decode().catch(() => {})));

  report("unrendered", all(".math").filter((m) => !m.querySelector("mjx-container")));
  report("syntax error", all("mjx-merror"));
  report("undefined macro", all('mjx-assistive-mml mtext[mathcolor="red"]'));

  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, .math, mjx-container, script, style")
    .forEach((node) => node.remove());
  for (const [text] of article.textContent.matchAll(/.{0,30}(\$|\\[a-zA-Z]+).{0,30}/g))
    faults.push(`raw TeX: ${text}`);

  for (const image of all("article img")) {
    const name = image.src.slice(-40);
    if (!image.naturalWidth) faults.push(`missing figure: ${name}`);
    if (!image.alt || /\.png$/.test(image.alt)) faults.push(`no alt text: ${name}`);
  }
  report("missing figure", all(".cell_output pre")
    .filter((node) => node.textContent.includes("<Figure size")));

  // A phone scrolls long formulas. On a desktop, a cut one would be misread.
  if (window.innerWidth > 1000)
    report("cut formula", all("div.math, div.math > mjx-container")
      .filter((node) => node.scrollWidth > node.clientWidth + 4));
  report("no docstring", all("dd")
    .filter((node) => /^\s*Alias for field/.test(node.textContent)));

  const page = document.documentElement;
  if (page.scrollWidth > page.clientWidth + 1)
    faults.push(`sideways scrolling: ${page.scrollWidth} > ${page.clientWidth}`);
  return faults;
}
"""


def require(condition, reason):
    if not condition:
        (pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip)(reason)


def find_chromium():
    names = ("chromium", "google-chrome", "chromium-browser")
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium())


def open_page(browser, path, width):
    """Return the page, and the list that collects its failed and outside requests."""
    page = browser.new_page(viewport={"width": width, "height": 900})
    requests = []

    def block(route):
        requests.append(f"outside request: {route.request.url}")
        route.abort()

    page.route(lambda url: urlparse(url).scheme not in ("file", "data", "blob"), block)
    page.on("requestfailed", lambda request: requests.append(f"failed: {request.url}"))
    page.goto(path.resolve().as_uri())
    return page, requests


def faults(page):
    return page.evaluate(_FAULTS)
