"""The Nyström estimator, f = Σ cⱼ k(centerⱼ, ·), in the book's two forms.

Both take the ``sums`` [FᵀMF, FᵀMy] of ``_normal_equations``, and give one function.
If F ends with a column of ones, the solution ends with the unpenalized intercept.
``solvers._nystrom_fit`` chooses between the forms.
"""

import numpy as np
from scipy.linalg import cho_solve

from nystrom_iw.core._basis import Basis
from nystrom_iw.core._cholesky import cholesky


def solve_representer_form(
    sums: np.ndarray, K_mm: np.ndarray, lam: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve (K_nmᵀ M K_nm + λ K_mm) c = K_nmᵀ M y, given the sums for F = K_nm.

    Returns c, and the matrix's Cholesky factor. This form is the cheaper one, but it
    loses digits when centers are close and λ is small.
    """
    size, m = len(sums), len(K_mm)
    matrix, right_side = sums[:, :size].copy(), sums[:, size:]
    matrix[:m, :m] += lam * K_mm
    factor = cholesky(matrix)
    return cho_solve((factor, True), right_side, check_finite=False), factor


def solve_operator_form(sums: np.ndarray, basis: Basis, lam: float) -> np.ndarray:
    """Solve (V* Σ_w V + λ I) a = V* S* M_w y, and return the coefficients c of Va.

    The sums are those for F = SV = K_nm T, where the whitener T turns the centers into
    an orthonormal basis. They cost twice as much, but no eigenvalue is below λ.
    """
    size, m = len(sums), len(basis.centers)
    matrix, right_side = sums[:, :size].copy(), sums[:, size:]
    matrix[range(m), range(m)] += lam
    solution = cho_solve((cholesky(matrix), True), right_side, check_finite=False)
    solution[:m] = basis.whitener @ solution[:m]
    return solution
