"""The samplers by name.

Each takes rows and their masses, all positive, and for each of the increasing ``sizes``
yields at most that many row numbers. The caller stops asking once it has enough
centers, so work for later sizes should wait.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from nystrom_iw.core._basis import require_room_for_centers
from nystrom_iw.core.centers._bless import bless_scores
from nystrom_iw.core.centers._leverage import (
    FORECAST_ROWS,
    exact_scores,
    forecast_scores,
)
from nystrom_iw.core.centers._rpcholesky import rpcholesky
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._row_keys import gather_repeats


def uniform(
    X: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    *,
    lam: float,
    sizes: Sequence[int],
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Shuffle the rows once, and yield the first ones for each size."""
    order = rng.permutation(len(X))
    for size in sizes:
        yield order[:size]


def by_scores(
    X: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    *,
    lam: float,
    sizes: Sequence[int],
    rng: np.random.Generator,
    exact: bool,
) -> Iterator[np.ndarray]:
    """Draw rows independently, with replacement, in proportion to their scores.

    A size counts draws, so repeats leave fewer distinct centers. If those will be too
    many for the memory, that is raised before the scores are paid for.
    """
    if min(sizes[0], len(X)) >= 8 * FORECAST_ROWS:
        gathered = gather_repeats(X, mass)
        counts, rough = forecast_scores(X, gathered, kernel, lam, FORECAST_ROWS)
        chances = -np.expm1(-sizes[0] * rough / (counts @ rough or 1))
        require_room_for_centers(int(counts @ chances), X.shape[1])
    score = exact_scores if exact else partial(bless_scores, rng=rng)
    scores = score(X, mass, kernel, lam=lam)
    shares = scores / scores.sum() if scores.any() else None
    draws = rng.choice(len(X), size=sizes[-1], p=shares)
    for size in sizes:
        yield draws[:size]


SAMPLERS: dict[str, Callable[..., Iterator[np.ndarray]]] = {
    "uniform": uniform,
    "leverage": partial(by_scores, exact=True),
    "bless": partial(by_scores, exact=False),
    "rpcholesky": rpcholesky,
}
