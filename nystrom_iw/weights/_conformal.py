"""The weighted conformal quantile, which turns any model's errors into intervals."""

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.checks._arrays import as_numbers, check_shape
from nystrom_iw.checks._labels import check_weights
from nystrom_iw.runtime._scalars import probability

#: Sums this close count as equal, as 0.07 × 100 and 7 should.
_ROUNDING = 1e-12


def conformal_margin(
    scores: ArrayLike,
    *,
    weights: ArrayLike,
    new_weights: ArrayLike,
    level: float = 0.9,
) -> np.ndarray:
    """Return, for each new row, a bound that its score meets with chance ``level``.

    It is the least q for which the weights of the scores up to q add up to
    ``level`` × (Σ weights + the new row's weight). If there is none, it is infinite.
    With absolute residuals as scores, prediction ± margin is an interval for the label.

    The chance is at least ``level`` if the weights are the true density ratio, and the
    calibration rows are independent source rows that the model has not seen
    (Tibshirani, Barber, Candès and Ramdas, 2019). It is an average over calibration
    sets and target rows, and no promise for one row. See :ref:`trust-conformal`.

    Parameters
    ----------
    scores : array of shape (n,)
        How badly the model does on each calibration row.
    weights : array of shape (n,)
        The density ratio at those rows, up to a factor.
    new_weights : array of shape (n_new,), or a number
        The density ratio at the new rows, up to the same factor.
    level : float in (0, 1), default=0.9
        The coverage to reach.

    Returns
    -------
    ndarray with the shape of ``new_weights``
        Each margin is one of ``scores``, or infinity. The time is
        O((n + n_new) log n).

    Examples
    --------
    >>> from nystrom_iw.weights import conformal_margin
    >>> scores, weights = [0.1, 0.2, 0.4, 0.8], [4, 3, 2, 1]
    >>> conformal_margin(scores, weights=weights, new_weights=[1, 2, 5], level=0.8)
    array([0.4, 0.8, inf])
    """
    level = probability(level, "level")
    masses = check_weights(weights, "weights")
    scores = check_shape(scores, "scores", matrix=False)
    values = as_numbers(scores, "scores").astype(np.float64)
    if values.shape != masses.shape:
        raise ValueError(
            f"scores must have one entry for each of the {len(masses)} weights, but "
            f"has shape {values.shape}."
        )
    if np.isnan(values).any():
        raise ValueError(f"scores is NaN in row {np.isnan(values).argmax()}.")
    is_one = np.isscalar(new_weights) or getattr(new_weights, "shape", None) == ()
    new_rows = np.atleast_1d(new_weights) if is_one else new_weights
    new = check_weights(new_rows, "new_weights", allow_all_zero=True)

    values, masses = values[masses > 0], masses[masses > 0]
    order, unit = np.argsort(values), masses.max()
    reached = np.cumsum(masses[order] / unit)
    with np.errstate(over="ignore"):
        needed = level * (reached[-1] + new / unit) * (1 - _ROUNDING)
    margins = np.append(values[order], np.inf)[np.searchsorted(reached, needed)]
    return margins[0] if is_one else margins
