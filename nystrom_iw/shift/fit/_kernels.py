"""The kernels to try, with their bandwidths learned from the labels."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._pool import draw_pool, draw_seed
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._evidence import SHAPES, Scales, WithTrend, learn_scales
from nystrom_iw.shift.fit._sample import Sample
from nystrom_iw.shift.tables._scaling import Scaling, scale

#: The most numbers that the pairwise gaps of the likelihood may take.
_MOST_GAPS = 12_000_000


class Family(NamedTuple):
    """A kernel: its shape, whether tails are compressed, its gammas and its trend."""

    shape: str
    compress: bool
    gammas: np.ndarray
    trend: float

    @property
    def kernel(self) -> Kernel:
        """The kernel on the rows that :meth:`inputs` returns."""
        return WithTrend(SHAPES[self.shape]) if self.trend else SHAPES[self.shape]

    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the factors of the features in the kernel's shape and in its trend."""
        stretch = self.gammas if self.shape == "laplacian" else np.sqrt(self.gammas)
        return stretch, np.sqrt(self.trend) * (self.gammas > 0)

    def inputs(self, X: np.ndarray, scaling: Scaling) -> np.ndarray:
        """Return encoded rows as the kernel takes them."""
        stretch, slope = self.factors()
        curved = scale(X, scaling, compress=self.compress) * stretch
        return np.hstack([curved, scale(X, scaling) * slope]) if self.trend else curved


def kernels_footprint(n_rows: int, n_features: int) -> int:
    """Bound the numbers held at once by :func:`learn_families`."""
    size = min(n_rows, _sample_size(n_rows, n_features))
    return size * size * (n_features // 2 + 10)


def _sample_size(n: int, d: int) -> int:
    wanted = np.clip(tuned.EVIDENCE_SHARE * n, *tuned.EVIDENCE_ROWS)
    return int(min(wanted, max(np.sqrt(2 * _MOST_GAPS / d), 2)))


def learn_families(
    sample: Sample,
    ties: np.ndarray,
    gammas: np.ndarray | None,
    rng: np.random.Generator,
) -> list[Family]:
    """Return Gaussians with the given ``gammas``, or else the learned kernels.

    These are a Matérn and a Laplacian, and a Gaussian if the labels are very smooth.
    """
    # Labels say nothing of a feature that is constant in the source.
    varies = sample.X.min(axis=0) < sample.X.max(axis=0)
    if gammas is not None:
        return [Family("rbf", False, gamma * varies, 0.0) for gamma in gammas]
    size = _sample_size(len(sample.X), ties.max() + 1)
    X, _, rows = draw_pool(sample.X, 1 + sample.weights, size, draw_seed(rng))
    straight, y = scale(X, sample.scaling), sample.y[rows]
    straight -= straight.mean(axis=0)
    scales: dict[str, Scales] = {}
    for shape in SHAPES:
        curved = scale(X, sample.scaling, compress=shape != "rbf")
        # The Matérn's bandwidths are near the Gaussian's, which halves its search.
        start = scales["rbf"] if shape == "matern" else None
        scales[shape] = learn_scales(shape, curved, straight, y, ties, start)
    if scales["matern"].misfit - scales["rbf"].misfit < tuned.GAUSSIAN_LEAD:
        del scales["rbf"]
    elif len(sample.X) > tuned.LONG_ROWS:
        # The Gaussian gains more from further rows, which screening would not see.
        del scales["matern"]
    return [
        Family(shape, shape != "rbf", own.gammas * varies, own.trend)
        for shape, own in scales.items()
    ]
