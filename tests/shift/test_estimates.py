"""The report's target mean and error, and their standard errors."""

from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")

#: The source is N(0, 1) and the target N(MOVE, 1). The mean label is x + x² / 2.
MOVE = 0.7
TRUTH = MOVE + (1 + MOVE**2) / 2
RIGHT_FIT, WRONG_FIT = {"gammas": 0.05}, {"gammas": 1, "lams": 1e9}


def noise_of(x):
    return 0.5 * np.exp(x[:, 0] / 3)


def mean_of(x):
    return x[:, 0] + x[:, 0] ** 2 / 2


def fit(seed, options, *, has_weights=True, n=400):
    rng = np.random.default_rng(seed)
    x, new = rng.normal(size=(n, 1)), rng.normal(MOVE, 1, (1000, 1))
    y = mean_of(x) + noise_of(x) * rng.normal(size=n)
    weights = np.exp(MOVE * has_weights * x[:, 0])
    model = CovariateShiftKRR(powers=0, n_centers=10, random_state=seed, **options)
    return model.fit(x, y, X_target=new, weights=weights), y, new


@cache
def right_fit(seed):
    return fit(seed, RIGHT_FIT)


def mean_scores(options, *, has_weights):
    is_right = options is RIGHT_FIT and has_weights
    draw = (
        right_fit
        if is_right
        else partial(fit, options=options, has_weights=has_weights)
    )
    reports = [draw(seed)[0].report_ for seed in range(30)]
    return np.array([(r.target_mean - TRUTH) / r.target_mean_error for r in reports])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "has_weights"),
    [(RIGHT_FIT, True), (RIGHT_FIT, False), (WRONG_FIT, True)],
    ids=["both", "the fit", "the weights"],
)
def test_the_mean_is_right_if_either_part_is(options, has_weights):
    scores = mean_scores(options, has_weights=has_weights)
    assert abs(scores.mean()) < 0.65  # 3.5 standard errors of a mean of 30.
    assert 0.6 < scores.std() < 1.4


@pytest.mark.slow
def test_control_the_mean_is_wrong_if_neither_is():
    assert mean_scores(WRONG_FIT, has_weights=False).max() < -4


def test_the_mean_follows_its_definition():
    model, y, new = fit(0, WRONG_FIT)
    left_out = y - (y.sum() - y) / (len(y) - 1)
    expected = model.predict(new).mean() + np.average(left_out, weights=model.weights_)
    assert isinstance(model.report_.target_mean, float)
    assert model.report_.target_mean == pytest.approx(expected)


@pytest.mark.slow
def test_the_estimated_error_and_its_standard_error_hold_under_a_shift():
    gaps = []
    for seed in range(40):
        model, _, new = right_fit(seed)
        truth = np.mean((model.predict(new) - mean_of(new)) ** 2 + noise_of(new) ** 2)
        report = model.report_
        gaps += [
            ((report.estimated_error - truth) / truth, report.standard_error / truth)
        ]
    gaps, errors = np.transpose(gaps)
    assert np.mean(np.abs(gaps) < 2 * errors) >= 0.9
    assert abs(gaps.mean()) < 0.1 and np.median(errors) < 2 * gaps.std()


def test_standard_errors_have_their_closed_forms_under_plain_noise():
    """With unit normal noise, a label has variance 1 and its square has variance 2."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(size=(8000, 1)), rng.normal(size=8000)
    weights = np.where(np.arange(8000) % 10, 1.0, 30.0)
    model = CovariateShiftKRR(powers=0, random_state=0, **WRONG_FIT)
    report = model.fit(x, y, X_target=x[:4000], weights=weights).report_
    variance = weights @ weights / weights.sum() ** 2 + 1 / 4000
    assert report.target_mean_error == pytest.approx(np.sqrt(variance), rel=0.1)
    assert report.standard_error == pytest.approx(np.sqrt(2 * variance), rel=0.15)


def test_groups_and_copies_count_as_one_row_each():
    rng = np.random.default_rng(0)
    x, y, rows = rng.uniform(size=(200, 2)), rng.normal(size=200), np.arange(1000) // 5
    model = CovariateShiftKRR(powers=0, random_state=0, **WRONG_FIT)
    near = x[rows] + rng.normal(0, 0.05, (1000, 2))
    for source, groups in (x[rows], None), (near, rows):
        model.fit(
            source, y[rows], X_target=x[rows], weights=np.ones(1000), groups=groups
        )
        assert model.report_.target_mean_error == pytest.approx(0.1, rel=0.15)


def test_rows_outside_the_source_raise_the_estimate_and_its_standard_error():
    rng = np.random.default_rng(0)
    x, new = rng.uniform(-2, 2, (300, 1)), rng.uniform(-2, 3.5, (300, 1))
    y = np.sin(2 * x[:, 0]) + rng.normal(0, 0.1, 300)
    model = CovariateShiftKRR(gammas=3, random_state=0).fit(x, y, X_target=new)
    truth = np.mean((model.predict(new) - np.sin(2 * new[:, 0])) ** 2) + 0.01
    report = model.report_
    assert min(truth, report.estimated_error) > 0.02  # Twice the noise.
    assert abs(report.estimated_error - truth) < 2 * report.standard_error


def test_each_label_column_has_its_mean_in_the_report():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 1))
    Y = (x + rng.normal(size=(200, 1))) * [1, 1000] + [0, 50_000]
    report = CovariateShiftKRR(gammas=1, powers=0).fit(x, Y, X_target=x).report_
    assert_allclose(report.target_mean, Y.mean(axis=0), atol=0.02, rtol=1e-3)
    assert report.target_mean_error[1] == pytest.approx(
        1000 * report.target_mean_error[0]
    )
    for form in str(report), report._repr_html_():
        assert f"{round(report.target_mean[1], -1):,.0f} ± " in form


def test_given_weights_are_not_flattened_however_few_rows_they_are_worth():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(500, 1))
    y, weights = x[:, 0] + rng.normal(size=500), np.exp(3 * x[:, 0])
    model = CovariateShiftKRR(powers=0, random_state=0, **WRONG_FIT)
    report = model.fit(x, y, X_target=x + 2, weights=weights).report_
    assert report.effective_sample_size < 15
    assert report.target_mean == pytest.approx(np.average(y, weights=weights), rel=0.01)
