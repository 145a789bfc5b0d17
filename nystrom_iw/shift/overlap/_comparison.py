"""How the target differs from the source, judged without labels."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nystrom_iw.checks._columns import Column, take
from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.runtime._row_keys import number_sets, row_keys
from nystrom_iw.shift.overlap._findings import (
    Finding,
    Masses,
    describe_levels,
    describe_numbers,
    usual_unseen_share,
)
from nystrom_iw.shift.overlap._joint import fit_joint_limits
from nystrom_iw.shift.overlap._one_column import (
    ColumnLimits,
    fit_column_limits,
    is_covered,
)
from nystrom_iw.shift.overlap._region import SourceRegion
from nystrom_iw.shift.overlap._target import census_size
from nystrom_iw.shift.tables._copies import DistinctData, find_copies
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import Encoded, Encoding, encode_without_labels
from nystrom_iw.shift.tables._levels import Levels
from nystrom_iw.shift.tables._population import Population
from nystrom_iw.shift.tables._scaling import scale


class Comparison(NamedTuple):
    """The source's region, and how the target lies in it."""

    region: SourceRegion
    findings: list[Finding]
    #: The share of rows with an unseen category that no shift at all would give.
    usual_share: float


def _limits(
    encoding: Encoding, pair: tuple[Column, Column], n_columns: int
) -> ColumnLimits | None:
    """Return the limits of a column of numbers, unless the source has none of them."""
    if isinstance(encoding, Levels):
        return None
    ours, theirs = (
        np.sort(encoding.tame(pair[0].values)),
        encoding.present(pair[1].values),
    )
    ours = ours[~np.isnan(ours)]
    return fit_column_limits(ours, theirs, n_columns) if len(ours) else None


def _describe(
    name: str,
    encoding: Encoding,
    limits: ColumnLimits | None,
    pair: tuple[Column, Column],
    masses: Masses,
    n_columns: int,
) -> Finding:
    if isinstance(encoding, Levels):
        return describe_levels(name, encoding, pair, masses, n_columns)
    if limits is None:
        return Finding(name, "", 0.0, "", 0.0, "", 0.0)
    return describe_numbers(name, encoding, limits, pair, masses, n_columns)


def _masses(
    source: np.ndarray, weighted: np.ndarray, target: np.ndarray, census: float
) -> Masses:
    """Add what each table is worth. A ``census`` is worth all whom it counts."""
    n_target = census or effective_size(target)
    return Masses(source, weighted, target, effective_size(source), n_target)


def describe_later_rows(
    names: Sequence[str],
    encodings: Sequence[Encoding],
    region: SourceRegion,
    source: tuple[Sequence[Column], np.ndarray, np.ndarray],
    population: Population,
) -> list[Finding]:
    """Compare new rows with the source, whose ``region`` stays as it is.

    ``source`` holds its columns, and its rows' masses before and after weighting.
    """
    findings, d, (columns, before, after) = [], len(names), source
    masses = _masses(before, after, population.weights, census_size(population))
    for j, pair in enumerate(zip(columns, population.columns, strict=True)):
        if limits := _limits(encodings[j], pair, d):
            edges = region.edges[j]
            limits = ColumnLimits(edges, limits.far[~is_covered(limits.far, edges)])
        findings.append(_describe(names[j], encodings[j], limits, pair, masses, d))
    return findings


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
    source, population, groups = distinct.source, data.population, distinct.groups
    mass, census = population.weights, census_size(population)
    copies = find_copies(population.columns) if np.ptp(mass) else distinct.target_copies
    target, sets = take(population.columns, copies.rows), distinct.source_copies.sets
    mean_mass = np.bincount(copies.sets, mass) / copies.counts
    of_distinct = _masses(np.ones(len(weights)), weights, mean_mass, census)
    of_rows = _masses(np.ones(len(sets)), weights[sets], mass, census)
    edges, had_gaps, findings, seen = {}, {}, [], 1.0
    d, encodings, scaling = len(source), encoded.encodings, encoded.overlap_scaling
    for j, (name, encoding, ours, theirs) in enumerate(
        zip(data.names, encodings, source, target, strict=True)
    ):
        if limits := _limits(encoding, (ours, theirs), d):
            edges[j], had_gaps[j] = limits.edges, bool(np.isnan(ours.values).any())
        elif isinstance(encoding, Levels):
            seen *= 1 - usual_unseen_share(encoding, ours)
        found = _describe(name, encoding, limits, (ours, theirs), of_distinct, d)
        pair = data.source[j], population.columns[j]
        if sum(len(c.values) for c in pair) > len(ours.values) + len(theirs.values):
            shown = _describe(name, encoding, limits, pair, of_rows, d)
            change = found.change and (shown.change or found.change)
            found = shown._replace(change=change, fault=found.fault)
        if note := data.notes[j]:  # Of a column that is not needed, it says all.
            said = f"{found.treatment}; {note}" if data.formats[j] else note
            found = found._replace(treatment=said)
        findings.append(found)
    features = [encode_without_labels(t, encodings) for t in (source, distinct.target)]
    X, X_target = (scale(f.X, scaling, compress=True) for f in features)
    if groups is None:
        # Equal inputs, unless they are so few that new rows repeat them.
        keys = row_keys(X)
        groups = number_sets(keys)[1]
        if np.isin(row_keys(X_target), keys).mean() > 0.2:
            groups = np.arange(len(X))
    joint = fit_joint_limits(X, X_target, weights, groups, rng)
    return Comparison(SourceRegion(edges, had_gaps, scaling, joint), findings, 1 - seen)
