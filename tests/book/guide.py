"""What a reader copies from a page, and what the page's install provides.

``python -m tests.book.guide NAME`` prints a page's visible code.
"""

import re
import shlex
import sys
from functools import cache
from importlib import metadata
from textwrap import dedent

from myst_nb.core.read import read_myst_markdown_notebook
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tools.chapters.source import BOOK, source_path

HIDDEN = {"hide-input", "remove-cell", "sentence-checks"}
_BLOCK = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_INSTALL = re.compile(r'pip install (?:\.|"\.(\[[\w,]+\])")((?: [\w-]+)*)(?:`|$)', re.M)
#: An editable install exposes these too, but no wheel has them.
_REPOSITORY = {"benchmarks", "book", "tests", "tools"}


def page_text(name):
    path = source_path(name) if source_path(name).exists() else BOOK / f"{name}.md"
    return path.read_text("utf-8")


def code_blocks(text, *, hidden=False):
    """Return a page's code in order, with or without the cells that it hides."""
    blocks = []
    for cell in read_myst_markdown_notebook(text).cells:
        if cell.cell_type == "markdown":
            blocks += map(dedent, _BLOCK.findall(cell.source))
        elif hidden or not HIDDEN & set(cell.metadata.get("tags", [])):
            blocks.append(cell.source)
    return blocks


def visible_script(text):
    return "\n\n".join(code_blocks(text))


def named_install(text):
    """Return the requirements that a page names before its first section, if any."""
    if not (command := _INSTALL.search(text.partition("\n## ")[0])):
        return []
    extras, others = command.groups("")
    return [f"nystrom-iw{extras}", *shlex.split(others)]


def dependency_closure(requirements):
    """Return the names of the distributions that pip would install."""
    seen, waiting = set(), [Requirement(line) for line in requirements]
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        for extra in "", *requirement.extras:
            if (name, extra) in seen:
                continue
            seen.add((name, extra))
            for needed in map(Requirement, metadata.requires(name) or []):
                if not needed.marker or needed.marker.evaluate({"extra": extra}):
                    waiting.append(needed)
    return {name for name, _ in seen}


@cache
def _providers():
    return metadata.packages_distributions()


def missing_modules(requirements):
    """Return the top-level modules that are here, but that this install would lack."""
    installed = dependency_closure(requirements)
    return _REPOSITORY | {
        module
        for module, distributions in _providers().items()
        if installed.isdisjoint(map(canonicalize_name, distributions))
        and module not in sys.stdlib_module_names
    }


if __name__ == "__main__":
    sys.stdout.buffer.write(visible_script(page_text(sys.argv[1])).encode())
