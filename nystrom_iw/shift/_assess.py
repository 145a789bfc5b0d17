"""A report for other rows than the fit's target, from what the fit has kept."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nystrom_iw.checks._columns import take
from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift._kept import KeptRows
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift.overlap._comparison import describe_later_rows
from nystrom_iw.shift.overlap._region import SourceRegion
from nystrom_iw.shift.overlap._target import TargetSample, sample_target
from nystrom_iw.shift.tables._encoding import Encoding, encode_without_labels
from nystrom_iw.shift.tables._population import Population
from nystrom_iw.shift.tables._scaling import scale
from nystrom_iw.shift.trust._estimates import HeldOut
from nystrom_iw.shift.trust._label_test import Slope, find_contradiction
from nystrom_iw.shift.trust._uncertainty import Estimates, Predictor, estimate
from nystrom_iw.weights._logistic import tilt_weights


class Fitted(NamedTuple):
    """What ``assess`` needs of a fit."""

    encodings: list[Encoding]
    region: SourceRegion
    predictor: Predictor
    kept: KeptRows
    report: ShiftReport


def target_fields(
    target: TargetSample, found: Estimates, *, is_vector: bool, is_stated: bool
) -> dict[str, Any]:
    """Return the fields of a report that speak of its target alone.

    ``is_vector`` tells whether ``y`` was one, and ``is_stated`` whether groups were.
    """
    mean = found.mean, found.mean_error
    notes = []
    if target.together and not is_stated:
        count = sizes(new_groups=round(1 / target.together))
        notes += [
            ("Groups", f"The target is taken to hold {count}; see target_groups.")
        ]
    return {
        "outside_share": target.outside_share,
        "estimated_error": found.error,
        "standard_error": found.standard_error,
        "constant_error": found.constant_error,
        "_mean": tuple(v.item() for v in mean) if is_vector else mean,
        "_notes": notes,
    }


def _weigh(fit: Fitted, population: Population) -> tuple[HeldOut, TargetSample]:
    """Weight the kept rows so that they resemble the ``population``."""
    source, rng = fit.kept.source(), np.random.default_rng(0)
    labeled = source, fit.kept.groups
    target = sample_target(population, labeled, fit.encodings, fit.region, rng)
    ours, theirs = (
        scale(
            encode_without_labels(table, fit.encodings).X,
            fit.region.scaling,
            compress=True,
        )
        for table in (source, take(population.columns, target.rows))
    )
    masses = fit.kept.masses.astype(np.float64)
    weights = tilt_weights(ours, masses, theirs, target.mass * min(target.size, 1e4))
    return fit.kept.held_out(fit.encodings, weights), target


def _test_labels(
    fit: Fitted, held: HeldOut, target: TargetSample, y: np.ndarray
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
    return find_contradiction(
        held, expected, implied, y[target.rows] / predictor.units, slopes
    )


def assess_rows(
    fit: Fitted, population: Population, n_rows: int, y: np.ndarray | None
) -> ShiftReport:
    """Report on a ``population`` of ``n_rows``. An unknown label is NaN."""
    held, target = _weigh(fit, population)
    old, masses = fit.report, fit.kept.masses[0].astype(np.float64)
    source = fit.kept.source(), masses, held.weights
    findings = describe_later_rows(
        old.feature_names, fit.encodings, fit.region, source, population
    )
    fields = target_fields(
        target,
        estimate(fit.predictor, held, target),
        is_vector=np.ndim(old.target_mean) == 0,
        is_stated=population.groups is not None,
    )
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
        n_target=n_rows,
        effective_sample_size=effective_size(weights),
        columns=[
            finding._asdict() | {"treatment": column["treatment"]}
            for finding, column in zip(findings, old.columns, strict=True)
        ],
        **fields,
    )
