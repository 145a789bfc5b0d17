"""``target_weights`` and ``target_groups``: whom the target's rows stand for."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
rng = np.random.default_rng(0)
X, T = rng.normal(size=(500, 2)), rng.normal(size=(400, 2))
y = X[:, 0] + rng.normal(0, 0.3 * np.exp(X[:, 0] / 2))
DESIGN = np.exp(0.8 * T[:, 0])


def fit(X=X, y=y, T=T, **arguments):
    model = CovariateShiftKRR(gammas=0.1, powers=0, n_centers=30, random_state=0)
    return model.fit(X, y, X_target=T, **arguments)


def figures(model, rows=T):
    report = model.report_
    estimates = report.target_mean, report.target_mean_error, report.estimated_error
    balance = [
        c[key] for c in report.columns for key in ("distance", "weighted_distance")
    ]
    ends = model.predict_interval(rows).ravel()
    return np.r_[estimates, report.standard_error, balance, model.weights_, ends]


def test_everything_aims_at_the_weighted_population():
    model, plain = fit(target_weights=DESIGN), fit()
    report, truth = model.report_, np.average(T[:, 0], weights=DESIGN)
    assert (
        abs(report.target_mean - truth) < 2 * report.target_mean_error < truth / 3
        and report.n_target == 400
    )
    assert np.average(X[:, 0], weights=model.weights_) == pytest.approx(truth, abs=0.25)
    noise = np.average(0.09 * np.exp(T[:, 0]), weights=DESIGN)
    assert report.estimated_error == pytest.approx(noise, rel=0.35)
    assert plain.report_.estimated_error < 0.7 * noise
    column = report.columns[0]
    assert column["weighted_distance"] < column["distance"] / 2 and column["change"]


def test_whole_counts_agree_with_repeated_rows():
    counts = np.floor(DESIGN).astype(int)
    assert 0 in counts
    repeated = fit(T=np.repeat(T, counts, axis=0))
    assert_allclose(figures(fit(target_weights=counts)), figures(repeated), rtol=0.01)


@pytest.mark.usefixtures("untuned_ratio")
def test_the_weights_unit_does_not_matter():
    assert_allclose(figures(fit(target_weights=np.full(400, 7.5))), figures(fit()))
    pair = (figures(fit(target_weights=DESIGN * unit)) for unit in (1e-200, 1e200))
    assert_allclose(*pair)


@pytest.mark.usefixtures("untuned_ratio")
def test_a_census_of_cells_has_no_sampling_error_of_its_own():
    cells = pd.DataFrame(
        [(a, s) for a in range(5) for s in "fm"], columns=["age", "sex"]
    )
    counts, source = (
        1000 * np.arange(1, 11),
        cells.sample(800, replace=True, random_state=0),
    )
    labels = source.age + np.random.default_rng(0).normal(size=800)
    report = fit(source, labels, cells, target_weights=counts).report_
    share = counts / counts.sum()  # Post-stratification has a closed form.
    error = np.sqrt(np.sum(share**2 / source.groupby(level=0).size()))
    assert report.target_mean_error == pytest.approx(error, rel=0.15)
    assert report.target_mean == pytest.approx(
        share @ labels.groupby(level=0).mean(), abs=0.02
    )


@pytest.mark.parametrize(
    "arguments",
    [
        {"target_weights": DESIGN[1:]},
        {"target_weights": -DESIGN},
        {"target_weights": 0 * DESIGN},
        {"target_weights": np.where(DESIGN > 3, np.nan, 1)},
        {"target_weights": ["a"] * 400},
        {"target_groups": 3},
        {"target_groups": 0, "groups": np.arange(500) % 9},
        {"target_groups": [1, 2], "groups": np.arange(500) % 9},
    ],
)
@pytest.mark.usefixtures("untuned_ratio")
def test_bad_weights_and_groups_are_named(arguments):
    with pytest.raises(ValueError, match=f"^{next(iter(arguments))}"):
        fit(**arguments)


def schools(seed, n_new, *, shows_size=False, **arguments):
    """Schools differ by 0.5, and pupils by 0.5. Return the report and its miss."""
    rng = np.random.default_rng(seed)
    school = np.r_[np.arange(600) % 60, 60 + np.arange(300) % n_new]
    A = np.c_[rng.normal(size=900), rng.normal(size=99)[school]][:, : 1 + shows_size]
    labels = A[:, 0] / 2 + rng.normal(0, 0.5, 99)[school] + rng.normal(0, 0.5, 900)
    given = {"groups": school[:600], "weights": np.ones(600)} | arguments
    report = fit(A[:600], labels[:600], A[600:], **given).report_
    return report, report.target_mean - labels[600:].mean()


@pytest.mark.parametrize(
    ("n_new", "arguments"),
    [
        (1, {}),
        (10, {"target_groups": 10}),
        (10, {"target_groups": np.arange(300) % 10}),
        (1, {"shows_size": True}),
        (10, {"shows_size": True}),
    ],
)
def test_the_standard_error_has_the_variance_between_groups(n_new, arguments):
    reports = [schools(seed, n_new, **arguments)[0] for seed in range(5)]
    exact = np.sqrt(0.25 * (1 / n_new + 1 / 60 + 1 / 300 + 1 / 600))
    assert np.mean([r.target_mean_error for r in reports]) == pytest.approx(
        exact, rel=0.2
    )
    assumption = f"taken to hold {n_new} new group"
    assert (assumption in str(reports[0])) == ("target_groups" not in arguments)
