"""The Nyström estimator in its representer form, f = Σ cⱼ k(centerⱼ, ·).

Its normal equations (K_nmᵀ M K_nm + λ K_mm) c = K_nmᵀ M y take one symmetric product
a block, but as they stand ("plain") they square the condition number. Their rounding
error is estimated, and they are accepted, refined, or replaced by the operator form:
the same equations in an orthonormal basis ("whitened"), which cost twice as much and
are conditioned like the exact fit.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import LinAlgError, cho_solve

from nystrom_iw.core._basis import Basis, gram_matrix, require_finite
from nystrom_iw.core._cholesky import cholesky, not_positive_definite
from nystrom_iw.core._expansion import Expansion
from nystrom_iw.core._leftover import (
    Bounds,
    bounds_from_plain,
    bounds_from_whitened,
    trace,
)
from nystrom_iw.core._statistics import (
    Problem,
    normal_equations,
    residual_pass,
    sums_footprint,
)
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._table import Table, unit_of
from nystrom_iw.runtime._wording import sizes

_EPS = np.finfo(np.float64).eps
#: The error, relative to the fitted values, at which a plain solution is accepted.
_TOLERANCE = 1e-8
_MAX_REFINEMENTS = 6


def fit_nystrom(
    table: Table,
    kernel: Kernel,
    basis: Basis,
    *,
    lam: float,
    fit_intercept: bool,
    shortcut: Callable[[Problem], np.ndarray | None] | None = None,
    progress: str | None = None,
) -> tuple[Expansion, Bounds]:
    """Minimize the objective over the span of ``basis``, in the candidates' order.

    Returns the fitted function, and bounds on the trace error of its centers.
    ``shortcut`` is another solver to try first. It may decline, by returning ``None``.
    """
    (m, d), offset = basis.centers.shape, table.mean() * fit_intercept
    size = sizes(centers=m, features=d, label_columns=len(offset))
    require_memory(
        sums_footprint(table.n_rows, m, d, len(offset)) + 2 * m * m * bool(shortcut),
        what=f"A Nyström fit with {size}",
        advice="Lower n_centers, or fit fewer columns of y at a time.",
    )
    # Dividing the masses and λ by one number leaves the fit as it is.
    if (unit := float(unit_of(max(table.total_mass, lam)))) != 1:
        table, lam = table.in_units(mass=unit), lam / unit
    plain = _plain_is_promising(basis, lam)
    problem = Problem(table, kernel, basis, lam, offset, fit_intercept, plain, progress)
    solution = shortcut(problem) if shortcut else None
    if solution is None:
        try:
            solution, (lower, upper) = _solve_directly(problem)
        except LinAlgError:
            raise not_positive_definite(unit * lam) from None
    else:
        lower, upper = -np.inf, trace(table, kernel, basis)
    order = np.argsort(basis.positions)
    intercept = offset + solution[m:].sum(axis=0)
    expansion = Expansion(basis.centers[order], solution[order], intercept)
    return expansion, Bounds(unit * lower, unit * upper)


def _solve_directly(problem: Problem) -> tuple[np.ndarray, Bounds]:
    """Return the coefficients, and bounds on the trace error."""
    table, kernel, basis, lam, *_ = problem
    equations = partial(problem.total, normal_equations, progress=problem.progress)
    if problem.is_plain:
        sums = require_finite(equations())
        if (solution := _solve_plain(problem, sums)) is not None:
            return solution, bounds_from_plain(table, kernel, basis, sums)
        del sums
    sums = require_finite(equations(whitener=basis.whitener))
    solution = _solve_whitened(sums, basis, lam)
    return solution, bounds_from_whitened(table, kernel, basis, sums)


def _plain_is_promising(basis: Basis, lam: float) -> bool:
    """Guess from the pivots whether a plain pass is worth trying.

    A pivot δ gives the plain system an eigenvalue near δ (λ + δ / m). A wrong guess
    costs time, never accuracy.
    """
    pivots = np.square(basis.factor.diagonal())
    shares = pivots / pivots[0]
    smallest = shares * (lam / pivots[0] + shares / len(shares))
    return bool(_EPS * np.sum(1 / smallest) < 0.1)


def _solve_plain(problem: Problem, sums: np.ndarray) -> np.ndarray | None:
    """Solve the plain normal equations, or return None if rounding has spoiled them."""
    gram, lam = gram_matrix(problem.kernel, problem.basis.centers), problem.lam
    size, m = len(sums), len(gram)
    system, sides = sums[:, :size].copy(), sums[:, size:]
    system[:m, :m] += lam * gram
    scale = np.sqrt(system.diagonal())[:, None]
    try:
        solve = partial(cho_solve, (cholesky(system), True), check_finite=False)
    except LinAlgError:
        return None
    solution = solve(sides)

    def largest_value(coefficients: np.ndarray) -> np.ndarray:
        values = gram @ coefficients[:m] + coefficients[m:].sum(axis=0)
        return np.abs(values).max(axis=0)

    # Entry (i, j) of the system is off by about eps·scaleᵢ·scaleⱼ. Random vectors of
    # that size show by what share a solve is wrong, and how far f may be off anywhere.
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


def _solve_whitened(sums: np.ndarray, basis: Basis, lam: float) -> np.ndarray:
    """Solve the normal equations of an orthonormal basis, where the ridge is lam I."""
    size, m = len(sums), len(basis.centers)
    system = sums[:, :size].copy()
    system[range(m), range(m)] += lam
    solution = cho_solve((cholesky(system), True), sums[:, size:], check_finite=False)
    solution[:m] = basis.whitener @ solution[:m]
    return solution
