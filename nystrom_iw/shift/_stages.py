"""``CovariateShiftKRR`` from top to bottom: ``fit_shift`` lists its stages."""

from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._pool import draw_seed, effective_size
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift._assess import target_fields
from nystrom_iw.shift._kept import KeptRows, keep_rows
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift._sample import Sample
from nystrom_iw.shift.fit._average import Average, average_candidates
from nystrom_iw.shift.fit._budget import center_budget
from nystrom_iw.shift.fit._candidates import candidates_footprint
from nystrom_iw.shift.fit._kernels import kernels_footprint, learn_families
from nystrom_iw.shift.fit._screening import CandidateGrid, fit_candidates
from nystrom_iw.shift.fit._validation_set import draw_validation_set
from nystrom_iw.shift.fit._whole_source import find_whole_source
from nystrom_iw.shift.overlap._comparison import Comparison, compare_tables
from nystrom_iw.shift.overlap._gross import ColumnProfile, learn_profile
from nystrom_iw.shift.overlap._region import SourceRegion
from nystrom_iw.shift.overlap._target import TargetSample, sample_target
from nystrom_iw.shift.overlap._weights import Weights, find_weights
from nystrom_iw.shift.tables._copies import (
    DistinctData,
    describe_repeats,
    merge_repeats,
)
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import (
    Encoded,
    Encoding,
    learn_encodings,
    most_features,
)
from nystrom_iw.shift.trust._error_model import error_model_footprint
from nystrom_iw.shift.trust._intervals import Calibration, calibrate
from nystrom_iw.shift.trust._uncertainty import (
    Estimates,
    Predictor,
    estimate,
    learn_judge,
)
from nystrom_iw.weights._logistic import classifier_footprint


class Settings(NamedTuple):
    """The checked options of ``CovariateShiftKRR``, with ``None`` for a default."""

    ratio: Any
    has_default_ratio: bool
    powers: np.ndarray
    gammas: np.ndarray | None
    lams: np.ndarray | None
    n_centers: int | None


class ShiftFit(NamedTuple):
    """The fitted function, and what was found on the way."""

    encodings: list[Encoding]
    profiles: list[ColumnProfile]
    region: SourceRegion
    predictor: Predictor
    calibration: Calibration
    kept: KeptRows
    report: ShiftReport


def fit_shift(
    data: ShiftData, settings: Settings, rng: np.random.Generator, bar: tqdm
) -> ShiftFit:
    """Run the stages, from the user's columns to the report."""
    _require_room(data, settings)

    distinct = merge_repeats(data)
    with cores_for_blocks():
        encoded = learn_encodings(distinct, rng)
    encodings, units = encoded.encodings, distinct.units

    weights = find_weights(
        data, distinct, encoded, settings.ratio, is_default=settings.has_default_ratio
    )
    with cores_for_blocks():
        comparison = compare_tables(data, distinct, encoded, weights.of_distinct, rng)
        region, labeled = comparison.region, (distinct.source, distinct.groups)
        target = sample_target(data.population, labeled, encodings, region, rng)

    bar.set_description_str("Learning kernels")
    sample = _labeled_sample(distinct, encoded, weights)
    whole = find_whole_source(data, distinct, encoded, weights.of_all)
    with cores_for_blocks():
        grid = _learn_grid(sample, distinct, encoded, settings, rng)
    validation = draw_validation_set(sample, rng)
    candidates = fit_candidates(validation, grid, whole, rng, bar)

    with cores_for_blocks():
        average = average_candidates(validation, candidates, target.X, units)
        predictor, held = learn_judge(validation, average, data.all_labels, units, rng)
        calibration = calibrate(held)
        if data.weights is not None:  # Flattened, they would not be doubly robust.
            given = validation.mass * validation.scored.weights
            held = held._replace(weights=given / given.sum()) if given.any() else held
        found = estimate(predictor, held, target)
    kept = keep_rows(data, distinct, encodings, validation, held, draw_seed(rng))
    profiles = list(map(learn_profile, data.source, data.population.columns, encodings))
    report = _write_report(
        data, distinct, encoded, weights, comparison, grid, target, average, found
    )
    return ShiftFit(encodings, profiles, region, predictor, calibration, kept, report)


def _require_room(data: ShiftData, settings: Settings) -> None:
    """Refuse at once what the largest stage could not hold."""
    n, n_target, d = len(data.y), len(data.target[0].values), most_features(data.source)
    columns, (m, most) = data.y.size // n, center_budget(n, settings.n_centers)
    n_kernels = 3 if settings.gammas is None else len(settings.gammas)
    n_lams = len(tuned.RELATIVE_LAMS if settings.lams is None else settings.lams)
    n_powers = len(settings.powers)
    stages = [
        classifier_footprint(n, n_target, d) if data.weights is None else 0,
        kernels_footprint(n, d) if settings.gammas is None else 0,
        candidates_footprint(n, d, columns, m, n_kernels, n_powers, n_lams)
        + error_model_footprint(min(max(n, n_target), tuned.SCORED_ROWS), d, columns),
        candidates_footprint(n, d, columns, most, 1, 1, n_lams) if most > m else 0,
    ]
    size = sizes(
        rows=n, features=len(data.source), label_columns=columns, centers=min(most, n)
    )
    require_memory(
        (2 * n + 3 * n_target) * d + max(stages),
        what=f"CovariateShiftKRR with {size}",
        advice="Fit fewer columns of y at a time, reduce the features (by PCA, for "
        "example), lower n_centers, or use NystromKRR, which needs far less.",
    )


def _labeled_sample(
    distinct: DistinctData, encoded: Encoded, weights: Weights
) -> Sample:
    return Sample(
        X=encoded.features.X,
        y=distinct.y,
        weights=weights.of_distinct,
        counts=distinct.source_copies.counts,
        groups=distinct.groups,
        is_scored=encoded.is_scored,
        scaling=encoded.scaling,
    )


def _learn_grid(
    sample: Sample,
    distinct: DistinctData,
    encoded: Encoded,
    settings: Settings,
    rng: np.random.Generator,
) -> CandidateGrid:
    """Learn the kernels, on rows that no join has multiplied, and list what to try."""
    independent = sample.one_of_each_group() if distinct.join else sample
    ties = encoded.features.ties
    families = learn_families(independent, ties, settings.gammas, rng)
    return CandidateGrid(
        plan=[(family, sorted(settings.powers)) for family in families],
        lams=settings.lams,
        budget=center_budget(len(sample.y), settings.n_centers),
    )


def _write_report(
    data: ShiftData,
    distinct: DistinctData,
    encoded: Encoded,
    weights: Weights,
    comparison: Comparison,
    grid: CandidateGrid,
    target: TargetSample,
    average: Average,
    found: Estimates,
) -> ShiftReport:
    """Gather what the stages found."""
    is_vector, is_stated = data.y.ndim == 1, data.population.groups is not None
    usual_share = comparison.usual_share + 3 / len(distinct.y) - 3 / len(data.y)
    all_weights = weights.of_all
    if not data.is_data.all():
        all_weights = np.zeros(len(data.is_data))
        all_weights[data.is_data] = weights.of_all / data.is_data.mean()
    return ShiftReport(
        weights=all_weights,
        n_target=data.n_target,
        effective_sample_size=effective_size(weights.of_all),
        usual_outside_share=usual_share,
        columns=[finding._asdict() for finding in comparison.findings],
        repeats=describe_repeats(data, distinct),
        candidates=[choice._asdict() for choice in average.choices],
        center_budget=grid.budget.most,
        feature_names=data.names,
        relevance=np.bincount(encoded.features.owners, average.relevance),
        **target_fields(target, found, is_vector=is_vector, is_stated=is_stated),
    )
