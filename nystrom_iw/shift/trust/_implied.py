"""How much each source label counts in the target's mean, and what that leaves out.

The mean prediction plus the weighted mean residual is a weighted sum of the labels. Its
*implied* weights are the importance weights, plus what the fit adds to balance the
kernel's features. If the truth is a Gaussian process with that kernel, the imbalance
that remains gives the size of the bias. Within the source that is small, and it grows
as the target leaves it.
"""

from typing import NamedTuple

import numpy as np

from nystrom_iw.core._basis import independent_basis
from nystrom_iw.core._expansion import Expansion, evaluate
from nystrom_iw.core._path import drop_idle_centers
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.tables._scaling import Scaling


class Implied(NamedTuple):
    """The weights, of sum 1, and the squared bias in units of the noise's variance."""

    weights: np.ndarray
    bias: float
    #: The share of a held-out error's variance that is noise, and not the fit's own.
    noise_share: float


def implied_weights(
    source: tuple[np.ndarray, np.ndarray],
    target: tuple[np.ndarray, np.ndarray],
    scaling: Scaling,
    family: Family,
    ridge: float,
) -> Implied:
    """Take each side's encoded rows and weights, and the fit's kernel and nλ."""
    (X, weights), (X_target, mass) = source, target
    # The target's own centers stand for what the truth may do where no source row is.
    shares = np.linspace(0, 1, 2 * tuned.SPOTS + 1)[1::2]
    spots = [
        rows[np.unique(np.searchsorted(np.cumsum(w), shares))]
        for rows, w in [(X, (weights + 1 / len(X)) / 2), target]
    ]
    basis = independent_basis(family.kernel, family.inputs(np.vstack(spots), scaling))
    basis = drop_idle_centers(basis, ridge / len(X))
    whitening = Expansion(basis.centers, basis.whitener, np.zeros(1))

    def features(rows: np.ndarray) -> np.ndarray:
        return evaluate(family.inputs(rows, scaling), family.kernel, whitening)

    aim, ours = mass @ features(X_target), features(X)
    imbalance = aim - weights @ ours
    ours -= ours.mean(axis=0)
    variances, axes = np.linalg.eigh(ours.T @ ours)
    variances = np.maximum(variances, 0)
    coef = axes @ (imbalance @ axes / (variances + ridge))
    leverage = np.sum(variances / (variances + ridge)) / len(X)
    bias = float(ridge * coef @ coef)
    return Implied(weights + ours @ coef, bias, 1 - float(leverage))
