"""The ablation's removals fit the library, and its cache changes no result."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import ablation, ablation_tasks
from benchmarks.ablation_removals import REMOVALS
from benchmarks.raw_tables import take_task
from benchmarks.replay import Replay


@pytest.fixture(scope="module")
def task():
    rng = np.random.default_rng(0)
    x = rng.lognormal(size=300)
    noise = rng.normal(0, 0.1, 300) * x
    table = pd.DataFrame({"x": x, "z": rng.normal(size=300), "y": np.log(x) + noise})
    return take_task(table, "y", np.split(np.arange(300), 3))


@pytest.mark.slow
def test_a_removal_gives_the_same_with_and_without_the_cache(task):
    shared = Replay(0)
    whole, changed = ablation.measure(task, {}, shared), set()
    for name, removal in REMOVALS.items():
        cached, fresh = (
            ablation.measure(task, removal, r) for r in (shared, Replay(0))
        )
        assert cached["score"] == pytest.approx(fresh["score"]), name
        if cached["score"] != pytest.approx(whole["score"]):
            changed.add(name)
    assert {
        "logarithms",
        "taming wild labels",
        "averaging",
        "the error model",
    } < changed
    assert "cycles of dates" not in changed


def test_the_summary_weighs_tables_alike_whatever_their_runs():
    runs = pd.DataFrame({"table": list("aab"), "error": [2, 8, 1], "warned": [1, 0, 0]})
    runs = runs.assign(size="small", removed="x", score=1, seconds=1, coverage=0)
    row = ablation.summarize(runs).iloc[0]
    found = row[["error", "worst table", "worst run", "warned"]]
    assert list(found) == pytest.approx([2, 4, 8, 0.25])


def test_no_table_both_decides_and_reports():
    deciding = {source.table for source in ablation_tasks.DECIDING}
    assert deciding.isdisjoint(source.table for source in ablation_tasks.REPORTING)
