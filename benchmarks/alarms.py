"""How often ``CovariateShiftKRR`` warns without cause, and how often it stays silent.

Each trial draws 200 to 2,000 source rows, 100 to 2,000 target rows and 3 to 40 columns.
One column is then spoiled, or nothing is. The warning does not depend on the fit,
so one cheap kernel stands in for the search.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from nystrom_iw import CovariateShiftKRR, OverlapWarning

Rng = np.random.Generator
#: Each maps correlated normal scores to a column.
_ORDINARY: list[Callable[[np.ndarray], Any]] = [
    lambda z: 170 + 10 * z,
    np.tanh,
    lambda z: np.rint(4 * np.exp(z / 2)),
    lambda z: z > 1,
    lambda z: np.array(list("abcde"))[np.digitize(z, [-1, 0, 0.5, 1.2])],
    lambda z: pd.to_datetime(1.7e9 + 1e7 * np.tanh(z / 2), unit="s"),
    lambda z: np.where(np.sin(99 * z) > 0.9, np.nan, z),
]
_LONG_TAILED: list[Callable[[np.ndarray], Any]] = [
    lambda z: np.exp(2 * z),
    lambda z: np.sinh(2 * z),
    lambda z: np.exp(z * z / 2),  # About as heavy as a Cauchy law.
    lambda z: np.maximum(np.exp(2 * z) - 5, 0),
    lambda z: np.rint(np.exp(3 + 2 * z)).astype(int).astype(str),
]


def _draw(rng: Rng, shapes: list[Any], move: float = 0) -> tuple[Any, Any]:
    """Return source and target. Column "x0" is standard normal before ``move``."""
    n, n_target = (
        int(np.exp(rng.uniform(np.log(k), np.log(2000)))) for k in (200, 100)
    )
    d = rng.choice([3, 6, 12, 40])
    scores = 0.9 * rng.normal(size=(n + n_target, d))
    scores += np.sqrt(0.19) * rng.normal(size=(n + n_target, 1))
    scores[n:, :3] += move
    columns = [
        scores[:, 0],
        *(shapes[rng.integers(len(shapes))](z) for z in scores.T[1:]),
    ]
    table = pd.DataFrame({f"x{j}": column for j, column in enumerate(columns)})
    return table[:n].copy(), table[n:].copy()


def _spoil(case: str, X: Any, T: Any, rng: Rng) -> None:
    few = rng.permutation(len(T)) < max(3, len(T) // 50)
    match case:
        case "a constant in two precisions":
            X["x1"] = rng.uniform(0, 100)
            T["x1"] = np.float32(X["x1"].iloc[0])
        case "a wild source cell":
            X.loc[0, "x0"] = 99_999
        case "a column of row names":
            X["x1"], T["x1"] = (t.index.map("row {}".format) for t in (X, T))
        case "each row five times":
            for table in X, T:
                table.iloc[:] = table.iloc[np.arange(len(table)) // 5].set_axis(
                    table.index
                )
        case "no overlap, and a wild cell":
            T["x0"] += 6
            X.loc[0, "x0"] = 99_999
        case "a gap, with own weights":
            X["x0"], T["x0"] = -X["x0"].abs(), T["x0"].abs() + 0.3
        case "a hole in the middle":
            X["x0"] += 0.5 * np.sign(X["x0"])
        case "−999 in 2% of rows":
            T.loc[few, "x0"] = -999
        case "another unit in 2% of rows":
            X["x0"], T["x0"] = 15 + 8 * X["x0"], 15 + 8 * T["x0"]
            T.loc[few, "x0"] = 32 + 1.8 * T["x0"][few]  # Fahrenheit for Celsius.
        case "a new category in 2% of rows":
            X["x0"], T["x0"] = (np.where(t["x0"] > 0, "yes", "no") for t in (X, T))
            T.loc[few, "x0"] = "maybe"
        case "two columns part ways":
            X["x1"] = X["x0"] + rng.normal(0, 0.1, len(X))
            T["x1"] = rng.normal(size=len(T))


HARMLESS = (
    "no shift",
    "a mild shift",
    "long tails",
    "a constant in two precisions",
    "a wild source cell",
    "a column of row names",
    "each row five times",
)
HARMFUL = (
    "no overlap, and a wild cell",
    "a gap, with own weights",
    "a hole in the middle",
    "−999 in 2% of rows",
    "another unit in 2% of rows",
    "a new category in 2% of rows",
    "two columns part ways",
)


def trial(case: str, seed: int) -> str:
    """Return the warning that one generated table gets, or "" if it gets none."""
    rng = np.random.default_rng([seed, (HARMLESS + HARMFUL).index(case)])
    shapes = _LONG_TAILED if case == "long tails" else _ORDINARY
    X, T = _draw(rng, shapes, 0.3 if case == "a mild shift" else 0)
    _spoil(case, X, T, rng)
    y = rng.normal(size=len(X))
    if case == "each row five times":
        y = y[np.arange(len(X)) // 5]
    model = CovariateShiftKRR(
        powers=0, gammas=1, lams=1, n_centers=2, random_state=seed
    )
    weights = np.exp(X["x0"]) if "own weights" in case else None
    with warnings.catch_warnings(action="ignore", category=OverlapWarning):
        return model.fit(X, y, X_target=T, weights=weights).report_.warning


def run(*, trials: int = 100) -> dict[str, Any]:
    """Count false and missed alarms. Constants were chosen on seeds from 1,000."""
    warned = {
        case: sum(bool(trial(case, seed)) for seed in range(trials))
        for case in tqdm(HARMLESS + HARMFUL, desc="Alarms", disable=None)
    }
    return {
        "trials": trials,
        "false": {case: warned[case] for case in HARMLESS},
        "missed": {case: trials - warned[case] for case in HARMFUL},
    }
