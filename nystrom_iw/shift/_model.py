"""A fitted ``CovariateShiftKRR``: its answers for new rows, and how it is saved.

It is saved as plain dictionaries, which name no private class, and so outlive changes
to them. But the records' field names are their keys, and must stay as they are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column, take
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.shift._kept import KeptRows
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift.fit._average import Term
from nystrom_iw.shift.fit._kernels import Family
from nystrom_iw.shift.overlap._gross import ColumnProfile
from nystrom_iw.shift.overlap._region import SourceRegion, find_novelty
from nystrom_iw.shift.tables._encoding import Encoding, encode
from nystrom_iw.shift.tables._formats import Format
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._numbers import Numbers
from nystrom_iw.shift.tables._scaling import Scaling
from nystrom_iw.shift.trust._error_model import ErrorModel
from nystrom_iw.shift.trust._intervals import Calibration, intervals
from nystrom_iw.shift.trust._label_range import LabelRange
from nystrom_iw.shift.trust._uncertainty import Predictor


class ShiftFit(NamedTuple):
    """The fitted function, and what was found on the way."""

    #: Each column's format, or ``None`` if no feature comes from it.
    formats: list[Format | None]
    encodings: list[Encoding]
    profiles: list[ColumnProfile]
    region: SourceRegion
    predictor: Predictor
    calibration: Calibration
    kept: KeptRows
    report: ShiftReport

    def predict(self, columns: list[Column]) -> np.ndarray:
        """Return the predictions, of shape (n, targets)."""
        return self.predictor.predict(encode(columns, self.encodings).X)

    def is_outside(self, columns: list[Column]) -> np.ndarray:
        """Mark the rows for which the source does not speak."""
        return find_novelty(columns, self.encodings, self.region).is_outside

    def intervals(self, columns: list[Column], level: float) -> np.ndarray:
        """Return the intervals' ends, of shape (n, targets, 2)."""
        predictor, X = self.predictor, encode(columns, self.encodings).X
        novelty = find_novelty(columns, self.encodings, self.region)
        values = predictor.predict(X)
        learned, doubt = predictor.variances(X, values, novelty)
        spreads = predictor.units * np.sqrt(learned + doubt)
        return intervals(values, spreads, self.calibration, level, predictor.labels)

    def in_blocks(self, method: "Method", columns: list[Column]) -> np.ndarray:
        """Apply one of these methods to a table, a block of rows at a time."""
        predictor = self.predictor
        width = len(predictor.scaling.unit) + predictor.error_model.coef.shape[1]
        # Categories are looked up by name in each block, which pays only on tall ones.
        tallest = max(len(column.levels) for column in columns)
        step = max(rows_per_block(width, entries=2**21), tallest)
        blocks = row_blocks(len(columns[0].values), step)
        return np.concatenate([method(self, take(columns, rows)) for rows in blocks])


Method = Callable[[ShiftFit, list[Column]], np.ndarray]


def _store(record: Any) -> Any:
    """Return a record as a dictionary, and likewise the records in its fields."""
    if not hasattr(record, "_asdict"):
        return record
    return {name: _store(value) for name, value in record._asdict().items()}


def _restore(kind: Any, stored: Any) -> Any:
    """Undo :func:`_store`. What an earlier release did not keep stays ``None``."""
    if stored is None or not hasattr(kind, "_fields"):
        return stored
    kinds = kind.__annotations__
    return kind(**{name: _restore(kinds[name], v) for name, v in stored.items()})


def store_fit(model: Any, fit: ShiftFit) -> None:
    """Set the estimator's attributes."""
    predictor = fit.predictor
    model._formats_ = list(map(_store, fit.formats))
    model._encodings_ = list(map(_store, fit.encodings))
    model._usuals_ = list(map(_store, fit.profiles))
    model._cover_, model._limits_ = _store(fit.region), predictor.limits
    model._labels_, model._kept_ = _store(predictor.labels), _store(fit.kept)
    model._kernel_ = {"family": _store(predictor.family), "ridge": predictor.ridge}
    model._intervals_ = {
        "unit": predictor.units,
        "spread": _store(predictor.error_model),
        "calibration": _store(fit.calibration),
    }
    model.scaling_ = _store(predictor.scaling)
    model.terms_ = list(map(_store, predictor.terms))
    model.weights_, model.report_ = fit.report.weights, fit.report


def restore_fit(model: Any) -> ShiftFit:
    """Return the fit that an estimator of 0.2.0 or later holds."""
    predictor = Predictor(
        scaling=Scaling(**model.scaling_),
        terms=[Term(**term) for term in model.terms_],
        limits=model._limits_,
        labels=LabelRange(**model._labels_),
        units=np.atleast_1d(model._intervals_["unit"]),  # 0.2.0 had one for all.
        error_model=_restore(ErrorModel, model._intervals_["spread"]),
        family=_restore(Family, model._kernel_["family"]),
        ridge=model._kernel_["ridge"],
    )
    stored = model._encodings_
    return ShiftFit(
        formats=[
            _restore(Format, fields) if np.size(encoding.get("table", 0)) else None
            for fields, encoding in zip(model._formats_, stored, strict=True)
        ],
        encodings=[_restore(Levels if "table" in e else Numbers, e) for e in stored],
        profiles=[ColumnProfile(**fields) for fields in model._usuals_],
        region=_restore(SourceRegion, model._cover_),
        predictor=predictor,
        calibration=Calibration(**model._intervals_["calibration"]),
        kept=_restore(KeptRows, model._kept_),
        report=model.report_,
    )


def upgrade(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes of a fitted estimator of any release, as they are today."""
    state = dict.fromkeys(["_encodings_", "_intervals_", "_cover_", "_kept_"]) | state
    if state["_encodings_"] and not state["_kept_"]:  # Fitted by 0.2.0.
        # It read only plain numbers, booleans, and ISO dates in UTC.
        formats = [{"kind": e["kind"], "is_flag": True} for e in state["_encodings_"]]
        unbounded = np.full_like(state["_limits_"], [[-np.inf], [np.inf]])
        labels = LabelRange(unbounded, np.zeros(unbounded.shape[1], bool), {})
        state |= {"_formats_": formats, "_usuals_": [], "_labels_": _store(labels)}
        state["_kernel_"] = {"family": None, "ridge": None}
    return state
