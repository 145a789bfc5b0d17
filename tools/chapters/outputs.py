"""Run a chapter, and compare its outputs with the stored ones."""

import base64
import io
import os
import re
from ast import literal_eval
from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np
from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from PIL import Image
from traitlets.config import Config

from tools.chapters.source import BOOK, code_cells, copy_outputs

#: Only timings are masked: "1.25 s", "40 ms", "12× faster", and their padding.
_MASKS = {
    r"\d[\d,]*(\.\d+)? m?s\b": "TIME",
    r"\d[\d,]*(\.\d+)?× (faster|slower)": "SPEED",
    r" +": " ",
}
_GLUED = "application/papermill.record/text/plain"
_EMBEDDED = re.compile(r"(?<=data:image/png;base64,)[\w+/=]+")
#: A pixel has changed if a color moves by more than this, of 255. Antialiasing and the
#: choice of a palette move it less.
_FAINT = 64
#: On another machine, rounding may move this share of a figure's pixels.
_STRAY_PIXELS = 0.002
# Python shows a library's own deprecated calls only if asked.
_PRELUDE = """import warnings
for kind in DeprecationWarning, PendingDeprecationWarning:
    warnings.filterwarnings("error", category=kind, module="nystrom_iw|__main__")
del warnings, kind"""


def _open(png: str) -> Image.Image:
    return Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")


def compact(png: str) -> str:
    """Return the image with a palette, which makes a plot a third of its size."""
    buffer = io.BytesIO()
    image = _open(png).quantize(
        method=Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
    )
    image.save(buffer, format="png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


def changed_share(png: str, other: str) -> float:
    """Return the share of the pixels that differ visibly."""
    if png == other:
        return 0.0
    first, second = (np.asarray(_open(image), dtype=np.int16) for image in (png, other))
    if first.shape != second.shape:
        return 1.0
    return float(np.mean(np.abs(first - second).max(axis=2) > _FAINT))


def execute(notebook: NotebookNode) -> None:
    """Run the notebook in place. A warning is an error, and figures are compacted."""
    notebook.cells.insert(0, new_code_cell(_PRELUDE))
    with TemporaryDirectory() as folder:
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
    for output in (o for cell in code_cells(notebook) for o in cell.outputs):
        if output.get("name") == "stderr":
            raise RuntimeError(f"A cell wrote to stderr:\n{output.text}")
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = compact(output.data["image/png"])


def _images(cell: NotebookNode) -> Iterator[str]:
    for data in (output.get("data", {}) for output in cell.outputs):
        if "image/png" in data:
            yield data["image/png"]
        yield from _EMBEDDED.findall(data.get("text/html", ""))


def keep_unchanged_figures(fresh: NotebookNode, stored: NotebookNode) -> None:
    """Put back each stored image that looks like a fresh one, so git sees no change."""
    old = [png for cell in code_cells(stored) for png in _images(cell)]

    def kept(png: str) -> str:
        if png in old:
            return png
        return next((other for other in old if not changed_share(png, other)), png)

    for output in (o for cell in code_cells(fresh) for o in cell.outputs):
        data = output.get("data", {})
        if "image/png" in data:
            data["image/png"] = kept(data["image/png"])
        if "text/html" in data:
            data["text/html"] = _EMBEDDED.sub(lambda m: kept(m[0]), data["text/html"])


def _texts(cell: NotebookNode) -> list[str]:
    """Return what a cell prints, shows and glues, with its timings masked."""
    texts = []
    for output in cell.outputs:
        data = output.get("data", {})
        text = output.get("text") or data.get("text/plain") or data.get(_GLUED, "")
        for pattern, mask in _MASKS.items():
            text = re.sub(pattern, mask, text)
        texts.append(text)
    return texts


def differences(fresh: NotebookNode, stored: NotebookNode) -> Iterator[str]:
    """Describe each cell whose text or figures differ. Tagged "varies", figures may."""
    for new, old in zip(code_cells(fresh), code_cells(stored), strict=True):
        where = f"cell {new.execution_count}"
        if _texts(new) != _texts(old):
            yield f"{where} shows {_texts(new)}, but stored is {_texts(old)}"
        elif "varies" not in new.metadata.get("tags", []):
            pairs = zip(_images(new), _images(old), strict=True)
            share = max((changed_share(*pair) for pair in pairs), default=0)
            if share > _STRAY_PIXELS:
                yield f"{where} draws a figure with {share:.1%} of its pixels changed"


def glued_values(notebook: NotebookNode) -> dict[str, str]:
    """Return the computed numbers that the prose quotes, by name."""
    return {
        output.metadata.scrapbook.name: str(literal_eval(output.data[_GLUED]))
        for cell in code_cells(notebook)
        for output in cell.outputs
        if "scrapbook" in output.get("metadata", {})
    }
