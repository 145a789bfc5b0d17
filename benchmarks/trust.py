"""How often the intervals, the target's mean and the estimated error hold.

The tables are those of ``accuracy`` and of ``boosting``. An infinite interval counts as
a miss. The interval score (Gneiting and Raftery, 2007) is the width, plus the distance
of a label outside it times 2 / (1 − level), so lower is better. Beside ours stand:

constant width
    The same fit, held-out residuals and weights, with one spread for all rows.
no weights
    Ours, told that every weight is 1.
split conformal
    MAPIE, with our model fitted to three quarters of the rows and no weights.
quantile boosting
    Two gradient boosting models, for the two ends. Its leaf size and number of rounds
    are chosen on a quarter of the source rows, before a fit to all.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics import mean_pinball_loss
from sklearn.model_selection import train_test_split
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from benchmarks import accuracy_tasks, raw_tables
from benchmarks.ablation_removals import CONSTANT_WIDTH, without
from benchmarks.boosting import for_boosting
from nystrom_iw import CovariateShiftKRR, OverlapWarning

LEVEL, OTHER_LEVELS = 0.9, (0.5, 0.99)
OURS = "predict_interval"
TASKS = (*accuracy_tasks.NAMES, *(f"{name}, raw" for name in raw_tables.TABLES))
TARGETS = {"coverage": [0.87, 0.95], "score": 0.9, "within_two_errors": 0.9}
_SIMULATION_NOISE = 0.2**0.5

Task = accuracy_tasks.Task | raw_tables.RawTask


def make_task(name: str, seed: int) -> Task:
    table, is_raw, _ = name.partition(", raw")
    task = (raw_tables if is_raw else accuracy_tasks).make_task(table, seed)
    if name != "simulation":
        return task
    # Its target labels come free of noise, but an interval is for a label with it.
    noise = partial(np.random.default_rng([seed, 1]).normal, 0, _SIMULATION_NOISE)
    return task._replace(
        y_test=task.y_test + noise(len(task.y_test)),
        y_target=task.y_target + noise(len(task.y_target)),
    )


def coverage(ends: np.ndarray, y: np.ndarray) -> float:
    low, high = ends.T
    return float(np.mean((low <= y) & (y <= high) & np.isfinite(high - low)))


def interval_score(ends: np.ndarray, y: np.ndarray, level: float) -> float:
    low, high = ends.T
    outside = np.maximum(low - y, 0) + np.maximum(y - high, 0)
    return float(np.mean(high - low + 2 / (1 - level) * outside))


def _fit(task: Task, seed: int) -> CovariateShiftKRR:
    model = CovariateShiftKRR(random_state=seed)
    return model.fit(task.X, task.y, X_target=task.X_target)


def _unweighted(X: Any, y: Any, task: Task, seed: int) -> CovariateShiftKRR:
    model = CovariateShiftKRR(powers=0, random_state=seed)
    return model.fit(X, y, X_target=task.X_target, weights=np.ones(len(y)))


def _split(X: Any, y: np.ndarray, seed: int) -> list[Any]:
    return train_test_split(X, y, test_size=0.25, random_state=seed)


def _split_conformal(task: Task, seed: int) -> np.ndarray:
    from mapie.regression import SplitConformalRegressor

    X, X_held, y, y_held = _split(task.X, np.asarray(task.y), seed)
    model = _unweighted(X, y, task, seed)
    # MAPIE probes a model with rows of zeros, which a table of dates cannot hold. So it
    # gets our predictions as its one feature, and a model that passes them on.
    identity = LinearRegression().fit([[0], [1]], [0, 1])
    peer = SplitConformalRegressor(identity, confidence_level=LEVEL, prefit=True)
    peer.conformalize(model.predict(X_held)[:, None], y_held)
    return peer.predict_interval(model.predict(task.X_test)[:, None])[1][:, :, 0]


def _quantile_boosting(task: Task, seed: int) -> np.ndarray:
    X, X_test = for_boosting(pd.DataFrame(task.X), pd.DataFrame(task.X_test))
    X_fit, X_held, y_fit, y_held = _split(X, np.asarray(task.y), seed)
    ends = []
    for quantile in (1 - LEVEL) / 2, (1 + LEVEL) / 2:
        model = HistGradientBoostingRegressor(
            loss="quantile", quantile=quantile, max_iter=150, random_state=seed
        )
        losses = {}
        for leaf in 20, 60:
            model.set_params(min_samples_leaf=leaf).fit(X_fit, y_fit)
            for rounds, guess in enumerate(model.staged_predict(X_held), start=1):
                if rounds % 10 == 0:
                    loss = mean_pinball_loss(y_held, guess, alpha=quantile)
                    losses[leaf, rounds] = loss
        leaf, rounds = min(losses, key=losses.__getitem__)
        model.set_params(min_samples_leaf=leaf, max_iter=rounds).fit(X, task.y)
        ends.append(model.predict(X_test))
    return np.sort(np.column_stack(ends))


def _run_once(name: str, seed: int) -> dict[str, float]:
    task = make_task(name, seed)
    y = np.asarray(task.y_test)
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        model = _fit(task, seed)
        predictions, report = model.predict(task.X_test), model.report_
        ends = {OURS: model.predict_interval(task.X_test, level=LEVEL)}
        with without(CONSTANT_WIDTH):
            plain = _fit(task, seed)
            ends["constant width"] = plain.predict_interval(task.X_test, level=LEVEL)
        blind = _unweighted(task.X, task.y, task, seed)
        ends["no weights"] = blind.predict_interval(task.X_test, level=LEVEL)
        ends["split conformal"] = _split_conformal(task, seed)
        ends["quantile boosting"] = _quantile_boosting(task, seed)
    found = {
        "warned": float(bool(report.warning)),
        "effective size": report.effective_sample_size,
        "error": float(np.mean((predictions - y) ** 2)),
        "estimated error": report.estimated_error,
        "standard error": report.standard_error,
        "mean": float(np.mean(task.y_target)),
        "source mean": float(np.mean(task.y)),
        "estimated mean": report.target_mean,
        "mean error": report.target_mean_error,
    }
    for level in OTHER_LEVELS:
        other = model.predict_interval(task.X_test, level=level)
        found[f"coverage at {level}"] = coverage(other, y)
    for method, values in ends.items():
        found[f"coverage: {method}"] = coverage(values, y)
        found[f"score: {method}"] = interval_score(values, y, LEVEL)
    return found


def run(*, tasks: tuple[str, ...] = TASKS, seeds: int = 5) -> dict[str, Any]:
    """Return ``"runs"[task][measure]``, which lists a value for each seed."""
    runs = {}
    with Parallel(n_jobs=-1) as parallel:
        found = parallel(
            delayed(_run_once)(name, seed)
            for name in tqdm(tasks, desc="Trust", disable=None)
            for seed in range(seeds)
        )
    for k, name in enumerate(tasks):
        runs[name] = pd.DataFrame(found[k * seeds : (k + 1) * seeds]).to_dict("list")
    return {"level": LEVEL, "targets": TARGETS, "runs": runs}
