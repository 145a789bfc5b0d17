"""The importance weights, and how well the source rows cover the target rows."""

from typing import Any

import numpy as np
from sklearn.neighbors import NearestNeighbors

from nystrom_iw.inputs._arrays import check_importance

#: The most source rows to search among, and the most rows to search for.
_REFERENCE_ROWS, _QUERY_ROWS = 20_000, 2000


def estimate_weights(
    ratio: Any, source: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return weights of mean 1, and which target rows outweigh every source row."""
    estimate = ratio.fit(source, X_target=target).predict(source)
    weights = check_importance(estimate, "The output of ratio", len(source))
    # Few source rows are easily outweighed by chance, but then not by much.
    limit = max(1.001 * estimate.max(), 10 * estimate.mean())
    return weights, ratio.predict(target) > limit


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
