"""The tool that stores the chapters, on a book of one tiny chapter."""

import base64
import io
from copy import deepcopy

import nbformat
import pytest
from PIL import Image, ImageDraw

from tools.chapters import copies, figures, source, stored
from tools.chapters.__main__ import refresh
from tools.chapters.labels import Target
from tools.chapters.prose import Prose

pytestmark = pytest.mark.slow

CHAPTER = """# Tiny

```{code-cell} python
print(6 * 7)
```

Some prose.
"""


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    for module in source, stored, copies:
        monkeypatch.setattr(module, "BOOK", tmp_path)
    monkeypatch.setattr(copies, "COPIES", tmp_path / "copies")
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setattr(stored, "pages", lambda: {"tiny": None})
    (tmp_path / "source").mkdir()
    (tmp_path / "_static").mkdir()
    (tmp_path / "source/tiny.md").write_text(CHAPTER, "utf-8")
    return tmp_path / "source/tiny.md"


def replace(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def test_only_changed_code_or_outputs_are_run_again_and_no_edit_is_lost(chapter):
    notebook = stored.stored_path("tiny")
    assert refresh("tiny", {}) and '"42' in notebook.read_text("utf-8")
    replace(chapter, "Some prose", "Other prose")
    assert not refresh("tiny", {}) and "Other prose" in notebook.read_text("utf-8")
    replace(chapter, "6 * 7", "6 * 9")
    assert refresh("tiny", {}) and '"54' in notebook.read_text("utf-8")
    replace(notebook, '"54', '"55')
    assert not stored.is_current(stored.read_stored("tiny"), source.read_source("tiny"))
    replace(notebook, "6 * 9", "6 * 8")
    assert refresh("tiny", {}) and "6 * 9" in notebook.read_text("utf-8")
    replace(notebook, "Other prose", "My notes")
    assert not refresh("tiny", {}) and "Other prose" in notebook.read_text("utf-8")
    first, second = sorted(copies.COPIES.iterdir())
    assert "6 * 8" in first.read_text("utf-8") and "My notes" in second.read_text(
        "utf-8"
    )


def test_a_copy_follows_the_book_until_the_reader_changes_it(chapter):
    refresh("tiny", {})
    notebook, copy = stored.stored_path("tiny"), copies.COPIES / "tiny.ipynb"
    assert copies.renew_copies() == []
    replace(notebook, "Some prose", "Newer prose")
    assert copies.renew_copies() == [] and copy.read_text(
        "utf-8"
    ) == notebook.read_text("utf-8")
    replace(copy, "6 * 7", "6 * 8")
    edited = copy.read_text("utf-8")
    assert copies.renew_copies() == [] and copy.read_text("utf-8") == edited
    replace(notebook, "Newer prose", "Newest prose")
    assert copies.renew_copies() == ["tiny.ipynb"] and copy.read_text("utf-8") == edited
    (copies.COPIES / ".as-copied.json").unlink()
    assert copies.renew_copies() == ["tiny.ipynb"] and copy.read_text("utf-8") == edited
    copy.unlink()
    assert copies.renew_copies() == [] and copy.read_text(
        "utf-8"
    ) == notebook.read_text("utf-8")


@pytest.mark.parametrize("kind", ["DeprecationWarning", "FutureWarning"])
def test_a_deprecation_fails_the_run(chapter, kind):
    replace(chapter, "print(6 * 7)", f"import warnings; warnings.warn('old', {kind})")
    with pytest.raises(Exception, match=f"{kind}.*old"):
        refresh("tiny", {})


def showing(line=50, shade=0):
    image, buffer = Image.new("RGB", (200, 100), "white"), io.BytesIO()
    ImageDraw.Draw(image).line([0, line, 200, line], fill=(shade,) * 3)
    image.save(buffer, format="png")
    png = base64.b64encode(buffer.getvalue()).decode()
    data = {"image/png": png, "text/html": f'<img src="data:image/png;base64,{png}">'}
    outputs = [nbformat.v4.new_output("display_data", data)]
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=outputs)])


def test_an_unchanged_figure_keeps_its_bytes():
    old, same, moved = showing(), showing(shade=9), showing(line=51)
    before = deepcopy(moved)
    for fresh in same, moved:
        figures.keep_unchanged_figures(fresh, old)
    assert same.cells[0].outputs == old.cells[0].outputs
    assert moved == before


@pytest.mark.parametrize("text", ["{term}`x`", "{ref}`lost`", ":::{tip}\nx\n:::"])
def test_markup_with_no_plain_form_is_refused(text):
    with pytest.raises(ValueError, match="tiny.ipynb"):
        Prose("tiny.ipynb", {"x": Target("a.md", "A")}, {})(text)
