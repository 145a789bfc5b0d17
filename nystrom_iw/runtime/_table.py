"""What the Nyström fit asks of its training rows, and the answer for NumPy arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.runtime._pool import Pool, draw_pool

#: Sizes within this many factors of two of 1 need no unit.
_HARMLESS = 32


def unit_of(size: ArrayLike) -> np.ndarray:
    """Return a power of two near each extreme ``size``, and 1 for any other.

    In such units, products of labels and masses stay within float64. Dividing by a
    power of two does not round.
    """
    exponent = np.frexp(size)[1] - 1
    return np.ldexp(1.0, np.where(abs(exponent) > _HARMLESS, exponent, 0))


class Table(Protocol):
    """Training rows, wherever they are kept."""

    @property
    def n_rows(self) -> int:
        """The number of rows."""

    @property
    def total_mass(self) -> float:
        """The sum of the masses."""

    def mean(self) -> np.ndarray:
        """Return the weighted mean of each target."""

    def pool(self, size: int, seed: int, *, weighted: bool) -> Pool:
        """Return at most ``size`` rows that stand for all; see ``draw_pool``."""

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        """Return the sum of ``function(X, y, mass, **options)`` over all the rows."""

    def in_units(self, *, labels: np.ndarray | float = 1, mass: float = 1) -> Self:
        """Return the table with its labels and masses divided by these."""


@dataclass(frozen=True)
class ArrayTable:
    """A :class:`Table` in memory, or mapped from a file."""

    X: np.ndarray
    y: np.ndarray
    mass: np.ndarray

    @property
    def n_rows(self) -> int:
        return len(self.X)

    @property
    def total_mass(self) -> float:
        return self.mass.sum()

    def mean(self) -> np.ndarray:
        return self.mass @ self.y / self.total_mass

    def pool(self, size: int, seed: int, *, weighted: bool) -> Pool:
        return draw_pool(self.X, self.mass, size, seed, weighted=weighted)

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        return function(self.X, self.y, self.mass, **options)

    def in_units(self, *, labels: np.ndarray | float = 1, mass: float = 1) -> Self:
        return replace(self, y=self.y / labels, mass=self.mass / mass)
