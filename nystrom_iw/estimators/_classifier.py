"""Importance weights from a classifier that tells target rows from source rows."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from nystrom_iw.checks._arrays import rows_to_predict
from nystrom_iw.checks._fit import check_samples
from nystrom_iw.checks._frames import is_pandas
from nystrom_iw.checks._options import RandomStateLike, check_rng
from nystrom_iw.estimators._base import InputTags, forget_fit
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._threads import row_blocks, rows_per_block
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.weights._balance import few_rows, odds_factor, warn_if_bad
from nystrom_iw.weights._logistic import (
    MOST_ROWS,
    classifier_footprint,
    default_classifier,
)

_LIKELY_CAUSE = (
    "The classifier may memorize its rows, or miss the shift: regularize it, "
    "standardize its inputs, or try another."
)


class ClassifierRatio(InputTags):
    """Estimate p_target / p_source from a classifier's odds.

    By Bayes' rule, the odds that a row of the pooled samples is a target row are the
    density ratio times the ratio of the samples' sizes. This still works with dozens of
    features, where :class:`RuLSIF` fails. ``fit`` warns if the weights miss the target.

    Parameters
    ----------
    classifier : scikit-learn classifier with ``predict_proba``, optional
        It is cloned. It must be calibrated, and must not memorize the rows, as a deep
        forest does. If ``X`` is a pandas or polars frame, it gets one with the same
        names, of floats. The default standardizes the features and picks, by
        cross-validated log loss, the regularization of a logistic regression and its
        inputs: the features, those and their squares, or Gaussian kernel sections. It
        learns from at most 10,000 rows of each sample.
    random_state : int, Generator or RandomState, optional
        The seed of the default classifier, and of a given one that has none.

    Attributes
    ----------
    classifier_ : classifier
        The fitted classifier. Class 1 is the target.
    prior_odds_ : float
        The number of target rows that it saw, over the number of source rows. If a
        given classifier reweights or resamples its classes, this is corrected for it.

    Examples
    --------
    >>> import numpy as np
    >>> from nystrom_iw import ClassifierRatio
    >>> rng = np.random.default_rng(0)
    >>> X, X_new = rng.normal(size=(1000, 20)), rng.normal(size=(500, 20))
    >>> X_new[:, 0] += 1
    >>> weights = ClassifierRatio(random_state=0).fit(X, X_target=X_new).predict(X)
    >>> bool(np.corrcoef(np.log(weights), X[:, 0])[0, 1] > 0.9)
    True
    """

    #: The library whose frames the classifier takes, or None for arrays.
    _frames_: Any = None

    def __init__(
        self, *, classifier: Any = None, random_state: RandomStateLike = None
    ) -> None:
        self.classifier = classifier
        self.random_state = random_state

    @contextmanager
    def _environment(self) -> Iterator[None]:
        """Give the default classifier arrays, and hold the BLAS for its small products.

        A user's classifier may count on the user's settings, and so keeps them.
        """
        if self.classifier is None:
            with config_context(transform_output="default"), cores_for_blocks():
                yield
        else:
            yield

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classifier_")

    def fit(self, X: ArrayLike, y: None = None, *, X_target: ArrayLike) -> Self:
        """Estimate the ratio of the target's density to the source's.

        Parameters
        ----------
        X, X_target : arrays of shape (n, n_features) and (n_target, n_features)
            The source rows and the target rows.
        y : None
            Ignored.
        """
        forget_fit(self)
        given = self.classifier
        if given is not None and (
            isinstance(given, type) or not hasattr(given, "predict_proba")
        ):
            raise ValueError(
                "classifier must be an instance of a scikit-learn classifier with "
                f"predict_proba, got {given!r}."
            )
        rng = check_rng(self.random_state)
        samples = check_samples(self, X, X_target)
        (n, d), n_target = samples[0].shape, len(samples[1])
        require_memory(
            classifier_footprint(n, n_target, d)
            if given is None
            else (n + n_target) * d,
            what=f"ClassifierRatio on {sizes(rows=n + n_target, features=d)}",
            advice="Use fewer features, or a sample of the rows.",
        )
        if given is None:
            samples = [s[rng.permutation(len(s))[:MOST_ROWS]] for s in samples]
        pooled = np.vstack(samples, dtype=np.float64)
        is_target = np.repeat([0, 1], [len(sample) for sample in samples])
        seed = int(rng.integers(2**31))
        if given is None:
            with self._environment():
                classifier = default_classifier(pooled, is_target, seed)
        else:
            classifier = clone(given)
            for name, value in classifier.get_params().items():
                if name.rpartition("__")[2] == "random_state" and value is None:
                    classifier.set_params(**{name: seed})
            is_polars = nw.dependencies.is_polars_dataframe(X)
            if hasattr(self, "feature_names_in_") and (is_polars or is_pandas(X)):
                self._frames_ = "polars" if is_polars else "pandas"
        self.prior_odds_ = len(samples[1]) / len(samples[0])
        with self._environment():
            classifier = classifier.fit(self._as_input(pooled), is_target)
        rows = few_rows(samples)
        ratios = [self._ratio(classifier, [r]) for r in rows]
        factor = 1.0 if given is None else odds_factor(ratios, is_target.mean())
        self.prior_odds_ *= factor
        self.classifier_ = classifier
        warn_if_bad(self, rows, [r / factor for r in ratios], 0, _LIKELY_CAUSE)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """Return the estimated ratio at each row of ``X``, finite and not negative."""
        check_is_fitted(self, "classifier_")
        return self._ratio(self.classifier_, rows_to_predict(self, X))

    def _as_input(self, rows: np.ndarray) -> Any:
        if self._frames_ is None:
            return rows
        names = list(self.feature_names_in_)
        return nw.from_numpy(rows, names, backend=self._frames_).to_native()

    def _ratio(self, classifier: Any, blocks: Iterable[np.ndarray]) -> np.ndarray:
        step = rows_per_block(self.n_features_in_ + 100, entries=2**21)
        with self._environment():
            chances = [
                classifier.predict_proba(self._as_input(rows[block].astype(np.float64)))
                for rows in blocks
                for block in row_blocks(len(rows), step)
            ]
        source, target = np.vstack(chances).T.astype(np.float64)
        return target / np.maximum(source, 1e-12) / self.prior_odds_
