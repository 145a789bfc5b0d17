"""The error of a category's learned effect is part of the mean's standard error."""

import numpy as np
import pandas as pd
import pytest

from nystrom_iw import CovariateShiftKRR

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
NAMES = np.array([f"{a}{b}shire" for a in "abcdefghijkl" for b in "mnopqrstuv"])


class Counties:
    """The source has 100 counties. Their effects and the noise have variance 1."""

    def __init__(self, seed, n_labels=1):
        self.rng = np.random.default_rng(seed)
        self.effects = self.rng.normal(size=(len(NAMES), n_labels))

    def draw(self, counties):
        x, effects = self.rng.normal(size=len(counties)), self.effects[counties]
        y = effects + x[:, None] + self.rng.normal(size=effects.shape)
        return pd.DataFrame({"county": NAMES[counties], "x": x}), y

    def fit(self, target):
        X, y = self.draw(np.arange(500) % 100)
        model = CovariateShiftKRR(gammas=0.05, powers=0, n_centers=40, random_state=0)
        return model.fit(X, y, X_target=self.draw(target)[0], weights=np.ones(500))


@pytest.mark.parametrize(("first", "n_labels"), [(0, 1), (0, 4), (100, 1)])
def test_one_county_is_missed_by_about_one_standard_error(first, n_labels):
    counties, misses, alarms = Counties(0, n_labels), [], 0
    model = counties.fit(np.arange(100))
    for county in range(first, first + 20):
        rows, y = counties.draw(np.full(150, county))
        report = model.assess(rows, y=y)
        misses += [(report.target_mean - y.mean(axis=0)) / report.target_mean_error]
        alarms += "contradict" in report.warning
    assert 0.55 < np.sqrt(np.mean(np.square(misses))) < 1.5
    assert alarms <= 2


def test_a_fit_for_one_county_has_the_posterior_spread_of_its_effect():
    error = Counties(1).fit(np.full(400, 7)).report_.target_mean_error
    assert error == pytest.approx(np.sqrt(1 / (5 + 1)), rel=0.25)


def test_the_sources_own_mix_adds_nothing():
    error = Counties(2).fit(np.arange(500) % 100).report_.target_mean_error
    # The source's noise, and 0.6 of the draw of a target whose mean varies by 2.
    assert error == pytest.approx(np.sqrt((1 + 0.6 * 2) / 500), rel=0.2)
