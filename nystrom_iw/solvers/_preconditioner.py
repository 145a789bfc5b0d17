"""The normal equations of a sample of rows, factored, as a stand-in for those of all.

With each row's mass divided by its chance, the sample's sums S estimate the table's. So
P = S + λK is close to the table's matrix A. And if no chance is below μ, then
Q = μS + λK ⪯ A, whichever rows were drawn.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cho_solve, solve_triangular

from nystrom_iw.core._basis import require_finite
from nystrom_iw.core._cholesky import cholesky
from nystrom_iw.core._normal_equations import normal_equations
from nystrom_iw.solvers._problem import Problem
from nystrom_iw.solvers._thinning import Thinning, thin, thinning


class Preconditioner(NamedTuple):
    """The factors of P and Q, in an orthonormal basis if there is a ``whitener``."""

    factor: np.ndarray
    floor: np.ndarray
    whitener: np.ndarray | None
    #: The sample's right sides, in that basis.
    sides: np.ndarray

    def _coefficients(self, sides: np.ndarray) -> np.ndarray:
        solved = cho_solve((self.factor, True), sides, check_finite=False)
        if self.whitener is not None:
            solved[: len(self.whitener)] = self.whitener @ solved[: len(self.whitener)]
        return solved

    def first_guess(self) -> np.ndarray:
        """Return the fit to the sample."""
        return self._coefficients(self.sides)

    def _in_basis(self, residual: np.ndarray) -> np.ndarray:
        if self.whitener is None:
            return residual
        m = len(self.whitener)
        return np.vstack([self.whitener.T @ residual[:m], residual[m:]])

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """Return P⁻¹ ``residual``."""
        return self._coefficients(self._in_basis(residual))

    def bound(self, residual: np.ndarray) -> np.ndarray:
        """Return rᵀQ⁻¹r for each column r, which is at least rᵀA⁻¹r."""
        sides = self._in_basis(residual)
        half = solve_triangular(self.floor, sides, lower=True, check_finite=False)
        return np.square(half).sum(axis=0)


def _sampled_equations(
    X: np.ndarray, y: np.ndarray, mass: np.ndarray, *, plan: Thinning, **options: Any
) -> np.ndarray:
    rows, chances = thin(X, mass, options["centers"].mean(axis=0), plan)
    return normal_equations(X[rows], y[rows], mass[rows] / chances, **options)


def precondition(
    problem: Problem, ridge: np.ndarray, size: float
) -> Preconditioner | None:
    """Factor the equations of about ``size`` rows, unless rounding has spoiled them.

    ``ridge`` is λ K_mm.
    """
    m, plan = len(ridge), thinning(problem.table, size)
    whitener = None if problem.is_plain else problem.basis.whitener
    label = problem.progress and f"{problem.progress}, on a sample"
    sums = problem.total(
        _sampled_equations, plan=plan, whitener=whitener, progress=label
    )
    system, sides = np.hsplit(require_finite(sums), [len(sums)])
    factors = []
    for multiple in 1, plan.per_row:
        matrix = multiple * system
        if problem.is_plain:
            matrix[:m, :m] += ridge
        else:
            matrix[range(m), range(m)] += problem.lam
        try:
            factors.append(cholesky(matrix))
        except LinAlgError:
            return None
    return Preconditioner(factors[0], factors[1], whitener, sides.copy())
