"""The handouts have no solution and no dead link, still run, and spare any change."""

import json
import re
import sys

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tests import deadlines
from tools.chapters import handouts
from tools.chapters.handouts import ANSWER, handout_files, without_solutions, write
from tools.chapters.labels import pages, targets
from tools.chapters.run import execute
from tools.chapters.source import all_outputs, code_cells, source_path
from tools.chapters.stored import read_stored

START = "```{solution-start} a\n:class: dropdown\n```"
END = "```{solution-end}\n```"


@pytest.fixture(scope="module")
def files():
    return handout_files()


@pytest.fixture
def notebooks(files):
    return {
        file.removesuffix(".ipynb"): nbformat.reads(content.decode(), as_version=4)
        for file, content in files.items()
        if file.endswith(".ipynb")
    }


def text(notebook):
    return "\n".join(cell.source for cell in notebook.cells)


def pieces(text):
    """Return the lines and sentences that are long enough to be recognized."""
    return {s.strip() for s in re.split(r"\n|(?<=[.?]) ", text) if len(s.strip()) > 20}


def test_every_chapter_is_there_and_no_link_is_dead(files, notebooks):
    assert {name for name, number in pages().items() if number} < set(notebooks)
    assert "problems" in notebooks
    for name, notebook in notebooks.items():
        prose = "\n".join(c.source for c in notebook.cells if c.cell_type != "code")
        for file, label in re.findall(r"\]\((?!http)([^)#\s]*)#?([\w-]*)\)", prose):
            file = file or f"{name}.ipynb"
            assert file in files, f"{name} links to {file}"
            if label and file.endswith(".ipynb"):
                assert f'<a id="{label}">' in text(notebooks[file[:-6]]), (name, label)


def test_no_sentence_or_line_of_a_solution_is_left(notebooks):
    """The solutions are found another way here: by their folds in the notebook."""
    fold = re.compile(r"<details><summary>Solution.*?\n\n(.*?)\n\n</details>", re.S)
    for name, notebook in notebooks.items():
        secret, public = [], []
        for cell in read_stored(name).cells:
            shown = "\n".join([cell.source, *printed(cell)])
            if cell.metadata.get("collapsed"):
                secret.append(shown)
            elif "sentence-checks" not in cell.metadata.get("tags", []):
                secret += fold.findall(shown)
                public.append(fold.sub("", shown))
        public = "\n".join(public)
        secret = {piece for piece in pieces("\n".join(secret)) if piece not in public}
        assert secret or not pages()[name], f"{name} has no solution to look for"
        left = [text(notebook), *(t for cell in notebook.cells for t in printed(cell))]
        left = "\n".join(left)
        assert {piece for piece in secret if piece in left} == set(), name
        assert not re.search(r"\bquote\(|summary>Solution|scrapbook", str(notebook))


def printed(cell):
    return [output.get("text", "") for output in cell.get("outputs", [])]


def test_each_exercise_is_followed_by_an_empty_place(notebooks):
    for name, notebook in notebooks.items():
        marks = re.findall(
            rf"\*\*Exercise [\d.]+\*\*|{re.escape(ANSWER)}", text(notebook)
        )
        exercises = source_path(name).read_text("utf-8").count("{exercise}")
        assert [mark == ANSWER for mark in marks] == [False, True] * exercises, name
        for cell, following in zip(notebook.cells, notebook.cells[1:], strict=False):
            if cell.source == ANSWER:
                assert following.cell_type == "code"
                assert not following.source and not following.outputs


def test_no_handout_uses_a_name_that_only_a_solution_defines(files, tmp_path):
    write(files, tmp_path)
    control = new_notebook(cells=[new_code_cell("print(only_in_a_solution)")])
    nbformat.write(control, tmp_path / "control.ipynb")
    options = "--isolated", "--no-cache", "--select=F821", "--output-format=json"
    command = [sys.executable, "-m", "ruff", "check", *options, str(tmp_path)]
    found = json.loads(deadlines.run(command).stdout)
    assert [f["message"] for f in found] == ["Undefined name `only_in_a_solution`"]


@pytest.mark.slow
@pytest.mark.parametrize("name, unfinished", [("theorem", 0), ("problems", 6)])
def test_a_handout_runs_to_the_end(notebooks, name, unfinished):
    execute(notebook := notebooks[name])
    lines = [line for cell in code_cells(notebook) for line in printed(cell)]
    assert sum(line.startswith("Not finished") for line in lines) == unfinished
    assert len(all_outputs(notebook)) >= 6


def test_figures_captions_and_glued_numbers_of_a_solution_go_too(monkeypatch):
    def glued(name, value):
        data = {"application/papermill.record/text/plain": repr(value)}
        return new_output("display_data", data, metadata={"scrapbook": {"name": name}})

    figure = {"figure": {"name": "result-fig-fit", "caption": "SECRET"}}
    picture = new_output("display_data", {"image/png": "SECRET"})
    cells = [
        new_markdown_cell("# Title\n\nWe measure {glue:text}`open`."),
        new_code_cell("x = 1", outputs=[glued("hidden", "SECRET")]),
        new_markdown_cell(f"Why?\n\n{START}\n\nSECRET {{cite:t}}`rudi2015`"),
        new_code_cell("SECRET", metadata={"mystnb": figure}, outputs=[picture]),
        new_markdown_cell(f"SECRET {{glue:text}}`hidden`\n\n{END}\n\nNext."),
        new_code_cell(
            "SECRET", metadata={"tags": ["remove-cell"]}, outputs=[glued("open", 42)]
        ),
        new_code_cell("SECRET", metadata={"tags": ["sentence-checks"]}),
    ]
    for reader in "read_source", "read_stored":
        monkeypatch.setattr(handouts, reader, lambda _: new_notebook(cells=cells))
    labels = targets()
    with pytest.raises(ValueError, match="stale"):
        handouts.handout("problems", labels)
    monkeypatch.setattr(handouts, "is_current", lambda *_: True)
    notebook = handouts.handout("problems", labels)
    expected = ["# Title\n\nWe measure 42.", "x = 1", "Why?", ANSWER, "", "Next."]
    assert [cell.source for cell in notebook.cells] == expected
    assert "SECRET" not in str(notebook)


@pytest.mark.parametrize("gates", [[START], [END], [START, START, END]])
def test_a_solution_that_is_not_closed_is_an_error(gates):
    source = new_notebook(cells=[new_markdown_cell("\n\n".join(gates))])
    with pytest.raises(ValueError, match="has no partner"):
        without_solutions(source)


def test_a_changed_file_is_never_overwritten(tmp_path):
    (tmp_path / "theirs").write_bytes(b"mine")
    names = "edited", "plain", "theirs"
    assert write(dict.fromkeys(names, b"old"), tmp_path) == ["theirs"]
    (tmp_path / "edited").write_bytes(b"mine")
    for content in b"old", b"new", b"newer":
        assert write(dict.fromkeys(names, content), tmp_path) == ["edited", "theirs"]
        assert [(tmp_path / n).read_bytes() for n in names] == [
            b"mine",
            content,
            b"mine",
        ]
    (tmp_path / "edited").rename(tmp_path / "renamed")
    (tmp_path / ".as-written.json").write_text("damaged", "utf-8")
    assert write(dict.fromkeys(names, b"last"), tmp_path) == ["plain", "theirs"]
    assert (tmp_path / "edited").read_bytes() == b"last"


def test_the_command_names_what_it_keeps(files, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(handouts, "HANDOUTS", tmp_path)
    monkeypatch.setattr(handouts, "handout_files", lambda: files)
    monkeypatch.setattr(sys, "argv", ["handouts"])
    (tmp_path / "result.ipynb").write_text("mine", "utf-8")
    assert handouts.main() == 0
    assert "result.ipynb has your changes" in capsys.readouterr().out
    nbformat.validate(nbformat.read(tmp_path / "problems.ipynb", as_version=4))
