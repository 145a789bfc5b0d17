"""``CovariateShiftKRR`` on long tables: beside CatBoost, and as the rows grow."""

import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import boosting
from benchmarks.ablation_tasks import REPORTING, Source, make_task
from benchmarks.accuracy_tasks import TRAINING_ROWS
from benchmarks.same_work import synthetic
from benchmarks.timing import machine, timed
from nystrom_iw import CovariateShiftKRR, OverlapWarning


def _ours(X: Any, y: Any, X_target: Any) -> CovariateShiftKRR:
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        return CovariateShiftKRR(random_state=0).fit(X, y, X_target=X_target)


def _beside_catboost(source: Source) -> dict[str, float]:
    """Return both methods' errors and CPU seconds, under a mild shift."""
    task, found = make_task(source, "mild", 0), {"rows": float(source.rows)}
    for method, predict in ("ours", boosting.ours), ("CatBoost", boosting.catboost):
        start = time.process_time()
        _, predictions = timed(partial(predict, task, 0))
        found[f"seconds: {method}"] = time.process_time() - start
        found[f"error: {method}"] = np.mean((predictions - task.y_test) ** 2)
    return found


def _more_rows(d: int = 20) -> dict[str, Any]:
    """Fit from memory maps, with a target as long as the source."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        for n in 100_000, 1_000_000:
            X, y, _ = synthetic(n, d)
            paths = [Path(folder, f"{side}{n}.npy") for side in ("source", "target")]
            np.save(paths[0], X)
            np.save(paths[1], synthetic(n, d, seed=1)[0] + 0.5 * (np.arange(d) == 0))
            source, target = (np.load(path, mmap_mode="r") for path in paths)
            tracemalloc.start()
            seconds, _ = timed(partial(_ours, source, y, target))
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            found[str(n)] = {"seconds": seconds, "peak_mb": peak}
    return {"d": d, "by_n": found}


def run() -> dict[str, Any]:
    """Time four long real tables, and two arrays on disk."""
    tables = {s.table: _beside_catboost(s) for s in REPORTING if s.rows > TRAINING_ROWS}
    return {"tables": tables, "rows": _more_rows(), "machine": machine()}
