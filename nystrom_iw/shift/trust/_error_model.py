"""How large the error is, row by row.

Within the source this is learned from the held-out residuals: their size depends on the
prediction, on the distance from other rows, and on each feature. Outside it nothing can
be learned, and a rule of thumb adds a doubt.
"""

from typing import NamedTuple

import numpy as np

from nystrom_iw.shift import _constants as tuned
from nystrom_iw.shift.fit._sample import Sample
from nystrom_iw.shift.overlap._region import Novelty
from nystrom_iw.shift.tables._scaling import scale
from nystrom_iw.shift.trust._log_linear import fit_log_linear, typical_size
from nystrom_iw.shift.trust._neighbors import Neighbors, distances, nearby_predictions

# Saved models rely on these values, as on the factors in ``_terms`` and ``_doubt``.
#: The most separate regressions for the columns of the labels.
_MOST_REGRESSIONS = 8
#: The log size is piecewise linear between these values of a feature, or a prediction.
_KNOTS, _PREDICTION_KNOTS = (-1, 0, 1), (-1.2, -0.6, 0, 0.6, 1.2)
#: A kernel interpolates over this distance, however dense the source.
_SHORT = 0.2


class Layout(NamedTuple):
    """What turns a row and its prediction into the terms of the log size."""

    features: np.ndarray
    #: For each column of the labels: predictions turn logarithmic at center ± knee.
    center: np.ndarray
    knee: np.ndarray
    #: Nine source rows in ten are within this distance of their neighbors.
    usual: float


class ErrorModel(NamedTuple):
    """The root mean square error as a function of the row."""

    neighbors: Neighbors
    layout: Layout
    #: One row for each regression, and the limits of its log size.
    coef: np.ndarray
    limits: np.ndarray
    #: For each column of the labels: the error at log size 0, and the labels' variance.
    sizes: np.ndarray
    variances: np.ndarray


class Variances(NamedTuple):
    """The two parts of each row's expected squared error, of shape (n, targets)."""

    learned: np.ndarray
    doubt: np.ndarray


def _bends(values: np.ndarray, knots: tuple[float, ...]) -> np.ndarray:
    return np.column_stack([2 * values, *(np.abs(values - knot) for knot in knots)])


def _terms(
    X: np.ndarray,
    predictions: np.ndarray,
    distance: np.ndarray,
    layout: Layout,
    columns: np.ndarray,
) -> np.ndarray:
    """Return the terms for these ``columns`` of the labels. The first is constant.

    A term's size is its freedom under the ridge, so the many features get less each.
    """
    offsets = (predictions[:, columns] - layout.center[columns]) / layout.knee[columns]
    return np.column_stack(
        [
            np.ones(len(X)),
            4 * np.log(0.2 + distance / layout.usual),
            1.5 * _bends(np.arcsinh(offsets).mean(axis=1), _PREDICTION_KNOTS),
            _bends(X[:, layout.features], _KNOTS) / np.sqrt(len(layout.features)),
        ]
    )


def _sharing_columns(n_targets: int) -> list[np.ndarray]:
    return np.array_split(np.arange(n_targets), min(n_targets, _MOST_REGRESSIONS))


def error_model_footprint(n_rows: int, n_features: int, n_targets: int) -> int:
    """Bound the numbers held at once to learn or evaluate the model on ``n_rows``."""
    terms = 4 * min(n_features, tuned.SIZE_FEATURES) + 8
    blocks = 4 * min(2**19, n_rows * tuned.NEIGHBOR_ROWS)
    return n_rows * (4 * terms + 3 * n_features + 10 * n_targets + 50) + blocks


def fit_error_model(
    scored: Sample,
    residuals: np.ndarray,
    weights: np.ndarray,
    relevance: np.ndarray,
    rng: np.random.Generator,
) -> tuple[ErrorModel, np.ndarray]:
    """Learn the model, and return it with its held-out spreads for ``scored`` rows.

    Under ``weights``, their mean square is that of the residuals. The weights add up
    to 1, and so does the features' ``relevance``.
    """
    X, y = scale(scored.X, scored.scaling, compress=True), scored.y
    predictions, groups = y - residuals, np.arange(len(y))
    if scored.groups is not None and np.ptp(scored.groups):
        groups = np.unique(scored.groups, return_inverse=True)[1]
    folds = rng.permutation(groups.max() + 1)[groups] % tuned.SIZE_FOLDS
    kept = rng.permutation(len(y))[: tuned.NEIGHBOR_ROWS]
    factors = np.sqrt(relevance + tuned.EVEN_SHARE * (1 / len(relevance) - relevance))
    neighbors = Neighbors(factors, X[kept] * factors, predictions[kept])
    distance = distances(X, neighbors, (groups, groups[kept]))

    typical = typical_size(np.abs(residuals))
    center = np.median(predictions, axis=0)
    # Leaving a row out moves a nearly constant fit away from that row's label. A knee
    # on the scale of such moves would give the label away.
    knee = 2 * np.median(np.abs(predictions - center), axis=0) + typical
    layout = Layout(
        np.argsort(-relevance, kind="stable")[: tuned.SIZE_FEATURES],
        center,
        knee,
        max(float(np.quantile(distance, 0.9)), 1e-2),
    )
    coef, limits, shapes = [], [], np.empty(y.shape)
    for columns in _sharing_columns(y.shape[1]):
        terms = _terms(X, predictions, distance, layout, columns)
        relative = np.mean(np.abs(residuals[:, columns]) / typical[columns], axis=1)
        fit = fit_log_linear(terms[:, 1:], relative, folds)
        coef.append(np.append(fit.intercept, fit.coef))
        limits.append([fit.held_out.min(), fit.held_out.max() + tuned.HEADROOM])
        shapes[:, columns] = np.exp(fit.held_out)[:, None]
    sizes = np.sqrt((weights @ residuals**2) / (weights @ shapes**2))
    model = ErrorModel(
        neighbors, layout, np.array(coef), np.array(limits), sizes, y.var(axis=0)
    )
    return model, sizes * shapes


def _doubt(
    learned: np.ndarray, steps: np.ndarray, distance: np.ndarray, model: ErrorModel
) -> np.ndarray:
    """Return the variance to add outside the source. It is a guess, not an estimate.

    Half of the step from the nearest rows' prediction may be wrong, and the truth may
    wander off with the distance, by up to two of the labels' standard deviations. A
    precise fit does not fail at once, so at first the doubt is a few times its error.
    The factors were set on tables that the benchmarks do not use.
    """
    usual = model.layout.usual
    beyond = np.maximum(distance**2 - usual**2, 0)[:, None]
    guess = steps**2 / 4 + model.variances * np.minimum(beyond + 2 * beyond**3, 4)
    most = 3 * np.maximum(distance / max(usual, _SHORT), 1)[:, None] ** 4
    return learned / 4 + np.minimum(guess, most * learned)


def error_variances(
    X: np.ndarray, predictions: np.ndarray, novelty: Novelty, model: ErrorModel
) -> Variances:
    """Return the expected squared errors of scaled rows with these ``predictions``."""
    distance = distances(X, model.neighbors)
    learned, doubt = np.zeros((2, *predictions.shape))
    regressions = _sharing_columns(predictions.shape[1]), model.coef, model.limits
    for columns, coef, limits in zip(*regressions, strict=True):
        logs = _terms(X, predictions, distance, model.layout, columns) @ coef
        shape = np.exp(np.clip(logs, *limits))[:, None]
        learned[:, columns] = np.square(model.sizes[columns] * shape)
    far = novelty.is_far
    steps = predictions[far] - nearby_predictions(X[far], model.neighbors)
    doubt[far] = _doubt(learned[far], steps, distance[far], model)
    shares = model.variances / (model.variances.sum() or 1)
    return Variances(learned, doubt + np.outer(novelty.lost_variance, shares))
