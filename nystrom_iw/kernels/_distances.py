"""Squared distances from many rows to fixed centers, as one matrix product.

‖x − c‖² = −2 x·c + ‖c‖² + ‖x‖². The terms cancel, leaving an error of about ‖c‖²
roundings. So the origin moves to the centers' mean, and the kernels take the direct
formula for centers that are spread too widely.
"""

from functools import cached_property

import numpy as np

#: The largest scaled ‖c‖² for which the product is accurate enough.
WIDEST = 2000
#: A row further than this, scaled and squared, has no kernel value above underflow.
_FAR = 1e12


class Distances:
    """``left(X) @ right`` is ``factor`` times the squared distances."""

    def __init__(self, centers: np.ndarray, factor: float) -> None:
        self.origin, self.factor = centers.mean(axis=0), factor
        shifted = centers - self.origin
        norms = factor * np.einsum("ij,ij->i", shifted, shifted)
        self.spread = float(np.abs(norms).max())
        self.right = np.vstack([-2 * factor * shifted.T, norms, np.ones(len(centers))])

    @cached_property
    def right_in_float32(self) -> np.ndarray:
        """``right`` in float32."""
        return self.right.astype(np.float32)

    def left(self, X: np.ndarray) -> np.ndarray:
        """Return the rows' side. Its last column is added to each of their results."""
        left = np.ones((len(X), len(self.right)), order="F")
        points = left[:, :-2]
        points[:] = X
        points -= self.origin
        left[:, -1] = self.factor * np.einsum("ij,ij->i", points, points)
        is_far = ~(np.abs(left[:, -1]) < _FAR)
        left[is_far] = [0] * (len(self.right) - 1) + [np.copysign(_FAR, self.factor)]
        return left
