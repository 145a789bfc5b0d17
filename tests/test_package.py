"""Life without the extras. ``make lint`` checks the direction of imports."""

import sys

import pytest

from nystrom_iw.runtime._extras import import_extra
from tests import deadlines


@pytest.mark.slow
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
    run = deadlines.run([sys.executable, "-c", program])
    assert run.stdout == "[2.]\n", run.stderr


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pooch", None)
    with pytest.raises(ImportError, match=r'pooch.*pip install "\.\[data\]"'):
        import_extra("pooch", "data")


@pytest.mark.slow
def test_the_code_for_raw_tables_loads_on_first_use():
    program = (
        "import sys, nystrom_iw, nystrom_iw.theory, nystrom_iw.datasets\n"
        "assert 'ShiftReport' in dir(nystrom_iw) and not hasattr(nystrom_iw, 'Shift')\n"
        "assert 'nystrom_iw.shift' not in sys.modules\n"
        "from nystrom_iw import *\n"
        "print(CovariateShiftKRR(), OverlapWarning.__name__, ShiftReport.__name__)"
    )
    run = deadlines.run([sys.executable, "-c", program])
    assert run.stdout == "CovariateShiftKRR() OverlapWarning ShiftReport\n", run.stderr
