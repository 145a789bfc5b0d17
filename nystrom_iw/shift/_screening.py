"""How much work the candidates get: their centers, and which are fitted on all rows."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from tqdm import tqdm

from nystrom_iw.shift._average import doubts
from nystrom_iw.shift._candidates import Outside, Trials, fit_plan
from nystrom_iw.shift._kernels import Family
from nystrom_iw.shift._sample import Sample

#: With over twice this many rows, a sample of this size picks the finalists.
_SCREENING_ROWS = 5000
_FINALISTS = 3
#: ``n_centers="auto"`` is 10 √n, within these limits.
_FEWEST_CENTERS, _MOST_CENTERS = 600, 1200


def center_budget(n_rows: int) -> int:
    """Return the most centers for each kernel that ``n_centers="auto"`` allows."""
    return int(np.clip(10 * np.sqrt(n_rows), _FEWEST_CENTERS, _MOST_CENTERS))


def fit_candidates(
    sample: Sample,
    plan: Sequence[tuple[Family, float]],
    outside: Outside,
    *,
    lams: np.ndarray | None,
    n_centers: int,
    rng: np.random.Generator,
    bar: tqdm,
) -> Trials:
    """Fit the whole ``plan``, or on a long table the part that a sample prefers."""
    n = len(sample.X)
    screen = n > 2 * _SCREENING_ROWS and len(plan) > _FINALISTS
    bar.set_description_str("Fitting candidates", refresh=False)
    bar.reset(total=len(plan) + screen * _FINALISTS)
    fit = partial(fit_plan, outside=outside, lams=lams, rng=rng, tick=bar.update)
    if screen:
        rows = rng.permutation(n)[:_SCREENING_ROWS]
        # These rows keep the sample from having no weight, or only one group.
        needed = [*np.argsort(sample.weights)[-2:]]
        if sample.groups is not None:
            needed += [sample.groups.argmin(), sample.groups.argmax()]
        part = sample.take(np.union1d(rows, needed))
        trials = fit(part, plan, n_centers=min(n_centers, _FEWEST_CENTERS))
        errors = trials.errors + doubts(trials, outside.share)
        plan = [plan[i] for i in np.sort(errors.min(axis=1).argsort()[:_FINALISTS])]
    return fit(sample, plan, n_centers=n_centers)
