"""Write the notebooks from their sources, running those whose code has changed."""

import argparse
import sys
import time
from pathlib import Path

from nbclient.exceptions import CellExecutionError

from tools.chapters.copies import set_aside
from tools.chapters.figures import keep_unchanged_figures
from tools.chapters.labels import Target, targets
from tools.chapters.run import execute
from tools.chapters.source import chapter_names, copy_outputs, read_source
from tools.chapters.stored import (
    HEADLINE,
    for_readers,
    headline_figure,
    is_current,
    read_stored,
    stored_path,
    was_edited,
)
from tools.console import escape_unprintable


def refresh(name: str, labels: dict[str, Target], *, force: bool = False) -> bool:
    """Bring one notebook up to date, and tell whether that took a run."""
    source, stored = read_source(name), read_stored(name)
    if ran := force or not is_current(stored, source):
        execute(source)
        keep_unchanged_figures(source, stored)
    else:
        copy_outputs(stored, source)
    content, path = for_readers(name, source, labels).encode(), stored_path(name)
    if was_edited(stored):
        print(f"{name}: the notebook was edited, and is kept as {set_aside(path)}")
    if not path.exists() or path.read_bytes() != content:
        path.write_bytes(content)
    return ran


def main() -> int:
    parser = argparse.ArgumentParser("python -m tools.chapters", description=__doc__)
    parser.add_argument("chapters", nargs="*", help="names or paths; all by default")
    parser.add_argument("--force", action="store_true", help="run unchanged ones too")
    options = parser.parse_args()
    names = [Path(chapter).stem for chapter in options.chapters] or chapter_names()
    if unknown := sorted(set(names) - set(chapter_names())):
        parser.error(f"book/source has no chapter {', '.join(unknown)}")
    labels, failed = targets(), False
    for name in names:
        start = time.perf_counter()
        try:
            if refresh(name, labels, force=options.force):
                print(f"{name}: ran in {time.perf_counter() - start:.0f} s", flush=True)
        except (CellExecutionError, RuntimeError, ValueError) as error:
            print(f"{name}: {error}", file=sys.stderr)
            failed = True
    if "result" in names and not failed:
        HEADLINE.write_bytes(headline_figure())
    return int(failed)


if __name__ == "__main__":
    escape_unprintable()
    sys.exit(main())
