"""Plain ``pytest --nbval``, on a notebook with one change planted in each cell."""

import os
import shutil
import sys
from xml.etree import ElementTree

import nbformat
import pytest

from tests import deadlines
from tools.chapters import source, stored
from tools.chapters.run import execute

pytestmark = pytest.mark.slow

PLOT = """import matplotlib.pyplot as plt
plt.figure(figsize=(2, 1)).add_axes((0, 0, 1, 1), ylim=(0, 9)).plot([3, 3])
plt.show()"""
SLIDER = """from nystrom_iw.plots import slider_figure
def draw(figure, height):
    figure.add_axes((0, 0, 1, 1), ylim=(0, 9)).plot([height**2] * 2)
    return "123 centers"
slider_figure(draw, {"height": [1, 2]}, caption="Lift it.", size=(2, 1))"""
WARN = """import warnings
if False: warnings.warn_explicit("old", {}, "fit.py", 1, module="nystrom_iw.fit")"""
GLUE = 'from myst_nb import glue\nglue("gain", "12", display=False)'
DIFFERS, RAISES, PIXELS = "outputs differ", "caused an exception", "figure's pixels"

#: A cell as it was stored, a change to it since, and what the failure must say.
CASES = {
    "printed number": ("print('error 0.25 in 1.5 s')", ("0.25", "0.26"), DIFFERS),
    "spacing": ("print('a  b')", ("  ", " "), DIFFERS),
    "quoted number": (GLUE, ("12", "13"), DIFFERS),
    "figure": (PLOT, ("3, 3", "3, 4"), PIXELS),
    "lost figure": (PLOT, ("plt.show()", "plt.close()"), DIFFERS),
    "later frame": (SLIDER, ("**2", "**3"), PIXELS),
    "alternative text": (SLIDER, ("123", "124"), DIFFERS),
    "assertion": ("assert 1 < 2", ("<", ">"), RAISES),
    "warning": (WARN.format("UserWarning"), ("False", "True"), DIFFERS),
    "deprecation": (WARN.format("DeprecationWarning"), ("False", "True"), RAISES),
    "pending": (WARN.format("PendingDeprecationWarning"), ("False", "True"), RAISES),
    "time": ("print('took   1.5 s')", ("  1.5 s", "40 ms"), None),
    "speed": ("print('3× faster')", ("3", "12.5"), None),
    "direction": ("print('3× faster')", ("faster", "slower"), DIFFERS),
    "same number": (GLUE, ('"12"', "str(12)"), None),
    "same figure": (PLOT, ("[3, 3]", "[3] * 2"), None),
    "shade": (SLIDER, ("* 2)", "* 2, alpha=0.95)"), None),
    "varies": (PLOT, ("3, 3", "3, 4"), None),
}


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """Store one cell for each case, change them all, and return what nbval says."""
    folder = tmp_path_factory.mktemp("book")
    for name in "conftest.py", "sanitize.cfg":
        shutil.copy(source.BOOK / name, folder)
    cells = [
        nbformat.v4.new_code_cell(code, metadata={"tags": [name.replace(" ", "-")]})
        for name, (code, _, _) in CASES.items()
    ]
    run = nbformat.v4.new_notebook(cells=cells)
    execute(run)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored, "pages", lambda: {"tiny": None})
        notebook = nbformat.reads(stored.for_readers("tiny", run, {}), as_version=4)
    for cell, (code, change, _) in zip(notebook.cells, CASES.values(), strict=True):
        assert code.count(change[0]) == 1
        cell.source = code.replace(*change)
    nbformat.write(notebook, folder / "tiny.ipynb")

    command = [sys.executable, "-m", "pytest", "--nbval", "--junitxml=report.xml"]
    environment = os.environ | {"PYTHONPATH": str(source.ROOT), "PYTEST_ADDOPTS": ""}
    deadlines.run(command, cwd=folder, env=environment, seconds=180)
    results = ElementTree.parse(folder / "report.xml").iter("testcase")
    said = ["".join(f"{part.tag}: {part.text}" for part in case) for case in results]
    return dict(zip(CASES, said, strict=True))


@pytest.mark.parametrize("case", CASES)
def test_a_change_fails_unless_it_is_a_timing_or_invisible(failures, case):
    said, expected = failures[case], CASES[case][2]
    assert said.startswith("failure") and expected in said if expected else said == ""
