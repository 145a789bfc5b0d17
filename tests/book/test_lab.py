"""The reader's copies in JupyterLab, served on the loopback address."""

import json
import os
import re
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

from tools.chapters import copies
from tools.chapters.labels import pages

pytestmark = pytest.mark.slow

# Otherwise Lab draws only the cells in view, and asks about news.
SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false"},
}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    home = tmp_path_factory.mktemp("lab")
    for name, values in SETTINGS.items():
        path = home / f"config/lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values), "utf-8")
    folders = {f"JUPYTER_{d}_DIR": str(home / d.lower()) for d in ("CONFIG", "DATA")}
    options = {"cwd": home / "copies", "env": os.environ | folders}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(copies, "COPIES", options["cwd"])
        patch.setenv("JUPYTER_DATA_DIR", folders["JUPYTER_DATA_DIR"])
        copies.renew_copies()
    # On Windows, "jupyter lab" starts a second process, which would outlive the first.
    jupyter = [sys.executable, "-m", "jupyterlab"]
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    offline = ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    with subprocess.Popen([*jupyter, *flags, *offline], **options) as server:
        try:
            for _ in range(600):
                if found := [*home.glob("data/runtime/jpserver-*-open.html")]:
                    break
                time.sleep(0.1)
            info = json.loads(
                next(found[0].parent.glob("jpserver-*.json")).read_text("utf-8")
            )
            yield f"{info['url']}lab/tree/{{}}.ipynb?reset&token={info['token']}"
        finally:
            server.terminate()


def test_a_notebook_reads_like_the_book(browser, lab):
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(60_000)
    page.goto(lab.format("covariate-shift"))
    notebook = page.locator(".jp-Notebook:visible")
    expect(notebook).to_contain_text("References")
    expect(notebook.locator("blockquote mjx-container").first).to_be_attached()
    expect(notebook.locator(".jp-RenderedImage img").first).to_be_visible()
    expect(notebook.locator("mjx-merror")).to_have_count(0)
    prose = " ".join(notebook.locator(".jp-RenderedMarkdown").all_inner_texts())
    assert "Definition 2.1" in prose and not re.search(
        r"\{[a-z:]+\}|:::|\(\S+-\S+\)=", prose
    )

    figure = notebook.locator(".slider-figure").first
    first = figure.locator("img").get_attribute("src")
    figure.get_by_role("slider").first.press("End")
    expect(figure.locator("img")).not_to_have_attribute("src", first)

    notebook.locator("a[href*='wrong-weights']").first.click()
    expect(notebook.locator("h1")).to_contain_text(f"{pages()['wrong-weights']}. ")
    page.close()
