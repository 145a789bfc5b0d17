"""Ridge leverage scores of the weighted Gram matrix."""

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.checks._arrays import check_numbers
from nystrom_iw.checks._labels import check_mass
from nystrom_iw.checks._options import (
    KernelLike,
    RandomStateLike,
    check_kernel,
    check_rng,
    warn_if_lam_is_lost,
)
from nystrom_iw.core._basis import probe_semidefinite
from nystrom_iw.core.centers._bless import bless_scores
from nystrom_iw.core.centers._leverage import exact_scores
from nystrom_iw.runtime._scalars import positive_number


def leverage_scores(
    X: ArrayLike,
    *,
    lam: float,
    kernel: KernelLike = "rbf",
    gamma: float | None = None,
    sample_weight: ArrayLike | None = None,
    method: str = "exact",
    random_state: RandomStateLike = None,
) -> np.ndarray:
    """Return the diagonal of K_w (K_w + n lam I)⁻¹, the weighted leverage scores.

    K_w = M_w^½ K M_w^½, where K is the Gram matrix and M_w the diagonal of the weights.
    Score i is the share of its own label in the weighted fit's value at row i. The
    scores lie in [0, 1], and their sum is the empirical effective dimension.

    Parameters
    ----------
    X : array of shape (n, n_features)
        The rows to score.
    lam, kernel, gamma
        As for :class:`WeightedKRR`.
    sample_weight : array of shape (n,), optional
        The weights, used as given: they are not self-normalized.
    method : {"exact", "bless"}, default="exact"
        ``"exact"`` factors an n x n matrix. ``"bless"`` approximates the scores from a
        dictionary of about 8 times the effective dimension in rows, so it saves
        nothing once that dimension nears n / 8.
    random_state : int, Generator or RandomState, optional
        The seed of ``"bless"``.

    Examples
    --------
    Two copies of a row share the score that a lone row has to itself.

    >>> from nystrom_iw import leverage_scores
    >>> leverage_scores([[0.0], [0.0], [9.0]], lam=1e-6).round(2)
    array([0.5, 0.5, 1. ])
    """
    lam = positive_number(lam, "lam")
    if not isinstance(method, str) or method not in ("exact", "bless"):
        raise ValueError(f"method must be 'exact' or 'bless', got {method!r}.")
    rng = check_rng(random_state)
    rows = check_numbers(X, "X")
    mass = check_mass(sample_weight, len(rows), normalize=False)
    checked = check_kernel(kernel, gamma, rows.shape[1])
    positive = mass > 0
    rows, mass = rows[positive].astype(np.float64, copy=False), mass[positive]
    probe_semidefinite(checked, rows)
    scores = np.zeros(len(positive))
    if method == "exact":
        scores[positive] = exact_scores(rows, mass, checked, lam=lam)
    else:
        scores[positive] = bless_scores(rows, mass, checked, lam=lam, rng=rng)
    warn_if_lam_is_lost(lam, mass @ checked.diag(rows))
    return scores
