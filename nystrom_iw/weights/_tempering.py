"""Clipping and flattening: less variance from heavy weights, at the price of a bias.

Neither rescales its result. The estimators do, unless ``normalize_weights=False``.
"""

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.utils._scalars import positive_number


def _checked(weights: ArrayLike) -> np.ndarray:
    """Return a float64 vector of finite weights that are not negative."""
    if np.ma.is_masked(weights):
        raise ValueError("weights has masked entries. Drop or fill them.")
    try:
        array = np.asarray(weights)
        is_text = array.dtype.kind == "O" and any(
            isinstance(value, str | bytes) for value in array.flat
        )
        if is_text or array.dtype.kind not in "biufO":
            raise TypeError(f"got values of type {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"weights must be real numbers: {error}.") from error
    if array.ndim != 1 or not array.size:
        raise ValueError(
            f"weights must have one entry for each row, but has shape {array.shape}."
        )
    wrong = np.flatnonzero(~np.isfinite(array) | (array < 0))
    if len(wrong):
        raise ValueError(
            f"weights must be finite and not negative, but is {array[wrong[0]]:g} in "
            f"row {wrong[0]}."
        )
    if not array.any():
        raise ValueError("weights is zero for every row; one must be positive.")
    return array


def clip_weights(weights: ArrayLike, *, threshold: float) -> np.ndarray:
    """Return min(weight, threshold) for each weight.

    Only the heaviest rows change. If the model is misspecified, a fixed threshold
    leaves a bias however many rows there are; one that grows with them does not.

    Parameters
    ----------
    weights : array of shape (n,)
        Finite and not negative.
    threshold : float
        The largest weight to allow, in the units of ``weights``. Density ratios have
        mean 1 over the training rows.

    Returns
    -------
    ndarray of shape (n,)
        A new array, not rescaled.

    Examples
    --------
    >>> from nystrom_iw.weights import clip_weights
    >>> clip_weights([0.25, 1, 16], threshold=4)
    array([0.25, 1.  , 4.  ])
    """
    return np.minimum(_checked(weights), positive_number(threshold, "threshold"))


def flatten_weights(weights: ArrayLike, *, power: float) -> np.ndarray:
    """Return each weight raised to ``power`` (Shimodaira, 2000).

    Parameters
    ----------
    weights : array of shape (n,)
        Finite and not negative.
    power : float in [0, 1]
        1 keeps the weights. 0 gives the unweighted fit: every row gets weight 1, also
        a row of weight 0, which any other power leaves at 0.

    Returns
    -------
    ndarray of shape (n,)
        A new array, not rescaled.

    Examples
    --------
    >>> from nystrom_iw.weights import flatten_weights
    >>> flatten_weights([0.25, 1, 16], power=0.5)
    array([0.5, 1. , 4. ])
    """
    exponent = positive_number(power, "power", allow_zero=True)
    if exponent > 1:
        raise ValueError(f"power must be in [0, 1], got {power!r}.")
    return _checked(weights) ** exponent
