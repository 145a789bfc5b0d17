"""Write the notebooks without their solutions, into a folder that git ignores."""

import argparse
import hashlib
import json
import re
import sys
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tools.chapters.labels import Target, pages, targets
from tools.chapters.source import (
    BOOK,
    ROOT,
    all_outputs,
    code_cells,
    copy_outputs,
    has_tag,
    read_source,
)
from tools.chapters.stored import for_readers, glued_values, is_current, read_stored
from tools.console import escape_unprintable

HANDOUTS = ROOT / "handouts"
ANSWER = "*Your answer:*"
#: These cells serve the book's text, solutions included, and no other cell needs them.
_OF_THE_TEXT = "sentence-checks", "remove-cell"
_GATE = re.compile(
    r"^(?:`{3,}|:{3,})\{solution-(start|end)\}.*\n(?:.*\n)*?(?:`{3,}|:{3,})$",
    re.MULTILINE,
)
_LINKED_FILE = re.compile(r"(?:\]\(|\{(?:figure|image)\} )([\w/-]+\.\w+)(?=[)#\n])")


def without_solutions(source: NotebookNode) -> NotebookNode:
    """Put an empty place for the answer wherever the source has a solution."""
    cells, inside = [], False
    for cell in source.cells:
        if cell.cell_type == "code":
            if not inside and not any(has_tag(cell, tag) for tag in _OF_THE_TEXT):
                cells.append(cell)
            continue
        for position, part in enumerate(_GATE.split(cell.source)):
            if position % 2 == 0:
                if not inside and part.strip():
                    cells.append(new_markdown_cell(part.strip()))
            elif inside == (part == "start"):
                raise ValueError(f"a solution-{part} has no partner")
            elif inside := part == "start":
                cells += [new_markdown_cell(ANSWER), new_code_cell()]
    if inside:
        raise ValueError("a solution-start has no partner")
    return new_notebook(cells=cells)


def handout(name: str, labels: dict[str, Target]) -> NotebookNode:
    """Return a page's notebook with its stored outputs, and without its solutions."""
    source, stored = read_source(name), read_stored(name)
    if not is_current(stored, source):
        raise ValueError("its outputs are stale. Run: python -m tools.chapters")
    copy_outputs(stored, source)
    text = for_readers(name, without_solutions(source), labels, glued_values(source))
    notebook = nbformat.reads(text, as_version=4)
    del notebook.metadata["written"]
    # Any cell may glue a number that only a solution quotes.
    glued = [o for o in all_outputs(notebook) if "scrapbook" in o.get("metadata", {})]
    for cell in code_cells(notebook):
        cell.outputs = [output for output in cell.outputs if output not in glued]
    return notebook


def handout_files() -> dict[str, bytes]:
    """Return the numbered chapters, the problems, and every file that links reach."""
    labels, files = targets(), {}
    numbered = [name for name, number in pages().items() if number]
    wanted = [f"{name}.ipynb" for name in [*numbered, "problems"]]
    while wanted:
        if (file := wanted.pop()) in files:
            continue
        if file.endswith(".ipynb"):
            try:
                notebook = handout(file.removesuffix(".ipynb"), labels)
            except ValueError as error:
                raise ValueError(f"{file}: {error}") from error
            files[file] = f"{nbformat.writes(notebook)}\n".encode()
            texts = [c.source for c in notebook.cells if c.cell_type == "markdown"]
        else:
            files[file] = (BOOK / file).read_bytes()
            texts = [files[file].decode()] if file.endswith(".md") else []
        wanted += [link for text in texts for link in _LINKED_FILE.findall(text)]
    return files


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def write(files: dict[str, bytes], folder: Path) -> list[str]:
    """Write each file, unless someone has changed it. Return the names of those."""
    record, changed = folder / ".as-written.json", []
    try:
        as_written = json.loads(record.read_bytes())
    except (FileNotFoundError, json.JSONDecodeError):
        as_written = {}  # Then every file that differs counts as changed.
    for name, content in sorted(files.items()):
        path, digest = folder / name, _digest(content)
        ours = digest, as_written.get(name)
        if path.exists() and _digest(path.read_bytes()) not in ours:
            changed.append(name)
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        as_written[name] = digest
    record.write_text(json.dumps(as_written, indent=0), "utf-8", newline="\n")
    return changed


def main() -> int:
    command = "python -m tools.chapters.handouts"
    argparse.ArgumentParser(command, description=__doc__).parse_args()
    try:
        files = handout_files()
    except ValueError as error:
        print(error, file=sys.stderr)
        return 1
    changed = write(files, HANDOUTS)
    for name in changed:
        print(
            f"{HANDOUTS.name}/{name} has your changes, and stays as it is. "
            "Rename it to get a fresh one."
        )
    print(f"Wrote {len(files) - len(changed)} files to {HANDOUTS.name}/.")
    return 0


if __name__ == "__main__":
    escape_unprintable()
    sys.exit(main())
