"""A fitted ``CovariateShiftKRR``, as plain dictionaries, and its answers for new rows.

A saved model then names no private class, and so outlives changes to them. But
the records' field names are its keys, and must stay as they are.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from nystrom_iw.checks._columns import Column, take
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift._assess import Fitted
from nystrom_iw.shift._kept import KeptRows
from nystrom_iw.shift.fit._average import Term, evaluate_terms
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.overlap._joint import JointLimits
from nystrom_iw.shift.overlap._region import SourceRegion, find_novelty
from nystrom_iw.shift.tables._encoding import encode, restore
from nystrom_iw.shift.tables._formats import Format
from nystrom_iw.shift.tables._scaling import Scaling, scale
from nystrom_iw.shift.trust._error_model import ErrorModel, Layout, error_variances
from nystrom_iw.shift.trust._intervals import Calibration, intervals
from nystrom_iw.shift.trust._label_range import LabelRange
from nystrom_iw.shift.trust._neighbors import Neighbors
from nystrom_iw.shift.trust._uncertainty import Predictor, within_range

Stored = dict[str, Any]


def store(record: Any) -> Any:
    """Return a record as a dictionary, and likewise the records in its fields."""
    if not hasattr(record, "_asdict"):
        return record
    return {name: store(value) for name, value in record._asdict().items()}


def restore_formats(
    stored: Sequence[Stored | None], encodings: Sequence[Stored]
) -> list[Format | None]:
    """Return each column's format, or ``None`` if no feature comes from it."""
    return [
        Format(**fields) if fields and np.size(encoding.get("table", 0)) else None
        for fields, encoding in zip(stored, encodings, strict=True)
    ]


def _blocks(columns: Sequence[Column], width: int) -> list[slice]:
    # Categories are looked up by name in each block, which pays only on tall ones.
    step = max(rows_per_block(width, entries=2**21), *(len(c.levels) for c in columns))
    return row_blocks(len(columns[0].values), step)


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
            predict_features(encode(take(columns, rows), restored).X, scaling, terms)
            for rows in _blocks(columns, len(scaling["unit"]))
        ]
    )


def _restore_region(stored: Stored) -> SourceRegion:
    scaling, support = Scaling(**stored["scaling"]), JointLimits(**stored["support"])
    return SourceRegion(**stored)._replace(scaling=scaling, support=support)


def _restore_error_model(stored: Stored) -> ErrorModel:
    neighbors, layout = Neighbors(**stored["neighbors"]), Layout(**stored["layout"])
    return ErrorModel(**stored)._replace(neighbors=neighbors, layout=layout)


def outside_rows(
    columns: Sequence[Column], encodings: Sequence[Stored], stored: Stored
) -> np.ndarray:
    """Mark the rows of a table for which the source does not speak."""
    restored, region = list(map(restore, encodings)), _restore_region(stored)
    blocks = (
        take(columns, rows) for rows in _blocks(columns, len(region.scaling.unit))
    )
    return np.concatenate(
        [find_novelty(b, restored, region).is_outside for b in blocks]
    )


def interval_ends(
    columns: Sequence[Column],
    predictions: np.ndarray,
    level: float,
    *,
    encodings: Sequence[Stored],
    region: Stored,
    scaling: Stored,
    stored: Stored,
    labels: LabelRange | None,
) -> np.ndarray:
    """Return the intervals around ``predictions``, of shape (n, targets, 2)."""
    restored, unit = list(map(restore, encodings)), stored["unit"]
    model, spreads = _restore_error_model(stored["spread"]), np.empty(predictions.shape)
    for rows in _blocks(columns, len(scaling["unit"]) + model.coef.shape[1]):
        block = take(columns, rows)
        novelty = find_novelty(block, restored, _restore_region(region))
        X = scale(encode(block, restored).X, Scaling(**scaling), compress=True)
        variances = error_variances(X, predictions[rows] / unit, novelty, model)
        if labels:
            variances = within_range(variances, predictions[rows] / unit, labels, unit)
        spreads[rows] = unit * np.sqrt(np.add(*variances))
    calibration = Calibration(**stored["calibration"])
    return intervals(predictions, spreads, calibration, level, labels)


def restore_fit(model: Any) -> Fitted:
    """Return what ``assess`` needs of a fitted estimator."""
    predictor = Predictor(
        scaling=Scaling(**model.scaling_),
        terms=[Term(**term) for term in model.terms_],
        limits=model._limits_,
        labels=LabelRange(**model._labels_),
        units=model._intervals_["unit"],
        error_model=_restore_error_model(model._intervals_["spread"]),
        family=Family(**model._kernel_["family"]),
        ridge=model._kernel_["ridge"],
    )
    encodings, kept = list(map(restore, model._encodings_)), KeptRows(**model._kept_)
    return Fitted(
        encodings, _restore_region(model._cover_), predictor, kept, model.report_
    )
