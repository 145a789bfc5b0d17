"""A report for other rows than the fit's target, from what the fit has kept."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nystrom_iw.checks._columns import take
from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift._model import ShiftFit
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift.overlap._findings import (
    Masses,
    Pair,
    column_limits,
    describe_column,
)
from nystrom_iw.shift.overlap._one_column import ColumnLimits, is_covered
from nystrom_iw.shift.overlap._target import TargetSample, census_size, sample_target
from nystrom_iw.shift.overlap._weights import tilt_weights
from nystrom_iw.shift.tables._encoding import overlap_inputs
from nystrom_iw.shift.tables._population import Population
from nystrom_iw.shift.tables._scaling import scale
from nystrom_iw.shift.trust._estimates import HeldOut
from nystrom_iw.shift.trust._label_test import Slope, find_contradiction
from nystrom_iw.shift.trust._uncertainty import target_fields


def _weigh(fit: ShiftFit, population: Population) -> tuple[HeldOut, TargetSample]:
    """Weight the kept rows so that they resemble the ``population``."""
    source, rng = fit.kept.source(), np.random.default_rng(0)
    labeled = source, fit.kept.groups
    target = sample_target(population, labeled, fit.encodings, fit.region, rng)
    ours, theirs = (
        overlap_inputs(table, fit.encodings, fit.region.scaling)
        for table in (source, take(population.columns, target.rows))
    )
    masses = fit.kept.masses.astype(np.float64)
    weights = tilt_weights(ours, masses, theirs, target.mass * min(target.size, 1e4))
    return fit.kept.held_out(fit.encodings, weights), target


def _test_labels(
    fit: ShiftFit, held: HeldOut, target: TargetSample, y: np.ndarray
) -> str:
    """Say how the labels ``y`` of the ``target`` contradict the source, if they do."""
    predictor, names = fit.predictor, fit.report.feature_names
    ours, theirs = (
        scale(X, predictor.scaling, compress=True) for X in (held.X, target.X)
    )
    # A category's effect was learned from the kept rows' labels, so it is no witness.
    are_fair = [getattr(each, "style", "") != "effects" for each in fit.encodings]
    order = np.argsort(-fit.report.relevance, kind="stable")
    top = [j for j in order if are_fair[j]][: tuned.TESTED_SLOPES]
    slopes = [Slope(names[j], ours[:, j], theirs[:, j]) for j in top]
    expected, implied = predictor.expect(target), predictor.imply(held, target)
    labels = y[target.rows] / predictor.units
    return find_contradiction(held, expected, implied, labels, slopes)


def _describe(
    fit: ShiftFit, held: HeldOut, population: Population
) -> Iterator[dict[str, Any]]:
    """Compare each column with the source's, whose region stays as it is."""
    source, before = fit.kept.source(), fit.kept.masses[0].astype(np.float64)
    masses = Masses(before, held.weights, population.weights, census_size(population))
    for j, old in enumerate(fit.report.columns):
        pair = Pair(old["name"], source[j], population.columns[j], len(source))
        if limits := column_limits(pair, fit.encodings[j]):
            edges = fit.region.edges[j]
            limits = ColumnLimits(edges, limits.far[~is_covered(limits.far, edges)])
        found = describe_column(pair, fit.encodings[j], limits, masses)
        yield found._replace(treatment=old["treatment"])._asdict()


def assess_rows(
    fit: ShiftFit, population: Population, y: np.ndarray | None
) -> ShiftReport:
    """Report on a ``population``. An unknown label is NaN."""
    (held, target), old = _weigh(fit, population), fit.report
    is_vector = np.ndim(old.target_mean) == 0
    fields = target_fields(fit.predictor, held, target, is_vector=is_vector)
    columns = list(_describe(fit, held, population))
    weights = fit.kept.spread(held.weights, len(old.weights))
    if y is not None:
        # The test is of p(y | x), so each labeled row counts once.
        is_known = ~np.isnan(y).any(axis=1)
        if not is_known.all() or np.ptp(population.weights):
            held, target = _weigh(fit, population.alone(is_known))
        fields["_contradiction"] = found = _test_labels(fit, held, target, y[is_known])
        verdict = "contradict the source" if found else "show no change in p(y | x)"
        fields["_notes"] += [("Labels", f"The {is_known.sum():,} given {verdict}.")]
    return replace(
        old,
        weights=weights,
        n_target=population.n_rows,
        effective_sample_size=effective_size(weights),
        columns=columns,
        **fields,
    )
