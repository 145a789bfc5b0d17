"""Regression under covariate shift, with every setting chosen from the data."""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted
from tqdm import tqdm

from nystrom_iw.checks._arrays import check_features
from nystrom_iw.checks._options import RandomStateLike, check_rng
from nystrom_iw.estimators._base import Regressor, forget_fit
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._scalars import probability
from nystrom_iw.shift._assess import assess_rows
from nystrom_iw.shift._model import Method, ShiftFit, restore_fit, store_fit, upgrade
from nystrom_iw.shift._options import check_settings
from nystrom_iw.shift._report import OverlapWarning, ShiftReport
from nystrom_iw.shift._stages import fit_shift
from nystrom_iw.shift.fit._average import Term, evaluate_terms
from nystrom_iw.shift.overlap._gross import gross_fault
from nystrom_iw.shift.tables._data import RowValues, check_shift_data
from nystrom_iw.shift.tables._new_rows import answer_new_rows, read_batch
from nystrom_iw.shift.tables._not_data import blank_rows
from nystrom_iw.shift.tables._population import TargetRows
from nystrom_iw.shift.tables._reading import warn_of
from nystrom_iw.shift.tables._scaling import Scaling


class CovariateShiftKRR(Regressor):
    """Predict well on target rows, from labeled source rows and no settings.

    It takes a table as it comes, with text, categories, dates, durations and missing
    values; see :ref:`tables`. It estimates the importance weights, and learns a
    bandwidth for each feature.

    It then fits weighted Nyström regressions with two or three kernels, three
    flattening exponents and 21 regularization parameters. It estimates the target error
    of each by weighted leave-one-out, and averages those that it cannot tell from the
    best. In doubt, it favors less weighting.

    It never sees target labels, and assumes that p(y | x) is the same on both sides.
    The same held-out errors give intervals, and the report's estimates of the target's
    error and mean; see :ref:`trust`.

    On long tables it chooses on a sample, and then fits the winners to all rows. A long
    array may be a memory map or a Dask array, and is never loaded whole; see
    :ref:`cost-long`. Several columns of ``y`` share their kernels, whatever their
    units.

    Predictions stay within bounds that the labels plainly have. For labels of 0 and 1
    they are probabilities. ``assess`` reports on a subgroup or a later batch.

    Parameters
    ----------
    ratio : estimator, optional
        Estimates the weights from the scaled features, such as :class:`RuLSIF`. It is
        cloned. The default is :class:`ClassifierRatio`.
    powers : list of float in [0, 1], default=(0, 0.5, 1)
        The flattening exponents to try: a fit raises the weights to one of them.
    gammas : list of float or "paper", optional
        If given, the kernels are plain Gaussians with these values of gamma on the
        standardized features, in place of the learned ones.
    lams : list of float or "paper", optional
        The regularization parameters to try. By default, from 1e-9 to 10 times the
        kernel's mean diagonal.
    n_centers : int or "auto", default="auto"
        The most centers for each kernel. ``"auto"`` starts from 10 √n, but at least 600
        and at most 1,200. The leading fit gets more if they lower its estimated error,
        up to n / 6 and 4,000. The report says if it used them all.
    random_state : int, Generator or RandomState, optional
        The seed of every random choice.
    verbose : bool, default=False
        Whether to show a progress bar.

    Attributes
    ----------
    weights_ : ndarray of shape (n,)
        The importance weights of the source rows, with mean 1, before flattening.
    report_ : ShiftReport
        The diagnostics, choices and estimates. Print it, or call ``report_.plot()``.
    scaling_, terms_ : dict, and list of dict
        The arrays of the fitted function: the features' scaling, and one kernel
        expansion with a linear trend for each kernel in the average. The features are
        one for each column, in order, and then any that were derived from them.
        Their sum is then held within the labels' bounds, or made a probability.

    Warns
    -----
    OverlapWarning
        If the source rows cover the target rows poorly, or some target rows lie far
        outside them. It names the columns. ``predict`` and ``predict_interval`` issue
        it if a column of new rows is grossly unlike those of the fit.
    UserWarning
        If a column has two readings or none, or if some rows or labels are not data.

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
    >>> low, high = model.predict_interval(X_new, level=0.9).T
    >>> y_new = np.sin(2 * X_new[:, 0]) + rng.normal(0, 0.1, 200)
    >>> float(np.mean((low <= y_new) & (y_new <= high)).round(1))
    0.9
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a model of any release."""
        super().__setstate__(upgrade(state) if "report_" in state else state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        *,
        X_target: Any = None,
        weights: ArrayLike | None = None,
        groups: ArrayLike | None = None,
        target_weights: ArrayLike | None = None,
        target_groups: ArrayLike | int | None = None,
    ) -> Self:
        """Fit to labeled rows, for use on rows like those of ``X_target``.

        Parameters
        ----------
        X : array, or pandas, polars or pyarrow table, of shape (n, n_features)
            The source rows. An array may be a memory map or a Dask array.
        y : array of shape (n,) or (n, targets)
            Their labels: finite numbers, or yes and no. Rows are matched by position.
        X_target : array or table of shape (n_target, n_features)
            Unlabeled rows from where the model will be used. Required; with no shift,
            pass ``X`` again. Here and in every method, columns match by name, and one
            row may be a Series or a dict.
        weights : array of shape (n,), optional
            The importance weights, if you know them. They replace the estimate.
        groups : array of shape (n,), optional
            Labels of rows that are not independent, such as those of one recording.
            Errors are then estimated on five folds of whole groups, which takes longer.
        target_weights : array of shape (n_target,), optional
            How many units each target row stands for: a survey's design weights, or a
            census's counts. The weights, the fit, the intervals and the report then aim
            at that population. Whole numbers act as repeated rows in the estimates.
            But only real rows, or a census's counts, are evidence of a change.
        target_groups : array of shape (n_target,) or int, optional
            With ``groups``: each target row's group, or the number of equal groups.
            They count as new ones, so the standard errors include the variance between
            groups. By default the target is one group, unless some columns tell more.
        """
        forget_fit(self)
        rng = check_rng(self.random_state)
        settings = check_settings(self, rng, has_weights=weights is not None)
        target = TargetRows(X_target, target_weights, target_groups)
        data = check_shift_data(X, RowValues(y, weights, groups), target, rng)
        warn_of(data.doubts)
        with tqdm(desc="Estimating weights", disable=not self.verbose) as bar:
            fit = fit_shift(data, settings, rng, bar)
        self.n_features_in_, self._column_labels_ = len(data.source), data.labels
        if data.labels and all(isinstance(label, str) for label in data.labels):
            self.feature_names_in_ = np.array(data.labels, dtype=object)
        self._has_blank_rows_ = bool(blank_rows(data.source).any())
        self._y_shape = data.y.shape[1:]
        store_fit(self, fit)
        warn_of([fit.report.warning], OverlapWarning)
        return self

    def _answer(self, X: Any, method: Method, *, checks: bool = True) -> np.ndarray:
        """Apply a ``method`` to new rows, and warn of their doubts and faults."""
        fit = restore_fit(self)
        answer = partial(fit.in_blocks, method)
        with cores_for_blocks():
            values, sample, doubts = answer_new_rows(self, X, fit.formats, answer)
        warn_of(doubts, stacklevel=4)
        if checks:
            names = fit.report.feature_names
            faults = map(gross_fault, names, sample, fit.encodings, fit.profiles)
            warn_of([*filter(None, faults)], OverlapWarning, stacklevel=4)
        return values

    def _require(self, attribute: str, method: str) -> None:
        check_is_fitted(self)
        if getattr(self, attribute) is None:
            raise ValueError(
                "This model was saved by an earlier version, which did not keep what "
                f"{method} needs. To use {method}, refit it."
            )

    def predict(self, X: Any) -> np.ndarray:
        """Predict the label of each row of ``X``.

        The result is a NumPy array of shape (n,) or (n, targets), as ``y`` had.
        """
        check_is_fitted(self)
        if self._encodings_:
            values = self._answer(X, ShiftFit.predict)
        else:  # Saved by 0.1.0, whose features were the columns themselves.
            rows = check_features(self, X, reset=False)
            terms = [Term(**term) for term in self.terms_]
            values = evaluate_terms(rows, Scaling(**self.scaling_), terms)
        return values.reshape(len(values), *self._y_shape)

    def predict_interval(self, X: Any, *, level: float = 0.9) -> np.ndarray:
        """Return a lower and an upper end for each label.

        Over rows like those of ``X_target``, the label lies between them with a chance
        of about ``level``. That is an average over such rows, and it is approximate: it
        rests on the weights and on held-out errors; see :ref:`trust-intervals`. For
        rows that ``is_outside`` marks, the width is a guess.

        An interval always holds its prediction, and is wider where the errors are
        larger or the source is thin. It stays within the labels' bounds. For labels of
        0 and 1 it reaches one of them, or both. It is infinite only if the source has
        fewer than level / (1 − level) usable rows.

        Parameters
        ----------
        X : array or table of shape (n, n_features)
            The rows to predict.
        level : float in (0, 1), default=0.9
            The coverage to aim at, for each column of ``y`` by itself.

        Returns
        -------
        ndarray of shape (n, 2) or (n, targets, 2)
        """
        self._require("_intervals_", "predict_interval")
        level = probability(level, "level")
        ends = self._answer(X, partial(ShiftFit.intervals, level=level))
        return ends.reshape(len(ends), *self._y_shape, 2)

    def is_outside(self, X: Any) -> np.ndarray:
        """Return, for each row of ``X``, whether the prediction is an extrapolation.

        It is if a value lies past the source's range or in a hole of it, if a category
        or a missing value never occurred in the source, or if the values are ordinary
        but their combination is not. With no shift, that marks about 1% of rows.
        """
        self._require("_cover_", "is_outside")
        return self._answer(X, ShiftFit.is_outside, checks=False)

    def assess(
        self,
        X: Any,
        *,
        target_weights: ArrayLike | None = None,
        y: ArrayLike | None = None,
        target_groups: ArrayLike | int | None = None,
    ) -> ShiftReport:
        """Report on other rows, such as a subgroup or a later batch, with no refit.

        The source is weighted again, to resemble these rows. That takes one quick
        logistic regression, whatever ``ratio`` is, on at most 10,000 source rows that
        the model keeps; the others get weight 0. The model does not change. See
        :ref:`survey`.

        Parameters
        ----------
        X : array or table of shape (n, n_features)
            The rows, which play the part of ``X_target``.
        target_weights, target_groups : optional
            As in ``fit``, for these rows.
        y : array of shape (n,) or (n, targets), optional
            Their labels, with NaN where one is unknown. They are only tested: the
            report's ``warning`` says if they contradict the source's p(y | x).

        Returns
        -------
        ShiftReport
            The overlap, the mean label and the error to expect, for these rows. Its
            ``warning``, if any, is also issued as an ``OverlapWarning``.
        """
        self._require("_kept_", "assess")
        fit, target = restore_fit(self), TargetRows(X, target_weights, target_groups)
        population, labels, doubts = read_batch(self, fit.formats, target, y)
        warn_of(doubts)
        with cores_for_blocks():
            report = assess_rows(fit, population, labels)
        warn_of([report.warning], OverlapWarning)
        return report
