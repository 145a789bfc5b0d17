"""The tool that stores the chapters, on a book of one tiny chapter."""

import base64
import io
from copy import deepcopy

import nbformat
import pytest
from PIL import Image, ImageDraw

from tools.chapters import outputs, source, stored
from tools.chapters.__main__ import refresh
from tools.chapters.labels import Target
from tools.chapters.prose import Prose

CHAPTER = """# Tiny

```{code-cell} python
print(6 * 7)
```

Some prose.
"""


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    for module in source, stored:
        monkeypatch.setattr(module, "BOOK", tmp_path)
    monkeypatch.setattr(stored, "pages", lambda: {"tiny": None})
    (tmp_path / "source").mkdir()
    (tmp_path / "source/tiny.md").write_text(CHAPTER)
    return tmp_path / "source/tiny.md"


def replace(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_only_changed_code_or_outputs_are_run_again_and_no_edit_is_lost(chapter):
    notebook = stored.stored_path("tiny")
    assert refresh("tiny", {}) and '"42' in notebook.read_text()
    replace(chapter, "Some prose", "Other prose")
    assert not refresh("tiny", {}) and "Other prose" in notebook.read_text()
    replace(chapter, "6 * 7", "6 * 9")
    assert refresh("tiny", {}) and '"54' in notebook.read_text()
    replace(notebook, '"54', '"55')
    assert not stored.is_current(stored.read_stored("tiny"), source.read_source("tiny"))
    replace(notebook, "6 * 9", "6 * 8")
    with pytest.raises(ValueError, match="was edited.*source/tiny.md"):
        refresh("tiny", {})
    assert "6 * 8" in notebook.read_text()


@pytest.mark.parametrize("kind", ["DeprecationWarning", "FutureWarning"])
def test_a_deprecation_fails_the_run(chapter, kind):
    replace(chapter, "print(6 * 7)", f"import warnings; warnings.warn('old', {kind})")
    with pytest.raises(Exception, match=f"{kind}.*old"):
        refresh("tiny", {})


def showing(text="error 0.25 in 1.5 s", line=50, shade=0, tags=()):
    image, buffer = Image.new("RGB", (200, 100), "white"), io.BytesIO()
    ImageDraw.Draw(image).line([0, line, 200, line], fill=(shade,) * 3)
    image.save(buffer, format="png")
    png = base64.b64encode(buffer.getvalue()).decode()
    html = f'<img src="data:image/png;base64,{png}">'
    data = {"image/png": png, "text/html": html, "text/plain": text}
    cell = nbformat.v4.new_code_cell(metadata={"tags": list(tags)})
    cell.outputs = [nbformat.v4.new_output("display_data", data)]
    return nbformat.v4.new_notebook(cells=[cell])


@pytest.mark.parametrize(
    ("change", "is_found"),
    [
        ({"text": "error 0.25 in 12.75 s"}, False),
        ({"text": "error 0.26 in 1.5 s"}, True),
        ({"shade": 9}, False),
        ({"line": 52}, True),
        ({"line": 52, "tags": ["varies"]}, False),
    ],
)
def test_a_changed_number_or_curve_is_found_but_not_a_time(change, is_found):
    assert bool(list(outputs.differences(showing(**change), showing()))) == is_found


def test_an_unchanged_figure_keeps_its_bytes():
    old, same, moved = showing(), showing(shade=9), showing(line=51)
    before = deepcopy(moved)
    for fresh in same, moved:
        outputs.keep_unchanged_figures(fresh, old)
    assert same.cells[0].outputs == old.cells[0].outputs
    assert moved == before


@pytest.mark.parametrize("text", ["{term}`x`", "{ref}`lost`", ":::{tip}\nx\n:::"])
def test_markup_with_no_plain_form_is_refused(text):
    with pytest.raises(ValueError, match="tiny.ipynb"):
        Prose("tiny.ipynb", {"x": Target("a.md", "A")}, {})(text)
