"""Run one chapter with other parameters, and say what went wrong.

The cells run as a script, in a process that is used once. That is quicker than a
kernel, since no picture is encoded and the imports can be shared.
"""

import io
import re
import sys
import time
import traceback
import warnings
from contextlib import redirect_stdout
from types import ModuleType
from typing import NamedTuple

import matplotlib
from matplotlib import pyplot
from nbformat import NotebookNode

from tools.chapters.edit_plans import Edit, parameter_cells
from tools.chapters.source import OF_THE_DEFAULTS, code_cells, has_tag

_NOT_A_NUMBER = re.compile(r"^.*\bnan\b.*$", re.MULTILINE)


class Run(NamedTuple):
    """What a run printed, how many figures it drew, any fault, and its CPU time."""

    printed: str
    figures: int
    fault: str
    seconds: float


def apply_edit(notebook: NotebookNode, edit: Edit) -> None:
    (cell,) = parameter_cells(notebook)
    for parameter, value in edit.items():
        line = re.search(rf"^{re.escape(parameter)} = .*", cell.source, re.MULTILINE)
        if not line:
            raise ValueError(f"There is no parameter {parameter}.")
        cell.source = cell.source.replace(line[0], f"{parameter} = {value}")


def _describe(error: Exception, cells: dict[str, str]) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [
        cells[frame.filename].splitlines()[frame.lineno - 1].strip()
        for frame in frames
        if frame.filename in cells and frame.lineno
    ]
    return "\n    ".join([f"{type(error).__name__}: {error}", *lines])


def run_cells(notebook: NotebookNode) -> Run:
    """Run every cell. Only a check of a sentence may fail, and only by saying so.

    A ``nan`` in the output is a fault, and so is a warning of NumPy's arithmetic.
    """
    drawn, printed, fault = [], io.StringIO(), ""

    def show() -> None:
        for number in pyplot.get_fignums():
            pyplot.figure(number).draw_without_rendering()
            drawn.append(number)
        pyplot.close("all")

    matplotlib.use("agg")
    pyplot.show = show  # type: ignore[assignment]
    warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
    warnings.filterwarnings("error", ".* encountered in|.*empty slice", RuntimeWarning)
    script = sys.modules["__main__"] = ModuleType("__main__")
    sources = {f"<{cell.id}>": cell.source for cell in code_cells(notebook)}
    with redirect_stdout(printed):
        for cell in code_cells(notebook):
            try:
                exec(compile(cell.source, f"<{cell.id}>", "exec"), vars(script))
            except Exception as error:
                if has_tag(cell, "sentence-checks") and OF_THE_DEFAULTS in str(error):
                    break
                fault = _describe(error, sources)
                break
            show()
    if not fault and (line := _NOT_A_NUMBER.search(printed.getvalue())):
        fault = f"It prints: {line[0]}"
    return Run(printed.getvalue(), len(drawn), fault, time.process_time())
