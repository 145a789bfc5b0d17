"""The one call from top to bottom. Each stage has a file beside this one."""

from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from nystrom_iw.inputs._fit import ShiftData
from nystrom_iw.shift._average import Term, collapse, list_choices, share_out
from nystrom_iw.shift._candidates import (
    candidates_footprint,
    center_budget,
    fit_candidates,
)
from nystrom_iw.shift._columns import Scaling, fit_scaling, scale
from nystrom_iw.shift._kernels import kernels_footprint, learn_families, relevance
from nystrom_iw.shift._overlap import estimate_weights, outside_share
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift._sample import Sample
from nystrom_iw.shift._uncertainty import estimate_error
from nystrom_iw.utils._blas import cores_for_blocks
from nystrom_iw.utils._memory import require_memory, sizes
from nystrom_iw.utils._pool import effective_size
from nystrom_iw.weights._logistic import classifier_footprint


class Settings(NamedTuple):
    """The checked options of ``CovariateShiftKRR``, with ``None`` for a default."""

    ratio: Any
    powers: np.ndarray
    gammas: np.ndarray | None
    lams: np.ndarray | None
    n_centers: int | None


class ShiftFit(NamedTuple):
    """The fitted function, and what was found on the way."""

    scaling: Scaling
    terms: list[Term]
    report: ShiftReport


def _require_room(data: ShiftData, settings: Settings) -> None:
    """Refuse at once what the largest stage could not hold."""
    (n, d), n_target = data.source.shape, len(data.target)
    columns, m = data.y.size // n, settings.n_centers or center_budget(n)
    n_kernels = 4 if settings.gammas is None else len(settings.gammas)
    n_lams = None if settings.lams is None else len(settings.lams)
    n_candidates = n_kernels * len(settings.powers)
    stages = [
        classifier_footprint(n, n_target, d) if data.weights is None else 0,
        kernels_footprint(n, d) if settings.gammas is None else 0,
        candidates_footprint(n, d, columns, m, n_candidates, n_lams),
    ]
    size = sizes(rows=n, features=d, label_columns=columns, centers=min(m, n))
    require_memory(
        (2 * n + 3 * n_target) * d + max(stages),
        what=f"CovariateShiftKRR with {size}",
        advice="Fit fewer columns of y at a time, reduce the features (by PCA, for "
        "example), lower n_centers, or use NystromKRR, which needs far less.",
    )


def fit_shift(
    data: ShiftData, settings: Settings, rng: np.random.Generator, bar: tqdm
) -> ShiftFit:
    """Run the stages: columns, overlap, kernels, candidates, average, uncertainty."""
    _require_room(data, settings)
    n = len(data.source)
    scaling = fit_scaling(data.source, data.target)

    target = scale(data.target, scaling)
    weights, beyond = data.weights, np.zeros(len(target), bool)
    if weights is None:
        source = scale(data.source, scaling)
        weights, beyond = estimate_weights(settings.ratio, source, target)
    unit = float(np.abs(data.y).max()) or 1.0  # Keeps squared errors within float64.
    y = data.y.reshape(n, -1) / unit
    sample = Sample(data.source, y, weights, np.ones(n), data.groups, scaling)
    sample = sample.without_copies()
    outside = outside_share(scale(sample.X, scaling), target, beyond, rng)

    bar.set_description_str("Learning kernels")
    budget = settings.n_centers or center_budget(len(sample.X))
    with cores_for_blocks(budget):
        families = learn_families(sample, settings.gammas, rng)
        plan = [(family, power) for family in families for power in settings.powers]
        trials = fit_candidates(
            sample, plan, lams=settings.lams, n_centers=budget, rng=rng, bar=bar
        )
        shares = share_out(trials)
        estimate = estimate_error(trials, shares, unit)

    report = ShiftReport(
        weights=weights,
        n_target=len(target),
        effective_sample_size=effective_size(weights),
        outside_share=outside,
        candidates=[choice._asdict() for choice in list_choices(trials, shares, unit)],
        center_budget=budget,
        feature_names=data.names,
        relevance=relevance([c.family for c in trials.candidates], shares.sum(axis=1)),
        estimated_error=estimate.error,
        standard_error=estimate.standard_error,
        constant_error=estimate.constant_error,
    )
    return ShiftFit(scaling, collapse(trials.candidates, shares, unit), report)
