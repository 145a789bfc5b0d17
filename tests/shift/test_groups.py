"""With groups, a standard error counts groups and not rows."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.model_selection import GroupKFold, GroupShuffleSplit, cross_val_predict

from nystrom_iw import CovariateShiftKRR, NystromKRR, NystromKRRCV
from nystrom_iw.shift.fit._shares import plausible_shares


def clustered(seed):
    """Twelve groups, whose rows are nearly copies, in random order."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(12), 20))
    X = rng.normal(size=(12, 2))[groups] + rng.normal(0, 0.05, (240, 2))
    y = X[:, 0] + rng.normal(size=12)[groups] + rng.normal(0, 0.05, 240)
    return X, y, groups


def test_the_search_gives_the_standard_error_of_the_groups_means():
    X, y, groups = clustered(0)
    cv, centers = GroupKFold(4), X[:8]
    search = NystromKRRCV(gammas=0.5, lams=0.1, centers=centers, cv=cv)
    search.fit(X, y, groups=groups.astype(str))
    model = NystromKRR(gamma=0.5, lam=0.1, centers=centers)
    losses = (cross_val_predict(model, X, y, groups=groups.astype(str), cv=cv) - y) ** 2
    means = [losses[groups == group].mean() for group in range(12)]
    expected = np.std(means, ddof=1) / np.sqrt(12)
    assert search.cv_results_["standard_error"] == pytest.approx([expected])


GAPS = {
    "NaN": np.array([0, 1, np.nan] * 80),
    "None": ["a", "b", None] * 80,
    "NaN beside text": ["a", "nan", np.nan] * 80,
    "NA": pd.Series(["a", "b", pd.NA] * 80, dtype="string"),
    "NaT": pd.to_datetime(["2020-01-01", "2020-01-02", None] * 80),
    "category": pd.Series(["a", "b", None] * 80, dtype="category"),
    "polars": pl.Series([0, 1, None] * 80),
    "128 bits": pl.Series([0, 1, None] * 80, dtype=pl.Int128),
    "pyarrow": pa.chunked_array([["a", "b", None] * 80]).dictionary_encode(),
}


@pytest.mark.parametrize("groups", GAPS.values(), ids=GAPS)
def test_a_missing_group_is_refused(groups):
    X, y, _ = clustered(0)
    words = "^groups is missing in row 2, and in 80 in all"
    with pytest.raises(ValueError, match=words):
        NystromKRRCV(cv=GroupKFold(2)).fit(X, y, groups=groups)
    with pytest.raises(ValueError, match=words):
        CovariateShiftKRR().fit(X, y, X_target=X, groups=groups)


@pytest.mark.parametrize(
    "groups",
    [
        [0, 1, 2, 0.0, "1", 2.0] * 40,
        np.array([0, 1, 2, -0.0, 1, 2] * 40),
        pl.Series([2**100, 2**100 + 1, 2**100 + 2] * 80, dtype=pl.Int128),
    ],
    ids=["mixed", "signed zero", "128 bits"],
)
def test_a_group_is_the_same_however_it_is_written(groups):
    X, y, _ = clustered(0)
    search = NystromKRRCV(gammas=0.5, lams=0.1, centers=X[:8], cv=GroupKFold(3))
    ours, plain = (
        search.fit(X, y, groups=labels).cv_results_["standard_error"]
        for labels in (groups, np.arange(240) % 3)
    )
    assert ours == pytest.approx(plain)


def test_one_held_out_group_has_no_standard_error():
    X, y, groups = clustered(0)
    cv = GroupShuffleSplit(1, test_size=1, random_state=0)
    search = NystromKRRCV(gammas=0.5, lams=0.1, cv=cv).fit(X, y, groups=groups)
    assert np.isnan(search.cv_results_["standard_error"]).all()


@pytest.mark.slow
def test_the_reported_standard_error_matches_the_spread_over_samples():
    model = CovariateShiftKRR(gammas=[0.1], powers=[0], n_centers=30, random_state=0)
    reports = [
        model.fit(X, y, X_target=X, weights=np.ones(240), groups=groups).report_
        for X, y, groups in map(clustered, range(30))
    ]
    spread = np.std([report.estimated_error for report in reports])
    assert 0.5 < np.mean([report.standard_error for report in reports]) / spread < 2


def test_copies_in_a_group_do_not_sharpen_the_shares():
    losses = np.random.default_rng(0).exponential(size=(12, 3))
    groups = np.repeat(np.arange(12), 20)
    grouped = plausible_shares(losses[groups], np.ones(240), groups)
    assert grouped == pytest.approx(plausible_shares(losses, np.ones(12)))
