"""How the target differs from the source, judged without labels."""

from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column
from nystrom_iw.runtime._repeats import number_sets, row_keys
from nystrom_iw.shift.overlap._findings import (
    Finding,
    describe_levels,
    describe_numbers,
    usual_unseen_share,
)
from nystrom_iw.shift.overlap._joint import fit_joint_limits
from nystrom_iw.shift.overlap._one_column import ColumnLimits, fit_column_limits
from nystrom_iw.shift.overlap._region import SourceRegion, outside_column
from nystrom_iw.tables._copies import DistinctData
from nystrom_iw.tables._data import ShiftData
from nystrom_iw.tables._encoding import Encoded, Encoding, encode_without_labels
from nystrom_iw.tables._levels import Levels
from nystrom_iw.tables._scaling import scale


class Comparison(NamedTuple):
    """The source's region, and how the target lies in it."""

    region: SourceRegion
    findings: list[Finding]
    #: The share of rows with an unseen category that no shift at all would give.
    usual_share: float


def _describe(
    name: str,
    encoding: Encoding,
    limits: ColumnLimits | None,
    ours: Column,
    theirs: Column,
    n_columns: int,
) -> Finding:
    if isinstance(encoding, Levels):
        return describe_levels(name, encoding, ours, theirs, n_columns)
    assert limits is not None
    had_gaps = bool(np.isnan(ours.values).any())
    outside = outside_column(theirs, encoding, limits.edges, had_gaps)
    return describe_numbers(name, encoding, limits, ours, theirs, outside, n_columns)


def compare_tables(
    data: ShiftData,
    distinct: DistinctData,
    encoded: Encoded,
    weights: np.ndarray,
    rng: np.random.Generator,
) -> Comparison:
    """Learn the source's region, and compare the columns one by one.

    The ``distinct`` rows decide what counts as a change or a fault, since copies are no
    evidence. But the figures are those of ``data``, which the user can check.
    """
    source, target, groups = distinct.source, distinct.target, distinct.groups
    edges, had_gaps, findings, seen = {}, {}, [], 1.0
    d, encodings, scaling = len(source), encoded.encodings, encoded.overlap_scaling
    for j, (name, encoding, ours, theirs) in enumerate(
        zip(data.names, encodings, source, target, strict=True)
    ):
        limits = None
        if isinstance(encoding, Levels):
            seen *= 1 - usual_unseen_share(encoding, ours)
        else:
            ordered = np.sort(encoding.tame(ours.values))
            present = encoding.present(theirs.values)
            limits = fit_column_limits(ordered[~np.isnan(ordered)], present, d)
            edges[j], had_gaps[j] = limits.edges, bool(np.isnan(ours.values).any())
        found = _describe(name, encoding, limits, ours, theirs, d)
        pair = data.source[j], data.target[j]
        if sum(len(c.values) for c in pair) > len(ours.values) + len(theirs.values):
            shown = _describe(name, encoding, limits, *pair, d)
            change = found.change and (shown.change or found.change)
            found = shown._replace(change=change, fault=found.fault)
        if note := data.notes[j]:  # Of a column that is not needed, it says all.
            said = f"{found.treatment}; {note}" if data.formats[j] else note
            found = found._replace(treatment=said)
        findings.append(found)
    features = [encode_without_labels(table, encodings) for table in (source, target)]
    X, X_target = (scale(f.X, scaling, compress=True) for f in features)
    if groups is None:
        # Equal inputs, unless they are so few that new rows repeat them.
        keys = row_keys(X)
        groups = number_sets(keys)[1]
        if np.isin(row_keys(X_target), keys).mean() > 0.2:
            groups = np.arange(len(X))
    joint = fit_joint_limits(X, X_target, weights, groups, rng)
    return Comparison(SourceRegion(edges, had_gaps, scaling, joint), findings, 1 - seen)
