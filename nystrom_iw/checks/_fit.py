"""The arrays that a ``fit`` takes, checked once."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from nystrom_iw.checks._arrays import check_features, check_like_source, is_dask_array
from nystrom_iw.checks._frames import warn_if_misaligned
from nystrom_iw.checks._labels import check_mass, check_targets
from nystrom_iw.kernels import Custom
from nystrom_iw.runtime._table import ArrayTable, Table
from nystrom_iw.runtime._threads import row_blocks


def check_table(
    estimator: BaseEstimator, X: Any, y: Any, sample_weight: Any, *, normalize: bool
) -> tuple[ArrayTable, int]:
    """Return weighted training rows in memory, and the number of dimensions of y."""
    rows = check_features(estimator, X, reset=True)
    warn_if_misaligned(X, y=y, sample_weight=sample_weight)
    targets = check_targets(y, len(rows))
    mass = check_mass(sample_weight, len(rows), normalize=normalize)
    return ArrayTable(rows, targets.reshape(len(rows), -1), mass), targets.ndim


def check_table_in_place(
    estimator: BaseEstimator, X: Any, y: Any, sample_weight: Any, *, normalize: bool
) -> tuple[Table, int]:
    """Do as :func:`check_table`, but leave a Dask array's chunks where they are."""
    if is_dask_array(X):
        from nystrom_iw.checks._chunks import check_dask_table

        return check_dask_table(estimator, X, y, sample_weight, normalize=normalize)
    return check_table(estimator, X, y, sample_weight, normalize=normalize)


def check_gram(gram: np.ndarray) -> Custom:
    """Return a precomputed Gram matrix as a kernel between the numbers of its rows."""
    rule = "With kernel='precomputed', X is the training rows' Gram matrix. It must be"
    if gram.shape[0] != gram.shape[1]:
        raise ValueError(f"{rule} square, but it has shape {gram.shape}.")
    tolerance = 1e-5 * abs(float(gram.max()))
    for rows in row_blocks(len(gram), 64):
        if not np.allclose(gram[rows], gram[:, rows].T, rtol=0, atol=tolerance):
            raise ValueError(f"{rule} symmetric, but X[i, j] differs from X[j, i].")
    return Custom(lambda A, B: gram[A.astype(np.intp), B.T.astype(np.intp)])


def check_samples(estimator: BaseEstimator, X: Any, X_target: Any) -> list[np.ndarray]:
    """Return the source's rows and the target's, from which weights are estimated."""
    source = check_features(estimator, X, reset=True, min_rows=2)
    return [source, check_like_source(X_target, "X_target", X, min_rows=2)]
