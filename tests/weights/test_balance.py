"""The check of estimated weights: planted faults are named, and honest fits are not."""

import pickle
from operator import itemgetter

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.tree import DecisionTreeClassifier

from nystrom_iw import ClassifierRatio, CovariateShiftKRR, RuLSIF

pytestmark = pytest.mark.filterwarnings("error")
BOTH = pytest.mark.parametrize("kind", [RuLSIF, ClassifierRatio])


def samples(n=500, n_target=400, shift=0.8):
    rng = np.random.default_rng(5)
    return rng.normal(size=(n, 3)), rng.normal([shift, 0, 0], 1, (n_target, 3))


class Undersampling(LogisticRegression):
    def fit(self, X, y):
        kept = (y == 1) | (np.arange(len(y)) % 4 == 0)
        return super().fit(X[kept], y[kept])


@pytest.mark.parametrize(
    "classifier",
    [
        ExtraTreesClassifier(10),
        ExtraTreesClassifier(10, class_weight="balanced"),
        DecisionTreeClassifier(),
        KNeighborsClassifier(weights="distance"),
        HistGradientBoostingClassifier(max_iter=40, learning_rate=0.3),
    ],
)
def test_a_classifier_that_memorizes_is_named(classifier):
    X, T = samples()
    ratio = ClassifierRatio(classifier=classifier, random_state=0)
    with pytest.warns(UserWarning, match="memorize") as caught:
        ratio.fit(X, X_target=T)
    assert f"average {ratio.predict(X).mean():.2g} " in str(caught[0].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("sizes", [(5000, 400), (400, 5000)])
@pytest.mark.parametrize(
    "classifier",
    [
        make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced")),
        GridSearchCV(LogisticRegression(), {"class_weight": [{0: 3, 1: 1}]}, cv=2),
        Undersampling(),
    ],
)
def test_reweighted_classes_give_the_true_ratio(classifier, sizes):
    X, T = samples(*sizes)
    weights = ClassifierRatio(classifier=classifier).fit(X, X_target=T).predict(X)
    assert np.abs(weights - np.exp(0.8 * X[:, 0] - 0.32)).mean() < 0.2


@pytest.mark.parametrize("sizes", [(5000, 100), (40, 3000), (30, 30)])
def test_an_honest_classifier_keeps_its_odds(sizes):
    X, T = samples(*sizes)
    ratio = ClassifierRatio(classifier=LogisticRegression()).fit(X, X_target=T)
    assert ratio.prior_odds_ == len(T) / len(X)


@BOTH
def test_a_target_on_another_scale_is_named(kind):
    X, T = samples()
    with pytest.warns(UserWarning, match="another scale"):
        kind(random_state=0).fit(X, X_target=20 + 4 * T)


@pytest.mark.parametrize(("shift", "spread"), [(0.8, 1), (0, 0.4)])
def test_a_column_hidden_by_large_units_is_named(shift, spread):
    X, T = (
        pd.DataFrame(s * [1, 500, 1], columns=[*"abc"]) for s in samples(shift=shift)
    )
    with pytest.warns(UserWarning, match="balance column 'a'.*standardize"):
        RuLSIF(random_state=0).fit(X, X_target=T * [spread, 1, 1])


@BOTH
@pytest.mark.parametrize("shift", [0, 1.5])
@pytest.mark.parametrize("sizes", [(15, 15), (600, 300)])
def test_honest_shifts_with_a_constant_column_are_quiet(kind, shift, sizes):
    X, T = samples(*sizes, shift)
    X[:, 2] = T[:, 2] = 0.1
    assert kind(random_state=0).fit(X, X_target=T).predict(X).mean() > 0.3


@pytest.mark.parametrize("alpha", [0.3, 0.9])
def test_a_relative_ratio_need_not_average_one_or_close_the_gap(alpha):
    X, T = samples(shift=2)
    assert (
        RuLSIF(alpha=alpha, random_state=0).fit(X, X_target=T).predict(X).mean() < 0.7
    )


def test_copies_are_no_evidence_of_a_shift():
    X, T = (np.repeat(s, 40, axis=0) for s in samples(30, 30, shift=0))
    weights = ClassifierRatio(random_state=0).fit(X, X_target=T).predict(X)
    assert weights == pytest.approx(1, abs=0.2)


def test_the_check_predicts_a_bounded_number_of_rows(monkeypatch):
    seen, predict = [], LogisticRegression.predict_proba
    monkeypatch.setattr(
        LogisticRegression,
        "predict_proba",
        lambda self, X: seen.append(len(X)) or predict(self, X),
    )
    X, T = samples(30_000, 30_000)
    ClassifierRatio(classifier=LogisticRegression()).fit(X, X_target=T)
    assert sum(seen) == 4000


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_given_classifier_gets_frames_with_their_names(frame):
    X, T = samples()
    named = frame(dict(zip("abc", X.T, strict=True)))

    def fit(key, source):
        # The ColumnTransformer of scikit-learn 1.6 cannot read a recent polars frame.
        pick = FunctionTransformer(itemgetter(key))
        classifier = make_pipeline(pick, LogisticRegression())
        return ClassifierRatio(classifier=classifier).fit(source, X_target=T)

    ratio = pickle.loads(pickle.dumps(fit(["a"], named)))
    expected = fit(np.s_[:, :1], X).predict(X)
    assert ratio.predict(named) == pytest.approx(expected)
    assert ratio.predict(named[:3]) == pytest.approx(expected[:3])
    assert ratio.set_params(classifier=None).fit(X, X_target=T).predict(X).std() > 0


def test_the_one_call_leaves_the_warning_to_its_own_report(recwarn):
    X, T = samples(100, 100, shift=8)
    CovariateShiftKRR(gammas=1, lams=1, random_state=0).fit(X, X[:, 0], X_target=T)
    assert [w.category.__name__ for w in recwarn] == ["OverlapWarning"]
