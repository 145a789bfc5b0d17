"""Long arrays in the one call: a sample chooses, and every row is fitted."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose

from nystrom_iw import CovariateShiftKRR, NystromKRR

pytestmark = [
    pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning"),
    pytest.mark.usefixtures("untuned_ratio"),
]

rng = np.random.default_rng(0)
X, Z = rng.normal(size=(6000, 3)), rng.normal(0.4, 0.8, (3000, 3))
y = np.sin(X[:, 0]) + rng.normal(0, 0.3, 6000)
w = np.exp(X[:, 0] / 2)
SMALL = {"gammas": 0.3, "lams": 1e-4, "powers": 1, "n_centers": 25, "random_state": 0}


@pytest.fixture(autouse=True)
def short_sample(monkeypatch):
    """Let a short array take the route of a long one."""
    monkeypatch.setattr("nystrom_iw.shift.tables._constants.SAMPLE_ROWS", 800)


def fit(X=X, y=y, Z=Z, **arguments):
    return CovariateShiftKRR(**SMALL).fit(X, y, X_target=Z, **arguments)


def on_the_same_centers(model, X, y, w):
    """Return a direct fit to these rows, as a function of raw rows."""
    (term,), scaling = model.terms_, model.scaling_

    def features(rows):
        return (rows - scaling["center"]) / scaling["unit"] * term["stretch"]

    direct = NystromKRR(gamma=1, lam=1e-4, centers=term["centers"])
    direct.fit(features(X), y, w)
    return lambda rows: direct.predict(features(rows))


@pytest.mark.parametrize("groups", [None, np.arange(6000) // 10])
def test_the_fit_is_that_of_all_rows(groups):
    model = fit(weights=w, groups=groups)
    assert_allclose(model.predict(Z), on_the_same_centers(model, X, y, w)(Z), atol=1e-6)
    assert_allclose(model.weights_, w / w.mean())
    assert "6,000 source, 3,000 target" in str(model.report_)
    assert model.report_.estimated_error == pytest.approx(0.09, rel=0.25)


def test_the_estimates_describe_the_fit_to_all_rows():
    """On the sample alone, this many centers would fit much of the noise."""
    options = SMALL | {"gammas": 5, "lams": 1e-7, "n_centers": 300, "powers": 0}
    source, target = np.random.default_rng(1).uniform(size=(2, 6000, 3))
    noise = y - np.sin(X[:, 0])
    model = CovariateShiftKRR(**options).fit(source, noise, X_target=target)
    truth = 0.09 + np.mean(model.predict(target) ** 2)
    assert model.report_.estimated_error == pytest.approx(truth, rel=0.15)


def test_memory_maps_and_dask_arrays_give_the_same_model(tmp_path):
    np.save(tmp_path / "X.npy", X)
    expected = fit()
    assert np.corrcoef(np.log(expected.weights_), X.sum(axis=1))[0, 1] > 0.7
    for source, labels, target in [
        (np.load(tmp_path / "X.npy", mmap_mode="r"), y, Z),
        (da.from_array(X, (1700, 2)), da.from_array(y, 900), da.from_array(Z, 1000)),
    ]:
        model = fit(source, labels, target)
        assert_allclose(model.weights_, expected.weights_)
        for method in "predict", "predict_interval", "is_outside":
            found = getattr(model, method)(target)
            assert_allclose(found[:500], getattr(expected, method)(Z[:500]), atol=1e-6)


def test_rare_values_beyond_the_sample_are_seen():
    source, target = X.copy(), Z.copy()
    source[77, 0], source[5001, 1], target[2999, 2] = 5.5, np.nan, 9999
    model = fit(source, y, target, weights=w)
    assert "'x2' is far outside" in model.report_.warning
    assert "1 gap filled" in model.report_.columns[1]["treatment"]
    assert np.isfinite(model.predict(source)).all()


@pytest.mark.parametrize("wrap", [np.asarray, lambda a: da.from_array(a, 2500)])
def test_an_infinite_value_is_named_with_its_row(wrap):
    bad = X.copy()
    bad[5432, 1] = np.inf
    for call in fit, fit(weights=w).predict, lambda rows: fit(Z=rows):
        with pytest.raises(ValueError, match="infinity in column 1, row 5432"):
            call(wrap(bad))


def test_copies_beyond_the_sample_leave_with_their_originals():
    rows = np.arange(6000) % 150
    options = SMALL | {"gammas": 3, "lams": 1e-8, "n_centers": 150}
    model = CovariateShiftKRR(**options).fit(X[rows], y[rows], X_target=X[:150])
    assert model.report_.estimated_error > 0.09
    model = fit(X[rows], y[rows], weights=w[rows])
    expected = on_the_same_centers(model, X[rows], y[rows], w[rows])(Z)
    assert_allclose(model.predict(Z), expected, atol=1e-6)


def test_a_join_keeps_the_fit_to_the_sample_and_says_so():
    source = np.c_[X[np.arange(6000) % 150], rng.normal(size=6000)]
    model = fit(source, y[np.arange(6000) % 150], np.c_[Z, Z[:, 0]], weights=w)
    assert "only a sample" in model.report_.repeats


@pytest.mark.slow
def test_memory_grows_by_a_few_numbers_a_row(tmp_path, monkeypatch):
    monkeypatch.setattr("nystrom_iw.shift._constants.SCORED_ROWS", 800)

    def peak(n):
        rows = np.lib.format.open_memmap(tmp_path / f"{n}.npy", "w+", float, (n, 40))
        rows[:] = np.random.default_rng(0).random((n, 40))
        labels, weights = rows[:, 0].copy(), np.ones(n)
        tracemalloc.start()
        fit(rows, labels, rows, weights=weights).predict(rows)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(70_000) - peak(20_000) < 8 * 8 * 50_000
