"""The rows on which all candidates are fitted, scored and compared."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.runtime._pool import draw_pool, draw_seed, effective_size
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift._sample import Sample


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
    return ValidationSet(
        sample.take(order), order, weights / weights.sum(), weights / flattened[scored]
    )
