"""The full estimator in its representer form, f = Σ cᵢ k(xᵢ, ·) over all the rows."""

import numpy as np
from scipy.linalg import LinAlgError, cho_solve

from nystrom_iw.core._basis import checked_diagonal, gram_matrix
from nystrom_iw.core._cholesky import cholesky, not_positive_definite
from nystrom_iw.core._expansion import Expansion
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._wording import sizes


def regularized_factor(
    kernel: Kernel,
    X: np.ndarray,
    mass: np.ndarray,
    lam: float,
    *,
    what: str,
    advice: str,
    beside: int = 0,
) -> np.ndarray:
    """Return the lower factor of M^½ K M^½ + lam I, using one n x n matrix in all.

    ``what`` and ``advice`` word the refusal when that matrix, with ``beside`` more
    numbers, does not fit.
    """
    require_memory(len(X) ** 2 + X.size + beside, what=what, advice=advice)
    X = np.asarray(X, dtype=np.float64)
    checked_diagonal(kernel, X)
    system = gram_matrix(kernel, X, upper=True)
    root = np.sqrt(mass)
    system *= root
    system *= root[:, None]
    system.flat[:: len(X) + 1] += lam
    try:
        return cholesky(system)
    except LinAlgError:
        raise not_positive_definite(lam) from None


def fit_exact(
    X: np.ndarray,
    y: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    *,
    lam: float,
    fit_intercept: bool,
) -> Expansion:
    """Solve (M^½ K M^½ + lam I) a = M^½ (y − b), and return c = M^½ a.

    This symmetric form never divides by a weight. The intercept's first-order
    condition is Σ cᵢ = 0, which one more right-hand side settles.
    """
    rows = np.flatnonzero(mass)
    size = sizes(rows=len(rows), features=X.shape[1], label_columns=y.shape[1])
    factor = regularized_factor(
        kernel,
        X[rows],
        mass[rows],
        lam,
        what=f"The exact fit on {size}",
        advice="Use NystromKRR, which needs no n x n matrix.",
        beside=X.size + 5 * y.size,
    )
    root = np.sqrt(mass[rows])[:, None]
    intercept = mass @ y / mass.sum() if fit_intercept else np.zeros(y.shape[1])
    sides = np.hstack([root, root * (y[rows] - intercept)])
    solved = root * cho_solve((factor, True), sides, check_finite=False)
    of_one, of_y = solved[:, :1], solved[:, 1:]
    correction = of_y.sum(axis=0) / of_one.sum() if fit_intercept else 0.0
    coefficients = np.zeros(y.shape)
    coefficients[rows] = of_y - of_one * correction
    return Expansion(np.array(X, np.float64), coefficients, intercept + correction)
