"""Run a chapter in a kernel of its own."""

import os
import warnings
from tempfile import TemporaryDirectory

from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from traitlets.config import Config

from tools.chapters.figures import compact
from tools.chapters.source import BOOK, all_outputs, copy_outputs

#: Runs before the first cell. Python hides a library's own deprecated calls by default.
#: And ``glue`` would spend two seconds on importing an optional parser of addresses.
PRELUDE = """import sys, warnings
sys.modules["rfc3987_syntax"] = None
for kind in DeprecationWarning, PendingDeprecationWarning:
    warnings.filterwarnings("error", category=kind, module="nystrom_iw|__main__")
del sys, warnings, kind"""


def execute(notebook: NotebookNode, *, allow_warnings: bool = False) -> None:
    """Run the notebook in place, and compact its figures."""
    notebook.cells.insert(0, new_code_cell(PRELUDE))
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        # On Windows, pyzmq warns that it needs one more thread, and then works.
        warnings.filterwarnings("ignore", "Proactor event loop", RuntimeWarning)
        # Sockets in a private folder: no port to race for, and nobody else can connect.
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"}
        NotebookClient(
            notebook,
            config=Config(KernelManager=Config(sockets if os.name == "posix" else {})),
            timeout=600,
            record_timing=False,
            coalesce_streams=True,
            resources={"metadata": {"path": BOOK}},
        ).execute()
    del notebook.cells[0]
    copy_outputs(notebook, notebook)
    for output in all_outputs(notebook):
        if output.get("name") == "stderr" and not allow_warnings:
            raise RuntimeError(f"A cell wrote to stderr:\n{output.text}")
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = compact(output.data["image/png"])
