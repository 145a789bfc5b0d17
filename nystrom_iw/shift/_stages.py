"""``CovariateShiftKRR`` from top to bottom: ``fit_shift`` lists its stages."""

import numpy as np
from tqdm import tqdm

from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._pool import draw_seed, effective_size
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift._kept import keep_rows
from nystrom_iw.shift._model import ShiftFit
from nystrom_iw.shift._options import Settings
from nystrom_iw.shift._report import ShiftReport
from nystrom_iw.shift.fit._average import average_candidates
from nystrom_iw.shift.fit._candidates import candidates_footprint
from nystrom_iw.shift.fit._kernels import kernels_footprint, learn_families
from nystrom_iw.shift.fit._sample import Sample, draw_validation_set
from nystrom_iw.shift.fit._screening import CandidateGrid, center_budget, fit_candidates
from nystrom_iw.shift.fit._whole_source import find_whole_source
from nystrom_iw.shift.overlap._comparison import compare_tables
from nystrom_iw.shift.overlap._gross import learn_profile
from nystrom_iw.shift.overlap._target import sample_target
from nystrom_iw.shift.overlap._weights import find_weights
from nystrom_iw.shift.tables._copies import describe_repeats, merge_repeats
from nystrom_iw.shift.tables._data import ShiftData
from nystrom_iw.shift.tables._encoding import learn_encodings, most_features
from nystrom_iw.shift.trust._error_model import error_model_footprint
from nystrom_iw.shift.trust._intervals import calibrate
from nystrom_iw.shift.trust._uncertainty import learn_judge, target_fields
from nystrom_iw.weights._logistic import classifier_footprint


def fit_shift(
    data: ShiftData, settings: Settings, rng: np.random.Generator, bar: tqdm
) -> ShiftFit:
    """Run the stages, from the user's columns to the report."""
    _require_room(data, settings)

    distinct = merge_repeats(data)
    with cores_for_blocks():
        encoded = learn_encodings(distinct, rng)
    encodings, units = encoded.encodings, distinct.units

    weights = find_weights(settings, data, distinct, encoded)
    with cores_for_blocks():
        comparison = compare_tables(data, distinct, encoded, weights.of_distinct, rng)
        region, labeled = comparison.region, (distinct.source, distinct.groups)
        target = sample_target(data.population, labeled, encodings, region, rng)

    bar.set_description_str("Learning kernels")
    sample = Sample(
        X=encoded.features.X,
        y=distinct.y,
        weights=weights.of_distinct,
        counts=distinct.source_copies.counts,
        groups=distinct.groups,
        is_scored=encoded.is_scored,
        scaling=encoded.scaling,
    )
    whole = find_whole_source(data, distinct, encoded, weights.of_all)
    independent = sample.one_of_each_group() if distinct.join else sample
    with cores_for_blocks():
        ties = encoded.features.ties
        families = learn_families(independent, ties, settings.gammas, rng)
    plan = [(family, settings.powers.tolist()) for family in families]
    first, most = center_budget(len(sample.y), settings.n_centers)
    grid = CandidateGrid(plan, settings.lams, first, most)
    validation = draw_validation_set(sample, rng)
    candidates = fit_candidates(validation, grid, whole, rng, bar)

    with cores_for_blocks():
        average = average_candidates(validation, candidates, target.X, units)
        predictor, held = learn_judge(validation, average, data.all_labels, units, rng)
        calibration = calibrate(held)
        if data.weights is not None:  # Flattened, they would not be doubly robust.
            given = validation.mass * validation.scored.weights
            held = held._replace(weights=given / given.sum()) if given.any() else held
        fields = target_fields(predictor, held, target, is_vector=data.y.ndim == 1)
    kept = keep_rows(data, distinct, encodings, validation, held, draw_seed(rng))
    profiles = list(map(learn_profile, data.source, data.population.columns, encodings))
    report = ShiftReport(
        weights=data.in_place(weights.of_all),
        n_target=data.population.n_rows,
        effective_sample_size=effective_size(weights.of_all),
        usual_outside_share=comparison.usual_share,
        columns=comparison.columns,
        repeats=describe_repeats(data, distinct),
        candidates=[choice._asdict() for choice in average.choices],
        center_budget=most,
        feature_names=data.names,
        relevance=np.bincount(encoded.features.owners, average.relevance),
        **fields,
    )
    return ShiftFit(
        data.formats, encodings, profiles, region, predictor, calibration, kept, report
    )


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
