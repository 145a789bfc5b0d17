"""Distributions of importance weights, from bounded to an infinite second moment.

Each gives the weight w(u) at a position u in [0, 1] that is uniform under the test
distribution. The training density of u is then 1 / w(u). Every w falls as u grows, so
the weights above w(u) have the test probability u.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import hyperu, ndtr, ndtri

from nystrom_iw.runtime._scalars import positive_number, probability


class WeightLaw(ABC):
    """A distribution of importance weights, as ``law`` of :class:`SplineProblem`.

    Call it to get the weight w(u) at positions u in [0, 1]. They are uniform under the
    test distribution, and have the density 1 / w(u) under the training distribution.
    """

    def __call__(self, u: ArrayLike) -> np.ndarray:
        """Return the weights at positions ``u`` in [0, 1]."""
        u = np.asarray(u, dtype=np.float64)
        if not np.all((u >= 0) & (u <= 1)):
            raise ValueError("u must lie in [0, 1].")
        with np.errstate(divide="ignore", over="ignore"):
            return self._weight(u)

    @property
    def sup(self) -> float:
        """The largest weight ‖w‖∞, which may be infinite."""
        return float(self(0.0))

    @property
    @abstractmethod
    def second_moment(self) -> float:
        """The training mean of w², which is the test mean of w. It may be infinite."""

    def _moment_constants(self) -> tuple[float, float, float]:
        """Return q, W and σ of the moment assumption, or raise if no q meets it."""
        raise ValueError(
            f"{self!r} breaks the moment assumption for every q, so it has no q, W and "
            "sigma. StepWeights and LogWeights meet it."
        )

    @abstractmethod
    def _weight(self, u: np.ndarray) -> np.ndarray:
        """Return w(u)."""

    @abstractmethod
    def _draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Return n independent positions of density 1 / w."""


@dataclass(frozen=True, kw_only=True)
class StepWeights(WeightLaw):
    """Bounded weights with two values. ``height=1`` is no shift at all.

    Parameters
    ----------
    height : float, default=4.0
        The larger value ‖w‖∞, at least 1.
    share : float in (0, 1), default=0.5
        The test probability of the larger value.

    Examples
    --------
    >>> from nystrom_iw.theory import StepWeights
    >>> StepWeights(height=4)([0.1, 0.9]).round(3)
    array([4.   , 0.571])
    """

    height: float = 4.0
    share: float = 0.5

    def __post_init__(self) -> None:
        if positive_number(self.height, "height") < 1:
            raise ValueError(f"height must be at least 1, got {self.height!r}.")
        probability(self.share, "share")

    @property
    def _low(self) -> float:
        return (1 - self.share) / (1 - self.share / self.height)

    @property
    def second_moment(self) -> float:
        """The training mean of w²."""
        return self.share * self.height + (1 - self.share) * self._low

    def _moment_constants(self) -> tuple[float, float, float]:
        """Return q = 0, W = ‖w‖∞ / 3 and σ² = ‖w‖∞."""
        return 0.0, self.sup / 3, math.sqrt(self.sup)

    def _weight(self, u: np.ndarray) -> np.ndarray:
        return np.where(u < self.share, self.height, self._low)

    def _draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        levels = [0, self.share / self.height, 1]
        return np.interp(rng.random(n), levels, [0, self.share, 1])


@dataclass(frozen=True, kw_only=True)
class LogWeights(WeightLaw):
    """Weights proportional to 1 + ``slope`` log(1/u).

    They are unbounded, with an exponential tail, and meet the moment assumption.
    """

    slope: float = 3.0

    def __post_init__(self) -> None:
        positive_number(self.slope, "slope")

    @property
    def _low(self) -> float:
        """The integral of 1 / (1 + slope log(1/u)), which makes 1 / w a density."""
        return float(hyperu(1, 1, 1 / self.slope)) / self.slope

    @property
    def second_moment(self) -> float:
        """The training mean of w²."""
        return self._low * (1 + self.slope)

    def _moment_constants(self) -> tuple[float, float, float]:
        """Return q = 1, and W = σ² = the second moment.

        As log(1/u) is exponential, the test mean of wᵏ is at most k! Wᵏ.
        """
        return 1.0, self.second_moment, math.sqrt(self.second_moment)

    def _weight(self, u: np.ndarray) -> np.ndarray:
        return self._low * (1 - self.slope * np.log(u))

    def _draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        kept = np.empty(0)
        while len(kept) < n:
            u, luck = 1 - rng.random((2, 2 * n))
            kept = np.append(kept, u[luck * self._weight(u) <= self._low])
        return kept[:n]


@dataclass(frozen=True, kw_only=True)
class LogNormalWeights(WeightLaw):
    """The weights of a Gaussian whose mean moves by ``shift`` standard deviations.

    All their moments are finite, but grow too fast for the moment assumption.
    ``shift`` is at most 4: beyond, training positions round to 1.
    """

    shift: float = 1.0

    def __post_init__(self) -> None:
        if positive_number(self.shift, "shift") > 4:
            raise ValueError(f"shift must be at most 4, got {self.shift!r}.")

    @property
    def second_moment(self) -> float:
        """The training mean of w²."""
        return math.exp(self.shift**2)

    def _weight(self, u: np.ndarray) -> np.ndarray:
        return np.exp(self.shift**2 / 2 - self.shift * ndtri(u))

    def _draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return ndtr(rng.normal(self.shift, 1, n))


@dataclass(frozen=True, kw_only=True)
class PowerWeights(WeightLaw):
    """Weights proportional to ``u ** -exponent``, which have a polynomial tail.

    They break the moment assumption. Their second moment is finite only if
    ``exponent`` is below 1.
    """

    exponent: float = 2.0

    def __post_init__(self) -> None:
        positive_number(self.exponent, "exponent")

    @property
    def second_moment(self) -> float:
        """The training mean of w²."""
        return 1 / (1 - self.exponent**2) if self.exponent < 1 else math.inf

    def _weight(self, u: np.ndarray) -> np.ndarray:
        return u**-self.exponent / (1 + self.exponent)

    def _draw(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return (1 - rng.random(n)) ** (1 / (1 + self.exponent))
