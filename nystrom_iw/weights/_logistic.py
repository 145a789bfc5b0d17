"""The default classifier of source against target rows: a tuned logistic regression."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from nystrom_iw.checks._repeated_rows import merge_copies

#: The default classifier learns from at most this many rows of each sample.
MOST_ROWS = 10_000
#: Inverse regularization parameters, tried in this order until the held-out loss rises.
_STRENGTHS = np.geomspace(1e-3, 1e2, 6)
#: Standardized features are clipped here, so that an outlier cannot steer the fit.
CLIP = {"a_min": -5.0, "a_max": 5.0}


def _feature_maps(n_rows: int, n_features: int, seed: int) -> Iterator[Any]:
    """Yield log-ratios' bases: for a moved mean, a changed spread, and any shape."""
    bumps = Nystroem(
        gamma=1 / n_features, n_components=min(100, n_rows), random_state=seed
    )
    linear = FunctionTransformer()
    for features in (
        linear,
        make_union(linear, FunctionTransformer(np.square)),
        make_union(linear, bumps),
    ):
        clip = FunctionTransformer(np.clip, kw_args=CLIP)
        yield make_pipeline(StandardScaler(), clip, features)


def logistic(strength: float, n_features: int) -> LogisticRegression:
    solver = "newton-cholesky" if n_features <= 100 else "lbfgs"
    model = LogisticRegression(solver=solver, max_iter=1000)
    if "alpha" in model.get_params():  # From scikit-learn 1.10, in place of C.
        return model.set_params(alpha=1 / strength)
    return model.set_params(C=strength)


@contextmanager
def unchecked() -> Iterator[None]:
    """Skip checks. Newton's method also complains if it starts at the solution."""
    with (
        config_context(assume_finite=True, skip_parameter_validation=True),
        warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
    ):
        yield


def classifier_footprint(n_source: int, n_target: int, n_features: int) -> int:
    """Bound the numbers held at once to choose and fit the default classifier."""
    rows = min(n_source, MOST_ROWS) + min(n_target, MOST_ROWS)
    return rows * (16 * n_features + 800)


def default_classifier(X: np.ndarray, is_target: np.ndarray, seed: int) -> Any:
    """Return the unfitted classifier of least held-out log loss.

    The one that ignores ``X``, and so gives equal weights, is kept unless another beats
    it by two standard errors.
    """
    # A copy in another fold would reward overfitting, so one row weighs for all its
    # copies.
    sides = [np.flatnonzero(is_target == side) for side in (0, 1)]
    kept, counts = [], []
    for rows in sides:
        copies = merge_copies(X[rows])
        kept += [rows[copies.rows] if copies else rows]
        counts += [
            copies.counts / copies.counts.mean() if copies else np.ones(len(rows))
        ]
    # The final fit sees the copies too, which must not weaken its regularization.
    distinct = min(len(k) / len(rows) for k, rows in zip(kept, sides, strict=True))
    X, is_target = X[np.concatenate(kept)], is_target[np.concatenate(kept)]
    mass = np.concatenate(counts)
    n_folds = min(3, *np.bincount(is_target))
    if n_folds < 2:
        return DummyClassifier()
    splitter = StratifiedKFold(n_folds, shuffle=True, random_state=seed)
    folds = list(splitter.split(X, is_target))

    def losses(
        classifier: Any, features: np.ndarray, parts: list[np.ndarray]
    ) -> np.ndarray:
        chance = np.empty(len(X))
        for (train, test), part in zip(folds, parts, strict=True):
            with unchecked():
                classifier.fit(part, is_target[train], sample_weight=mass[train])
                both = classifier.predict_proba(features[test])
            chance[test] = both[np.arange(len(test)), is_target[test]]
        return -mass * np.log(np.maximum(chance, 1e-12))

    best = DummyClassifier()
    baseline, most = losses(best, X, [train for train, _ in folds]), 0.0
    for transform in _feature_maps(len(X), X.shape[1], seed):
        features, last = transform.fit_transform(X), -np.inf
        # Copied once, since an old SciPy holds on to the data of each fit for a while.
        parts = [features[train] for train, _ in folds]
        for strength in _STRENGTHS:
            classifier = logistic(strength, X.shape[1])
            gains = baseline - losses(classifier, features, parts)
            gain = gains.mean()
            if gain > max(most, 2 * gains.std() / np.sqrt(len(X)), 1e-9):
                final = logistic(strength * distinct, X.shape[1])
                best, most = make_pipeline(transform, final), gain
            if gain < last and max(last, last - gain) > 1e-3:  # Past a real peak.
                break
            last = gain
    return best
