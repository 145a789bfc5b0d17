"""The target rows on which a fit is judged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column, take
from nystrom_iw.runtime._pool import draw_pool, draw_seed, effective_size
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._region import Novelty, SourceRegion, find_novelty
from nystrom_iw.shift.tables._copies import find_copies, is_census
from nystrom_iw.shift.tables._encoding import Encoding, encode
from nystrom_iw.shift.tables._population import Population
from nystrom_iw.shift.trust._groups import chance_of_one_group


class TargetSample(NamedTuple):
    """Encoded target rows, worth ``size`` independent ones."""

    X: np.ndarray
    novelty: Novelty
    #: Of sum 1.
    mass: np.ndarray
    size: float
    #: The chance that two of them are of one group; 0 if the source has no groups.
    together: float
    #: Their positions in the population.
    rows: np.ndarray

    @property
    def outside_share(self) -> float:
        """The share of the rows for which the source does not speak."""
        return float(
            np.average(self.novelty.is_outside, weights=self.mass / self.mass.max())
        )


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
    _, mass, rows = draw_pool(
        np.empty((len(weights), 0)), weights, tuned.SCORED_ROWS, seed
    )
    columns, mass = take(population.columns, rows), mass / mass.sum()
    size = effective_size(np.bincount(find_copies(columns).sets, mass))
    if population.total and is_census(columns):
        size = population.total
    ours, groups = source
    if groups is None and population.groups is not None:
        raise ValueError(
            "target_groups needs the source's groups, to learn how much groups differ. "
            "Pass groups to fit."
        )
    if groups is None:
        together = 0.0
    elif population.groups is None:
        pairs = np.random.default_rng(seed)
        together = chance_of_one_group(ours, groups, columns, mass, pairs)
    else:
        together = 1 / effective_size(np.bincount(population.groups[rows], mass))
    X, novelty = encode(columns, encodings).X, find_novelty(columns, encodings, region)
    return TargetSample(X, novelty, mass, size, together, rows)
