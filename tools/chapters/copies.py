"""Give the reader copies of the notebooks to edit, in a folder that git ignores."""

import hashlib
import json
import shutil
from itertools import count
from pathlib import Path

import nbformat
from nbformat.sign import NotebookNotary

from tools.chapters.source import BOOK, ROOT
from tools.console import escape_unprintable

COPIES = ROOT / "my-notebooks"


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def set_aside(notebook: Path) -> Path:
    """Copy an edited notebook to a name that is still free, and return that path."""
    COPIES.mkdir(exist_ok=True)
    paths = (COPIES / f"{notebook.stem}-edited-{number}.ipynb" for number in count(1))
    free = next(path for path in paths if not path.exists())
    shutil.copyfile(notebook, free)
    return free


def renew_copies() -> list[str]:
    """Copy each page, unless the reader has changed its copy.

    Returns the names of the changed copies whose page has changed too.
    """
    shutil.copytree(BOOK / "_static", COPIES / "_static", dirs_exist_ok=True)
    record = COPIES / ".as-copied.json"
    as_copied = json.loads(record.read_text("utf-8")) if record.exists() else {}
    behind = []
    for page in sorted([*BOOK.glob("*.ipynb"), *BOOK.glob("*.md")]):
        copy, digest = COPIES / page.name, _digest(page)
        if not copy.exists() or _digest(copy) in (digest, as_copied.get(page.name)):
            shutil.copyfile(page, copy)
            as_copied[page.name] = digest
            if copy.suffix == ".ipynb":
                # Jupyter runs the sliders' script only in a notebook that it trusts.
                NotebookNotary().sign(nbformat.read(copy, nbformat.NO_CONVERT))
        elif as_copied.get(page.name) != digest:
            behind.append(page.name)
    record.write_text(json.dumps(as_copied, indent=0), "utf-8", newline="\n")
    return behind


if __name__ == "__main__":
    escape_unprintable()
    for name in renew_copies():
        print(
            f"{COPIES.name}/{name} has your changes, and stays as it is. "
            "Rename it to get the book's newer version beside it."
        )
