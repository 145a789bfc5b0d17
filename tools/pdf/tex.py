"""Find TeX, run it, and list what it could not set properly."""

import re
import shutil
import subprocess
from pathlib import Path

INSTALL = """On Debian or Ubuntu, this installs it:

    sudo apt-get install --no-install-recommends \\
        texlive-xetex texlive-latex-extra texlive-fonts-recommended latexmk

Elsewhere, install TeX Live or MacTeX."""
_PROGRAMS = "xelatex", "latexmk", "kpsewhich"
_FILES = "tcolorbox.sty", "unicode-math.sty", "latinmodern-math.otf"
#: A line may reach this many points into the margin.
_OVERHANG = 6
_FAULT = re.compile(
    r"^(?:! .*|Missing character: .*|LaTeX Warning: Float too large.*"
    r"|LaTeX Warning: .*(?:undefined on|multiply defined).*"
    r"|Overfull \\[hv]box \((?P<points>[\d.]+)pt.*)",
    re.MULTILINE,
)


def missing_parts() -> list[str]:
    if programs := [name for name in _PROGRAMS if not shutil.which(name)]:
        return programs
    found = subprocess.run(["kpsewhich", *_FILES], capture_output=True)
    return [name for name in _FILES if name.encode() not in found.stdout]


def faults_in(log: str) -> list[str]:
    """List the errors, lost characters, dead references and lines that are too wide."""
    return [
        fault[0]
        for fault in _FAULT.finditer(log)
        if not fault["points"] or float(fault["points"]) > _OVERHANG
    ]


def typeset(tex: Path) -> list[str]:
    """Write the PDF beside ``tex``, and return its faults."""
    quietly = ["-norc", "-xelatex", "-interaction=nonstopmode", "-halt-on-error", "-g"]
    run = subprocess.run(
        ["latexmk", *quietly, tex.name], cwd=tex.parent, capture_output=True
    )
    faults = faults_in(tex.with_suffix(".log").read_text("utf-8", "replace"))
    return faults or (["latexmk failed."] if run.returncode else [])
