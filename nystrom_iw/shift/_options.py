"""Checks of the options that only ``CovariateShiftKRR`` has."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.utils.validation import has_fit_parameter

from nystrom_iw.checks._options import check_candidates, check_n_centers
from nystrom_iw.estimators._classifier import ClassifierRatio
from nystrom_iw.runtime._scalars import positive_number


class Settings(NamedTuple):
    """The checked options of ``CovariateShiftKRR``, with ``None`` for a default."""

    ratio: Any
    has_default_ratio: bool
    powers: np.ndarray
    gammas: np.ndarray | None
    lams: np.ndarray | None
    n_centers: int | None


def _check_powers(powers: Any) -> np.ndarray:
    """Return the distinct flattening exponents."""
    entries = np.ravel(np.asarray(powers, dtype=object))
    values = [positive_number(p, "Each of powers", allow_zero=True) for p in entries]
    if not values or max(values) > 1:
        raise ValueError(f"powers must be numbers in [0, 1], got {powers!r}.")
    return np.unique(values)


def _check_ratio(ratio: Any, rng: np.random.Generator) -> Any:
    """Return a clone of an estimator of weights, seeded from ``rng`` if it is not."""
    if isinstance(ratio, type) or not has_fit_parameter(ratio, "X_target"):
        raise ValueError(
            "ratio must be an estimator such as RuLSIF() or ClassifierRatio(), got "
            f"{ratio!r}."
        )
    ratio = clone(ratio)
    if ratio.get_params().get("random_state", 0) is None:
        ratio.set_params(random_state=int(rng.integers(2**31)))
    return ratio


def check_settings(
    model: Any, rng: np.random.Generator, *, has_weights: bool
) -> Settings:
    """Check the ``model``'s options, for a fit that may be given its weights."""
    if has_weights and model.ratio is not None:
        raise ValueError("Pass weights to fit, or set ratio, but not both.")
    ratio = ClassifierRatio() if model.ratio is None else model.ratio
    return Settings(
        ratio=None if has_weights else _check_ratio(ratio, rng),
        has_default_ratio=model.ratio is None,
        powers=_check_powers(model.powers),
        gammas=check_candidates(model.gammas, "gammas"),
        lams=check_candidates(model.lams, "lams"),
        n_centers=check_n_centers(model.n_centers),
    )
