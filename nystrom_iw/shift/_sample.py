"""The labeled rows that the stages work on."""

from dataclasses import dataclass, replace

import numpy as np

from nystrom_iw.shift.tables._scaling import Scaling


@dataclass(frozen=True)
class Sample:
    """Source rows with their importance weights, and how many rows each stands for."""

    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    counts: np.ndarray
    groups: np.ndarray | None
    #: Whether a row's held-out error counts.
    is_scored: np.ndarray
    scaling: Scaling

    def take(self, rows: np.ndarray | slice) -> "Sample":
        """Return these rows, in this order."""
        return replace(
            self,
            X=self.X[rows],
            y=self.y[rows],
            weights=self.weights[rows],
            counts=self.counts[rows],
            is_scored=self.is_scored[rows],
            groups=None if self.groups is None else self.groups[rows],
        )

    def one_of_each_group(self) -> "Sample":
        """Return the first row of each group, or all rows if that leaves too few."""
        if self.groups is None or self.groups.max() < min(100, len(self.X) / 10):
            return self
        return self.take(np.unique(self.groups, return_index=True)[1])
