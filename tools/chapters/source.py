"""Read a chapter's source, and join it with outputs."""

from pathlib import Path

from myst_nb.core.read import read_myst_markdown_notebook
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parents[2]
BOOK = ROOT / "book"
PDF = ROOT / "_build" / "pdf" / "nystrom-iw.pdf"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
#: What every failed check of a sentence says.
OF_THE_DEFAULTS = "That sentence belongs to the default values of the parameters"
_CHECKS_HEADER = f'''# Each check guards the sentence that it quotes.
def quote(sentence):
    return (
        f'The text says "{{sentence}}", but this run does not bear it out. '
        "{OF_THE_DEFAULTS}. "
        "After an edit this is a finding, not a bug: all the cells above have run."
    )

'''


def chapter_names() -> list[str]:
    return sorted(path.stem for path in BOOK.glob("source/*.md"))


def source_path(name: str) -> Path:
    return BOOK / "source" / f"{name}.md"


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def all_outputs(notebook: NotebookNode) -> list[NotebookNode]:
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def has_tag(cell: NotebookNode, tag: str) -> bool:
    return tag in cell.metadata.get("tags", [])


def read_source(name: str) -> NotebookNode:
    """Return the chapter as a MyST notebook with no outputs.

    A cell with the option ``embed: {NAME: PATH}`` starts by setting NAME to the text of
    that file, so that the notebook runs away from a clone. A cell with the tag
    ``sentence-checks`` is folded, and starts by defining ``quote``.
    """
    notebook = read_myst_markdown_notebook(source_path(name).read_text("utf-8"))
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"cell-{number}"
        for variable, path in cell.metadata.pop("embed", {}).items():
            text = (ROOT / path).read_text("utf-8")
            line = f'{variable} = r"""\n{text}"""  # noqa: E501'
            cell.source = f"{line}\n{cell.source}".strip()
        if has_tag(cell, "sentence-checks"):
            cell.source = f"{_CHECKS_HEADER}\n{cell.source.lstrip()}"
            cell.metadata.tags.append("hide-input")
            cell.metadata.mystnb = {
                f"code_prompt_{verb.lower()}": f"{verb} the checks of this page's text"
                for verb in ("Show", "Hide")
            }
    return notebook


def same_code(one: NotebookNode, other: NotebookNode) -> bool:
    return [c.source for c in code_cells(one)] == [c.source for c in code_cells(other)]


def copy_outputs(origin: NotebookNode, destination: NotebookNode) -> None:
    pairs = zip(code_cells(origin), code_cells(destination), strict=True)
    for count, (cell, copy) in enumerate(pairs, 1):
        copy.outputs, copy.execution_count = cell.outputs, count
        for output in copy.outputs:
            if "execution_count" in output:
                output.execution_count = count
