"""Write and read the stored notebooks, and tell when one is out of date."""

import base64
import hashlib
import json
import re
from ast import literal_eval
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from tools.chapters.figures import images
from tools.chapters.labels import Target, full_reference, pages
from tools.chapters.prose import SOLUTION_END, SOLUTION_START, Prose, anchor, fold
from tools.chapters.source import BOOK, KERNEL, all_outputs, code_cells, same_code

HEADLINE = BOOK / "_static" / "result.png"
_GLUED = "application/papermill.record/text/plain"
#: The tags that mean something to the tests, or to a reader of the notebook.
_KEPT_TAGS = "parameters", "sentence-checks", "varies"


def stored_path(name: str) -> Path:
    return BOOK / f"{name}.ipynb"


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _text_digest(notebook: NotebookNode) -> str:
    return _digest([cell.source for cell in notebook.cells if cell.source.strip()])


def _run_digest(notebook: NotebookNode) -> str:
    return _digest([(cell.source, cell.outputs) for cell in code_cells(notebook)])


def read_stored(name: str) -> NotebookNode:
    """Return the notebook, or an empty one."""
    if not stored_path(name).exists():
        return new_notebook()
    return nbformat.read(stored_path(name), as_version=4)


def was_edited(stored: NotebookNode) -> bool:
    """Tell whether someone has changed the notebook's cells since it was written."""
    recorded = stored.metadata.get("written", {}).get("text")
    return bool(stored.cells) and recorded != _text_digest(stored)


def is_current(stored: NotebookNode, source: NotebookNode) -> bool:
    """Tell whether the stored outputs came from one whole run of the source's code."""
    recorded = stored.metadata.get("written", {}).get("run")
    return recorded == _run_digest(stored) and same_code(stored, source)


def headline_figure() -> bytes:
    """Return the first chapter's last figure, which the landing page shows too."""
    *_, last = images(all_outputs(read_stored("result")))
    return base64.b64decode(last)


def glued_values(notebook: NotebookNode) -> dict[str, str]:
    """Return the computed numbers that the prose quotes, by name."""
    return {
        output.metadata.scrapbook.name: str(literal_eval(output.data[_GLUED]))
        for output in all_outputs(notebook)
        if "scrapbook" in output.get("metadata", {})
    }


def _code(cell: NotebookNode, prose: Prose, folded: bool) -> Iterator[NotebookNode]:
    """Yield the cell, hidden where the book hides it, and then any caption."""
    cell = deepcopy(cell)
    tags, options = cell.metadata.get("tags", []), cell.metadata.get("mystnb", {})
    cell.metadata = {}
    if folded:
        hidden = {"source_hidden": True, "outputs_hidden": True}
        cell.metadata = {"collapsed": True, "jupyter": hidden}
    elif {"hide-input", "remove-cell"} & set(tags):
        cell.metadata = {"jupyter": {"source_hidden": True}}
    if kept := [tag for tag in tags if tag in _KEPT_TAGS]:
        cell.metadata["tags"] = kept
    for output in cell.outputs:
        if "image/png" in output.get("data", {}) and "image" in options:
            output.metadata["image/png"] = {"alt": options["image"]["alt"]}
    yield cell
    if figure := options.get("figure"):
        name = f"{anchor(figure['name'])}**{prose.targets[figure['name']].text}**"
        caption = f"{name} {prose(figure['caption'])}"
        yield new_markdown_cell(fold("Caption", caption) if folded else caption)


def _cells(source: NotebookNode, prose: Prose) -> Iterator[NotebookNode]:
    summary = ""  # Of the fold that the next text goes into, inside a solution.
    for cell in source.cells:
        if cell.cell_type == "code":
            yield from _code(cell, prose, bool(summary))
            continue
        parts = []
        for part in re.split(f"({SOLUTION_START}|{SOLUTION_END})", prose(cell.source)):
            if part in (SOLUTION_START, SOLUTION_END):
                summary = "Solution" if part == SOLUTION_START else ""
            elif part := part.strip():
                parts.append(fold(summary, part) if summary else part)
                summary = summary and "Solution, continued"
        if parts:
            yield new_markdown_cell("\n\n".join(parts))


def for_readers(
    name: str,
    source: NotebookNode,
    targets: dict[str, Target],
    values: dict[str, str] | None = None,
) -> str:
    """Return the text of the stored notebook, for a source that has its outputs.

    ``values`` are the numbers that the prose quotes, if the source lacks their cells.
    """
    prose = Prose(stored_path(name).name, targets, values or glued_values(source))
    cells = list(_cells(source, prose))
    if number := pages()[name]:
        cells[0].source = cells[0].source.replace("\n# ", f"\n# {number}. ", 1)
    if prose.cited:
        works = sorted(f"- {full_reference(key)}" for key in prose.cited)
        cells.append(new_markdown_cell("\n".join(["## References\n", *works])))
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
    notebook = new_notebook(cells=cells)
    notebook.metadata = {
        "kernelspec": KERNEL,
        "language_info": {"name": "python"},
        "written": {
            "from": f"source/{name}.md",
            "text": _text_digest(notebook),
            "run": _run_digest(notebook),
        },
    }
    return nbformat.writes(notebook) + "\n"
