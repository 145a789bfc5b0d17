"""Replace many weighted rows on the circle by a few that give the same spline fit.

A spline kernel of even decay p is, between two neighboring centers, a polynomial of
degree p. So the objective sees the rows of such an arc only through their weighted
moments up to degree 2p, and Gauss's quadrature matches those with p + 1 rows. Their
labels are the values of the arc's least-squares polynomial, which changes the objective
by a constant. A rate study then costs O(n + m³) a fit in place of O(n m²).
"""

import numpy as np
from scipy.sparse import csc_array

#: An arc is left alone if the spread of its next orthogonal polynomial, as a share of
#: the arc's length, is below this: a few rows then carry nearly all of its mass.
_DEGENERATE = 1e-3


def condense(
    x: np.ndarray, y: np.ndarray, mass: np.ndarray, knots: np.ndarray, degree: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return points, labels and masses with the same fit on the span of ``knots``.

    Points count modulo 1, and ``y`` has shape (n, targets).
    """
    x, edges = x % 1, np.unique(np.r_[0.0, knots % 1, 1.0])
    lengths, size = np.diff(edges), degree + 1
    arc = np.minimum(np.searchsorted(edges, x, side="right"), len(lengths)) - 1
    t = (x - edges[arc]) / lengths[arc]
    # One entry a column, so a product reads the rows in order, and nothing is sorted.
    columns = np.arange(len(x) + 1)
    weigh = csc_array((mass, arc, columns), shape=(len(lengths), len(x)))
    total = weigh @ np.ones(len(x))
    sound = (np.bincount(arc, minlength=len(total)) > 2 * size) & (total > 0)
    divisor = np.where(sound, total, 1)

    # Stieltjes's recurrence for each arc's orthonormal polynomials, all arcs at once.
    jacobi = np.zeros((len(total), size, size))
    coefficients = np.empty((len(total), size, y.shape[1]))
    before, now, spread = np.zeros(len(x)), np.ones(len(x)), np.zeros(len(total))
    for k in range(size):
        project = csc_array((mass * now, weigh.indices, weigh.indptr), weigh.shape)
        coefficients[:, k] = project @ y / divisor[:, None]
        jacobi[:, k, k] = mean = project @ (t * now) / divisor
        if k < degree:
            before, now = now, (t - mean[arc]) * now - spread[arc] * before
            spread = np.sqrt(weigh @ (now * now) / divisor)
            sound &= spread > _DEGENERATE
            jacobi[:, k + 1, k] = spread
            now *= (sound / np.where(sound, spread, 1))[arc]

    # Golub and Welsch: entry k of an eigenvector is the kth polynomial at that node,
    # times entry 0, whose square is the node's share of the mass.
    nodes, vectors = np.linalg.eigh(jacobi[sound])
    first = vectors[:, 0]
    labels = np.einsum("akn,akt->ant", vectors, coefficients[sound]) / first[:, :, None]
    points = edges[:-1][sound, None] + lengths[sound, None] * nodes
    kept = np.flatnonzero(~sound[arc])
    return (
        np.append(points, x[kept]),
        np.vstack([labels.reshape(-1, y.shape[1]), y[kept]]),
        np.append(total[sound, None] * first**2, mass[kept]),
    )
