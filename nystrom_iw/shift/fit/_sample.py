"""The labeled rows on which all candidates are fitted, scored and compared."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.runtime._pool import draw_pool, draw_seed, effective_size
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.tables._scaling import Scaling


class Sample(NamedTuple):
    """Source rows with their importance weights, and how many rows each stands for."""

    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    counts: np.ndarray
    groups: np.ndarray | None
    #: Whether a row's held-out error counts.
    is_scored: np.ndarray
    scaling: Scaling

    def take(self, rows: np.ndarray | slice) -> "Sample":
        """Return these rows, in this order."""
        return Sample._make(v[rows] if isinstance(v, np.ndarray) else v for v in self)

    def one_of_each_group(self) -> "Sample":
        """Return the first row of each group, or all rows if that leaves too few."""
        if self.groups is None or self.groups.max() < min(100, len(self.X) / 10):
            return self
        return self.take(np.unique(self.groups, return_index=True)[1])


class ValidationSet(NamedTuple):
    """A sample whose first rows are scored."""

    sample: Sample
    #: Each row's place in the sample as it was given.
    order: np.ndarray
    #: The scored rows' weights, of sum 1.
    weights: np.ndarray
    #: How many source rows each scored one stands for.
    mass: np.ndarray

    @property
    def scored(self) -> Sample:
        return self.sample.take(slice(len(self.weights)))


def steady_weights(weights: np.ndarray, size: float) -> np.ndarray:
    """Flatten ``weights`` no more than it takes to reach an effective ``size``."""
    for power in np.linspace(1, 0, 21):
        if effective_size(flattened := weights**power) >= size:
            break
    return flattened


def draw_validation_set(sample: Sample, rng: np.random.Generator) -> ValidationSet:
    """Draw the rows to score, and put them first."""
    n = len(sample.X)
    steady = steady_weights(sample.weights, min(tuned.STEADY_ROWS, n / 2))
    flattened, steady = steady, steady * sample.counts
    if np.count_nonzero(steady * sample.is_scored) > 1:
        steady *= sample.is_scored
    _, weights, scored = draw_pool(sample.X, steady, tuned.SCORED_ROWS, draw_seed(rng))
    order = np.append(scored, np.setdiff1d(np.arange(n), scored))
    mass = weights / flattened[scored]
    return ValidationSet(sample.take(order), order, weights / weights.sum(), mass)
