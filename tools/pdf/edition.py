"""Write the printed edition: its pages in order, with the solutions at the back."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import matplotlib
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from nystrom_iw import __version__
from tools.chapters.labels import pages, parts, targets
from tools.chapters.prose import SOLUTION_END, SOLUTION_START
from tools.chapters.source import BOOK, copy_outputs, read_source, source_path
from tools.chapters.stored import HEADLINE, glued_values, is_current, read_stored
from tools.pdf.code import printed_code
from tools.pdf.contents import APPENDICES, CHAPTERS, PRINTED
from tools.pdf.outputs import output_blocks
from tools.pdf.text import PrintedText, latex, section_labels

HERE = Path(__file__).parent
_SOLUTION = re.compile(f"{SOLUTION_START}([\\w-]+)\n(.*?){SOLUTION_END}", re.DOTALL)


def _read(name: str) -> NotebookNode:
    if not source_path(name).exists():
        text = (BOOK / f"{name}.md").read_text("utf-8")
        return new_notebook(cells=[new_markdown_cell(text)])
    source, stored = read_source(name), read_stored(name)
    if not is_current(stored, source):
        raise SystemExit(f"{name} has stale outputs. Run: python -m tools.chapters")
    copy_outputs(stored, source)
    return source


def _blocks(notebook: NotebookNode, text: PrintedText, folder: Path) -> Iterator[str]:
    inputs = printed_code(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            yield text(cell.source)
            continue
        if cell.id in inputs:
            yield f"```python\n{inputs[cell.id]}\n```"
        yield from output_blocks(cell, text, folder)


def _openings() -> dict[str, str]:
    """Return the LaTeX that stands before a page, for those that start a part."""
    openings = {
        names[0]: rf"\part{{{title}}}"
        for title, names in parts().items()
        if names[0] in CHAPTERS
    }
    openings[CHAPTERS[0]] = r"\startchapters" + openings[CHAPTERS[0]]
    return openings | {APPENDICES[0]: r"\startappendices"}


def _preface(text: PrintedText) -> str:
    """Return the landing page up to its first section, and how to read on paper."""
    opening = source_path("index").read_text("utf-8").split("\n## ")[0]
    opening = re.sub(r"(?s).*?\n# .*?\n", "", opening, count=1)
    opening = opening.replace("_static/", "").rpartition("\n\n")[0]
    return text(f"# Preface\n{opening}\n\n{(HERE / 'preface.md').read_text('utf-8')}")


def printed_pages(folder: Path) -> dict[str, str]:
    """Return the text of each page, and write the pictures into ``folder``."""
    notebooks = {name: _read(name) for name in PRINTED}
    sources = (cell.source for each in notebooks.values() for cell in each.cells)
    labels, sections = targets(), section_labels("\n".join(sources))
    written = {"preface": _preface(PrintedText("preface", labels, {}, sections))}
    solutions, openings = ["# Solutions", latex(r"\startsolutions")], _openings()
    for name, notebook in notebooks.items():
        text = PrintedText(name, labels, glued_values(notebook), sections)
        page = "\n\n".join(_blocks(notebook, text, folder))
        if found := _SOLUTION.findall(page):
            number = f"Chapter {pages()[name]}: " if pages()[name] else ""
            solutions.append(f"## {number}{labels[name].text}")
        for label, solution in found:
            heading = rf"\solution{{{name}}}{{{label}}}{{{labels[label].text}}}"
            solutions += [latex(heading), solution]
        opening = latex(openings[name]) if name in openings else ""
        written[name] = f"{opening}\n{_SOLUTION.sub('', page)}"
        if name == APPENDICES[-1]:
            written["solutions"] = "\n\n".join(solutions) + latex(r"\startbackmatter")
    return written


def write_edition(folder: Path) -> None:
    """Write a Jupyter Book that the LaTeX builder can take as it is."""
    folder.mkdir(parents=True)
    written = printed_pages(folder)
    for name, page in (written | {"title": "# Title"}).items():
        (folder / f"{name}.md").write_text(page, "utf-8", newline="\n")
    chapters = [{"file": name} for name in written]
    contents = {"format": "jb-book", "root": "title", "chapters": chapters}
    (folder / "_toc.yml").write_text(yaml.safe_dump(contents), "utf-8", newline="\n")

    # Matplotlib's font for code has every sub- and superscript that the cells use.
    fonts = Path(matplotlib.get_data_path()).glob("fonts/ttf/DejaVuSansMono*.ttf")
    for_latex = [HERE / "printed.sty", *fonts]
    for file in HEADLINE, BOOK / "references.bib", *for_latex:
        shutil.copy(file, folder)
    settings = yaml.safe_load((HERE / "config.yml").read_text("utf-8"))
    settings["sphinx"]["local_extensions"] = {"tools.pdf.extension": str(BOOK.parent)}
    settings["sphinx"]["config"] |= {
        "latex_additional_files": [file.name for file in for_latex],
        "release": __version__,
    }
    (folder / "_config.yml").write_text(yaml.safe_dump(settings), "utf-8", newline="\n")
