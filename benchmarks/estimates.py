"""Whether the standard errors have the right size, and what the test of labels finds.

``python -m benchmarks.estimates`` prints the table on which to decide. The book's table
comes from other data, by ``python -m benchmarks --only estimates``.
"""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from benchmarks import estimate_tasks as tasks
from benchmarks.boosting import for_boosting
from nystrom_iw import CovariateShiftKRR, ShiftReport
from tools.console import escape_unprintable

LABELS = (30, 300)
#: The edges of the bins in which predicted chances are compared with events.
BINS = np.array([0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 1])


def _misses(
    report: ShiftReport, predictions: np.ndarray, y: np.ndarray
) -> dict[str, Any]:
    """Return each estimate's miss, in its standard errors."""
    losses = (predictions - y) ** 2
    error = losses.mean()
    return {
        "mean": (report.target_mean - y.mean()) / report.target_mean_error,
        "error": (report.estimated_error - error) / report.standard_error,
        "ratio": report.estimated_error / error,
        "unknown": report.standard_error > report.estimated_error,
        "largest_row": losses.max() / losses.sum(),
    }


def _label_tests(
    model: CovariateShiftKRR, task: tasks.Task, seed: int
) -> dict[str, bool]:
    """Test true labels, and labels that are changed by the size of the fit's error."""
    y, fitted = task.y_target, model.predict(task.X_target)
    changes = {"none": y}
    if task.kind == "yes/no":
        flips = np.random.default_rng(seed).random(len(y)) < 0.2
        changes["a fifth of no turns to yes"] = np.maximum(y, flips)
    else:
        changes["half an error higher"] = y + np.std(y - fitted) / 2
        changes["errors twice as large"] = 2 * y - fitted
    groups = task.given.get("target_groups")
    return {
        f"{change}: {k}": "contradict"
        in model.assess(
            task.X_target[:k],
            y=labels[:k],
            target_groups=groups if groups is None else groups[:k],
        ).warning
        for change, labels in changes.items()
        for k in LABELS
    }


def _chances(model: CovariateShiftKRR, task: tasks.Task, seed: int) -> dict[str, Any]:
    """Return the Brier score, and sums by bin, of ours and of a tuned classifier."""
    X, X_target = for_boosting(task.X, task.X_target)
    theirs = np.full(len(X_target), task.y.mean())
    if min(task.y.sum(), len(task.y) - task.y.sum()) >= 6:
        boosting = HistGradientBoostingClassifier(max_depth=3, learning_rate=0.05)
        grid = {"max_iter": [30, 100, 300], "l2_regularization": [3.0]}
        search = GridSearchCV(boosting, grid, scoring="neg_brier_score", cv=KFold(3))
        theirs = search.fit(X, task.y).predict_proba(X_target)[:, 1]
    found, y = {}, task.y_target
    for name, chances in ("ours", model.predict(task.X_target)), ("boosting", theirs):
        sums = [np.histogram(chances, BINS, weights=v)[0] for v in (y**0, chances, y)]
        found[name] = {"brier": np.mean((chances - y) ** 2), "bins": np.array(sums)}
    low, high = model.predict_interval(task.X_target).T
    return found | {"coverage": np.mean((low <= y) & (y <= high))}


def trial(name: str, seed: int, is_event: bool) -> list[dict[str, Any]]:
    """Fit once, and judge the report of the target and that of one subgroup."""
    if name in tasks.SCHOOLS:
        task = tasks.grouped_task(name, seed)
    else:
        task = tasks.shifted_task(name, seed, is_event=is_event)
    warnings.simplefilter("ignore", UserWarning)
    model, start = CovariateShiftKRR(random_state=seed), time.process_time()
    report = model.fit(task.X, task.y, X_target=task.X_target, **task.given).report_
    fitting = time.process_time() - start
    predictions, y = model.predict(task.X_target), task.y_target
    whole = {"table": name, "kind": task.kind} | _misses(report, predictions, y)
    whole["population"] = (
        report.target_mean - task.population_mean
    ) / report.target_mean_error
    whole["tests"] = _label_tests(model, task, seed)
    if task.kind == "grouped":
        return [whole]
    if is_event:
        whole["chances"] = _chances(model, task, seed)
    rows, start = tasks.subgroup(task.X_target, seed), time.process_time()
    report = model.assess(task.X_target[rows])
    part = {
        "table": name,
        "kind": "subgroups",
        "time": (time.process_time() - start) / fitting,
    }
    return [whole, part | _misses(report, predictions[rows], y[rows])]


def all_trials(names: Sequence[str], seeds: int) -> pd.DataFrame:
    """Draw each table ``seeds`` times: half that for events, thrice for groups."""
    jobs = [
        (name, seed, is_event)
        for name in names
        for seed in range(seeds * (3 if name in tasks.SCHOOLS else 1))
        for is_event in ((False,) if name in tasks.SCHOOLS else (False, True))
        if not is_event or seed < seeds / 2
    ]
    found = Parallel(n_jobs=-1)(
        delayed(trial)(*job) for job in tqdm(jobs, desc="Estimates", disable=None)
    )
    return pd.DataFrame([row for rows in found for row in rows])


def summarize(runs: pd.DataFrame) -> dict[str, Any]:
    """Return each kind's root mean square of z, and the other measures."""

    def rms(z: pd.Series) -> float:
        return float(np.sqrt(np.mean(z**2)))

    by_kind = runs.groupby("kind", sort=False)
    table = (
        by_kind[["mean", "population", "error"]]
        .agg(rms)
        .assign(
            runs=by_kind.size(),
            mean_within=by_kind["mean"].agg(lambda z: np.mean(abs(z) < 2)),
            error_within=by_kind["error"].agg(lambda z: np.mean(abs(z) < 2)),
            ratio=by_kind["ratio"].median(),
            unknown=by_kind["unknown"].mean(),
        )
    )
    tests, chances = (
        pd.DataFrame([*runs["tests"].dropna()]),
        [*runs["chances"].dropna()],
    )
    methods, worst = ("ours", "boosting"), runs.loc[runs["error"].abs().idxmax()]
    return {
        "kinds": table.astype(object).where(table.notna(), None).to_dict("index"),
        "tables": runs.groupby("table")[["mean", "error"]].agg(rms).to_dict("index"),
        "worst": worst[["table", "kind", "error", "largest_row"]].to_dict(),
        "tests": {key: [int(v.count()), float(v.mean())] for key, v in tests.items()},
        "time": runs["time"].quantile([0.5, 1]).tolist(),
        "brier": {m: [each[m]["brier"] for each in chances] for m in methods},
        "bins": {
            m: np.sum([each[m]["bins"] for each in chances], 0).tolist()
            for m in methods
        },
        "coverage": [each["coverage"] for each in chances],
    }


def run(*, seeds: int = 12) -> dict[str, Any]:
    """Summarize the tables that no decision has seen."""
    return summarize(all_trials(tasks.REPORTING, seeds))


if __name__ == "__main__":
    escape_unprintable()
    print(pd.DataFrame(summarize(all_trials(tasks.DECIDING, 12))["kinds"]).T)
