"""A Sphinx extension for the printed edition: sizes, symbols and inline LaTeX."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from PIL import Image
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxRole

#: A picture of this many pixels, the book's usual seven inches, fills the line.
_FULL_WIDTH = 930
#: About so many characters of a table fit on a line.
_LINE = 85
#: Greek letters, arrows and operators, which only the font for formulas has.
_SYMBOL = re.compile("([\u0370-\u03ff\u2190-\u22ff])")


class _InlineLatex(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        return [_raw(self.text)], []


def _raw(code: str) -> nodes.raw:
    return nodes.raw("", code, format="latex")


def _size_pictures(tree: nodes.document, folder: Path) -> None:
    """Give all pictures one scale, so that their labels have one size."""
    for image in tree.findall(nodes.image):
        with Image.open(folder / image["uri"]) as picture:
            image["width"] = f"{min(100, 100 * picture.width // _FULL_WIDTH)}%"


def _width(entry: nodes.entry) -> int:
    return len(re.sub(r"\\[a-zA-Z]+(?:\{[\w:-]{9,}\})?|[{}^_]", "", entry.astext()))


def _columns(rows: list[list[nodes.entry]]) -> str:
    """Return a table's columns for LaTeX. If they do not fit, the longest wrap most."""
    widths = [max(map(_width, column)) + 4 for column in zip(*rows, strict=True)]
    if sum(widths) <= _LINE:
        return "".join(
            "r" if "text-right" in top["classes"] else "l" for top in rows[0]
        )
    shares = [round(10 * width**0.7) for width in widths]
    ragged = r">{\raggedright\arraybackslash}"
    return "".join(rf"{ragged}\X{{{share}}}{{{sum(shares)}}}" for share in shares)


def _set_tables(tree: nodes.document) -> None:
    for table in list(tree.findall(nodes.table)):
        rows = [list(row.findall(nodes.entry)) for row in table.findall(nodes.row)]
        before: list[nodes.Node] = [addnodes.tabular_col_spec(spec=_columns(rows))]
        if table.next_node(nodes.title):  # Keep the caption on the table's page.
            before.insert(0, _raw(rf"\Needspace{{{len(rows) + 7}\baselineskip}}"))
        table.parent[table.parent.index(table) : table.parent.index(table)] = before
        for paragraph in list(table.findall(nodes.paragraph)):
            if not paragraph.children:  # It would take two lines.
                paragraph.parent.remove(paragraph)


def _set_symbols(tree: nodes.document) -> None:
    for text in list(tree.findall(nodes.Text)):
        verbatim = nodes.FixedTextElement, nodes.literal, nodes.math
        pieces = _SYMBOL.split(text)
        if len(pieces) > 1 and not isinstance(text.parent, verbatim):
            text.parent.replace(
                text,
                [
                    _raw(rf"\ensuremath{{{{{piece}}}}}")
                    if odd % 2
                    else nodes.Text(piece)
                    for odd, piece in enumerate(pieces)
                ],
            )


def _mark_outputs(tree: nodes.document) -> None:
    for block in list(tree.findall(nodes.literal_block)):
        if block.get("language") == "text":
            start, end = _raw(r"\begin{printedoutput}"), _raw(r"\end{printedoutput}")
            block.replace_self([start, block.deepcopy(), end])


def _prepare(app: Sphinx, tree: nodes.document, name: str) -> None:
    _size_pictures(tree, Path(app.srcdir))
    _set_tables(tree)
    _set_symbols(tree)
    _mark_outputs(tree)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_role("latex", _InlineLatex())
    app.connect("doctree-resolved", _prepare)
    return {"parallel_read_safe": True}
