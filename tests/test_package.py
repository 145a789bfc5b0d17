"""The direction of imports, and life without the extras."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import nystrom_iw
from nystrom_iw.utils._extras import import_extra

PACKAGE = Path(nystrom_iw.__file__).parent
OUTER = {"theory", "datasets", "plots"}
FORBIDDEN = {
    "estimators/*.py": OUTER,
    "centers/*.py": OUTER | {"estimators"},
    "solvers/*.py": OUTER | {"estimators"},
    "weights/*.py": OUTER | {"estimators"},
    "kernels/*.py": OUTER | {"estimators", "centers", "solvers", "weights"},
    "theory/_operators.py": {"solvers", "centers", "linalg"},
}


def imported_parts(path):
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names |= {prefix + alias.name for alias in node.names}
    return {name.split(".")[1] for name in names if name.startswith("nystrom_iw.")}


@pytest.mark.parametrize("pattern", FORBIDDEN)
def test_imports_run_one_way(pattern):
    used = set().union(*map(imported_parts, PACKAGE.glob(pattern)))
    assert used and not used & FORBIDDEN[pattern]


def test_every_public_module_imports_without_the_extras():
    program = (
        "import sys\n"
        "class Absent:\n"
        "    def find_spec(name, *_):\n"
        "        if name in ('matplotlib', 'pandas', 'pooch', 'dask'):\n"
        "            raise ModuleNotFoundError(name)\n"
        "sys.meta_path.insert(0, Absent)\n"
        "from nystrom_iw import NystromKRR, datasets, plots, theory, weights\n"
        "print(NystromKRR().fit([[0], [1]], [2, 2]).predict([[5]]))"
    )
    run = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True
    )
    assert run.stdout == "[2.]\n", run.stderr


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match=r'pooch.*pip install "\.\[data\]"'):
        import_extra("pooch", "data")
