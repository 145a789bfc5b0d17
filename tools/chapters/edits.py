"""Run chapters with other parameters, as a reader would. Every figure must appear."""

import argparse
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tools.chapters.edit_plans import KINDS, Edit, plan
from tools.chapters.edited_run import Run, apply_edit, run_cells
from tools.chapters.source import all_outputs, chapter_names, read_source
from tools.chapters.stored import read_stored
from tools.console import escape_unprintable

_SHARED_IMPORTS = [
    "tools.chapters.edited_run",
    "scipy.stats",
    "nystrom_iw.datasets",
    "nystrom_iw.theory",
]


def run_edited(edits: list[tuple[str, Edit]], *, workers: int = 1) -> Iterator[Run]:
    """Yield the run of each chapter under its edit."""
    notebooks = [read_source(name) for name, _ in edits]
    for notebook, (_, edit) in zip(notebooks, edits, strict=True):
        apply_edit(notebook, edit)
    # A copy of a process is safe only on Linux, once it has loaded NumPy.
    method = "forkserver" if sys.platform == "linux" else "spawn"
    context = multiprocessing.get_context(method)
    if method == "forkserver":
        context.set_forkserver_preload(_SHARED_IMPORTS)
    with ProcessPoolExecutor(workers, context, max_tasks_per_child=1) as pool:
        runs = pool.map(run_cells, notebooks)
        for (name, _), run in zip(edits, runs, strict=True):
            outputs = all_outputs(read_stored(name))
            figures = sum("image/png" in output.get("data", {}) for output in outputs)
            if not run.fault and run.figures != figures:
                run = run._replace(
                    fault=f"It draws {run.figures} of {figures} figures."
                )
            yield run


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m tools.chapters.edits", epilog=__doc__)
    add, kinds = parser.add_argument, ["suggested", *KINDS]
    add("chapters", nargs="*", help="names or paths; all by default")
    add("--kinds", nargs="+", choices=kinds, default=kinds[:-1], help="of edits")
    add("--draws", type=int, default=1, help="edits of each kind; 0 for all of them")
    add("--seed", type=int, default=0, help="of the draws")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="your edit")
    add("--show", action="store_true", help="show what each run prints")
    add("--workers", type=int, default=2)
    options = parser.parse_args()
    options.chapters = [Path(name).stem for name in options.chapters] or chapter_names()
    if unknown := sorted(set(options.chapters) - set(chapter_names())):
        parser.error(f"book/source has no chapter {', '.join(unknown)}")
    return options


def main() -> int:
    options = _options()
    given = dict(edit.split("=", 1) for edit in options.set)
    drawing = options.kinds, options.draws or None, options.seed
    edits = [
        (name, edit)
        for name in options.chapters
        for edit in ([given] if given else plan(read_source(name), *drawing))
    ]
    failed = False
    runs = run_edited(edits, workers=options.workers)
    for (name, edit), run in zip(edits, runs, strict=True):
        values = ", ".join(f"{parameter} = {edit[parameter]}" for parameter in edit)
        outcome = (
            f"FAILS\n  {run.fault}" if run.fault else f"runs in {run.seconds:.0f} s"
        )
        print(f"{name}, with {values}: {outcome}", flush=True)
        if options.show:
            print(run.printed, flush=True)
        failed |= bool(run.fault)
    return int(failed)


if __name__ == "__main__":
    escape_unprintable()
    sys.exit(main())
