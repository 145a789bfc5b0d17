"""Which candidates are fitted, to how many rows, and on how many centers."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._pool import draw_pool, draw_seed, heaviest
from nystrom_iw.runtime._threads import overlap_jobs
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._candidates import (
    Candidate,
    Subspace,
    choose_subspace,
    fit_candidate,
    gain,
)
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.fit._sample import Sample, ValidationSet, draw_validation_set
from nystrom_iw.shift.fit._shares import share_out
from nystrom_iw.shift.fit._whole_source import WholeSource


def center_budget(n_rows: int, n_centers: int | None) -> tuple[int, int]:
    """Return the grid's ``first`` and ``most``. ``None`` stands for ``"auto"``."""
    if n_centers:
        return n_centers, n_centers
    first = int(np.clip(tuned.CENTERS_PER_ROOT * n_rows**0.5, *tuned.FIRST_CENTERS))
    most = min(n_rows // tuned.ROWS_PER_CENTER, tuned.MOST_CENTERS)
    return first, most if most >= 1.5 * first else first


class CandidateGrid(NamedTuple):
    """What is to be tried."""

    #: Kernels, each with the rising flattening exponents to try.
    plan: Sequence[tuple[Family, Sequence[float]]]
    lams: np.ndarray | None
    #: The centers of every kernel, and the number that the leading one may grow to.
    first: int
    most: int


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
    validation: ValidationSet, grid: CandidateGrid, rng: np.random.Generator, bar: tqdm
) -> list[Candidate]:
    """Fit each kernel. The best is the first to try more weighting."""
    sample = validation.sample

    def start(family: Family, powers: Sequence[float], seed: int) -> Candidate:
        subspace = choose_subspace(sample, family, grid.first, grid.lams, seed)
        candidate = fit_candidate(validation, subspace, powers[0])
        bar.update()
        return candidate

    bar.reset(total=len(grid.plan))
    with cores_for_blocks(grid.first):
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


def _grow(
    validation: ValidationSet,
    trial: ValidationSet,
    found: list[Candidate],
    grid: CandidateGrid,
    rng: np.random.Generator,
) -> Candidate | None:
    """Refit the best that a ``trial`` has ``found``, if more centers will pay.

    They will if half of its own do worse. A modest gain gets a modest effort: part of
    the budget, and a single λ, which needs no eigendecomposition.
    """
    finalists = _finalists(trial, found)
    # Of kernels that tie on few centers, the rough one has the most to gain from many.
    leader = max(finalists, key=lambda c: c.subspace.family.shape == "laplacian")
    family, basis, lams = leader.subspace
    if grid.most == grid.first or len(basis.centers) < 0.98 * tuned.FIRST_CENTERS[0]:
        return None  # There is no room, or some centers were idle already.
    half = Subspace(family, basis.first(len(basis.centers) // 2), lams)
    with cores_for_blocks():
        doubling = gain(fit_candidate(trial, half, leader.power), leader)
    if doubling <= tuned.GROWTH_GAINS[0]:
        return None
    sample = validation.sample
    m = int(grid.most * np.interp(doubling, tuned.GROWTH_GAINS, tuned.GROWTH_SHARES))
    if doubling <= tuned.LARGE_GAIN:
        lams = lams[[leader.safest]]
        if grid.lams is None:  # The same prior weighs less against more rows.
            lams *= tuned.GROWN_LAM * len(trial.sample.X) / len(sample.X)
    size = int(tuned.GROWN_POOL * m)
    pool = draw_pool(sample.X, 1 + sample.weights, size, draw_seed(rng)).rows
    with cores_for_blocks(m):
        subspace = choose_subspace(sample.take(pool), family, m, lams, draw_seed(rng))
        return fit_candidate(validation, subspace, leader.power)


def _screen_and_fit(
    validation: ValidationSet, grid: CandidateGrid, rng: np.random.Generator, bar: tqdm
) -> list[Candidate]:
    """Choose on a few rows and centers, and fit the winners to the whole sample."""
    small = _screening_set(validation.sample, rng)
    few = min(grid.first, tuned.FIRST_CENTERS[0])
    found = _fit_plan(small, grid._replace(first=few), rng, bar)
    bar.set_description_str("Fitting the finalists")
    if grown := _grow(validation, small, found, grid, rng):
        return [grown]
    plan = [(c.subspace.family, [c.power]) for c in _finalists(small, found)]
    found = _fit_plan(validation, grid._replace(plan=plan), rng, bar)
    # All rows may show fine structure that a few hide, so the question is put again.
    grown = _grow(validation, validation, found, grid, rng)
    return [grown] if grown and min(gain(c, grown) for c in found) > 0 else found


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
        found = _fit_plan(validation, grid, rng, bar)
    if not whole:
        return found
    bar.set_description_str("Fitting all rows")
    finalists = _finalists(validation, found)
    return [fit_candidate(validation, c.subspace, c.power, whole) for c in finalists]
