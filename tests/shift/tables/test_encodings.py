"""What a column's features can carry, and that they leak no label."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator

from nystrom_iw import CovariateShiftKRR, OverlapWarning
from nystrom_iw.checks._columns import Column
from nystrom_iw.shift.tables._levels import fit_levels, learn_effects
from tests.shift.messy import NOISE, fit, noisy

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.usefixtures("untuned_ratio"),
]


def test_a_counter_that_the_labels_follow_is_no_identifier():
    steps = np.arange(150)[:, None]
    with pytest.warns(OverlapWarning, match="'x0'"):
        model = fit(steps[:100], noisy(steps[:100, 0] / 50), steps[100:])
    assert_allclose(model.predict(steps[100:]), steps[100:, 0] / 50, atol=0.3)


def many_levels(n, levels, seed):
    rng = np.random.default_rng(seed)
    shop = rng.integers(levels, size=n)
    table = pd.DataFrame(
        {"shop": [f"s{k}" for k in shop], "town": (shop // 2).astype(str)}
    )
    return table.assign(x=rng.normal(size=n)), np.sin(shop * shop)


@pytest.mark.slow
def test_thousands_of_categories_are_learned_in_bounded_memory():
    (A, effect), (B, new_effect) = (many_levels(n, 2000, n) for n in (16_000, 500))
    model = CovariateShiftKRR(powers=0, gammas=0.1, n_centers=30, random_state=0)
    tracemalloc.start()
    model.fit(A, noisy(effect + A["x"]), X_target=B, weights=np.ones(len(A)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 16_000 * 2000 / 4
    assert (
        np.mean((model.predict(B) - new_effect - B["x"]) ** 2) < 0.1 * new_effect.var()
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
@pytest.mark.parametrize(("levels", "copies"), [(50, 1), (150, 1), (75, 3)])
def test_categories_do_not_leak_pure_noise_into_the_estimate(levels, copies):
    ratios = []
    for seed in range(12):  # One ratio has a standard deviation of about 0.05.
        A = many_levels(200, levels, seed)[0]
        labels = np.random.default_rng(seed).normal(size=200)
        rows = np.tile(np.arange(200), copies)
        report = fit(A.iloc[rows], labels[rows], many_levels(100, levels, 9)[0]).report_
        ratios.append(report.estimated_error / report.constant_error)
    # Means that saw their own rows would give under 0.75.
    assert np.mean(ratios) > 0.97


@pytest.mark.slow
def test_a_column_that_gives_the_category_away_opens_no_leak():
    ratios = []
    for rng in map(np.random.default_rng, range(4)):
        shop, (effects, places) = rng.integers(50, size=1000), rng.normal(size=(2, 50))
        table = pd.DataFrame({"shop": shop.astype(str), "place": places[shop]})
        table["town"] = [f"t{k // 2}" for k in shop]
        labels = effects[shop] / 2 + rng.normal(size=1000)
        model = fit(table[:350], labels[:350], table[350:], weights=np.ones(350))
        error = np.mean((model.predict(table[350:]) - labels[350:]) ** 2)
        ratios.append(model.report_.estimated_error / error)
    assert 0.85 < np.mean(ratios) < 1.15


def test_a_rows_encoding_does_not_follow_its_own_label():
    rng = np.random.default_rng(0)
    column = Column(
        kind="text",
        values=rng.integers(40, size=400).astype(float),
        levels=list(map(str, range(40))),
    )
    labels, turns = (
        np.sin(column.values)[:, None] + rng.normal(0, 0.01, (400, 1)),
        np.arange(400),
    )
    before = learn_effects(fit_levels(column), column, labels, turns).features[0]
    labels[7] += 1
    after = learn_effects(fit_levels(column), column, labels, turns).features[0]
    mates = (column.values == column.values[7]) & (turns > 7)
    assert_allclose(after[:8], before[:8], atol=1e-12)
    assert np.all(after[mates] > before[mates])


def test_the_logarithm_of_a_skewed_count_is_learned():
    counts = np.rint(np.exp(np.random.default_rng(0).normal(3, 1.5, (600, 2)))) - 40
    labels = np.log(81 + counts.sum(axis=1))
    model = fit(counts[:300], labels[:300], counts[300:])
    assert (
        np.mean((model.predict(counts[300:]) - labels[300:]) ** 2) < 1e-3 * labels.var()
    )


def test_a_users_ratio_sees_a_table_of_plain_numbers_with_its_own_columns():
    class Known(BaseEstimator):
        def fit(self, X, X_target):
            return self

        def predict(self, X):
            return np.exp(X @ [0.1, 0])

    A = np.random.default_rng(0).lognormal(0, 1, (100, 2))
    model = CovariateShiftKRR(ratio=Known(), gammas=1).fit(A, A[:, 0], X_target=A)
    assert_array_equal(model.weights_.argsort(), A[:, 0].argsort())


def test_the_hour_of_a_timestamp_carries_over_to_new_days():
    hours = np.random.default_rng(0).uniform(0, 24 * 300, 400)
    table = pd.DataFrame({"when": pd.to_datetime(hours * 3600, unit="s")})
    labels = np.sin(hours * np.pi / 12)
    model = fit(table[:200], noisy(labels[:200]), table[200:])
    assert np.mean((model.predict(table[200:]) - labels[200:]) ** 2) < NOISE**2


def column_and_truth(case, rng):
    x, u, k = rng.normal(size=600), rng.random(600), rng.integers(26, size=600)
    match case:
        case "a slope for each of 26 categories":
            return x, k.astype(str), np.where(k % 2, x, -x)
        case "numbers declared as categories":
            return (
                x,
                pd.Categorical((200 * u).astype(int)),
                x + (200 * u).astype(int) / 50,
            )
        case "a note that is mostly absent":
            return (
                x,
                [f"n{i}" if v < 0.3 else None for i, v in enumerate(u)],
                x + (u < 0.3),
            )
        case "groups that are the categories":
            return (
                x,
                (40 * u).astype(int).astype(str),
                x + np.sin((40 * u).astype(int) ** 2),
            )


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        "a slope for each of 26 categories",
        "numbers declared as categories",
        "a note that is mostly absent",
        "groups that are the categories",
    ],
)
def test_what_a_column_of_names_can_carry_is_learned(case):
    x, names, truth = column_and_truth(case, np.random.default_rng(0))
    table = pd.DataFrame({"x": x, "c": names})
    groups = names[:400] if "groups" in case else None
    model = fit(table[:400], noisy(truth[:400]), table[400:], groups=groups)
    assert np.mean((model.predict(table[400:]) - truth[400:]) ** 2) < 0.03
