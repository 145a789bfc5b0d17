"""Which candidates are fitted, and to how many rows."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._pool import draw_seed, heaviest
from nystrom_iw.runtime._threads import overlap_jobs
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._budget import Budget, grow
from nystrom_iw.shift.fit._candidates import (
    Candidate,
    choose_subspace,
    fit_candidate,
    gain,
)
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import Sample, ValidationSet, draw_validation_set
from nystrom_iw.shift.fit._shares import share_out
from nystrom_iw.shift.fit._whole_source import WholeSource

#: Kernels, each with the rising flattening exponents to try.
Plan = list[tuple[Family, Sequence[float]]]


class CandidateGrid(NamedTuple):
    """What is to be tried."""

    plan: Plan
    lams: np.ndarray | None
    budget: Budget


def _climb(
    validation: ValidationSet, first: Candidate, powers: Sequence[float]
) -> list[Candidate]:
    """Raise the flattening exponent. On many rows, do so only while that helps."""
    found = [first]
    for power in powers[1:]:
        found.append(fit_candidate(validation, first.subspace, power))
        if not _is_promising(validation, found):
            break
    return found


def _is_promising(validation: ValidationSet, climb: list[Candidate]) -> bool:
    """Tell whether more weighting is worth a try, after this ``climb``."""
    is_cheap = len(validation.sample.X) < tuned.PRUNING_ROWS
    return is_cheap or len(climb) < 2 or gain(*climb[-2:]) >= tuned.POWER_GAIN


def _fit_plan(
    validation: ValidationSet,
    grid: CandidateGrid,
    m: int,
    rng: np.random.Generator,
    bar: tqdm,
) -> list[Candidate]:
    """Fit each kernel on ``m`` centers. The best is the first to try more weighting."""

    def start(family: Family, powers: Sequence[float], seed: int) -> Candidate:
        subspace = choose_subspace(validation.sample, family, m, grid.lams, seed)
        candidate = fit_candidate(validation, subspace, powers[0])
        bar.update()
        return candidate

    bar.reset(total=len(grid.plan))
    with cores_for_blocks(m):
        firsts = overlap_jobs([partial(start, *p, draw_seed(rng)) for p in grid.plan])
        climbs = [
            partial(_climb, validation, first, powers)
            for first, (_, powers) in zip(firsts, grid.plan, strict=True)
        ]
        best = int(np.argmin([first.errors.min() for first in firsts]))
        del firsts[best]
        found = climbs.pop(best)()
        if not _is_promising(validation, found[:2]):
            return found + firsts
        return found + [each for climb in overlap_jobs(climbs) for each in climb]


def _finalists(validation: ValidationSet, found: list[Candidate]) -> list[Candidate]:
    """Return the best candidate of each kernel that has a chance, the leader first."""
    shares = share_out(validation, found).sum(axis=1)
    best: dict[int, Candidate] = {}
    for k in np.argsort(-shares, kind="stable"):
        if shares[k] >= tuned.FINALIST_SHARE * shares.max():
            best.setdefault(id(found[k].subspace), found[k])
    return list(best.values())


def _screening_set(sample: Sample, rng: np.random.Generator) -> ValidationSet:
    size = np.clip(len(sample.X) * tuned.SCREENING_SHARE, *tuned.SCREENING_ROWS)
    rows = [*rng.permutation(len(sample.X))[: int(size)]]
    # These rows keep the sample from having no weight, or only one group.
    rows += [*heaviest(sample.weights, 2)]
    if sample.groups is not None:
        rows += [sample.groups.argmin(), sample.groups.argmax()]
    return draw_validation_set(sample.take(np.unique(rows)), rng)


def _screen_and_fit(
    validation: ValidationSet, grid: CandidateGrid, rng: np.random.Generator, bar: tqdm
) -> list[Candidate]:
    """Choose on a few rows and centers, and fit the winners to the whole sample."""
    small = _screening_set(validation.sample, rng)
    found = _fit_plan(small, grid, grid.budget.screening, rng, bar)
    finalists = _finalists(small, found)
    # Of kernels that tie on few centers, the rough one has the most to gain from many.
    leader = max(finalists, key=lambda c: c.subspace.family.shape == "laplacian")
    bar.set_description_str("Fitting the finalists")
    if grown := grow(validation, small, leader, grid.budget, grid.lams is None, rng):
        return [grown]
    plan: Plan = [(c.subspace.family, [c.power]) for c in finalists]
    return _fit_plan(validation, grid._replace(plan=plan), grid.budget.first, rng, bar)


def fit_candidates(
    validation: ValidationSet,
    grid: CandidateGrid,
    whole: WholeSource | None,
    rng: np.random.Generator,
    bar: tqdm,
) -> list[Candidate]:
    """Fit what has a chance. On a long table, that is decided on part of it."""
    bar.set_description_str("Fitting candidates", refresh=False)
    if len(validation.sample.X) > tuned.LONG_ROWS:
        found = _screen_and_fit(validation, grid, rng, bar)
    else:
        found = _fit_plan(validation, grid, grid.budget.first, rng, bar)
    if whole:
        bar.set_description_str("Fitting all rows")
        finalists = _finalists(validation, found)
        found = [
            fit_candidate(validation, c.subspace, c.power, whole) for c in finalists
        ]
    return found
