"""The Makefile's first step, which makes the environment."""

import shutil
import sys
from pathlib import Path

import pytest

from tests import deadlines

ROOT = Path(__file__).parents[1]


@pytest.mark.skipif(sys.platform == "win32", reason="the Makefile needs a POSIX shell")
@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize("python", ["false", "no-such-python"])
def test_an_unfit_python_is_refused_in_one_sentence_before_any_venv(tmp_path, python):
    for name in "Makefile", "requirements.txt", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    command = ["make", "--no-print-directory", "book", f"PYTHON={python}", "VENV=.venv"]
    run = deadlines.run(command, cwd=tmp_path)
    said = [line for line in run.stderr.splitlines() if not line.startswith("make")]
    assert run.returncode and not run.stdout and not (tmp_path / ".venv").exists()
    assert len(said) == 1 and "needs Python 3.11 or later" in said[0]
