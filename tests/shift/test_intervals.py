"""``predict_interval``, on problems whose noise is known."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from nystrom_iw import CovariateShiftKRR

pytestmark = [
    pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning"),
    pytest.mark.usefixtures("untuned_ratio"),
]


def fit(X, y, X_target, **arguments):
    """One small kernel, which is enough for these problems."""
    model = CovariateShiftKRR(gammas=0.3, powers=0, n_centers=30, random_state=0)
    return model.fit(X, y, X_target=X_target, **arguments)


def covered(ends, y):
    return (ends[..., 0] <= y) & (y <= ends[..., 1])


def widths(model, X, **level):
    return np.diff(model.predict_interval(X, **level))[..., 0]


def noise_of(X):
    return 0.2 * np.exp(X[:, 1] / 2)


def draw(n, seed, move=0.0):
    """The mean depends on the first feature, and the noise on the second."""
    rng = np.random.default_rng(seed)
    X = rng.normal([0, move], 1, (n, 2))
    return X, np.sin(X[:, 0]) + noise_of(X) * rng.normal(size=n)


(X, y), (T, y_new) = draw(1500, 0), draw(3000, 1, move=0.8)


@pytest.fixture(scope="module")
def model():
    return fit(X, y, T[:500])


@pytest.mark.slow
def test_the_target_is_covered_at_each_level():
    models = [fit(*draw(1500, seed), T[:500]) for seed in range(2, 8)]
    for level, slack in (0.5, 0.03), (0.9, 0.025), (0.99, 0.006):
        ends = np.array([model.predict_interval(T, level=level) for model in models])
        assert ends.shape == (6, 3000, 2)
        assert covered(ends, y_new).mean() == pytest.approx(level, abs=slack)


def test_widths_follow_the_noise(model):
    ratios = widths(model, T) / (2 * norm.ppf(0.95) * noise_of(T))
    assert 0.8 < np.quantile(ratios, 0.1) < np.quantile(ratios, 0.9) < 1.25


def test_intervals_nest_and_hold_the_prediction(model):
    levels = [1e-9, 0.1, 0.5, 0.8, 0.9, 0.97, 0.99, 0.999, 0.9999, 1 - 1e-16]
    ends = np.array([model.predict_interval(T[:50], level=level) for level in levels])
    chain = np.vstack([ends[::-1, :, 0], model.predict(T[:50]), ends[:, :, 1]])
    assert (chain[:-1] <= chain[1:]).all()


def test_a_row_gets_the_same_interval_alone_and_after_saving(model):
    rows = np.vstack([T[:3], [9, 9]])
    alone = [
        pickle.loads(pickle.dumps(model)).predict_interval([row])[0] for row in rows
    ]
    assert_allclose(alone, model.predict_interval(rows))
    named = set(
        re.findall(r"nystrom_iw[\w.]*", pickle.dumps(model, 0).decode("latin1"))
    )
    assert all(re.search(r"\.(kernels|shift\._(estimator|report))", n) for n in named)


def test_intervals_widen_away_from_the_source():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (400, 1))
    labels = np.sin(2 * x[:, 0]) + rng.normal(0, 0.05, 400)
    model = CovariateShiftKRR(random_state=0).fit(x, labels, X_target=1.5 * x)
    far = np.array([[0], [2.3], [3], [5]])
    found = widths(model, far)
    assert (np.diff(found) > 0).all() and 10 * found[0] < found[-1] < np.inf
    # Out there the width is a guess, but a far better one than the width inside.
    beyond = np.linspace(2, 5, 100)[:, None]
    truth = np.sin(2 * beyond[:, 0])
    widened = covered(model.predict_interval(beyond), truth).mean()
    unwidened = np.mean(np.abs(model.predict(beyond) - truth) < found[0] / 2)
    assert widened > 2 * unwidened


def test_the_weights_decide_where_a_feature_cannot():
    """The noisy rows look like the others, and only their weights mark them."""
    rng = np.random.default_rng(0)
    x, is_noisy = rng.normal(size=(2000, 1)), rng.random(2000) < 0.3
    labels = np.where(is_noisy, 5, 1) * rng.normal(size=2000)
    for weights, sd in (is_noisy + 1e-9, 5), (~is_noisy * 1.0, 1):
        found = widths(fit(x, labels, x, weights=weights), x)
        assert np.median(found) == pytest.approx(2 * norm.ppf(0.95) * sd, rel=0.12)


def test_a_constant_fit_does_not_learn_the_noise_from_its_own_wobble():
    rng = np.random.default_rng(0)
    x, labels = rng.normal(size=(300, 2)), rng.normal(size=300)
    model = CovariateShiftKRR(gammas=1, lams=1e9, powers=0).fit(x, labels, X_target=x)
    assert np.median(widths(model, x)) == pytest.approx(2 * norm.ppf(0.95), rel=0.15)


def test_skewed_counts_get_lopsided_intervals_that_stop_at_zero():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2000, 1))
    counts = rng.geometric(1 / (1 + np.exp(x[:, 0]))) - 1
    model = fit(x[:1000], counts[:1000], x[1000:])
    (low, high), middle = model.predict_interval(x[1000:]).T, model.predict(x[1000:])
    assert low[middle > 0].min() == 0
    assert np.median(high - middle) > 2 * np.median(middle - low)
    assert np.mean((low <= counts[1000:]) & (counts[1000:] <= high)) > 0.87


@pytest.mark.parametrize("n_columns", [1, 3, 11])
def test_each_label_column_is_covered_in_its_own_unit(n_columns):
    rng = np.random.default_rng(0)
    units = np.geomspace(1e100, 1e92, n_columns)
    noise = noise_of(T)[:, None] * rng.normal(size=(3000, n_columns))
    Y = units * (T[:, :1] + noise)
    ends = fit(T[:1000], Y[:1000], T[1000:]).predict_interval(T[1000:])
    assert ends.shape == (2000, n_columns, 2)
    assert_allclose(covered(ends, Y[1000:]).mean(axis=0), 0.9, atol=0.04)


def recordings(n, seed):
    """Rows of one recording lie together, and share an error."""
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(n), 8)
    x = rng.normal(size=(n, 4))[groups] + rng.normal(0, 0.05, (8 * n, 4))
    return x, rng.normal(size=n)[groups] + rng.normal(0, 0.1, 8 * n), groups


def test_groups_widen_the_intervals_to_those_of_a_new_group():
    (x, labels, groups), (new, truth, _) = recordings(100, 0), recordings(400, 1)
    model = CovariateShiftKRR(gammas=2, powers=0, n_centers=250, random_state=0)

    def coverage(**arguments):
        model.fit(x, labels, X_target=x[::8] + 0.3, weights=np.ones(800), **arguments)
        return covered(model.predict_interval(new), truth).mean()

    assert 0.85 < coverage(groups=groups) < 0.97
    assert coverage() < 0.75


def test_copies_do_not_narrow_the_intervals():
    once = widths(fit(X[:300], y[:300], T[:500]), T)
    thrice = widths(fit(np.tile(X[:300], (3, 1)), np.tile(y[:300], 3), T[:500]), T)
    assert np.median(thrice / once) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("effect", [0, 1])
def test_a_new_name_widens_an_interval_by_what_names_explain(effect):
    rng = np.random.default_rng(0)
    shops = rng.integers(150, size=1500)
    table = pd.DataFrame({"x": X[:, 0], "shop": [f"shop {k}" for k in shops]})
    labels = X[:, 0] + effect * rng.normal(size=150)[shops] + rng.normal(0, 0.3, 1500)
    model = fit(table, labels, table[:300])
    found = np.median(widths(model, table[:300].assign(shop="new")))
    assert found == pytest.approx(2 * norm.ppf(0.95) * np.hypot(effect, 0.3), rel=0.2)


@pytest.mark.parametrize(("n", "is_finite"), [(2, False), (8, False), (9, True)])
def test_only_too_few_rows_make_an_interval_infinite(n, is_finite):
    ends = fit(X[:n], y[:n], T[:300]).predict_interval(T[:5])
    assert not np.isnan(ends).any() and (np.isfinite(ends) == is_finite).all()


def test_constant_labels_give_points():
    model = fit(X[:50], np.full(50, 3.0), T[:300])
    assert_allclose(model.predict_interval(T), 3)
    assert model.report_.target_mean == pytest.approx(3)
    assert model.report_.target_mean_error == pytest.approx(0)


@pytest.mark.slow
def test_what_is_stored_stops_growing():
    models = [fit(*draw(n, 0), T[:50], weights=np.ones(n)) for n in (21_000, 42_000)]
    small, large = (len(pickle.dumps(m)) - m.weights_.nbytes for m in models)
    assert large < 1.01 * small < 1e6


@pytest.mark.parametrize("level", [0, 1, 90, -0.1, np.nan, "0.9", None, True, [0.9]])
def test_a_bad_level_is_named(model, level):
    with pytest.raises(ValueError, match="level must be a number strictly between"):
        model.predict_interval(T, level=level)
