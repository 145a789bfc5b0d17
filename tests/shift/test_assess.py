"""``assess``: a report for other rows from one fit, and its test of their labels."""

import pickle

import numpy as np
import pandas as pd
import pytest

from nystrom_iw import CovariateShiftKRR, OverlapWarning, ShiftReport

pytestmark = [
    pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning"),
    pytest.mark.usefixtures("untuned_ratio"),
]


def mean_of(table):
    return (np.sin(table.x) + (table.town == "b")).to_numpy()


def noise_of(table):
    return np.where(table.town == "b", 0.6, 0.2)


def draw(n, seed, move=0.0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(move, 1, n), "z": rng.normal(size=n)})
    table["town"] = rng.choice(["a", "b", "c"], n)
    return table, mean_of(table) + rng.normal(0, noise_of(table))


def fit(X, y, T, **arguments):
    model = CovariateShiftKRR(gammas=0.1, powers=0, n_centers=60, random_state=0)
    return model.fit(X, y, X_target=T, **arguments)


(X, y), (T, y_new) = draw(1200, 0), draw(900, 1, 0.4)


@pytest.fixture(scope="module")
def model():
    return fit(X, y, T)


def test_the_fits_own_target_gets_about_the_fits_own_report(model):
    old, new = model.report_, model.assess(T)
    assert isinstance(new, ShiftReport) and new.outside_share == old.outside_share
    assert new.target_mean == pytest.approx(
        old.target_mean, abs=old.target_mean_error / 4
    )
    for name in "target_mean_error", "estimated_error", "effective_sample_size":
        assert getattr(new, name) == pytest.approx(getattr(old, name), rel=0.1)
    assert [c["distance"] for c in new.columns] == [c["distance"] for c in old.columns]


@pytest.mark.parametrize("town", "ab")
def test_a_subgroup_gets_its_own_mean_error_and_weights(model, town):
    rows = T[T.town == town]
    report = model.assess(rows)
    assert abs(report.target_mean - mean_of(rows).mean()) < 2 * report.target_mean_error
    assert report.estimated_error == pytest.approx(noise_of(rows)[0] ** 2, rel=0.25)
    assert report.n_target == len(rows) and not report.warning
    assert report.weights.mean() == pytest.approx(1)
    assert np.average(X.town == town, weights=report.weights) > 0.9
    assert report.columns[2]["weighted_distance"] < 0.1 < report.columns[2]["distance"]


def test_weights_on_the_rows_act_as_a_subgroup_does(model):
    is_in = (T.x > 0).to_numpy()
    assert (
        str(model.assess(T, target_weights=is_in)).splitlines()[2:]
        == (str(model.assess(T[is_in])).splitlines()[2:])
    )


def test_it_changes_nothing_and_works_after_pickling(model):
    stored = pickle.dumps(model)
    report = model.assess(T[:50], y=y_new[:50])
    assert pickle.dumps(model) == stored
    assert str(pickle.loads(stored).assess(T[:50], y=y_new[:50])) == str(report)
    assert "50 given show no change" in str(report)
    assert model.assess(T.iloc[0], y=y_new[0]).n_target == 1


def test_a_batch_outside_the_source_is_named_and_less_certain(model):
    with pytest.warns(OverlapWarning, match="'x' is far outside"):
        far = model.assess(T.assign(x=T.x + 6))
    assert far.target_mean_error > 5 * model.assess(T).target_mean_error


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y, rows: y + 0.4, "above their predictions"),
        (lambda y, rows: y - 0.4, "below their predictions"),
        (lambda y, rows: 3 * y - 2 * mean_of(rows), "miss by more"),
        (lambda y, rows: y + 0.3 * rows.z.to_numpy(), "depend otherwise on 'z'"),
    ],
)
def test_changed_labels_are_found_and_described(model, change, words):
    labels = np.where(np.arange(900) < 60, change(y_new, T), np.nan)
    with pytest.warns(OverlapWarning, match="labels contradict"):
        report = model.assess(T, y=labels)
    assert words in report.warning
    assert report.target_mean == model.assess(T).target_mean


@pytest.mark.slow
@pytest.mark.parametrize("is_event", [False, True])
def test_true_labels_seldom_raise_an_alarm(is_event):
    alarms = []
    for seed in range(10):
        labels = (lambda v: v > 2.2) if is_event else (lambda v: v)
        source, y = draw(600, seed)
        model = fit(source, labels(y), T)
        for k in (3, 20, 20, 100, 1000):
            rows, y = draw(k, [seed, len(alarms)], 0.4)
            alarms += ["contradict" in model.assess(rows, y=labels(y)).warning]
    assert sum(alarms) <= 4  # At the 2% aimed at, more has a chance of 0.3%.


def test_a_new_groups_own_effect_is_no_change():
    rng = np.random.default_rng(0)
    groups = np.arange(1200) % 60
    model = fit(X, y + rng.normal(0, 0.5, 60)[groups], T, groups=groups)
    assert not model.assess(T, y=y_new + 0.5).warning
    assert "contradict" in model.assess(T, y=y_new + 0.5, target_groups=100).warning


@pytest.mark.parametrize(
    "labels",
    [y_new[1:], np.c_[y_new, y_new], y_new * np.nan, y_new * np.inf, ["a"] * 900],
)
def test_bad_labels_are_named(model, labels):
    with pytest.raises(ValueError, match="^y "):
        model.assess(T, y=labels)


def test_copies_several_label_columns_and_a_sample_of_the_source(monkeypatch):
    monkeypatch.setattr("nystrom_iw.shift._constants.ASSESSING_ROWS", 500)
    rows = np.r_[np.arange(1200), np.arange(300)]
    model = fit(X.iloc[rows], np.c_[y, 1000 * y][rows], T)
    report = model.assess(T, y=np.c_[y_new, 1000 * y_new + 900])
    assert len(report.weights) == 1500 and "in column 1 of y" in report.warning
    assert np.array_equal(report.weights[:300], report.weights[1200:])
    misses = report.target_mean - mean_of(T).mean() * np.array([1, 1000])
    assert np.all(np.abs(misses) < 2 * report.target_mean_error)


def test_rows_that_alternate_are_all_seen_by_the_weights():
    rng = np.random.default_rng(0)
    couples = np.column_stack([np.arange(4000) % 2, rng.normal(size=4000)])
    source = couples[:400] + np.array([0, 0.1])
    model = CovariateShiftKRR(n_centers=20, random_state=0)
    model.fit(source, source.sum(axis=1), X_target=couples[:400])
    share = np.average(source[:, 0], weights=model.assess(couples).weights)
    assert share == pytest.approx(0.5, abs=0.05)
