"""Test error of ``CovariateShiftKRR``, beside scikit-learn's pipeline and skada's.

The peer is ``Nystroem`` + ``RidgeCV`` on standardized features, with an intercept and
no weights, tuned by leave-one-out over nine widths and 23 penalties. The skada methods
put its weights into the same pipeline, and tune again over all penalties and the three
widths nearest the peer's choice.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeCV
from sklearn.preprocessing import StandardScaler
from tqdm import tqdm

from benchmarks.accuracy_tasks import NAMES, Task, make_task
from nystrom_iw import CovariateShiftKRR, OverlapWarning

PEER, OURS = "scikit-learn", "CovariateShiftKRR"
#: The most that our error may be, over the peer's: across tasks, and on any one.
TARGETS = {"geometric_mean": 0.85, "worst_task": 1.05}
_COMPONENTS = 600
_GAMMAS_TIMES_D = np.geomspace(0.003, 30, 9)
_ALPHAS = np.geomspace(1e-8, 1e3, 23)


def _skada_weights(
    source: np.ndarray, target: np.ndarray, seed: int
) -> dict[str, np.ndarray]:
    from skada import DiscriminatorReweightAdapter, KLIEPReweightAdapter

    pooled = np.vstack([source, target])
    domain = np.repeat([1, -2], [len(source), len(target)])
    gammas = [scale / source.shape[1] for scale in (0.1, 0.3, 1, 3)]
    adapters = {
        "skada KLIEP": KLIEPReweightAdapter(gammas, cv=3, random_state=seed),
        "skada discriminator": DiscriminatorReweightAdapter(),
    }
    weights = {}
    for name, adapter in adapters.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # KLIEP often stops at its iteration limit.
            adapter.fit(pooled, sample_domain=domain)
        found = adapter.compute_weights(pooled, sample_domain=domain)[: len(source)]
        weights[name] = found / found.mean()
    return weights


def _peers(task: Task, seed: int) -> dict[str, np.ndarray]:
    """Return each peer's predictions for the test rows."""
    scaler = StandardScaler().fit(task.X)
    X, X_target, X_test = map(scaler.transform, (task.X, task.X_target, task.X_test))
    maps = [
        Nystroem(gamma=gamma, n_components=_COMPONENTS, random_state=seed).fit(X)
        for gamma in _GAMMAS_TIMES_D / X.shape[1]
    ]

    def tune(choices: list[Any], weights: np.ndarray | None) -> tuple[int, np.ndarray]:
        fits = [
            RidgeCV(alphas=_ALPHAS, gcv_mode="svd").fit(f.transform(X), task.y, weights)
            for f in choices
        ]
        best = int(np.argmax([fit.best_score_ for fit in fits]))
        return best, fits[best].predict(choices[best].transform(X_test))

    best, plain = tune(maps, None)
    first = min(max(best - 1, 0), len(maps) - 3)
    return {PEER: plain} | {
        name: tune(maps[first : first + 3], weights)[1]
        for name, weights in _skada_weights(X, X_target, seed).items()
    }


def _errors(task: Task, seed: int) -> dict[str, float]:
    predictions = {"constant": task.y.mean(), **_peers(task, seed)}
    for name, weights in ("ours, no weights", np.ones(len(task.X))), (OURS, None):
        powers = (0, 0.5, 1) if weights is None else (0,)
        model = CovariateShiftKRR(powers=powers, random_state=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", OverlapWarning)
            model.fit(task.X, task.y, X_target=task.X_target, weights=weights)
        predictions[name] = model.predict(task.X_test)
    return {
        name: float(np.mean((values - task.y_test) ** 2))
        for name, values in predictions.items()
    }


def run(*, tasks: tuple[str, ...] = NAMES, seeds: int = 5) -> dict[str, Any]:
    """Return the test errors of every method, and their ratios to the peer's.

    ``"errors"[task][method]`` lists the mean squared error for each seed, and
    ``"ratios"[task][method]`` is its mean over the peer's mean. ``"geometric_mean"``
    and ``"worst_task"`` sum up each method's ratios.
    """
    errors = {}
    for name in tqdm(tasks, desc="Accuracy", disable=None):
        runs = [_errors(make_task(name, seed), seed) for seed in range(seeds)]
        errors[name] = pd.DataFrame(runs).to_dict("list")
    return summarize(errors, PEER, TARGETS)


def summarize(
    errors: dict[str, Any], peer: str, targets: dict[str, float]
) -> dict[str, Any]:
    """Add each method's ratios to the peer, and their summaries, to its errors."""
    means = pd.DataFrame(errors).map(np.mean).T
    ratios = means.div(means[peer], axis=0)
    return {
        "peer": peer,
        "targets": targets,
        "errors": errors,
        "ratios": ratios.to_dict("index"),
        "geometric_mean": ratios.apply(np.log).mean().apply(np.exp).to_dict(),
        "worst_task": ratios.max().to_dict(),
    }
