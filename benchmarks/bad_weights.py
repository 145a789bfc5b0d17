"""How often the ratio estimators warn of honest shifts, and miss planted faults.

Each trial draws 100 to 2,000 rows of each sample. Generated ones have 1 to 20 columns.
The check's limits were set on independent Gaussian columns, with seeds from 1,000.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from nystrom_iw import ClassifierRatio, RuLSIF
from nystrom_iw.datasets import load_flights, load_lalonde, load_watch

HONEST = (
    "no shift",
    "moved means",
    "a narrower target",
    "a wider target",
    "long tails",
    "yes/no columns",
    "flights",
    "earnings",
    "watch readings",
)
CLASSIFIERS = {
    "a deep forest": RandomForestClassifier(20),
    "a deep tree": DecisionTreeClassifier(),
    "boosting": HistGradientBoostingClassifier(),
    "one neighbor": KNeighborsClassifier(1),
    "five neighbors": KNeighborsClassifier(5),
    "class weights": make_pipeline(
        StandardScaler(), LogisticRegression(class_weight={0: 1, 1: 5})
    ),
}
FAULTS = (*CLASSIFIERS, "an unscaled target", "a column in large units")


@cache
def _real(name: str) -> np.ndarray:
    if name == "flights":
        table = load_flights()[["distance", "dep_delay", "month", "hour", "air_time"]]
    elif name == "earnings":
        table = load_lalonde().drop(columns="group")
    else:
        table = load_watch().loc[:, :"wz"]
    return table.to_numpy(float)


def draw(case: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a source and a target, both standardized by the source."""
    rng = np.random.default_rng([seed, (HONEST + FAULTS).index(case)])
    n, n_target = np.exp(rng.uniform(np.log(100), np.log(2000), 2)).astype(int)
    d = rng.choice([2, 3, 6, 20] if case in FAULTS else [1, 3, 6, 20])
    rows = 0.9 * rng.normal(size=(n + n_target, d))
    rows += np.sqrt(0.19) * rng.normal(size=(len(rows), 1))
    if case in HONEST[-3:]:  # The target favors high values of one column.
        table = _real(case)
        tilt = expit(2 * StandardScaler().fit_transform(table)[:, seed % 3])
        target = rng.choice(len(table), n_target, replace=False, p=tilt / tilt.sum())
        rows = table[np.append(rng.choice(len(table), n, replace=False), target)]
    elif case == "a narrower target":
        rows[n:, :2] = 0.5 + 0.6 * rows[n:, :2]
    elif case == "a wider target":
        rows[n:, 0] *= 1.4
    elif case != "no shift":
        rows[n:, :3] += rng.uniform(0.4, 0.8)
    if case == "long tails":
        rows = np.sinh(1.5 * rows)
    elif case == "yes/no columns":
        rows = (rows > 0.8).astype(np.float64)
    rows = StandardScaler().fit(rows[:n]).transform(rows)
    return rows[:n], rows[n:]


def warns(ratio: Any, X: np.ndarray, X_target: np.ndarray) -> bool:
    """Fit ``ratio``, and tell whether it warned of its weights."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        ratio.fit(X, X_target=X_target)
    return any("The estimated weights" in str(w.message) for w in caught)


def outcome(fault: str, seed: int) -> str:
    """Tell whether a fault is warned of, and if not, how far its mean weight is off."""
    X, X_target = draw(fault, seed)
    ratio: Any = RuLSIF(random_state=seed)
    if fault in CLASSIFIERS:
        ratio = ClassifierRatio(classifier=CLASSIFIERS[fault], random_state=seed)
    elif fault == "an unscaled target":
        X_target = 5 + 3 * X_target
        ratio = ClassifierRatio(random_state=seed) if seed % 2 else ratio
    else:
        X[:, -1], X_target[:, -1] = 1000 * X[:, -1], 1000 * X_target[:, -1]
    if warns(ratio, X, X_target):
        return "warned"
    is_near = abs(ratio.predict(X).mean() - 1) < 0.2
    return "silent, mean near 1" if is_near else "silent, mean off"


def run(*, trials: int = 20) -> dict[str, Any]:
    """Count the false alarms of each estimator, and the outcomes of each fault."""
    false: dict[str, dict[str, int]] = {}
    faults: dict[str, dict[str, int]] = {}
    with threadpool_limits(1):
        for case in tqdm(HONEST, desc="Honest shifts", disable=None):
            tables = list(enumerate(draw(case, seed) for seed in range(trials)))
            false[case] = {
                kind.__name__: sum(warns(kind(random_state=k), *t) for k, t in tables)
                for kind in (RuLSIF, ClassifierRatio)
            }
        for fault in tqdm(FAULTS, desc="Planted faults", disable=None):
            found = [outcome(fault, seed) for seed in range(trials)]
            faults[fault] = {name: found.count(name) for name in sorted(set(found))}
    return {"trials": trials, "false": false, "faults": faults}
