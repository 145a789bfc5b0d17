"""Estimate the rounding error of the representer form, and remove it if possible.

Forming the equations squares the condition number. Iterative refinement computes the
residual afresh from the rows, without the damaged matrix, and solves for a correction.
"""

from functools import partial

import numpy as np
from scipy.linalg import LinAlgError, cho_solve

from nystrom_iw.core._basis import Basis, gram_matrix
from nystrom_iw.core._nystrom import solve_representer_form
from nystrom_iw.solvers._problem import Problem
from nystrom_iw.solvers._residual_pass import residual_pass

_EPS = np.finfo(np.float64).eps
#: The error, relative to the fitted values, at which a solution is accepted.
_TOLERANCE = 1e-8
_MAX_REFINEMENTS = 6


def plain_is_promising(basis: Basis, lam: float) -> bool:
    """Guess from the pivots whether the representer form is worth trying.

    A pivot δ gives its matrix an eigenvalue near δ (λ + δ / m). A wrong guess costs
    time, never accuracy.
    """
    pivots = np.square(basis.factor.diagonal())
    relative = pivots / pivots[0]
    smallest = relative * (lam / pivots[0] + relative / len(relative))
    return bool(_EPS * np.sum(1 / smallest) < 0.1)


def solve_and_refine(problem: Problem, sums: np.ndarray) -> np.ndarray | None:
    """Solve the representer form, or return None if rounding has spoiled it."""
    gram, lam = gram_matrix(problem.kernel, problem.basis.centers), problem.lam
    size, m = len(sums), len(gram)
    try:
        solution, factor = solve_representer_form(sums, gram, lam)
    except LinAlgError:
        return None
    solve = partial(cho_solve, (factor, True), check_finite=False)

    def largest_value(coefficients: np.ndarray) -> np.ndarray:
        values = gram @ coefficients[:m] + coefficients[m:].sum(axis=0)
        return np.abs(values).max(axis=0)

    # Entry (i, j) of the matrix is off by about eps·scaleᵢ·scaleⱼ. Random vectors of
    # that size show the relative error of a solve, and how far f may be off anywhere.
    diagonal = sums.diagonal() + np.pad(lam * gram.diagonal(), (0, size - m))
    scale = np.sqrt(diagonal)[:, None]
    probes = scale * np.random.default_rng(0).standard_normal((size, 4))
    responses = solve(probes)
    contraction = _EPS * np.sum(probes * responses, axis=0).max()
    if not contraction < 0.1:
        return None
    squared_norms = np.abs(np.sum(responses[:m] * (gram @ responses[:m]), axis=0))
    reach = np.sqrt(squared_norms * gram.diagonal().max()) + abs(responses[m:]).sum(0)
    allowed = _TOLERANCE * largest_value(solution)
    errors = _EPS * reach.max() * np.hypot.reduce(scale * solution, axis=0)
    if np.all(errors <= allowed):
        return solution

    for _ in range(_MAX_REFINEMENTS):
        gradient = problem.total(residual_pass, solution=solution)[:-1]
        gradient[:m] -= lam * (gram @ solution[:m])
        step = solve(gradient)
        solution += step
        if np.all(min(100 * contraction, 1) * largest_value(step) <= allowed):
            return solution
    return None
