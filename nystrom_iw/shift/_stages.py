"""The one call from top to bottom. Each stage has a file beside this one."""

from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from nystrom_iw.inputs._fit import ShiftData
from nystrom_iw.shift._average import Term, collapse, list_choices, share_out
from nystrom_iw.shift._candidates import center_budget, fit_candidates
from nystrom_iw.shift._columns import Scaling, fit_scaling, scale
from nystrom_iw.shift._kernels import learn_families, relevance
from nystrom_iw.shift._overlap import estimate_weights, outside_share
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift._sample import Sample
from nystrom_iw.shift._uncertainty import estimate_error
from nystrom_iw.utils._pool import effective_size
from nystrom_iw.utils._threads import cores_for_blocks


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


def fit_shift(
    data: ShiftData, settings: Settings, rng: np.random.Generator, bar: tqdm
) -> ShiftFit:
    """Run the stages: columns, overlap, kernels, candidates, average, uncertainty."""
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
