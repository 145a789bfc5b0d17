"""Run the benchmarks, and write the one results file that the book shows."""

import argparse
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import (
    ablation,
    accuracy,
    alarms,
    bad_weights,
    boosting,
    estimates,
    iterative,
    long_tables,
    reading,
    same_work,
    scaling,
    survey,
    time_to_accuracy,
    trust,
)
from benchmarks.timing import machine, timed
from tools.console import escape_unprintable

RESULTS = Path(__file__).with_name("results.json")
PARTS: dict[str, Callable[[], Any]] = {
    "same_centers": same_work.same_centers,
    "grid": same_work.grid,
    "rulsif": same_work.rulsif,
    "time_to_accuracy": time_to_accuracy.run,
    "in_memory": scaling.in_memory,
    "from_disk": scaling.from_disk,
    "iterative": iterative.run,
    "long_tables": long_tables.run,
    "accuracy": accuracy.run,
    "boosting": boosting.run,
    "alarms": alarms.run,
    "bad_weights": bad_weights.run,
    "reading": reading.run,
    "trust": trust.run,
    "estimates": estimates.run,
    "survey": survey.run,
    "ablation": ablation.run,
}
#: These parts time nothing, or name their own machine, so any machine may renew them.
PORTABLE = {
    "iterative",
    "long_tables",
    "accuracy",
    "boosting",
    "alarms",
    "bad_weights",
    "reading",
    "trust",
    "estimates",
    "survey",
    "ablation",
}


def _to_json(result: Any) -> str:
    """Write one line, with five significant digits."""
    rounded = json.loads(
        json.dumps(result), parse_float=lambda x: float(f"{float(x):.5g}")
    )
    return json.dumps(rounded)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=PARTS,
        help="measure these parts again; timed ones on the machine of the others",
    )
    only = parser.parse_args().only
    results = json.loads(RESULTS.read_text(encoding="utf-8")) if only else {}
    here = json.loads(_to_json(machine()))
    if results.setdefault("machine", here) != here and not PORTABLE.issuperset(only):
        parser.error("the stored results are from another set-up: run every part")
    for name in only or PARTS:
        seconds, results[name] = timed(PARTS[name])
        print(f"{name} ({seconds:.0f} s): {_to_json(results[name])}", flush=True)
    lines = ",\n".join(f'"{name}": {_to_json(part)}' for name, part in results.items())
    RESULTS.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    escape_unprintable()
    main()
