"""Copies and joins flatter no estimate, and chance is not taken for either."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import KFold

from nystrom_iw import (
    ClassifierRatio,
    CovariateShiftKRR,
    NystromKRRCV,
    OverlapWarning,
    RuLSIF,
)
from nystrom_iw.checks._repeated_rows import merge_copies

NOISE = 0.5
ROUNDINGS = {
    "exact": lambda A: A,
    "float32": lambda A: A.astype(np.float32),
    "4 decimals": lambda A: A.round(4),
    "2 decimals": lambda A: A.round(2),
}


def draw(n=120, d=3, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, d))
    return X, X[:, 0] + rng.normal(0, NOISE, n), rng.normal(size=(100, d))


def with_copies(A, rounding, copies):
    return np.concatenate([A, *[ROUNDINGS[rounding](A)] * (copies - 1)])


@pytest.mark.parametrize("copies", [2, 20])
@pytest.mark.parametrize("d", [1, 3, 30])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_copies_are_found(rounding, d, copies):
    X, y, _ = draw(d=d)
    kept = merge_copies(*(with_copies(A, rounding, copies) for A in (X, y)))
    assert np.array_equal(kept.sets[:120], kept.sets[-120:])
    assert 120 - 4 * (d == 1) <= len(kept.rows) <= 120  # In one column, a few collide.
    assert kept.counts.sum() == 120 * copies


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "shape", ["dense line", "grid", "discrete", "long tail", "walk"]
)
def test_rows_that_are_close_by_chance_are_no_copies(shape, seed):
    rng = np.random.default_rng(seed)
    X = {
        "dense line": rng.normal(size=(5000, 1)),
        "grid": np.linspace(0, 1, 2000)[:, None],
        "discrete": rng.integers(2, size=(2000, 6)),
        "long tail": rng.lognormal(0, 3, (2000, 2)),
        "walk": rng.normal(size=(2000, 3)).cumsum(axis=0),
    }[shape]
    assert merge_copies(X) is None and merge_copies(X, X.sum(axis=1) % 2) is None


@pytest.mark.slow
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_copies_leave_the_estimates_as_they_were(rounding):
    X, y, T = draw()
    many = [with_copies(A, rounding, 12) for A in (X, y)]
    search = NystromKRRCV(random_state=0)
    assert search.fit(*many).best_score_ == pytest.approx(search.fit(X, y).best_score_)
    model = CovariateShiftKRR(powers=0, random_state=0)
    report = model.fit(*many, X_target=T).report_
    assert "1,320 rows" in report.repeats and not report.warning
    alone = model.fit(X, y, X_target=T).report_
    assert report.estimated_error == pytest.approx(alone.estimated_error, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("rounding", ["exact", "4 decimals"])
@pytest.mark.parametrize(
    "ratio", [RuLSIF(random_state=0), ClassifierRatio(random_state=0)]
)
def test_copies_leave_the_weights_as_they_were(ratio, rounding):
    X, _, T = draw(300)
    T += 0.5
    alone = ratio.fit(X, X_target=T).predict(X)
    ratio.fit(with_copies(X, rounding, 6), X_target=with_copies(T, rounding, 6))
    if isinstance(ratio, RuLSIF):
        assert_allclose(ratio.predict(X), alone, atol=1e-9)
    assert np.corrcoef(np.log(ratio.predict(X) + 0.1), np.log(alone + 0.1))[0, 1] > 0.97


@pytest.mark.slow
@pytest.mark.parametrize("labels", ["measured", "graded"])
def test_rows_repeated_by_a_join_leave_together(labels):
    X, y, T = draw()
    y = np.rint(y) if labels == "graded" else y
    rng = np.random.default_rng(1)
    rows = rng.permutation(np.repeat(np.arange(120), rng.integers(1, 7, 120)))
    joined, T = (np.c_[A, rng.normal(size=len(A))] for A in (X[rows], T))
    report = (
        CovariateShiftKRR(powers=0, random_state=0)
        .fit(joined, y[rows], X_target=T)
        .report_
    )
    assert 0.7 < report.estimated_error / NOISE**2 < 2
    assert "120 sets" in report.repeats and "pass groups" in str(report).replace(
        "\n" + " " * 27, " "
    )
    assert not report.warning


@pytest.mark.usefixtures("untuned_ratio")
def test_ordinary_ties_are_no_join():
    X, y, T = draw(400)
    model = CovariateShiftKRR(powers=0, gammas=1, n_centers=5)
    assert not model.fit(X.round(1), np.rint(y), X_target=T).report_.repeats.count(
        "join"
    )


def test_the_search_keeps_copies_in_one_fold_or_warns():
    X, y, _ = draw()
    many = [np.tile(X, (3, 1)), np.tile(y, 3)]
    for normalize in True, False:
        search = NystromKRRCV(cv=3, normalize_weights=normalize, random_state=0)
        assert search.fit(*many).best_score_ == pytest.approx(
            search.fit(X, y).best_score_
        )
    with pytest.warns(
        UserWarning, match="100% of the held-out rows have a copy.*groups"
    ):
        search.set_params(cv=KFold(3)).fit(*many)


def test_the_search_warns_of_a_join():
    X, y, _ = draw()
    joined = np.c_[np.repeat(X, 3, axis=0), np.random.default_rng(1).normal(size=360)]
    with pytest.warns(UserWarning, match="as after a join.*groups"):
        NystromKRRCV(gammas=1, n_centers=20).fit(joined, np.repeat(y, 3))


def test_a_crowd_of_equal_inputs_with_close_labels_holds_no_copies():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(20_000, 3)) * (rng.random((20_000, 3)) < 0.3)
    assert merge_copies(X, X[:, 0] + rng.normal(size=20_000)) is None


def test_replicates_whose_counts_tie_are_no_copies():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(100, 3)), 5, axis=0)
    assert merge_copies(X, rng.poisson(1, 500)) is None
    measured = np.tile(rng.normal(size=500), 2)
    assert len(merge_copies(np.tile(X, (2, 1)), measured).rows) == 500


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("case", ["rounded labels", "a constant column", "row numbers"])
def test_what_else_a_copy_may_differ_in(case):
    X, y, T = draw()
    X, y = (
        with_copies(X, "exact" if case == "rounded labels" else "4 decimals", 2),
        with_copies(y, "2 decimals", 2),
    )
    if case != "rounded labels":
        constant = with_copies(np.full(120, 9.81), "float32", 2)
        extra = np.arange(240) if case == "row numbers" else constant
        X, T = np.c_[X, extra], np.c_[T, extra[:100]]
    model = CovariateShiftKRR(powers=0, random_state=0).fit(X, y, X_target=T)
    assert "120 rows" in model.report_.repeats


@pytest.mark.slow
@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize(("jitter", "known"), [(0.05, 0), (0, 120)])
def test_a_join_with_labels_that_differ_or_a_target_that_is_partly_known(jitter, known):
    X, y, T = draw()
    rng = np.random.default_rng(1)
    tables = np.repeat(X, 4, axis=0), np.vstack([X[:known], T])
    joined, T = (np.c_[A, rng.normal(size=len(A))] for A in tables)
    y = np.repeat(y, 4) + rng.normal(0, jitter, 480)
    model = CovariateShiftKRR(powers=0, random_state=0).fit(joined, y, X_target=T)
    assert 0.7 < model.report_.estimated_error / NOISE**2 < 2


def test_the_report_describes_the_columns_with_their_copies():
    X, y, X_target = draw(n=300)
    X[:, 0], X_target[:, 0] = np.arange(300) < 30, np.arange(100) < 50
    X_target = np.vstack([X_target, *[X_target[:50]] * 3])
    model = CovariateShiftKRR(gammas=0.1, random_state=0)
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        model.fit(X, y, X_target=X_target, weights=np.ones(300))
    flag = model.report_.columns[0]
    assert flag["change"] == "mean 0.1 -> 0.8" and np.isclose(flag["distance"], 0.7)


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("seed", range(4))
def test_a_count_that_is_larger_in_the_target_is_no_key(seed):
    rng = np.random.default_rng(seed)
    X, T = (
        np.c_[rng.lognormal(m, 1, 500).round(), rng.normal(size=500)] for m in (3, 5)
    )
    model = CovariateShiftKRR(powers=0, gammas=1, n_centers=5, random_state=0)
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        assert not model.fit(X, rng.normal(size=500), X_target=T).report_.repeats


@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize("make", [lambda k: k > 60, np.sqrt], ids=["event", "formula"])
def test_a_count_that_determines_the_label_is_no_join(make):
    rng = np.random.default_rng(0)
    X = np.c_[rng.integers(100, size=900), rng.normal(size=900)]
    model = CovariateShiftKRR(powers=0, gammas=1, n_centers=5, random_state=0)
    assert (
        "join"
        not in model.fit(X[:600], make(X[:600, 0]), X_target=X[600:]).report_.repeats
    )


@pytest.mark.parametrize("rate", [0.002, 0.02, 0.3])
@pytest.mark.parametrize("seed", range(3))
def test_respondents_who_answer_alike_are_not_copies(rate, seed):
    rng = np.random.default_rng(seed)
    X = rng.integers([2, 30, 5, 6], size=(1500, 4)).astype(float)
    y = 1.0 * (rng.random(1500) < rate * X[:, 2] / 2)
    assert merge_copies(X, y) is None
    doubled = merge_copies(np.tile(X, (2, 1)), np.tile(y, 2))
    assert len(doubled.rows) == len(np.unique(np.column_stack([X, y]), axis=0))
