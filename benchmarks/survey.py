"""An opt-in panel adjusted to a real survey with design weights, by four methods.

The survey is the National Health Interview Survey of 2009, as Angrist and Pischke
(2015) prepared it. Its weighted means are the truth. Each draw takes some of its rows,
with their weights, as the reference survey. The panel comes from the other rows. It
favors the young, the schooled and the rich, and most of all those who are both young
and rich.

raking
    Iterative proportional fitting to the survey's weighted margins, with numbers cut
    into five bands. Its standard error is that of the residuals on those margins.
boosting
    The doubly robust estimate, cross-fitted on five folds, with gradient boosting for
    both the label and the odds. Each model's rounds are set by early stopping.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.ensemble import (
    HistGradientBoostingClassifier,
    HistGradientBoostingRegressor,
)
from sklearn.linear_model import LinearRegression
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

from benchmarks.raw_tables import from_r
from nystrom_iw import CovariateShiftKRR

FEATURES = ["age", "fml", "nwhite", "yedu", "famsize", "inc"]
LABELS = {"insured": "hi", "health, 1 to 5": "hlth", "employed": "empl"}
PANEL_ROWS, SURVEY_ROWS = 1000, 2000
_TREES = {
    "max_depth": 3,
    "max_iter": 300,
    "learning_rate": 0.05,
    "early_stopping": True,
}

Estimate = tuple[float, float]


def _combine(
    fitted: np.ndarray, mass: np.ndarray, misses: np.ndarray, w: np.ndarray
) -> Estimate:
    """Return the mean fit plus the weighted mean miss, and its standard error."""
    w = w / w.sum()
    mean, correction = mass @ fitted, w @ misses
    variance = mass**2 @ (fitted - mean) ** 2 + w**2 @ (misses - correction) ** 2
    return mean + correction, np.sqrt(variance)


def raking(
    X: pd.DataFrame, y: np.ndarray, T: pd.DataFrame, mass: np.ndarray
) -> Estimate:
    both = pd.concat([X, T], ignore_index=True)
    bands = [
        pd.factorize(v if v.nunique() < 6 else pd.qcut(v, 5, duplicates="drop"))[0]
        for _, v in both.items()
    ]
    w = np.ones(len(X))
    for _ in range(50):
        for codes in bands:
            ours, theirs = np.split(codes, [len(X)])
            size = codes.max() + 1
            w *= (
                np.bincount(theirs, mass, size)[ours] / np.bincount(ours, w, size)[ours]
            )
    old, new = np.split(np.hstack([np.eye(c.max() + 1)[c] for c in bands]), [len(X)])
    line = LinearRegression().fit(old, y, w)
    return w @ y / w.sum(), _combine(line.predict(new), mass, y - line.predict(old), w)[
        1
    ]


def boosting(
    X: pd.DataFrame, y: np.ndarray, T: pd.DataFrame, mass: np.ndarray
) -> Estimate:
    misses, odds, fitted = np.empty(len(X)), np.empty(len(X)), np.zeros(len(T))
    for fold in range(5):
        out = np.arange(len(X)) % 5 == fold
        label = HistGradientBoostingRegressor(random_state=fold, **_TREES).fit(
            X[~out], y[~out]
        )
        side = HistGradientBoostingClassifier(random_state=fold, **_TREES).fit(
            pd.concat([X[~out], T]),
            np.repeat([0, 1], [np.sum(~out), len(T)]),
            np.append(np.ones(np.sum(~out)), mass * len(T)),
        )
        misses[out], odds[out] = (
            y[out] - label.predict(X[out]),
            np.exp(side.decision_function(X[out])),
        )
        fitted += label.predict(T) / 5
    return _combine(fitted, mass, misses, odds)


def trial(people: pd.DataFrame, label: str, seed: int) -> dict[str, Estimate]:
    """Return each method's miss of the truth, and its standard error."""
    survey = people.sample(SURVEY_ROWS, random_state=seed)
    rest = people.drop(survey.index)
    age, school, income = (
        (v - v.mean()) / v.std() for v in (rest.age, rest.yedu, rest.inc)
    )
    odds = rest.perweight * np.exp(
        0.5 * (school + income - age) + 0.7 * ((age < 0) & (income > 0))
    )
    rows = np.random.default_rng(seed).choice(
        len(rest), PANEL_ROWS, False, odds / odds.sum()
    )
    X, y, T = (
        rest[FEATURES].iloc[rows],
        rest[label].to_numpy(float)[rows],
        survey[FEATURES],
    )
    mass = (survey.perweight / survey.perweight.sum()).to_numpy()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        model = CovariateShiftKRR(random_state=seed)
        report = model.fit(X, y, X_target=T, target_weights=survey.perweight).report_
    found = {
        "no adjustment": (y.mean(), y.std() / np.sqrt(len(y))),
        "raking": raking(X, y, T, mass),
        "boosting": boosting(X, y, T, mass),
        "ours": (report.target_mean, report.target_mean_error),
    }
    truth = np.average(people[label], weights=people.perweight)
    return {
        name: (float(mean - truth), float(error))
        for name, (mean, error) in found.items()
    }


def run(*, seeds: int = 25) -> dict[str, Any]:
    """Return ``[label][method]``, with each seed's miss and standard error."""
    people, results = from_r("stevedata", "mm_nhis").dropna(), {}
    for name, label in tqdm(LABELS.items(), desc="Survey", disable=None):
        found = Parallel(n_jobs=-1)(
            delayed(trial)(people, label, k) for k in range(seeds)
        )
        results[name] = pd.DataFrame(found).to_dict("list")
    return results
