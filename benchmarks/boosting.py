"""Test error and CPU time of ``CovariateShiftKRR`` on raw tables, beside boosting.

Each peer handles categories and gaps in its own way. Neither takes dates, so they get
each date as a number, with its hour, weekday and day of the year.
"""

import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from tqdm import tqdm

from benchmarks.accuracy import summarize
from benchmarks.raw_tables import TABLES, RawTask, make_task
from benchmarks.timing import machine, timed
from nystrom_iw import CovariateShiftKRR, OverlapWarning

PEER, OURS = "boosting", "CovariateShiftKRR"
#: The most that our error may be, over the peer's: across tables, and on any one.
TARGETS = {"geometric_mean": 0.85, "worst_task": 1.1}
#: scikit-learn's limit. Rarer categories become gaps.
_MOST_CATEGORIES = 255


def _without_dates(table: pd.DataFrame) -> pd.DataFrame:
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        when = table[name].dt
        parts = {
            part: getattr(when, part) for part in ("hour", "day_of_week", "day_of_year")
        }
        table = table.assign(**{f"{name} {part}": v for part, v in parts.items()})
        table[name] = when.as_unit("s").astype("int64")
    return table


def _text_columns(table: pd.DataFrame) -> list[str]:
    return list(table.select_dtypes(exclude=["number", "bool"]))


def for_boosting(X: pd.DataFrame, X_test: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """Return the tables with the dates and categories that scikit-learn takes."""
    X, X_test = map(_without_dates, (X, X_test))
    for name in _text_columns(X):
        kept = X[name].value_counts().index[:_MOST_CATEGORIES]
        X, X_test = (
            t.assign(**{name: pd.Categorical(t[name].where(t[name].isin(kept)), kept)})
            for t in (X, X_test)
        )
    return X, X_test


def boosting(task: RawTask, seed: int) -> np.ndarray:
    X, X_test = for_boosting(task.X, task.X_test)
    model = HistGradientBoostingRegressor(
        max_iter=500, early_stopping=True, random_state=seed
    )
    return model.fit(X, task.y).predict(X_test)


def catboost(task: RawTask, seed: int) -> np.ndarray:
    from catboost import CatBoostRegressor

    X, X_test = map(_without_dates, (task.X, task.X_test))
    text = _text_columns(X)
    X, X_test = (
        t.astype(dict.fromkeys(text, object)).fillna(dict.fromkeys(text, "missing"))
        for t in (X, X_test)
    )
    model = CatBoostRegressor(
        random_seed=seed, verbose=False, allow_writing_files=False
    )
    return model.fit(X, task.y, cat_features=text).predict(X_test)


def ours(task: RawTask, seed: int) -> np.ndarray:
    model = CovariateShiftKRR(random_state=seed)
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        return model.fit(task.X, task.y, X_target=task.X_target).predict(task.X_test)


METHODS: dict[str, Callable[[RawTask, int], Any]] = {
    "constant": lambda task, seed: task.y.mean(),
    PEER: boosting,
    "CatBoost": catboost,
    OURS: ours,
}


def run(*, tasks: tuple[str, ...] = tuple(TABLES), seeds: int = 5) -> dict[str, Any]:
    """Return what ``accuracy.run`` does, the CPU ``"seconds"`` and the ``"waits"``."""
    errors: dict[str, dict[str, list[float]]] = {}
    seconds: dict[str, dict[str, list[float]]] = {}
    waits: dict[str, dict[str, list[float]]] = {}
    for name in tqdm(tasks, desc="Raw tables", disable=None):
        errors[name], seconds[name] = defaultdict(list), defaultdict(list)
        waits[name] = defaultdict(list)
        for seed in range(seeds):
            task = make_task(name, seed)
            for method, predict in METHODS.items():
                start = time.process_time()
                wait, predictions = timed(partial(predict, task, seed))
                seconds[name][method].append(time.process_time() - start)
                waits[name][method].append(wait)
                errors[name][method].append(
                    float(np.mean((predictions - task.y_test) ** 2))
                )
    times = {"seconds": seconds, "waits": waits}
    setting = {"machine": machine(), "catboost": version("catboost")}
    return summarize(errors, PEER, TARGETS) | times | setting
