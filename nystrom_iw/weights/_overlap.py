"""How well the source rows cover the target rows."""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from nystrom_iw.utils._pool import effective_size

#: The most source rows to search among, and the most rows to search for.
_REFERENCE_ROWS, _QUERY_ROWS = 20_000, 2000


def steady_weights(weights: np.ndarray, size: float) -> np.ndarray:
    """Flatten ``weights`` no more than it takes to reach an effective ``size``."""
    for power in np.linspace(1, 0, 21):
        if effective_size(flattened := weights**power) >= size:
            break
    return flattened


def outside_share(
    source: np.ndarray,
    target: np.ndarray,
    beyond: np.ndarray,
    rng: np.random.Generator,
) -> float:
    """Return the share of target rows that lie outside the source's support.

    Such a row is farther from every source row than 99% of the source rows are from
    their nearest neighbor, or is marked in ``beyond``.
    """
    source = source[rng.permutation(len(source))[:_REFERENCE_ROWS]]
    asked = rng.permutation(len(target))[:_QUERY_ROWS]
    search = NearestNeighbors().fit(source)
    usual = search.kneighbors(source[:_QUERY_ROWS], 2)[0][:, 1]
    distances = search.kneighbors(target[asked], 1)[0][:, 0]
    far = distances > np.quantile(usual, 0.99, method="higher") + 1e-6
    return float(np.mean(far | beyond[asked]))
