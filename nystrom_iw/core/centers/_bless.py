"""BLESS's approximate leverage scores (Rudi et al., 2018).

A small reweighted dictionary of rows stands in for the weighted covariance. It is
rebuilt along a falling path of values of λ, each time from the scores that the last one
gives, so no matrix is larger than a multiple of the effective dimension, squared.
"""

import math

import numpy as np
from scipy.linalg import lapack

from nystrom_iw.core._basis import DEPENDENT, checked_diagonal
from nystrom_iw.core._exact import regularized_factor
from nystrom_iw.core._trace_error import residual_diagonal
from nystrom_iw.core.centers._leverage import FORECAST_ROWS, forecast_scores
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._memory import require_memory

#: λ falls by at most this factor from one level to the next.
_STEP = 3.0
#: The rows kept, as a multiple of the effective dimension, and the fewest.
_OVERSAMPLING = 8.0
_SMALLEST_DICTIONARY = 200
_ADVICE = 'Raise lam, or use centers="rpcholesky".'


def _oversampling(dimension: float) -> float:
    return max(_OVERSAMPLING, _SMALLEST_DICTIONARY / dimension)


def _require_room(X: np.ndarray, mass: np.ndarray, kernel: Kernel, lam: float) -> None:
    """Raise if the last dictionary will not fit, before the levels that lead to it."""
    size = FORECAST_ROWS
    while _OVERSAMPLING * size <= len(X):
        counts, scores = forecast_scores(X, mass, kernel, lam, size)
        rows = int(counts @ np.minimum(_OVERSAMPLING * scores, 1))
        what = f"BLESS at lam={lam:g}, with a dictionary of {rows:,} rows or more,"
        require_memory(rows**2, what=what, advice=_ADVICE)
        if counts @ scores < size / 2:  # The pool is large enough to show them.
            return
        size *= 2


def _scores(
    X: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    lam: float,
    dictionary: np.ndarray,
    dictionary_mass: np.ndarray,
) -> np.ndarray:
    """Return massᵢ ⟨Kᵢ, (Σ + lam)⁻¹ Kᵢ⟩, with Σ the dictionary's covariance."""
    residuals = diagonal = kernel.diag(X)
    if len(dictionary):
        factor = regularized_factor(
            kernel,
            dictionary,
            dictionary_mass,
            lam,
            what=f"BLESS at lam={lam:g}",
            advice=_ADVICE,
        )
        # In place, since there may be room for only one such matrix.
        whitener = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0].T
        whitener *= np.sqrt(dictionary_mass)[:, None]
        residuals = residual_diagonal(kernel, X, dictionary, whitener)
    return np.minimum(mass * np.maximum(residuals, DEPENDENT * diagonal) / lam, 1)


def bless_scores(
    X: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    *,
    lam: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Approximate the leverage scores of the weighted kernel, for positive masses."""
    energy = mass * checked_diagonal(kernel, X)
    _require_room(X, mass, kernel, lam)
    start = max(energy.sum(), lam)
    levels = np.geomspace(start, lam, 1 + math.ceil(math.log(start / lam, _STEP)))
    kept, kept_mass = np.empty(0, dtype=np.intp), np.empty(0)
    dimension = 1.0
    for level in levels:
        # A score is at most energy / level, so most rows need not be looked at.
        ceiling = np.minimum(_oversampling(dimension) * energy / level, 1)
        luck = rng.random(len(X))
        seen = np.flatnonzero(luck < ceiling)
        chances = np.zeros(len(seen))
        # A dictionary that misses a small cluster overrates it. At the last level a
        # second round, with the same draws, adds rows from any such cluster.
        for _ in range(2 if level == levels[-1] else 1):
            scores = _scores(X[seen], mass[seen], kernel, level, X[kept], kept_mass)
            dimension = max(np.sum(scores / ceiling[seen]), 1.0)
            chances = np.clip(_oversampling(dimension) * scores, chances, ceiling[seen])
            accepted = luck[seen] < chances
            kept = seen[accepted]
            kept_mass = mass[kept] / chances[accepted]
    return _scores(X, mass, kernel, lam, X[kept], kept_mass)
