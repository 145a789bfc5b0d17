"""A few events in the source, and six times their rate in the target."""

import numpy as np
import pytest

from tests.shift.test_label_range import T, X, events, fit

pytestmark = pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 5000], ids=["yes/no", "amounts"])
def test_rare_events_are_within_their_standard_errors(size):
    scores, truth = [], size * events(T, 0, -6.5)[1].mean()
    amounts = size * (1 + (size > 1) * np.tanh(X[:, 1]) / 4)
    for seed in range(20):
        y = events(X, seed, -6.5)[0]
        if y.any() or size == 1:  # Zeros alone show no size.
            report = fit(y * amounts).report_
            scores += [(report.target_mean - truth) / report.target_mean_error]
            assert report.standard_error < amounts.max() ** 2 / 4
    assert np.mean(np.abs(scores) < 3) > 0.85
    assert np.sqrt(np.mean(np.square(scores))) > 0.5
