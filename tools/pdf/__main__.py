"""Write the book as one PDF, from the stored outputs of its chapters."""

import shutil
import subprocess
import sys

from tools.chapters.source import PDF, ROOT
from tools.console import escape_unprintable
from tools.pdf.edition import write_edition
from tools.pdf.tex import INSTALL, missing_parts, typeset

FOLDER = PDF.parent


def main() -> int:
    if missing := missing_parts():
        print(f"The PDF needs TeX, and {missing[0]} was not found.", file=sys.stderr)
        print(INSTALL, file=sys.stderr)
        return 1
    source = FOLDER / "source"
    PDF.unlink(missing_ok=True)
    shutil.rmtree(source, ignore_errors=True)
    write_edition(source)
    build = ["jupyter-book", "build", str(source), "--path-output", str(FOLDER)]
    strict = ["--builder", "latex", "--all", "-W", "--keep-going", "-n", "-q"]
    if subprocess.run([*build, *strict], stdout=subprocess.DEVNULL).returncode:
        return 1
    tex = FOLDER / "_build" / "latex" / "nystrom-iw.tex"
    if faults := typeset(tex):
        print(*faults, f"See {tex.with_suffix('.log')}.", sep="\n", file=sys.stderr)
        return 1
    shutil.copyfile(tex.with_suffix(".pdf"), PDF)
    print(f"Wrote {PDF.relative_to(ROOT)}.")
    return 0


if __name__ == "__main__":
    escape_unprintable()
    sys.exit(main())
