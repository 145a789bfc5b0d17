"""``target_weights`` say whom rows stand for, and add no evidence."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nystrom_iw import CovariateShiftKRR

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")


def report_on(method, X, y, rows, weights):
    model = CovariateShiftKRR(gammas=0.1, powers=0, n_centers=30, random_state=0)
    if method == "fit":
        return model.fit(X, y, X_target=rows, target_weights=weights).report_
    model.fit(X, y, X_target=X, weights=np.ones(len(y)))
    return model.assess(rows, target_weights=weights)


def people(n, rng):
    columns = {name: rng.normal(size=n) for name in "abc"}
    towns = [f"town {chr(97 + k % 20)}{chr(97 + k // 20)}" for k in range(40)]
    return pd.DataFrame(
        columns | {"town": rng.choice(towns, n), "kind": rng.choice(list("uvw"), n)}
    )


@pytest.mark.parametrize("method", ["fit", "assess"])
@pytest.mark.parametrize("are_whole", [False, True])
def test_weights_neither_quote_a_person_nor_invent_a_change(method, are_whole):
    rng = np.random.default_rng(0)
    X, rows = people(300, rng), people(50, rng)
    rows.loc[3, "town"], rows.loc[4, "b"] = "care of Mrs Secret", np.nan
    weights = rng.integers(20, 60, 50) if are_whole else rng.uniform(1, 3, 50)
    report = report_on(method, X, X.a + rng.normal(size=300), rows, weights)
    assert b"Secret" not in pickle.dumps(report)
    assert not any(column["change"] or column["fault"] for column in report.columns)
    gappy, town = report.columns[1], report.columns[3]
    if method == "fit":  # ``assess`` leaves the treatments as they are.
        assert "1 gap in the target" in gappy["treatment"]
        assert "that of row 3, in 1 target row" in town["treatment"]
    assert town["outside_share"] == pytest.approx(weights[3] / weights.sum())


@pytest.mark.parametrize("method", ["fit", "assess"])
def test_the_few_cells_of_a_census_still_show_a_change(method):
    cells = pd.DataFrame({"age": np.arange(10) // 2, "sex": list("fm") * 5})
    X = cells.sample(600, replace=True, random_state=0)
    y = X.age + np.random.default_rng(0).normal(size=600)
    age, sex = report_on(method, X, y, cells, np.tile([3000, 1000], 5)).columns
    assert "-> 75% of rows" in sex["change"] and not age["change"]


@pytest.mark.parametrize("method", ["fit", "assess"])
@pytest.mark.parametrize("light", [0, 1])
def test_a_long_target_is_drawn_by_weight(method, light):
    rng = np.random.default_rng(0)
    X, rows = rng.normal(size=(200, 1)), rng.normal(size=(300_000, 1))
    weights, heavy = np.full(len(rows), light), np.arange(7, 300_000, 60_000)
    rows[heavy], weights[heavy] = 1.0, 60_000
    report = report_on(method, X, X[:, 0] + rng.normal(0, 0.1, 200), rows, weights)
    truth = np.average(rows[:, 0], weights=weights)
    assert report.target_mean == pytest.approx(truth, abs=0.05)
    assert report.n_target == len(rows)
