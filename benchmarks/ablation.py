"""What each stage of ``CovariateShiftKRR`` buys: the same fits with and without it.

``python -m benchmarks.ablation`` prints the table on which to decide. The book's table
comes from other data, by ``python -m benchmarks --only ablation``.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from benchmarks.ablation_removals import (
    DEAR_STEPS,
    OF_LONG_TABLES,
    REMOVALS,
    Removal,
    without,
)
from benchmarks.ablation_tasks import DECIDING, REPORTING, SHIFTS, Source, make_task
from benchmarks.accuracy_tasks import TRAINING_ROWS
from benchmarks.raw_tables import RawTask
from benchmarks.replay import Replay
from benchmarks.trust import LEVEL, coverage, interval_score
from nystrom_iw import CovariateShiftKRR, OverlapWarning
from tools.console import escape_unprintable

_RATIOS, _DIFFERENCES = ["error", "score", "seconds"], ["coverage", "warned"]


def measure(task: RawTask, removal: Removal, replay: Replay) -> dict[str, float]:
    """Fit and score once, with the ``removal`` in force."""
    changed = {"nystrom_iw." + name.partition(":")[0] for name in removal}

    def cached(step: Any) -> Any:
        return replay.wrap(step, is_fresh=step.__module__ in changed)

    with (
        without(dict.fromkeys(DEAR_STEPS, cached)),
        without(removal),
        warnings.catch_warnings(action="ignore", category=OverlapWarning),
    ):
        start, model = replay.clock(), CovariateShiftKRR(random_state=0)
        model.fit(task.X, task.y, X_target=task.X_target)
        predictions, y = model.predict(task.X_test), np.asarray(task.y_test)
        seconds = replay.clock() - start
        ends = model.predict_interval(task.X_test, level=LEVEL)
    return {
        "error": float(np.mean((predictions - y) ** 2)),
        "score": interval_score(ends, y, LEVEL),
        "coverage": coverage(ends, y),
        "warned": float(bool(model.report_.warning)),
        "seconds": seconds,
    }


def compare(source: Source, shift: str, seed: int) -> list[dict[str, Any]]:
    """Return what each removal changes on one task."""
    task, replay = make_task(source, shift, seed), Replay(seed)
    is_long = source.rows > TRAINING_ROWS
    whole, rows = measure(task, {}, replay), []
    for name, removal in REMOVALS.items():
        if is_long == (name in OF_LONG_TABLES):
            less = measure(task, removal, replay)
            rows.append(
                {"removed": name, "table": source.table, "shift": shift, "seed": seed}
                | {"size": "long" if is_long else "small"}
                | {key: less[key] / whole[key] for key in _RATIOS}
                | {key: less[key] - whole[key] for key in _DIFFERENCES}
            )
    return rows


def summarize(runs: pd.DataFrame) -> pd.DataFrame:
    """Return each removal's mean effect, and its spread over the tables.

    Ratios get a geometric mean. The standard error counts a table as one observation.
    """
    runs = runs.assign(**{key: np.log(runs[key]) for key in _RATIOS})
    keys = ["size", "removed"]
    tables = runs.groupby([*keys, "table"], sort=False)[_RATIOS + _DIFFERENCES].mean()
    by_removal = tables.groupby(keys, sort=False)
    summary = by_removal.mean()
    summary["best table"] = by_removal["error"].min()
    summary["worst table"] = by_removal["error"].max()
    summary["worst run"] = runs.groupby(keys)["error"].max()
    logs = summary.columns.difference(_DIFFERENCES)
    summary[logs] = np.exp(summary[logs])
    return summary.assign(spread=by_removal["error"].sem()).reset_index()


def all_runs(sources: Sequence[Source], seeds: int) -> pd.DataFrame:
    """Run each small table under every shift and seed.

    A long one gets a mild and a strong shift, with a seed for each.
    """
    tasks = []
    for source in sources:
        if source.rows > TRAINING_ROWS:
            tasks += [(source, "mild", 0), (source, "strong", 1)]
        else:
            tasks += [(source, shift, k) for shift in SHIFTS for k in range(seeds)]
    found = Parallel(n_jobs=-1)(
        delayed(compare)(*task) for task in tqdm(tasks, desc="Ablation", disable=None)
    )
    return pd.DataFrame([row for rows in found for row in rows])


def run(*, seeds: int = 2) -> dict[str, Any]:
    """Return the ``"summary"`` on the tables that no decision has seen."""
    summary = summarize(all_runs(REPORTING, seeds)).to_dict("list")
    return {"seeds": seeds, "sources": REPORTING, "summary": summary}


if __name__ == "__main__":
    escape_unprintable()
    print(summarize(all_runs(DECIDING, seeds=2)).round(3).to_string(index=False))
