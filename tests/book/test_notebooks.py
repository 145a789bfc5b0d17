"""The form of the stored chapters, on which nbval's comparison relies."""

import re
from pathlib import Path

import nbformat
import pytest

from nystrom_iw.centers import _selection as selection

BOOK = Path(__file__).parents[2] / "book"
NOTEBOOKS = {path.stem: nbformat.read(path, 4) for path in sorted(BOOK.glob("*.ipynb"))}
CHAPTERS = [name for name in NOTEBOOKS if name not in ("index", "errata", "claims")]


def cells(name, kind):
    return [cell for cell in NOTEBOOKS[name].cells if cell.cell_type == kind]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_every_cell_is_compared(name):
    for cell in cells(name, "code"):
        # nbval passes over a cell that has no count, or is marked.
        assert cell.execution_count is not None, "run make outputs"
        assert "nbval" not in (cell.source + str(cell.metadata)).lower()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_only_text_is_stored(name):
    for cell in cells(name, "code"):
        for output in cell.outputs:
            assert output.get("name") != "stderr"
            assert all(kind.endswith("text/plain") for kind in output.get("data", {}))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_needs_only_the_package(name):
    code = "\n".join(cell.source for cell in cells(name, "code"))
    assert not re.search(r"(from|import) (tests|benchmarks|tools)\b|[\"']\.\./", code)
    assert not re.search(r"nystrom_iw[\w.]*(\.| import )_", code), "a private name"


def test_the_rule_for_auto_is_quoted_as_the_library_has_it():
    prose = "\n".join(cell.source for cell in cells("centers", "markdown"))
    assert f"starts with {selection.AUTO_SIZES[0]} centers" in prose
    assert f"at most {selection._LOST_SHARE:.0%} of the number of centers" in prose
    assert f"At {selection.AUTO_SIZES[-1]:,} centers it stops" in prose


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_asserts_summarizes_and_has_solved_exercises(name):
    prose = "\n".join(cell.source for cell in cells(name, "markdown"))
    assert any("assert" in cell.source for cell in cells(name, "code"))
    assert "## What to remember" in prose
    exercises = len(re.findall(r"\{exercise(-start)?\}", prose))
    folded = re.findall(
        r"\{solution(?:-start)?\}.*\n(?::.*\n)*?:class: dropdown", prose
    )
    assert 2 <= exercises == len(folded) <= 4
