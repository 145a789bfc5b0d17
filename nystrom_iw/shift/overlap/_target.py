"""The target rows on which a fit is judged, and how many independent ones they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import NAMED, Column, take
from nystrom_iw.runtime._pool import draw_pool, draw_seed, effective_size
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._region import Novelty, SourceRegion, find_novelty
from nystrom_iw.shift.tables._copies import find_copies, is_census
from nystrom_iw.shift.tables._encoding import Encoding, encode
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._population import Population

#: The pairs of rows to draw. A small difference of two shares needs many.
_PAIRS = 100_000


class TargetSample(NamedTuple):
    """Encoded target rows, worth ``size`` independent ones."""

    X: np.ndarray
    novelty: Novelty
    #: Of sum 1.
    mass: np.ndarray
    size: float
    #: The chance that two of them are of one group; 0 if the source has no groups.
    together: float
    #: A sentence for the report, if that chance was guessed.
    guess: str
    #: Their positions in the population.
    rows: np.ndarray
    #: What the errors of categories' effects add to the variance of their mean label.
    effect_variance: np.ndarray


def census_size(population: Population) -> float:
    """Return how many the rows count if they are a census's cells, and else 0."""
    is_counted = population.total and is_census(population.columns)
    return population.total if is_counted else 0.0


def _effect_variance(
    levels: Levels, column: Column, mass: np.ndarray, size: float, *, has_groups: bool
) -> np.ndarray:
    """Return the variance that rows share through their categories' learned effects.

    An effect's error counts as far as the category's share differs from the source's.
    What the rows' draw alone would give is already part of their noise.
    """
    assert levels.counts is not None and levels.variances is not None
    places, n = levels.positions(column), levels.counts.sum()
    ours, theirs = levels.counts / n, np.bincount(places, mass, len(levels.counts))
    squares = (theirs - ours) ** 2
    # Each unseen category errs by itself. Among groups, it errs as a new group does.
    is_new = (places == len(levels.names)) & (not has_groups)
    codes = np.unique(column.values[is_new], return_inverse=True)[1]
    squares[-1] = np.sum(np.bincount(codes, mass[is_new]) ** 2)
    return np.maximum((squares - theirs / size - ours / n) @ levels.variances, 0)


def _gaps(column: Column, pairs: np.ndarray) -> np.ndarray:
    first, second = column.values.astype(np.float64)[pairs]
    gaps = np.nan_to_num(np.abs(first - second))
    return gaps > 0 if column.kind in NAMED else gaps


def chance_of_one_group(
    source: Sequence[Column],
    groups: np.ndarray,
    target: Sequence[Column],
    mass: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Estimate the chance that two target rows are of one group.

    It is the share of pairs that are as alike as the source's groupmates, in the
    columns that tell groups apart. If no column does, the target is taken to be one
    group.
    """
    order = np.lexsort((rng.random(len(groups)), groups))
    mates = np.array([order[:-1], order[1:]])[:, np.diff(groups[order]) == 0]
    if not np.ptp(groups):
        return 1.0
    if not mates.size:
        return 0.0
    strangers = rng.integers(len(groups), size=(2, _PAIRS))
    pairs = rng.choice(len(mass), (2, _PAIRS), p=mass)
    ours, (others, theirs) = np.zeros(mates.shape[1]), np.zeros((2, _PAIRS))
    for old, new in zip(source, target, strict=True):
        within, between = _gaps(old, mates), _gaps(old, strangers)
        if within.mean() < (unit := between.mean()) / 2:
            ours += within / unit
            others += between / unit
            theirs += _gaps(new, pairs) / unit
    is_apart = groups[strangers[0]] != groups[strangers[1]]
    near = np.quantile(ours, 0.9)
    hits, flukes, found = (np.mean(v <= near) for v in (ours, others[is_apart], theirs))
    # Under a shift the flukes' rate is uncertain, so only a small one is deducted.
    flukes *= flukes < hits / 10
    return float(np.clip((found - flukes) / (hits - flukes), 0, 1))


def sample_target(
    population: Population,
    source: tuple[Sequence[Column], np.ndarray | None],
    encodings: Sequence[Encoding],
    region: SourceRegion,
    rng: np.random.Generator,
) -> TargetSample:
    """Draw target rows, and find those outside the ``region``.

    ``source`` holds the source's columns and groups.
    """
    weights, seed = population.weights, draw_seed(rng)
    _, mass, rows = draw_pool(weights[:, None], weights, tuned.SCORED_ROWS, seed)
    columns, mass = take(population.columns, rows), mass / mass.sum()
    size = census_size(population._replace(columns=columns))
    size = size or effective_size(np.bincount(find_copies(columns).sets, mass))
    (ours, groups), together, guess = source, 0.0, ""
    if groups is None and population.groups is not None:
        raise ValueError(
            "target_groups needs the source's groups, to learn how much groups differ. "
            "Pass groups to fit."
        )
    if population.groups is not None:
        together = 1 / effective_size(np.bincount(population.groups[rows], mass))
    elif groups is not None:
        pairs = np.random.default_rng(seed)
        if together := chance_of_one_group(ours, groups, columns, mass, pairs):
            count = sizes(new_groups=round(1 / together))
            guess = f"The target is taken to hold {count}; see target_groups."
    X, novelty = encode(columns, encodings).X, find_novelty(columns, encodings, region)
    variance = np.zeros(1)
    for levels, column in zip(encodings, columns, strict=True):
        if isinstance(levels, Levels) and levels.variances is not None:
            variance = variance + _effect_variance(
                levels, column, mass, size, has_groups=groups is not None
            )
    return TargetSample(X, novelty, mass, size, together, guess, rows, variance)
