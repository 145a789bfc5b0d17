"""How the target differs from the source, judged without labels."""

from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._columns import take
from nystrom_iw.runtime._row_keys import number_sets, row_keys
from nystrom_iw.shift.overlap._findings import (
    Masses,
    Pair,
    column_limits,
    describe_column,
)
from nystrom_iw.shift.overlap._joint import fit_joint_limits
from nystrom_iw.shift.overlap._region import SourceRegion
from nystrom_iw.shift.overlap._target import census_size
from nystrom_iw.shift.tables._copies import DistinctData, find_copies
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import Encoded, overlap_inputs
from nystrom_iw.shift.tables._levels import Levels


class Comparison(NamedTuple):
    """The source's region, and how the target lies in it."""

    region: SourceRegion
    #: As in ``ShiftReport.columns``.
    columns: list[dict[str, Any]]
    #: The share of rows that rare categories and copies put outside, with no shift.
    usual_share: float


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
    of_distinct = Masses(np.ones(len(weights)), weights, mean_mass, census)
    of_rows = Masses(np.ones(len(sets)), weights[sets], mass, census)
    edges, had_gaps, findings, seen = {}, {}, [], 1.0
    d, encodings, scaling = len(source), encoded.encodings, encoded.overlap_scaling
    for j, (name, encoding) in enumerate(zip(data.names, encodings, strict=True)):
        pair = Pair(name, source[j], target[j], d)
        if limits := column_limits(pair, encoding):
            edges[j], had_gaps[j] = limits.edges, bool(np.isnan(source[j].values).any())
        elif isinstance(encoding, Levels):
            seen *= 1 - encoding.usual_unseen_share(source[j])
        found = describe_column(pair, encoding, limits, of_distinct)
        if len(sets) + len(mass) > len(weights) + len(mean_mass):
            pair = Pair(name, data.source[j], population.columns[j], d)
            shown = describe_column(pair, encoding, limits, of_rows)
            change = found.change and (shown.change or found.change)
            found = shown._replace(change=change, fault=found.fault)
        if note := data.notes[j]:  # Of a column that is not needed, it says all.
            said = f"{found.treatment}; {note}" if data.formats[j] else note
            found = found._replace(treatment=said)
        findings.append(found._asdict())
    X = overlap_inputs(source, encodings, scaling)
    X_target = overlap_inputs(distinct.target, encodings, scaling)
    if groups is None:
        # Equal inputs, unless they are so few that new rows repeat them.
        keys = row_keys(X)
        groups = number_sets(keys)[1]
        if np.isin(row_keys(X_target), keys).mean() > 0.2:
            groups = np.arange(len(X))
    joint = fit_joint_limits(X, X_target, weights, groups, rng)
    usual = 1 - seen + 3 / len(weights) - 3 / len(sets)
    return Comparison(SourceRegion(edges, had_gaps, scaling, joint), findings, usual)
