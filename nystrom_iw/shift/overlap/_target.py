"""The target rows on which a fit is judged."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import take
from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.overlap._region import Novelty, SourceRegion, find_novelty
from nystrom_iw.tables._copies import DistinctData
from nystrom_iw.tables._data import ShiftData
from nystrom_iw.tables._encoding import Encoding, encode


class TargetSample(NamedTuple):
    """Encoded target rows in a random order, worth ``size`` independent ones."""

    X: np.ndarray
    novelty: Novelty
    size: float

    @property
    def outside_share(self) -> float:
        """The share of the rows for which the source does not speak."""
        return float(self.novelty.is_outside.mean())


def sample_target(
    data: ShiftData,
    distinct: DistinctData,
    encodings: Sequence[Encoding],
    region: SourceRegion,
    rng: np.random.Generator,
) -> TargetSample:
    """Draw target rows, copies included, and find those outside the ``region``."""
    copies = distinct.target_copies
    rows = rng.permutation(len(copies.sets))[: tuned.SCORED_ROWS]
    columns = take(data.target, rows)
    return TargetSample(
        X=encode(columns, encodings).X,
        novelty=find_novelty(columns, encodings, region),
        size=min(len(rows), effective_size(copies.counts)),
    )
