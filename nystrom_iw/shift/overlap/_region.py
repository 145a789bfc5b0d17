"""The rows for which the source speaks, and what is new about the others."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column
from nystrom_iw.shift.overlap._joint import JointLimits, is_beyond
from nystrom_iw.shift.overlap._one_column import is_covered
from nystrom_iw.shift.tables._encoding import Encoding, overlap_inputs
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._scaling import Scaling


class SourceRegion(NamedTuple):
    """What the source speaks for: column by column, and jointly."""

    #: For each column of numbers, the edges of its support, and whether it had gaps.
    edges: dict[int, np.ndarray]
    had_gaps: dict[int, bool]
    scaling: Scaling
    support: JointLimits


class Novelty(NamedTuple):
    """What is new about each of some rows."""

    is_outside: np.ndarray
    #: Whether it is outside for another reason than a new one of many categories.
    is_far: np.ndarray
    #: The variance of the effects that such a category hides, over all label columns.
    lost_variance: np.ndarray


def outside_column(
    column: Column, encoding: Encoding, edges: np.ndarray | None, had_gaps: bool
) -> np.ndarray:
    """Mark the rows that this column alone puts outside the source."""
    if isinstance(encoding, Levels):
        return encoding.is_unseen(column)
    assert edges is not None
    values = encoding.snap(column.values)
    is_inside = is_covered(values, edges) | encoding.is_code(values)
    return np.where(np.isnan(values), not had_gaps, ~is_inside)


def find_novelty(
    columns: Sequence[Column], encodings: Sequence[Encoding], region: SourceRegion
) -> Novelty:
    """Find the rows for which the source does not speak."""
    X = overlap_inputs(columns, encodings, region.scaling)
    is_far = is_beyond(X, region.support)
    has_new_name, lost = np.zeros(len(is_far), bool), np.zeros(len(is_far))
    for j, (column, encoding) in enumerate(zip(columns, encodings, strict=True)):
        edges, had_gaps = region.edges.get(j), region.had_gaps.get(j, False)
        outside = outside_column(column, encoding, edges, had_gaps)
        if isinstance(encoding, Levels) and encoding.style == "effects":
            has_new_name |= outside
            lost += outside * encoding.table[:-1].var(axis=0).sum()
        else:
            is_far |= outside
    return Novelty(is_far | has_new_name, is_far, lost)
