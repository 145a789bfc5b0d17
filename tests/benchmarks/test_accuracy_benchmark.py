"""The accuracy benchmark's tasks are fair, and its summary is what it says."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks import accuracy, accuracy_tasks, boosting, raw_tables


def test_rows_are_disjoint_and_only_the_training_rows_are_biased(monkeypatch):
    ids = np.arange(20_000.0)
    table = ids[:, None], -ids, np.exp(-ids / 4000)
    monkeypatch.setattr(accuracy_tasks, "load_table", lambda name: table)
    X, y, X_target, X_test, y_test, _ = accuracy_tasks.make_task("any", 0)
    rows = np.vstack([X, X_target, X_test])
    assert len(np.unique(rows)) == len(rows)
    assert np.array_equal(np.r_[y, y_test], -np.vstack([X, X_test])[:, 0])
    assert X.mean() < 5000 < 9500 < X_test.mean() < 10_500


def test_the_summary_is_of_ratios_of_mean_errors(monkeypatch):
    ours = {"a": [1.0, 2.0], "b": [12.0, 12.0]}
    monkeypatch.setattr(accuracy, "make_task", lambda name, seed: name)
    monkeypatch.setattr(
        accuracy,
        "_errors",
        lambda name, seed: {
            accuracy.PEER: 4.0 + 4 * seed,
            accuracy.OURS: ours[name][seed],
        },
    )
    results = json.loads(json.dumps(accuracy.run(tasks=("a", "b"), seeds=2)))
    assert results["geometric_mean"][accuracy.OURS] == pytest.approx(0.5**0.5)
    assert results["worst_task"][accuracy.OURS] == 2


def test_boosting_gets_categories_by_name_and_dates_as_numbers():
    days = pd.Series(pd.date_range("2024-01-01", periods=400, tz="UTC"))
    X = pd.DataFrame({"day": days, "kind": ["a", "b", None, "c"] * 100})
    y = 3.0 * (X["kind"] == "c") + (days.dt.day_of_week > 4)
    new = X[X["kind"] != "a"]
    task = raw_tables.RawTask(X, y, new, new, y[new.index], y[new.index])
    assert np.mean((boosting.boosting(task, 0) - task.y_test) ** 2) < 0.01
