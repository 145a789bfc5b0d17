"""The tasks of the ablation: real tables, small and long, under three shifts.

What to keep is decided on the tables of ``DECIDING``. The book reports on those of
``REPORTING``, which share no table with them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from benchmarks import accuracy_tasks, raw_tables
from benchmarks.accuracy_tasks import TRAINING_ROWS, chance_of_training, split_rows
from benchmarks.raw_tables import RawTask, from_r, take_task

#: A shift's tilt, and the share of the biased feature's top that the source never sees.
SHIFTS = {"mild": (0.5, 0.0), "strong": (1.5, 0.0), "cut off": (0.5, 0.25)}


def _births() -> pd.DataFrame:
    table = from_r("mosaicData", "Births")[["births", "date", "year"]]
    return table.assign(date=pd.to_datetime(table["date"]))


def _without(package: str, item: str, *columns: str) -> Callable[[], pd.DataFrame]:
    return lambda: from_r(package, item).drop(columns=list(columns))


#: For each table: its loader, the column to predict, and the biased feature.
TABLES: dict[str, tuple[Callable[[], Any], str, str]] = {
    "storms": (_without("dplyr", "storms", "status", "category"), "wind", "lat"),
    "lifespans": (_without("dslabs", "gapminder"), "life_expectancy", "year"),
    "check times": (_without("modeldata", "check_times"), "check_time", "r_size"),
    "births": (_births, "births", "year"),
    "baseball": (_without("plyr", "baseball"), "r", "ab"),
    "rodents": (_without("ratdat", "surveys"), "weight", "hindfoot_length"),
    "pupils": (_without("mlmRev", "star"), "math", "read"),
    "savings": (_without("wooldridge", "k401ksubs", "incsq", "agesq"), "nettfa", "inc"),
    "food": (_without("Ecdat", "BudgetFood"), "wfood", "totexp"),
    "careers": (_without("sampleSelection", "nlswork"), "ln_wage", "ttl_exp"),
    "watch": accuracy_tasks.TABLES["watch"],
    **raw_tables.TABLES,
}


class Source(NamedTuple):
    """A table, and how many of its rows are labeled."""

    table: str
    rows: int = TRAINING_ROWS


DECIDING = (
    *map(Source, list(TABLES)[:10]),
    Source("storms", 9000),
    Source("baseball", 9000),
    Source("rodents", 20_000),
)
REPORTING = (
    *map(Source, raw_tables.TABLES),
    Source("hotel", 9000),
    Source("weather", 15_000),
    Source("diamonds", 30_000),
    Source("watch", 30_000),
)


@cache
def _load(name: str) -> pd.DataFrame:
    load, label, biased = TABLES[name]
    return load().dropna(subset=[label, biased])


def make_task(source: Source, shift: str, seed: int) -> RawTask:
    """Draw a task, whose three sets of rows are disjoint."""
    table, (_, label, biased) = _load(source.table), TABLES[source.table]
    tilt, unseen = SHIFTS[shift]
    is_seen = table[biased] <= table[biased].quantile(1 - unseen)
    chance = chance_of_training(table[biased], tilt) * is_seen.to_numpy()
    return take_task(table, label, split_rows(chance, seed, source.rows))
