"""Real tasks with continuous, skewed, yes/no and grouped labels, and a truth for each.

The formulas were settled on ``DECIDING``. The book reports on ``REPORTING``, which
shares no table with it.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import skew

from benchmarks.ablation_tasks import TABLES, _load
from benchmarks.accuracy_tasks import chance_of_training
from benchmarks.raw_tables import from_r

SOURCE_ROWS, TARGET_ROWS = 800, 1000
#: Seeds take turns among these tilts, and these shares of events in the target.
TILTS, EVENTS = (0.5, 1.0, 1.5), (0.3, 0.03)
#: For each table of pupils: its package, its label, its group and its features.
SCHOOLS = {
    "Exam": ("mlmRev", "normexam", "school", ["standLRT", "sex", "intake"]),
    "bdf": ("mlmRev", "langPOST", "schoolNR", ["IQ.verb", "ses", "sex", "langPRET"]),
    "Hsb82": ("mlmRev", "mAch", "school", ["minrty", "sx", "ses"]),
    "Chem97": ("mlmRev", "score", "lea", ["gender", "age", "gcsescore"]),
}
DECIDING = (*list(TABLES)[:10], "Exam", "bdf")
REPORTING = (*list(TABLES)[11:], "Hsb82", "Chem97")


class Task(NamedTuple):
    """A source and a target, whose labels ``y_target`` no method sees."""

    kind: str
    X: pd.DataFrame
    y: np.ndarray
    X_target: pd.DataFrame
    y_target: np.ndarray
    #: The mean label of the whole table, from which the target was drawn.
    population_mean: float
    #: Further arguments of ``fit``.
    given: dict[str, Any]


def shifted_task(name: str, seed: int, *, is_event: bool) -> Task:
    """Draw the source with a bias. An event is a label among the table's highest."""
    table, (_, label, biased) = _load(name), TABLES[name]
    rng = np.random.default_rng([seed, is_event])
    X, y = table.drop(columns=label), table[label].to_numpy(float)
    kind = "skewed" if abs(skew(y)) > 1.5 else "continuous"
    if is_event:
        kind, y = "yes/no", 1.0 * (y > np.quantile(y, 1 - EVENTS[seed % 2]))
    target, rest = np.split(rng.permutation(len(y)), [TARGET_ROWS])
    odds = chance_of_training(table[biased], TILTS[seed % 3])[rest]
    rows = rng.choice(rest, SOURCE_ROWS, replace=False, p=odds / odds.sum())
    return Task(kind, X.iloc[rows], y[rows], X.iloc[target], y[target], y.mean(), {})


@cache
def _pupils(name: str) -> pd.DataFrame:
    return from_r(SCHOOLS[name][0], name)


def grouped_task(name: str, seed: int) -> Task:
    """The target is one new school, or else eight, and then their labels are given."""
    table, (_, label, group, features) = _pupils(name), SCHOOLS[name]
    rng = np.random.default_rng(seed)
    schools = rng.permutation(table[group].unique())
    new, old = schools[: 8 if seed % 2 else 1], schools[8:48]
    ours, theirs = (
        rows.sample(min(len(rows), most), random_state=seed)
        for rows, most in [
            (table[table[group].isin(old)], SOURCE_ROWS),
            (table[table[group].isin(new)], TARGET_ROWS),
        ]
    )
    given = {"groups": ours[group]} | (
        {"target_groups": theirs[group]} if seed % 2 else {}
    )
    y, y_target = (rows[label].to_numpy(float) for rows in (ours, theirs))
    return Task("grouped", ours[features], y, theirs[features], y_target, np.nan, given)


def subgroup(X: pd.DataFrame, seed: int) -> np.ndarray:
    """Mark a third of the rows by a random column, or one of its categories."""
    rng = np.random.default_rng(seed)
    for label in rng.permutation(X.columns):
        column = X[label]
        if column.dtype.kind in "if" and column.nunique() > 9:
            marks = column.rank(pct=True, ascending=bool(seed % 2)) > 2 / 3
        else:
            marks = column == column.iloc[rng.integers(len(X))]
        if 30 <= marks.sum() <= 0.7 * len(X):
            return marks.to_numpy()
    return np.arange(len(X)) < len(X) / 3
