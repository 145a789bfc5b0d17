"""Kernel sections as vectors, and the projection onto a span of them as a matrix.

Finitely many kernel sections K_x span a finite-dimensional part of the RKHS. In an
orthonormal basis of that span a function is a vector, f(x) is a dot product, and an
operator is a matrix. Everything here follows the formulas to the letter and uses none
of the library's solvers, so that agreement with them is evidence. It costs cubic time.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nystrom_iw.theory._checks import as_array

_EPS = np.finfo(np.float64).eps


def coordinates(
    kernel: Callable[[np.ndarray, np.ndarray], ArrayLike], *tables: ArrayLike
) -> list[np.ndarray]:
    """Write the ``kernel``'s K_x, for each row x of the ``tables``, in one basis.

    Returns one matrix for each table, with K_x as its rows. The basis is orthonormal,
    so the dot product of two rows is K(x, x′). Pass all the points at which a function
    will be evaluated.

    Examples
    --------
    >>> from nystrom_iw.kernels import RBF
    >>> from nystrom_iw.theory import coordinates
    >>> train, test = coordinates(RBF(gamma=1.0), [[0.0], [1.0]], [[0.0]])
    >>> (test @ train.T).round(3)
    array([[1.   , 0.368]])
    """
    arrays = [as_array(table, "Each of tables", None, None) for table in tables]
    if len({array.shape[1] for array in arrays}) != 1:
        raise ValueError("tables must be one or more arrays with the same columns.")
    points, position = np.unique(np.vstack(arrays), axis=0, return_inverse=True)
    gram = as_array(kernel(points, points), "kernel", len(points), len(points))
    values, vectors = np.linalg.eigh(gram)
    if values[0] < -1e-8 * abs(values).max():
        raise ValueError("kernel is not positive semidefinite on these rows.")
    kept = values > 8 * _EPS * values[-1]
    features = (vectors[:, kept] * np.sqrt(values[kept]))[position.ravel()]
    return np.split(features, np.cumsum([len(array) for array in arrays])[:-1])


def orthonormal_basis(centers: ArrayLike) -> np.ndarray:
    """Return V, whose orthonormal columns span the rows of ``centers``.

    The rows are the coordinates of the centers' kernel sections, so ``centers`` is the
    paper's Z_m = U D V*. Repeated and dependent rows add no column.
    """
    _, values, right = np.linalg.svd(as_array(centers, "centers", None, None), False)
    # Coordinates are square roots of kernel values, and so is their rounding error.
    return right[values > np.sqrt(_EPS) * values.max(initial=0)].T


def projection(centers: ArrayLike) -> np.ndarray:
    """Return P_m = V V*, the projection onto the span of the rows of ``centers``."""
    V = orthonormal_basis(centers)
    return V @ V.T
