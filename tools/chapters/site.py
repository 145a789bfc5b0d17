"""A Sphinx extension: the data behind the pages' own scripts, and no unused ones."""

import json
import shutil
from collections import defaultdict
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.domains import IndexEntry

from tools.chapters.labels import pages, parts, targets
from tools.chapters.page_text import PageText, read_page
from tools.chapters.source import PDF

_SCRIPTS = "book.js", "formulas.js", "scrolling.js", "zoom.js", "print.js"


def _choose_scripts(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if page == "search":
        app.add_js_file("page-texts.js")
        app.add_js_file("search.js")
    # Thebe would need a server, and Jupyter Book has its constants declared twice.
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]


def _offer_pdf(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """If ``make pdf`` has run, publish its file with the site, behind a button."""
    if not PDF.exists():
        return
    if page == app.config.root_doc:
        shutil.copy(PDF, app.outdir)
    button = {
        "type": "link",
        "url": context["pathto"](PDF.name, 1),
        "tooltip": "The whole book as a PDF",
        "icon": "fas fa-book",
        "label": "whole-book-button",
    }
    context["header_buttons"].insert(0, button)


def _page(app: Sphinx, name: str) -> PageText:
    return read_page(Path(app.outdir, f"{name}.html"))


def _name_statements(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Fill the proof index with names and titles, where sphinx-proof puts labels."""
    if page != "prf-prf":
        return
    kinds = defaultdict(list)
    for name in (f"book/{name}" for name in pages()):
        text = _page(app, name)
        for label, number, title in text.statements:
            entry = IndexEntry(number, 0, name, label, title, "", text.title)
            kinds[number.split()[0]].append(entry)
    context["content"] = sorted(kinds.items())


def _write_data(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    guide = parts()["User guide"] + parts()["Guide to raw tables"]
    texts = {
        name: {
            "text": _page(app, name).prose,
            "is_guide": name.removeprefix("book/") in guide,
        }
        for name in sorted(app.env.found_docs)
    }
    homes = {label: Path(target.file).stem for label, target in targets().items()}
    for file, data in ("page-texts", texts), ("label-pages", homes):
        constant = file.upper().replace("-", "_")
        script = f"const {constant} = {json.dumps(data)};\n"
        Path(app.outdir, "_static", f"{file}.js").write_text(
            script, "utf-8", newline="\n"
        )


def setup(app: Sphinx) -> dict[str, Any]:
    for script in _SCRIPTS:
        app.add_js_file(script)
    app.connect("html-page-context", _name_statements)
    app.connect("html-page-context", _offer_pdf, priority=900)
    app.connect("html-page-context", _choose_scripts, priority=900)
    app.connect("build-finished", _write_data)
    return {"parallel_read_safe": True}
