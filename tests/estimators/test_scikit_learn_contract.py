"""The regressors behave as scikit-learn's own do."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

from nystrom_iw import (
    ClassifierRatio,
    CovariateShiftKRR,
    NystromKRR,
    NystromKRRCV,
    RuLSIF,
    WeightedKRR,
)
from nystrom_iw.core.centers._samplers import SAMPLERS
from tests.reference import gaussian, problem

X, y, w, X_new = problem(100)
regressors = pytest.mark.parametrize("estimator", [WeightedKRR, NystromKRR])


@parametrize_with_checks([WeightedKRR(), NystromKRR()])
def test_estimator_checks(estimator, check):
    check(estimator)


@parametrize_with_checks(
    [WeightedKRR(kernel="precomputed")],
    expected_failed_checks=lambda _: {
        "check_positive_only_tag_during_fit": "Its matrix is not semidefinite.",
        "check_estimators_dtypes": "Its matrix of integers is not semidefinite.",
        "check_estimators_nan_inf": "It predicts from a matrix of the wrong width.",
    },
)
def test_estimator_checks_with_a_precomputed_kernel(estimator, check):
    check(estimator)


@regressors
def test_column_names_are_kept_and_compared(estimator):
    check_dataframe_column_names_consistency(estimator.__name__, estimator())
    model = estimator().fit(pd.DataFrame(X, columns=["a", "b", "c"]), pd.Series(y))
    assert list(model.feature_names_in_) == ["a", "b", "c"]


@regressors
def test_weights_pass_through_a_pipeline(estimator):
    pipeline = Pipeline([("scale", StandardScaler()), ("krr", estimator())])
    pipeline.fit(X, y, krr__sample_weight=w)
    scale = StandardScaler().fit(X).transform
    expected = estimator().fit(scale(X), y, w).predict(scale(X_new))
    assert pipeline.predict(X_new) == pytest.approx(expected)


@regressors
def test_weights_pass_through_a_grid_search(estimator):
    with sklearn.config_context(enable_metadata_routing=True):
        model = estimator().set_fit_request(sample_weight=True)
        model.set_score_request(sample_weight=True)
        search = GridSearchCV(model, {"lam": [1e-3, 1.0]}, cv=3)
        search.fit(X, y, sample_weight=w)
    by_hand = [
        estimator(lam=1e-3).fit(X[a], y[a], w[a]).score(X[b], y[b], w[b])
        for a, b in KFold(3).split(X)
    ]
    assert search.best_score_ == pytest.approx(np.mean(by_hand))


@pytest.mark.parametrize(
    ("model", "takes_target"),
    [
        (WeightedKRR(), False),
        (NystromKRR(random_state=0), False),
        (NystromKRRCV(gammas=[0.3], random_state=0), False),
        (CovariateShiftKRR(gammas=[0.3], random_state=0), True),
        (ClassifierRatio(random_state=0), True),
        (RuLSIF(random_state=0), True),
    ],
)
@pytest.mark.filterwarnings("ignore::nystrom_iw.OverlapWarning")
@pytest.mark.filterwarnings("error:X .*feature names")
def test_transformers_set_to_return_frames_change_nothing(model, takes_target):
    target = {"X_target": X / 2} if takes_target else {}
    plain = sklearn.clone(model).fit(X, y, **target)
    expected = plain.predict(X_new)
    for library in "pandas", "polars":
        with sklearn.config_context(transform_output=library):
            fitted = sklearn.clone(model).fit(X, y, **target)
            assert np.array_equal(plain.predict(X_new), expected)
            assert np.array_equal(fitted.predict(X_new), expected)
        assert np.array_equal(fitted.predict(X_new), expected)


@regressors
def test_a_pickle_holds_only_public_objects(estimator):
    model = estimator().fit(X, y, w)
    stored = pickle.dumps(model)
    assert np.array_equal(pickle.loads(stored).predict(X_new), model.predict(X_new))
    assert b"nystrom_iw._" not in stored and b"nystrom_iw.solvers" not in stored


@pytest.mark.parametrize("sampler", SAMPLERS)
@pytest.mark.parametrize("seed", [int, np.random.RandomState, np.random.default_rng])
def test_the_seed_decides_the_model(sampler, seed):
    first, again, other = (
        NystromKRR(n_centers=20, centers=sampler, random_state=seed(s)).fit(X, y, w)
        for s in (1, 1, 2)
    )
    assert np.array_equal(first.predict(X_new), again.predict(X_new))
    assert not np.array_equal(first.centers_, other.centers_)


def rude_kernel(A, B):
    values = gaussian(A, B, 0.5)
    A[:] = B[:] = 0
    return values


@pytest.mark.parametrize("normalize", [True, False])
@pytest.mark.parametrize("kernel", ["rbf", rude_kernel])
@pytest.mark.parametrize("centers", [None, "given", *SAMPLERS])
def test_a_fit_neither_changes_nor_keeps_its_inputs(centers, kernel, normalize):
    data = [X.copy(), y.copy(), w.copy()]
    options = {"kernel": kernel, "normalize_weights": normalize}
    model = WeightedKRR(**options)
    if centers is not None:
        given = data[0][:20] if centers == "given" else centers
        model = NystromKRR(centers=given, n_centers=20, **options)
    before = model.fit(*data).predict(X_new)
    for array, original in zip(data, (X, y, w), strict=True):
        assert np.array_equal(array, original)
        array[:] = 0
    assert np.array_equal(model.predict(X_new), before)


def test_rulsif_pickles_and_leaves_its_inputs():
    source, target = X.copy(), X_new.copy()
    ratio = RuLSIF(random_state=0).fit(source, X_target=target)
    assert np.array_equal(source, X) and np.array_equal(target, X_new)
    again = sklearn.clone(ratio).fit(X, X_target=X_new)
    assert np.array_equal(
        pickle.loads(pickle.dumps(ratio)).predict(X), again.predict(X)
    )


def test_verbose_shows_progress(capsys):
    NystromKRR().fit(X, y)
    assert capsys.readouterr().err == ""
    NystromKRR(verbose=True).fit(X, y)
    assert "100/100" in capsys.readouterr().err
