"""Bad input gets an error that names the argument."""

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.exceptions import NotFittedError
from sklearn.metrics.pairwise import sigmoid_kernel
from sklearn.utils.validation import check_is_fitted

from nystrom_iw import (
    ClassifierRatio,
    CovariateShiftKRR,
    NystromKRR,
    NystromKRRCV,
    RuLSIF,
    WeightedKRR,
    leverage_scores,
)
from nystrom_iw.core.centers._samplers import SAMPLERS
from nystrom_iw.kernels import RBF, Matern
from nystrom_iw.weights import clip_weights
from tests.reference import problem

X, y, w, X_new = problem(40)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])
regressors = pytest.mark.parametrize("estimator", [WeightedKRR, NystromKRR])


def spoiled(array, value):
    array = array.astype(object if value is None else float)
    array.flat[7] = value
    return array


@regressors
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, None])
@pytest.mark.parametrize("name", ["X", "y", "sample_weight"])
def test_values_that_are_not_finite(estimator, name, value):
    data = {"X": X, "y": y, "sample_weight": w}
    data[name] = spoiled(data[name], value)
    with pytest.raises(ValueError, match=f"^{name} contains (NaN|infinity)"):
        estimator().fit(**data)


@regressors
@pytest.mark.parametrize(
    "weights",
    [spoiled(w, -1e-9), 0 * w, w[:-1], w[:, None], [], 2.0, ["a"] * 40, w + 1j],
)
def test_bad_weights(estimator, weights):
    with pytest.raises(ValueError, match="^sample_weight"):
        estimator().fit(X, y, weights)


@regressors
@pytest.mark.parametrize(
    "targets",
    [y[:-1], 1.0, ["a"] * 40, np.ones((40, 2, 2)), np.ones((40, 0))]
    + [np.ma.masked_less(y, 3), np.arange(40).astype("datetime64[D]")]
    + [pd.date_range("2020", periods=40, tz="UTC"), {"y": y}],
)
def test_bad_targets(estimator, targets):
    with pytest.raises(ValueError, match="^y "):
        estimator().fit(X, targets)


@regressors
@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ("x", "text"),
        ("1", "text"),
        (pd.Categorical(["u", "v"] * 20), "text"),
        (pd.Timestamp("2020-01-01"), "dates"),
        (pd.array([1] * 39 + [None], dtype="Int64"), "NaN"),
        (np.array([1] * 39 + [pd.NA], dtype=object), "NaN"),
    ],
)
def test_a_bad_column_is_named(estimator, column, cause):
    with pytest.raises(ValueError, match=f"^X (?=.*column 'b')(?=.*{cause})"):
        estimator().fit(FRAME.assign(b=column), y)


BAD_OPTIONS = {
    "lam": [0, -1, np.nan, np.inf, "1", None, True, [1.0]],
    "gamma": [0, -1, np.nan, np.inf, "scale"],
    "kernel": [
        "gauss",
        None,
        3,
        RBF,
        lambda A, B: np.ones(3),
        lambda A, B: np.full((len(A), len(B)), np.nan),
        lambda A, B: -A @ B.T,
        lambda A, B: 1 + np.abs(A[:, None] - B).sum(axis=2),
        lambda A, B: np.exp(A[:, :1] - B[:, :1].T),
    ],
    "fit_intercept": ["False", None],
    "normalize_weights": ["no", 2],
    "n_centers": [0, -3, 2.5, "all", None, True],
    "centers": ["random", 10, None, X[:, :2], X[0], X[:0], spoiled(X, np.nan)],
    "random_state": [-1, "seed", 0.5],
}


@pytest.mark.parametrize(
    ("estimator", "name", "value"),
    [
        (estimator, name, value)
        for estimator in (WeightedKRR, NystromKRR)
        for name, values in BAD_OPTIONS.items()
        for value in values
        if name in estimator().get_params()
    ],
)
def test_bad_options(estimator, name, value):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        estimator(**{name: value}).fit(X, y)


def test_more_given_centers_than_the_limit():
    with pytest.raises(ValueError, match="n_centers=5"):
        NystromKRR(centers=X, n_centers=5).fit(X, y)


def test_gamma_beside_a_kernel_object_is_reported():
    with pytest.warns(UserWarning, match="gamma has no effect"):
        WeightedKRR(kernel=Matern(), gamma=2.0).fit(X, y)


@regressors
def test_overflow_is_an_error(estimator):
    with pytest.raises(ValueError, match="overflow.*Rescale X"):
        estimator(kernel="polynomial").fit(1e120 * X, y)
    model = estimator(kernel="polynomial").fit(X, y)
    with pytest.raises(ValueError, match="overflow"):
        model.predict(1e120 * X)


@regressors
def test_a_failed_fit_leaves_no_model(estimator):
    model = estimator().fit(X, y)
    with pytest.raises(ValueError, match="^y "):
        model.fit(X[:, :2], y[:5])
    with pytest.raises(NotFittedError):
        model.predict(X[:, :2])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.usefixtures("untuned_ratio")
@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        (WeightedKRR(), {}),
        (NystromKRR(), {}),
        (NystromKRRCV(gammas=1), {}),
        (RuLSIF(gammas=1), {"X_target": X_new}),
        (ClassifierRatio(), {"X_target": X_new}),
        (CovariateShiftKRR(gammas=1, powers=0), {"X_target": X_new}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_interrupt_at_any_step_leaves_no_half_model(monkeypatch, model, arguments):
    def counts_as_fitted():
        try:
            check_is_fitted(model)
        except NotFittedError:
            return False
        return True

    def before(change):
        def watched(self, *names):
            if self is model:
                states.append(counts_as_fitted())
            change(self, *names)

        return watched

    states = []
    model.fit(X, y, **arguments)
    for name in "__setattr__", "__delattr__":
        monkeypatch.setattr(type(model), name, before(getattr(object, name)))
    model.fit(X, y, **arguments)
    # The old fit is whole before the first change, and the new one after the last.
    assert states[0] and not any(states[1:]) and counts_as_fitted()


def hidden(array):
    return np.ma.masked_equal(spoiled(array, 123.0), 123.0)


def in_chunks(array):
    return da.from_array(array, 25_000, asarray=False)


@pytest.mark.parametrize("form", [np.asanyarray, in_chunks, list])
def test_a_masked_value_is_never_used(form):
    model = NystromKRR().fit(X, y)
    for name, call in [
        ("X", lambda: np.asarray(model.predict(form(hidden(X))))),
        ("y", lambda: model.score(X, form(hidden(y)))),
        ("sample_weight", lambda: model.score(X, y, form(hidden(w)))),
        ("weights", lambda: clip_weights(form(hidden(w)), threshold=1)),
        (
            "groups",
            lambda: CovariateShiftKRR().fit(X, y, X_target=X, groups=form(hidden(w))),
        ),
    ]:
        with pytest.raises(ValueError, match=f"^{name} has masked entries"):
            call()


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_masked_value_of_a_long_dask_array_is_never_used():
    rows = in_chunks(hidden(np.tile(X, (1500, 1))))
    model = CovariateShiftKRR(gammas=1, powers=0)
    with pytest.raises(ValueError, match="^X has masked entries"):
        model.fit(rows, np.tile(y, 1500), X_target=X)
    with pytest.raises(ValueError, match="^X_target has masked entries"):
        model.fit(X, y, X_target=rows)
    model.fit(X, y, X_target=X, weights=np.ones(40))
    for method in model.predict, model.predict_interval, model.is_outside:
        with pytest.raises(ValueError, match="^X has masked entries"):
            method(rows)


@pytest.mark.parametrize(
    "target",
    [FRAME[["b", "a", "c"]], FRAME.rename(columns={"c": "d"}), X[:, :2], X[:1], None]
    + [spoiled(X, np.inf)],
)
def test_bad_target_rows(target):
    with pytest.raises(ValueError, match="^X_target"):
        RuLSIF().fit(FRAME, X_target=target)


@pytest.mark.parametrize(
    "option",
    [{"alpha": 1}, {"alpha": -0.1}, {"gammas": []}, {"lams": [1, 0]}, {"n_centers": 0}],
)
def test_bad_rulsif_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        RuLSIF(**option).fit(X, X_target=X_new)


@pytest.mark.parametrize(
    "option", [{"method": "fast"}, {"lam": 0}, {"sample_weight": -w}, {"gamma": -1}]
)
def test_bad_score_options(option):
    with pytest.raises(ValueError, match=f"^{next(iter(option))}"):
        leverage_scores(X, **{"lam": 0.1, **option})


@pytest.mark.parametrize("centers", [*SAMPLERS, X[:20]], ids=[*SAMPLERS, "given"])
@pytest.mark.parametrize("estimator", [NystromKRR, NystromKRRCV])
@pytest.mark.parametrize(
    "kernel", [sigmoid_kernel, cdist, lambda A, B: np.exp(cdist(A, B) ** 2 / 9)]
)
def test_no_sampler_accepts_a_function_that_is_no_kernel(estimator, centers, kernel):
    with pytest.raises(ValueError, match="not positive semidefinite"):
        estimator(kernel=kernel, centers=centers, random_state=0).fit(X, y)


def test_a_large_penalty_does_not_hide_a_function_that_is_no_kernel():
    with pytest.raises(ValueError, match="not positive semidefinite"):
        WeightedKRR(kernel=sigmoid_kernel, lam=10).fit(X, y)
    with pytest.raises(ValueError, match="not positive semidefinite"):
        leverage_scores(X, kernel=sigmoid_kernel, lam=10)
