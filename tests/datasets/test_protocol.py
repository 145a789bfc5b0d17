"""Table 1's protocol does what it says, against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.kernel_ridge import KernelRidge

from nystrom_iw import NystromKRRCV, RuLSIF
from nystrom_iw.datasets import compare_methods, make_simulation
from nystrom_iw.runtime import _memory

X, y, _, X_TEST, Y_TEST = make_simulation(400, n_test=2500, random_state=0)
DATA = {"X": X, "y": y, "X_test": X_TEST, "y_test": Y_TEST}
OPTIONS = {"n": 300, "n_centers": 80, "random_state": 0}


@pytest.fixture(scope="module")
def run():
    return compare_methods(**DATA, **OPTIONS)


@pytest.mark.parametrize("prefix", ["", "W-"])
def test_errors_are_those_of_scikit_learn(run, prefix):
    weights = run.weights if prefix else None
    row = run.table.loc[prefix + "KRR"]
    peer = KernelRidge(alpha=300 * row["lam"], kernel="rbf", gamma=row["gamma"])
    predictions = peer.fit(run.X, run.y, weights).predict(run.X_test)
    assert_allclose(row["mse"], np.mean((predictions - run.y_test) ** 2), rtol=1e-6)
    constant = np.mean((np.average(run.y, weights=weights) - run.y_test) ** 2)
    assert_allclose(run.table.loc[prefix + "constant", "mse"], constant)


def test_rows_are_drawn_and_standardized(run):
    assert len(np.unique(run.X, axis=0)) == 300
    assert_allclose([run.X.mean(axis=0), run.X.std(axis=0) - 1], 0, atol=1e-12)
    assert run.X_test.mean() > 1  # The test rows keep their shift.
    assert run.table["m"].drop(["Nyström", "W-Nyström"]).tolist() == [0, 300] * 2
    assert 0 < run.table.loc["W-Nyström", "m"] <= 80


def test_weights_see_one_percent_of_the_rows_which_is_not_scored(monkeypatch):
    seen, fit = [], RuLSIF.fit

    def spy(self, X, *, X_target):
        seen.append(X_target)
        return fit(self, X, X_target=X_target)

    monkeypatch.setattr(RuLSIF, "fit", spy)
    run = compare_methods(**DATA, **OPTIONS, exact=False)
    assert len(seen[0]) == 25
    assert len(run.X_test) == 2475
    assert len(np.unique(np.vstack([seen[0], run.X_test]), axis=0)) == 2500


def test_each_search_has_its_own_weights(monkeypatch):
    seen, fit = [], NystromKRRCV.fit

    def spy(self, X, y, weights):
        seen.append(weights)
        return fit(self, X, y, weights)

    monkeypatch.setattr(NystromKRRCV, "fit", spy)
    run = compare_methods(**DATA, **OPTIONS, exact=False)
    assert seen[0] is None
    assert seen[1] is run.weights


def test_test_labels_change_the_score_alone(run):
    other = compare_methods(**{**DATA, "y_test": -Y_TEST}, **OPTIONS)
    choices = ["m", "gamma", "lam"]
    assert other.table[choices].equals(run.table[choices])
    assert_allclose(other.weights, run.weights)
    assert (other.table["mse"] > 10 * run.table["mse"]).all()


def test_intercept_makes_the_errors_ignore_an_offset():
    moved = {**DATA, "y": y + 100, "y_test": Y_TEST + 100}
    first, second = (
        compare_methods(**data, **OPTIONS, fit_intercept=True).table["mse"]
        for data in (DATA, moved)
    )
    assert_allclose(first, second, rtol=1e-6)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"n": 401}, "n must be between"),
        ({"y": y[1:]}, "y must have one entry for each of the 400 rows"),
        ({"y_test": Y_TEST * np.nan}, "y_test contains NaN"),
        ({"y": ["walk"] * 400}, "y must be numeric"),
        ({"X_test": X_TEST[:, :1]}, "X_test"),
        ({"X_test": X_TEST[:30], "y_test": Y_TEST[:30]}, "X_test"),
        (
            {
                "X": pd.DataFrame(X, columns=["a", "b"]),
                "X_test": pd.DataFrame(X_TEST, columns=["b", "c"]),
            },
            "X_test",
        ),
    ],
)
def test_bad_input_is_named(bad, message):
    with pytest.raises(ValueError, match=message):
        compare_methods(**{**DATA, **OPTIONS, **bad})


def test_exact_fit_beyond_memory_is_refused(monkeypatch):
    # A machine with little memory, so that a small input is too large.
    monkeypatch.setattr(_memory, "available_bytes", lambda: 1e6)
    X, y, *_ = make_simulation(4000, random_state=0)
    with pytest.raises(ValueError, match="leave the exact methods out"):
        compare_methods(X, y, X_TEST, Y_TEST)
