"""A fitted one call, as plain dictionaries, and its answers for new rows.

A saved model then names no private class, and so outlives changes to them.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nystrom_iw.inputs._cells import Column
from nystrom_iw.shift._average import Term, evaluate_terms
from nystrom_iw.shift._columns import encode, restore, take
from nystrom_iw.shift._overlap import Cover, mark_outside
from nystrom_iw.shift._scaling import Scaling
from nystrom_iw.shift._support import Support
from nystrom_iw.utils._threads import rows_per_block

Stored = dict[str, Any]


def store_cover(cover: Cover) -> Stored:
    inner = {"scaling": cover.scaling._asdict(), "support": cover.support._asdict()}
    return cover._asdict() | inner


def _blocks(columns: Sequence[Column], width: int) -> Iterator[list[Column]]:
    # Categories are looked up by name in each block, which pays only on tall ones.
    step = max(rows_per_block(width, entries=2**21), *(len(c.levels) for c in columns))
    for start in range(0, len(columns[0].values), step):
        yield take(columns, slice(start, start + step))


def predict_features(
    X: np.ndarray, scaling: Stored, terms: Sequence[Stored]
) -> np.ndarray:
    """Return the predictions for encoded rows, of shape (n, targets)."""
    return evaluate_terms(X, Scaling(**scaling), [Term(**term) for term in terms])


def predict_columns(
    columns: Sequence[Column],
    encodings: Sequence[Stored],
    scaling: Stored,
    terms: Sequence[Stored],
) -> np.ndarray:
    """Return the predictions for a table, of shape (n, targets)."""
    restored = list(map(restore, encodings))
    return np.vstack(
        [
            predict_features(encode(block, restored).X, scaling, terms)
            for block in _blocks(columns, len(scaling["unit"]))
        ]
    )


def outside_rows(
    columns: Sequence[Column], encodings: Sequence[Stored], stored: Stored
) -> np.ndarray:
    """Mark the rows of a table for which the source does not speak."""
    restored = list(map(restore, encodings))
    scaling, support = Scaling(**stored["scaling"]), Support(**stored["support"])
    cover = Cover(**stored)._replace(scaling=scaling, support=support)
    blocks = _blocks(columns, len(scaling.unit))
    return np.concatenate([mark_outside(block, restored, cover) for block in blocks])
