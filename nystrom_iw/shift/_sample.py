"""The labeled rows that the stages work on."""

from dataclasses import dataclass, replace

import numpy as np

from nystrom_iw.shift._columns import Scaling
from nystrom_iw.utils._repeats import merge_copies


@dataclass(frozen=True)
class Sample:
    """Source rows with their importance weights, and how many rows each stands for."""

    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    counts: np.ndarray
    groups: np.ndarray | None
    scaling: Scaling

    def take(self, rows: np.ndarray) -> "Sample":
        """Return these rows, in this order."""
        return replace(
            self,
            X=self.X[rows],
            y=self.y[rows],
            weights=self.weights[rows],
            counts=self.counts[rows],
            groups=None if self.groups is None else self.groups[rows],
        )

    def without_copies(self) -> "Sample":
        """Keep one row of each set of copies, counted as often as it occurred."""
        kept = self.groups is None and merge_copies(self.X, self.y, self.weights)
        if not kept:
            return self
        weights = kept.weights / kept.counts
        return replace(self.take(kept.rows), weights=weights, counts=kept.counts)
