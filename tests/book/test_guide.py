"""The guide's code runs as copied, with only the install that each page names."""

import ast
import os
import re
import sys
from pathlib import Path

import pytest

from tests import deadlines
from tests.book.guide import (
    code_blocks,
    dependency_closure,
    missing_modules,
    named_install,
    page_text,
    visible_script,
)
from tools.chapters.labels import pages, parts

GUIDE = parts()["User guide"] + parts()["Guide to raw tables"]
#: A page that shows no code has nothing to copy. Outside the guide, nbval runs the
#: cells, but nothing else would run a block in the prose.
WITH_CODE = [
    name
    for name in pages()
    if "```python" in page_text(name)
    or (name in GUIDE and code_blocks(page_text(name)))
]


def run_as_copied(text, folder):
    script = folder / "copied.py"
    script.write_text(visible_script(text), "utf-8")
    runner = Path(__file__).with_name("run_without.py")
    missing = sorted(missing_modules(named_install(text)))
    return deadlines.run(
        [sys.executable, "-P", runner, script, *missing],
        seconds=600,
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg", "TMPDIR": str(folder)},
    )


def planted(install, code, tags=""):
    cell = f"```{{code-cell}} python\n:tags: [{tags}]\n\n{code}\n```"
    return f"# A page\n\nRun `{install}` in a clone.\n\n## A section\n\n{cell}\n"


@pytest.mark.parametrize("name", WITH_CODE)
def test_a_page_with_code_opens_with_its_install(name):
    assert named_install(page_text(name)), 'say `pip install ".[EXTRAS]"`, or the like'


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_CODE)
def test_the_visible_code_runs_with_that_install_alone(name, tmp_path):
    run = run_as_copied(page_text(name), tmp_path)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    ("install", "code", "error"),
    [
        ("pip install .", "import pandas", "No module named 'pandas'"),
        ('pip install ".[data]"', "from myst_nb import glue", "named 'myst_nb'"),
        ("pip install .", "import tools.chapters", "No module named 'tools'"),
        ("pip install . tabulate", "import tabulate, tqdm, pytest", "named 'pytest'"),
    ],
)
def test_control_an_import_outside_the_install_fails(install, code, error, tmp_path):
    run = run_as_copied(planted(install, code), tmp_path)
    assert run.returncode and error in run.stderr


def test_control_an_import_in_a_hidden_cell_is_not_copied(tmp_path):
    text = planted("pip install .", "import math", tags="hide-input")
    run = run_as_copied(f"{text}\n```python\nmath.pi\n```\n", tmp_path)
    assert run.returncode and "name 'math' is not defined" in run.stderr


def test_an_install_is_read_with_its_extras_and_their_dependencies():
    named = named_install(planted('pip install ".[plots,dask]" tabulate', ""))
    assert named == ["nystrom-iw[plots,dask]", "tabulate"]
    closure = dependency_closure(named)
    assert {"joblib", "kiwisolver", "tornado", "tabulate"} <= closure
    assert not {"pandas", "myst-nb", "pytest"} & closure
    assert named_install("# A page\n\n## Too late\n\n`pip install .`") == []


def silencers(text):
    """Return the calls on a page that would keep a warning from its reader.

    A hidden cell may record warnings to print them, or quiet a log whose lines vary.
    """
    found, visible = [], code_blocks(text)
    for block in code_blocks(text, hidden=True):
        for node in ast.walk(ast.parse(block)):
            if not isinstance(node, ast.Call):
                continue
            call = ast.unparse(node)
            function = ast.unparse(node.func).rpartition(".")[2]
            if function in ("catch_warnings", "filterwarnings", "simplefilter"):
                is_lost = "record=True" in call and "print(" not in block
                silences = is_lost or "'ignore'" in call
            elif function in ("errstate", "seterr"):
                silences = "'ignore'" in call
            elif function in ("disable", "silence_logging_cmgr"):
                silences = block in visible
            else:
                silences = function in ("ignore_warnings", "redirect_stderr")
            if silences:
                found.append(call)
        replaces = re.search(r"warnings\.(showwarning|warn) = .*", block)
        if replaces and "print(" not in block:
            found.append(replaces[0])
    return found


@pytest.mark.parametrize("name", ["index", "../README", *GUIDE])
def test_no_page_silences_a_warning(name):
    assert silencers(page_text(name)) == []


@pytest.mark.parametrize(
    ("code", "tags"),
    [
        ('warnings.simplefilter("ignore")', "hide-input"),
        ('with warnings.catch_warnings(action="ignore"): fit()', ""),
        ("with warnings.catch_warnings(record=True): fit()", ""),
        ("warnings.showwarning = lambda *_: None", "hide-input"),
        ('with np.errstate(all="ignore"): fit()', ""),
        ("with redirect_stderr(None): fit()", ""),
        ("logging.disable(logging.ERROR)", ""),
    ],
)
def test_control_a_silenced_warning_is_found(code, tags):
    assert silencers(planted("pip install .", code, tags))
