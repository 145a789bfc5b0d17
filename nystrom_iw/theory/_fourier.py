"""Functions of period 1: fast values of a cosine sum, and a checked mean."""

from collections.abc import Callable

import numpy as np

#: Grid points for each frequency, and terms of the Taylor series around the nearest
#: one. The first term left out is (π/32)⁹ / 9! = 2e-15 of the highest cosine.
_OVERSAMPLING = 32
_TAYLOR_TERMS = 9


class CosineSum:
    """The function Σ amplitudes[j − 1] cos 2πjx, at a cost free of the number of j."""

    def __init__(self, amplitudes: np.ndarray) -> None:
        self._size = _OVERSAMPLING * len(amplitudes)
        spectrum = np.append(0, amplitudes) * (self._size / 2 + 0j)
        step = 2j * np.pi * np.arange(len(spectrum)) / self._size
        self._taylor = []
        for order in range(1, _TAYLOR_TERMS + 1):
            self._taylor.append(np.fft.irfft(spectrum, self._size))
            spectrum = spectrum * step / order

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return the values at a vector of finite points."""
        offset = x % 1 * self._size
        nearest = np.rint(offset)
        offset -= nearest
        index = nearest.astype(np.intp)
        values = np.zeros(len(x))
        for table in reversed(self._taylor):
            values *= offset
            values += table.take(index, mode="wrap")
        return values

    @property
    def bound(self) -> float:
        """A bound on the absolute value, within 0.5% of the least one.

        By Bernstein's inequality the sum falls from its peak no faster than its highest
        cosine would, and a grid point is at most half a step from the peak.
        """
        return float(np.abs(self._taylor[0]).max() / np.cos(np.pi / _OVERSAMPLING))


def checked_mean(
    function: Callable[[np.ndarray], np.ndarray], *, tolerance: float = 1e-4
) -> np.ndarray:
    """Integrate over [0, 1] by midpoints, doubled until two refinements both agree.

    ``function`` maps n points to an array of n rows, and ``tolerance`` is relative.
    """
    means: list[np.ndarray] = []
    for power in range(12, 21):
        values = function((np.arange(2**power) + 0.5) / 2**power)
        if not np.isfinite(values).all():
            raise ValueError("The function to integrate returned NaN or infinity.")
        means.append(values.mean(axis=0))
        if len(means) > 2 and np.allclose(means[-3:], means[-1], tolerance, 1e-24):
            return means[-1]
    raise ValueError(
        f"The quadrature did not reach a relative error of {tolerance:g} with "
        f"{len(values):,} points. The function is too rough."
    )
