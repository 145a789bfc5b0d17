"""The weights, powers and groups that ``CovariateShiftKRR`` works with."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from nystrom_iw.estimators._classifier import ClassifierRatio
from nystrom_iw.inputs._arrays import check_numbers, require_rows
from nystrom_iw.shift._candidates import Sample
from nystrom_iw.utils._repeats import find_copies
from nystrom_iw.utils._scalars import positive_number


def check_powers(powers: Any) -> np.ndarray:
    """Return the distinct strengths of weighting."""
    entries = np.ravel(np.asarray(powers, dtype=object))
    values = [positive_number(p, "Each of powers", allow_zero=True) for p in entries]
    if not values or max(values) > 1:
        raise ValueError(f"powers must be numbers in [0, 1], got {powers!r}.")
    return np.unique(values)


def _normalized(values: Any, name: str, n_rows: int) -> np.ndarray:
    weights = check_numbers(values, name, matrix=False).astype(np.float64)
    require_rows(weights.shape, name, n_rows, max_ndim=1)
    if weights.min() < 0:
        raise ValueError(f"{name} must not be negative, but is {weights.min():g}.")
    if np.count_nonzero(weights) < 2:
        raise ValueError(
            f"{name} is zero for all rows of X, or all but one, so nothing in X speaks "
            "for X_target."
        )
    weights /= weights.max()
    return weights / weights.mean()


def importance_weights(
    given: Any,
    ratio: Any,
    source: np.ndarray,
    target: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Return weights of mean 1, and which target rows outweigh every source row."""
    if given is not None:
        if ratio is not None:
            raise ValueError("Pass weights to fit, or set ratio, but not both.")
        return _normalized(given, "weights", len(source)), np.zeros(len(target), bool)
    if ratio is None:
        ratio = ClassifierRatio()
    if isinstance(ratio, type) or not has_fit_parameter(ratio, "X_target"):
        raise ValueError(
            "ratio must be an estimator such as RuLSIF() or ClassifierRatio(), got "
            f"{ratio!r}."
        )
    ratio = clone(ratio)
    if ratio.get_params().get("random_state", 0) is None:
        ratio.set_params(random_state=int(rng.integers(2**31)))
    estimate = ratio.fit(source, X_target=target).predict(source)
    weights = _normalized(estimate, "The output of ratio", len(source))
    # Few source rows are easily outweighed by chance, but then not by much.
    limit = max(1.001 * estimate.max(), 10 * estimate.mean())
    return weights, ratio.predict(target) > limit


def without_copies(sample: Sample) -> Sample:
    """Keep one row of each set of copies, counted as often as it occurred."""
    if sample.groups is not None or (copies := find_copies(sample.X, sample.y)) is None:
        return sample
    first, sets = copies
    counts = np.bincount(sets)
    weights = np.bincount(sets, sample.weights) / counts
    if np.count_nonzero(weights) < 2:
        return sample
    return replace(sample.take(first), weights=weights, counts=counts)
