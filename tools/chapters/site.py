"""A Sphinx extension: the data behind the pages' own scripts, and no unused ones."""

import json
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from tools.chapters.labels import parts, targets


def _choose_scripts(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    if page == "search":
        app.add_js_file("page-texts.js")
        app.add_js_file("search.js")
    # Thebe would need a server, and Jupyter Book has its constants declared twice.
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]


def _prose(tree: nodes.document) -> str:
    """Return the page's text, a paragraph a line, with its longer formulas left out."""
    for node in list(tree.findall(nodes.Element)):
        is_tex = isinstance(node, nodes.math) and not node.astext().isalnum()
        if is_tex or node.tagname in ("math_block", "PendingGlueReference"):
            node.parent.replace(node, nodes.Text("…"))
    kinds = nodes.paragraph, nodes.title, nodes.term, nodes.caption
    blocks = tree.findall(lambda node: isinstance(node, kinds))
    return "\n".join(" ".join(block.astext().split()) for block in blocks)


def _write_data(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    guide = parts()["User guide"] + parts()["Guide to raw tables"]
    texts = {
        name: {
            "text": _prose(app.env.get_doctree(name)),
            "is_guide": name.removeprefix("book/") in guide,
        }
        for name in sorted(app.env.found_docs)
    }
    homes = {label: Path(target.file).stem for label, target in targets().items()}
    for file, data in ("page-texts", texts), ("label-pages", homes):
        constant = file.upper().replace("-", "_")
        script = f"const {constant} = {json.dumps(data)};\n"
        Path(app.outdir, "_static", f"{file}.js").write_text(script)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_js_file("book.js")
    app.connect("html-page-context", _choose_scripts, priority=900)
    app.connect("build-finished", _write_data)
    return {"parallel_read_safe": True}
