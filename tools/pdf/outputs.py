"""Turn a cell's figures, sliders, tables and text into MyST for paper."""

import base64
import re
from collections.abc import Iterator
from pathlib import Path

from bs4 import BeautifulSoup, Tag
from nbformat import NotebookNode

from tools.chapters.source import has_tag
from tools.pdf.text import PrintedText, latex

#: What follows this in a slider's caption says what to try on a screen.
_ON_SCREEN = re.compile(r"\s*Move (?:the|a) slider.*", re.DOTALL)


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_<|$\[])", r"\\\1", text)


def _table(table: Tag) -> str:
    """Return a data frame's table in Markdown, with its header's rows joined."""

    def texts(row: Tag) -> list[str]:
        cells = row.select("th, td")
        spans = [int(str(cell.get("colspan", "1"))) for cell in cells]
        pairs = zip(cells, spans, strict=True)
        return [_escaped(cell.get_text()) for cell, span in pairs for _ in range(span)]

    columns = zip(*map(texts, table.select("thead tr")), strict=True)
    head = [", ".join(filter(None, column)) for column in columns]
    # A name that spans rows is missing from the start of the later ones.
    rows = [texts(row) for row in table.select("tbody tr")]
    rows = [[""] * (len(head) - len(row)) + row for row in rows]
    names = len(table.select("tbody tr")[0].select("th"))
    sides = [":--" if column < names else "--:" for column in range(len(head))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, sides, *rows])


def _still_caption(slider: Tag) -> str:
    caption = _ON_SCREEN.sub("", slider.select("figcaption")[0].get_text())
    settings = [
        " = ".join(span.get_text() for span in control.select("span"))
        for control in slider.select("label")
    ]
    return _escaped(f"{caption} Drawn for {' and '.join(settings)}.")


def _picture(png: str, file: Path, kind: str = "image", body: str = "") -> str:
    file.write_bytes(base64.b64decode(png))
    return f"```{{{kind}}} {file.name}\n:align: center\n{body}\n```"


def output_blocks(cell: NotebookNode, text: PrintedText, folder: Path) -> Iterator[str]:
    """Yield the cell's outputs, and write its pictures into ``folder``."""
    if has_tag(cell, "remove-cell"):
        return
    for number, output in enumerate(cell.outputs):
        data = output.get("data", {})
        file = folder / f"{text.name}-{cell.id}-{number}.png"
        page = BeautifulSoup(data.get("text/html", ""), "html.parser")
        figure = cell.metadata.get("mystnb", {}).get("figure")
        if slider := page.select_one(".slider-figure"):
            # The frame at which it starts. With a number, it would shift the others'.
            png = str(slider.select("img")[0]["src"]).partition(",")[2]
            yield latex(r"\begin{still}")
            yield _picture(png, file)
            yield _still_caption(slider) + latex(r"\end{still}")
        elif "image/png" in data and figure:
            body = f":name: {figure['name']}\n\n{text(figure['caption'])}"
            yield _picture(data["image/png"], file, "figure", body)
        elif "image/png" in data:
            yield _picture(data["image/png"], file)
        elif table := page.select_one("table"):
            yield _table(table)
        elif printed := output.get("text") or data.get("text/plain"):
            yield f"```text\n{printed.rstrip()}\n```"
