"""Regression under covariate shift in one call."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted
from tqdm import tqdm

from nystrom_iw.estimators._base import forget_fit
from nystrom_iw.inputs._arrays import (
    check_features,
    check_groups,
    check_like_source,
    check_targets,
)
from nystrom_iw.inputs._grids import check_candidates
from nystrom_iw.inputs._options import RandomStateLike, check_n_centers, check_rng
from nystrom_iw.shift import _overlap as shift_inputs
from nystrom_iw.shift._candidates import (
    Average,
    Sample,
    collapse,
    evaluate_term,
    fit_average,
    learn_families,
)
from nystrom_iw.shift._columns import fit_scaling, scale
from nystrom_iw.shift._report import OverlapWarning, ShiftReport
from nystrom_iw.solvers._held_out import grouped_standard_error
from nystrom_iw.utils._threads import cores_for_blocks, rows_per_block
from nystrom_iw.weights._overlap import effective_size, outside_share

#: With over twice this many rows, a sample of this size picks the finalists.
_SCREENING_ROWS = 5000
_FINALISTS = 3
#: ``n_centers="auto"`` is 10 √n, within these limits.
_FEWEST_CENTERS, _MOST_CENTERS = 600, 1200


class CovariateShiftKRR(MultiOutputMixin, RegressorMixin, BaseEstimator):
    """Predict well on target rows, from labeled source rows and no settings.

    It scales the features, estimates the importance weights, and learns a length scale
    for each feature. It then fits weighted Nyström regressions with four kernels, three
    strengths of weighting and 21 penalties, estimates the target error of each by
    weighted leave-one-out, and averages those that it cannot tell from the best. In
    doubt, it favors less weighting. It never sees target labels, and assumes that
    p(y | x) is the same on both sides.

    Past 10,000 rows, a sample picks three kernels and strengths to fit on all rows. A
    feature more than one range's width outside the range seen in ``fit`` is clipped.
    Several columns of ``y`` share one choice, by their mean error, so give them
    comparable units or fit them one at a time.

    Parameters
    ----------
    ratio : estimator, optional
        Estimates the weights from the scaled features, such as :class:`RuLSIF`. It is
        cloned. The default is :class:`ClassifierRatio`.
    powers : list of float in [0, 1], default=(0, 0.5, 1)
        The strengths of weighting to try: a fit uses the weights to this power.
    gammas : list of float or "paper", optional
        If given, the kernels are plain Gaussians with these values of gamma on the
        standardized features, in place of the learned ones.
    lams : list of float or "paper", optional
        The penalties. By default, from 1e-9 to 10 times the kernel's mean diagonal.
    n_centers : int or "auto", default="auto"
        The most centers for each kernel. ``"auto"`` is a budget of 10 √n, but at least
        600 and at most 1,200; the report says if the leading kernels used it up.
    random_state : int, Generator or RandomState, optional
        The seed of every random choice.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    weights_ : ndarray of shape (n,)
        The importance weights of the source rows, with mean 1, before any power.
    report_ : ShiftReport
        The diagnostics and the choices. Print it, or call ``report_.plot()``.
    scaling_, terms_ : dict, and list of dict
        The arrays of the fitted function: the features' scaling, and one kernel
        expansion with a linear trend for each kernel in the average.

    Warns
    -----
    OverlapWarning
        If the source rows cover the target rows poorly.

    Examples
    --------
    >>> import numpy as np
    >>> from nystrom_iw import CovariateShiftKRR
    >>> rng = np.random.default_rng(0)
    >>> X, X_new = rng.normal(0, 1, (300, 2)), rng.normal(0.5, 0.7, (200, 2))
    >>> y = np.sin(2 * X[:, 0]) + rng.normal(0, 0.1, 300)
    >>> model = CovariateShiftKRR(random_state=0).fit(X, y, X_target=X_new)
    >>> model.score(X_new, np.sin(2 * X_new[:, 0])) > 0.99
    True
    >>> round(model.report_.estimated_error, 2)  # The variance of the noise.
    0.01
    """

    def __init__(
        self,
        *,
        ratio: Any = None,
        powers: ArrayLike = (0, 0.5, 1),
        gammas: ArrayLike | str | None = None,
        lams: ArrayLike | str | None = None,
        n_centers: int | str = "auto",
        random_state: RandomStateLike = None,
        verbose: bool = False,
    ) -> None:
        self.ratio = ratio
        self.powers = powers
        self.gammas = gammas
        self.lams = lams
        self.n_centers = n_centers
        self.random_state = random_state
        self.verbose = verbose

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "report_")

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        X_target: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Fit to labeled rows, for use on rows like those of ``X_target``.

        Parameters
        ----------
        X, y : arrays of shapes (n, n_features), and (n,) or (n, targets)
            The source rows and their labels.
        X_target : array of shape (n_target, n_features)
            Unlabeled rows from where the model will be used. Required; with no shift,
            pass ``X`` again.
        weights : array of shape (n,), optional
            The importance weights, if you know them. They replace the estimate.
        groups : array of shape (n,), optional
            Labels of rows that are not independent, such as those of one recording.
            Errors are then estimated on five folds of whole groups, which takes longer.
        """
        forget_fit(self)
        powers = shift_inputs.check_powers(self.powers)
        gammas = check_candidates(self.gammas, "gammas")
        lams = check_candidates(self.lams, "lams")
        n_centers = check_n_centers(self.n_centers)
        rng = check_rng(self.random_state)
        source = check_features(self, X, reset=True, min_rows=2)
        labels = check_targets(y, len(source))
        if X_target is None:
            raise ValueError(
                "X_target is required: pass unlabeled rows from where the model will "
                "be used, or X again if there is no shift."
            )
        target = check_like_source(X_target, "X_target", X, min_rows=2)
        codes = check_groups(groups, len(source))
        scaling = fit_scaling(source, target)
        with tqdm(desc="Estimating weights", disable=not self.verbose) as bar:
            ours, theirs = scale(source, scaling), scale(target, scaling)
            ratios, beyond = shift_inputs.importance_weights(
                weights, self.ratio, ours, theirs, rng
            )
            unit = np.abs(labels).max() or 1.0  # Keeps squared errors within float64.
            columns = labels.reshape(len(source), -1) / unit
            sample = Sample(
                source, columns, ratios, np.ones(len(source)), codes, scaling
            )
            sample = shift_inputs.without_copies(sample)
            outside = outside_share(scale(sample.X, scaling), theirs, beyond, rng)
            bar.set_description_str("Learning kernels")
            with cores_for_blocks(n_centers or _MOST_CENTERS):
                families = learn_families(sample, gammas, rng)
                plan = [(family, power) for family in families for power in powers]
                average, budget = _search(sample, plan, lams, n_centers, rng, bar)

        self.weights_, self.scaling_, self.terms_ = ratios, scaling, collapse(average)
        for term in self.terms_:
            term.update(
                {key: unit * term[key] for key in ("coef", "slopes", "intercept")}
            )
        self._y_shape = labels.shape[1:]
        names = getattr(X, "columns", [f"x{j}" for j in range(source.shape[1])])
        self.report_ = ShiftReport(
            weights=ratios,
            n_target=len(target),
            effective_sample_size=effective_size(ratios),
            outside_share=outside,
            center_budget=budget,
            **_findings(
                average, sample.take(average.rows), unit, list(map(str, names))
            ),
        )
        if self.report_.warning:
            warnings.warn(self.report_.warning, OverlapWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the predictions, of shape (n,) or (n, targets), as ``y`` had."""
        check_is_fitted(self)
        rows = check_features(self, X, reset=False)
        step = rows_per_block(rows.shape[1], entries=2**20)
        values = [
            sum(
                evaluate_term(rows[i : i + step], self.scaling_, t) for t in self.terms_
            )
            for i in range(0, len(rows), step)
        ]
        return np.concatenate(values).reshape(len(rows), *self._y_shape)


def _search(
    sample: Sample,
    plan: list[Any],
    lams: np.ndarray | None,
    n_centers: int | None,
    rng: np.random.Generator,
    bar: Any,
) -> tuple[Average, int]:
    """Return the average of the plan's fits or finalists, and the centers' limit."""
    n = len(sample.X)
    budget = n_centers or int(np.clip(10 * np.sqrt(n), _FEWEST_CENTERS, _MOST_CENTERS))
    screen = n > 2 * _SCREENING_ROWS and len(plan) > _FINALISTS
    bar.set_description_str("Fitting candidates", refresh=False)
    bar.reset(total=len(plan) + screen * _FINALISTS)
    fit = partial(fit_average, lams=lams, rng=rng, tick=bar.update)
    if screen:
        rows = rng.permutation(n)[:_SCREENING_ROWS]
        # These rows keep the sample from having no weight, or only one group.
        needed = [*np.argsort(sample.weights)[-2:]]
        if sample.groups is not None:
            needed += [sample.groups.argmin(), sample.groups.argmax()]
        part = sample.take(np.union1d(rows, needed))
        trial = fit(part, plan, n_centers=min(budget, _FEWEST_CENTERS))
        plan = [
            plan[i] for i in np.sort(trial.errors.min(axis=1).argsort()[:_FINALISTS])
        ]
    return fit(sample, plan, n_centers=budget), budget


def _findings(
    average: Average, scored: Sample, unit: float, names: list[str]
) -> dict[str, Any]:
    """Return the report's fields on choices and errors, in the labels' units."""
    candidates, shares, errors, _, weights, losses = average
    choices, relevance = [], np.zeros(len(names))
    square = float(unit) * float(unit)
    for (family, power, path, _), share, error in zip(
        candidates, shares, errors, strict=True
    ):
        choices.append(
            {
                "kernel": family.name,
                "gamma": float(family.gammas.mean()),
                "power": float(power),
                "lam": float(path.lams[error.argmin()]),
                "n_centers": len(path.basis.centers),
                "error": square * float(error.min()),
                "share": float(share.sum()),
            }
        )
        relevance += share.sum() * family.gammas / (family.gammas.sum() or 1)
    error, y = float(weights @ losses), scored.y
    spread = float(np.linalg.norm(weights * (losses - error)))
    if scored.groups is not None:
        sums = (np.bincount(scored.groups, v) for v in (weights, weights * losses))
        spread = float(grouped_standard_error(*sums))
    return {
        "candidates": sorted(choices, key=lambda choice: -choice["share"]),
        "feature_names": names,
        "relevance": relevance,
        "estimated_error": square * error,
        "standard_error": square * spread,
        "constant_error": square * float(np.mean(weights @ np.square(y - weights @ y))),
    }
