"""How far a row is from the source, along the features that the fit depends on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances

from nystrom_iw.runtime._threads import row_blocks, rows_per_block

#: Saved models rely on this value.
_NEIGHBORS = 5
#: Squared distances this close are ties, which rounding must not break.
_TIE = 1e-9


class Neighbors(NamedTuple):
    """Some source rows, stretched by ``factors``, and the predictions for them."""

    factors: np.ndarray
    reference: np.ndarray
    predictions: np.ndarray


def _squares(X: np.ndarray, neighbors: Neighbors) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield blocks of rows, with their squared distances from the reference rows."""
    factors, reference, _ = neighbors
    for rows in row_blocks(len(X), rows_per_block(len(reference), entries=2**19)):
        yield rows, euclidean_distances(X[rows] * factors, reference, squared=True)


def _nearest(squares: np.ndarray) -> np.ndarray:
    k = min(_NEIGHBORS, squares.shape[1])
    return np.partition(squares, k - 1, axis=1)[:, :k]


def distances(
    X: np.ndarray,
    neighbors: Neighbors,
    groups: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """Return each scaled row's mean distance from its nearest reference rows.

    With the ``groups`` of ``X`` and of the reference, a row's own group does not count.
    """
    found = np.empty(len(X))
    for rows, squares in _squares(X, neighbors):
        if groups is not None:
            np.putmask(squares, groups[0][rows, None] == groups[1], np.inf)
        nearest = np.ma.masked_invalid(np.sqrt(_nearest(squares)))
        found[rows] = nearest.mean(axis=1).filled(0)
    return found


def nearby_predictions(X: np.ndarray, neighbors: Neighbors) -> np.ndarray:
    """Return the mean prediction for the reference rows nearest each scaled row."""
    found = np.empty((len(X), neighbors.predictions.shape[1]))
    for rows, squares in _squares(X, neighbors):
        is_near = squares <= _nearest(squares).max(axis=1, keepdims=True) + _TIE
        found[rows] = is_near @ neighbors.predictions / is_near.sum(axis=1)[:, None]
    return found
