"""The protocol behind the paper's Table 1, for any pair of labeled tables."""

import time
import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import ShuffleSplit
from sklearn.preprocessing import StandardScaler

from nystrom_iw import NystromKRR, NystromKRRCV, RuLSIF, WeightedKRR
from nystrom_iw.checks._arrays import check_features, check_like_source, check_numbers
from nystrom_iw.checks._labels import require_rows
from nystrom_iw.checks._options import RandomStateLike, check_flag, check_rng
from nystrom_iw.runtime._extras import import_extra
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._scalars import positive_integer

if TYPE_CHECKING:
    from pandas import DataFrame

#: The share of the test rows that estimates the weights, and the fewest rows that do.
_SHARE, _FEWEST = 0.01, 20


class Comparison(NamedTuple):
    """One run of :func:`compare_methods`, with the data as the methods saw it."""

    #: Each method's test ``mse``, its seconds to ``train`` (the choice of centers
    #: included) and to ``predict``, its distinct centers ``m``, ``gamma`` and ``lam``.
    table: "DataFrame"
    #: The standardized training rows.
    X: np.ndarray
    #: Their labels.
    y: np.ndarray
    #: Their estimated weights.
    weights: np.ndarray
    #: The standardized test rows that were scored, and that the weights never saw.
    X_test: np.ndarray
    #: Their labels.
    y_test: np.ndarray


def compare_methods(
    X: ArrayLike,
    y: ArrayLike,
    X_test: ArrayLike,
    y_test: ArrayLike,
    *,
    n: int | None = None,
    n_centers: int = 1000,
    centers: str = "bless",
    gammas: ArrayLike | str | None = "paper",
    lams: ArrayLike | str | None = "paper",
    fit_intercept: bool = False,
    exact: bool = True,
    random_state: RandomStateLike = None,
) -> Comparison:
    """Run the protocol of the paper's Table 1 once, with constant baselines.

    It draws ``n`` training rows and standardizes by them. :class:`~nystrom_iw.RuLSIF`
    estimates weights from the inputs of 1% of the test rows (20 at least), and the
    other test rows are scored. One 70/30 split of the training rows chooses gamma and
    lam, once with the weights and once without. That search uses ``n_centers``
    pivoted centers, also for the exact methods, and is in no method's time.

    Parameters
    ----------
    X, y, X_test, y_test : array
        The labeled training and test rows. ``y_test`` serves only to score.
    n : int, optional
        The number of training rows to draw. By default, all are used.
    n_centers, centers
        As for :class:`~nystrom_iw.NystromKRR`. The default sampler is the paper's.
    gammas, lams
        As for :class:`~nystrom_iw.NystromKRRCV`. The defaults are the paper's grids.
        The table shows the choices, and a choice at a grid's end gets no warning.
    fit_intercept : bool, default=False
        Whether the fits have an intercept. The paper's have none.
    exact : bool, default=True
        Whether to run the two exact methods, which take 8n² bytes and most of the time.
    random_state : int, Generator or RandomState, optional
        The seed of every draw.

    Returns
    -------
    Comparison
        Its table has the rows ``constant`` (the training mean), ``KRR`` and
        ``Nyström``, and their weighted forms with the prefix ``W-``.

    Examples
    --------
    >>> from nystrom_iw.datasets import compare_methods, make_simulation
    >>> X, y, _, X_test, y_test = make_simulation(500, random_state=0)
    >>> run = compare_methods(X, y, X_test, y_test, n_centers=100, random_state=0)
    >>> list(run.table.index)
    ['constant', 'KRR', 'Nyström', 'W-constant', 'W-KRR', 'W-Nyström']
    """
    pandas = import_extra("pandas", "data")
    n_centers = positive_integer(n_centers, "n_centers")
    exact, rng = check_flag(exact, "exact"), check_rng(random_state)
    train, labels, unlabeled, test, test_labels = _draw(X, y, X_test, y_test, n, rng)
    if exact:
        require_memory(
            len(train) ** 2,
            what=f"The exact fit on {len(train):,} rows",
            advice="Lower n, or leave the exact methods out.",
        )
    seed = int(rng.integers(2**31))
    weights = RuLSIF(random_state=seed).fit(train, X_target=unlabeled).predict(train)
    if not weights.any():
        raise ValueError("X and X_test do not overlap: every estimated weight is 0.")
    form: dict[str, Any] = {"fit_intercept": fit_intercept, "normalize_weights": False}
    search = NystromKRRCV(
        gammas=gammas,
        lams=lams,
        cv=ShuffleSplit(1, test_size=0.3, random_state=seed),
        n_centers=n_centers,
        random_state=seed,
        **form,
    )
    results = {}
    for prefix, sample_weight in [("", None), ("W-", weights)]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            search.fit(train, labels, sample_weight)
        best: dict[str, Any] = {"gamma": search.gamma_, "lam": search.lam_, **form}
        models: dict[str, Any] = {"constant": DummyRegressor()}
        if exact:
            models["KRR"] = WeightedKRR(**best)
        models["Nyström"] = NystromKRR(
            n_centers=n_centers, centers=centers, random_state=seed, **best
        )
        for name, model in models.items():
            start = time.perf_counter()
            model.fit(train, labels, sample_weight)
            fitted = time.perf_counter()
            predictions = model.predict(test)
            results[prefix + name] = {
                "mse": np.mean((predictions - test_labels) ** 2),
                "train": fitted - start,
                "predict": time.perf_counter() - fitted,
                "m": len(getattr(model, "dual_coef_", [])),
                "gamma": getattr(model, "gamma", np.nan),
                "lam": getattr(model, "lam", np.nan),
            }
    table = pandas.DataFrame.from_dict(results, orient="index")
    return Comparison(table, train, labels, weights, test, test_labels)


def _draw(
    X: Any, y: Any, X_test: Any, y_test: Any, n: int | None, rng: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Return the training rows and labels, the unlabeled rows, and the scored ones."""
    train = check_features(RuLSIF(), X, reset=True, min_rows=_FEWEST)
    test = check_like_source(X_test, "X_test", X, min_rows=2 * _FEWEST)
    y, y_test = _labels(y, "y", len(train)), _labels(y_test, "y_test", len(test))
    n = len(train) if n is None else positive_integer(n, "n")
    if not _FEWEST <= n <= len(train):
        raise ValueError(
            f"n must be between {_FEWEST} and the {len(train):,} training rows, "
            f"got {n:,}."
        )
    drawn = rng.choice(len(train), n, replace=False)
    set_aside = max(_FEWEST, round(_SHARE * len(test)))
    unlabeled, scored = np.split(rng.permutation(len(test)), [set_aside])
    scaler = StandardScaler().set_output(transform="default")
    train = scaler.fit_transform(train[drawn].astype(np.float64))
    test = scaler.transform(test.astype(np.float64))
    return train, y[drawn], test[unlabeled], test[scored], y_test[scored]


def _labels(y: Any, name: str, n: int) -> np.ndarray:
    labels = check_numbers(y, name, matrix=False)
    require_rows(labels.shape, name, n, max_ndim=1)
    return labels.astype(np.float64)
