"""Fit the Nyström estimator by the cheapest route that is accurate enough.

In turn: conjugate gradients, if a tolerance is given; the representer form, refined
if need be; and the operator form.
"""

from functools import partial

import numpy as np
from scipy.linalg import LinAlgError

from nystrom_iw.core._basis import Basis, require_finite
from nystrom_iw.core._cholesky import not_positive_definite
from nystrom_iw.core._expansion import Expansion
from nystrom_iw.core._normal_equations import normal_equations, sums_footprint
from nystrom_iw.core._nystrom import solve_operator_form
from nystrom_iw.core._trace_error import (
    Bounds,
    bounds_from_plain,
    bounds_from_whitened,
    trace,
)
from nystrom_iw.kernels import Kernel
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._table import Table, unit_of
from nystrom_iw.runtime._wording import sizes
from nystrom_iw.solvers._iterative import solve_if_cheaper
from nystrom_iw.solvers._problem import Problem
from nystrom_iw.solvers._refinement import plain_is_promising, solve_and_refine


def fit_nystrom(
    table: Table,
    kernel: Kernel,
    basis: Basis,
    *,
    lam: float,
    fit_intercept: bool,
    tol: float | None = None,
    progress: str | None = None,
) -> tuple[Expansion, Bounds]:
    """Minimize the objective over the span of ``basis``, in the candidates' order.

    Returns the fitted function, and bounds on the trace error of its centers.
    """
    (m, d), offset = basis.centers.shape, table.mean() * fit_intercept
    size = sizes(centers=m, features=d, label_columns=len(offset))
    require_memory(
        sums_footprint(table.n_rows, m, d, len(offset)) + (2 * m * m if tol else 0),
        what=f"A Nyström fit with {size}",
        advice="Lower n_centers, or fit fewer columns of y at a time.",
    )
    # Dividing the masses and λ by one number leaves the fit as it is.
    if (unit := float(unit_of(max(table.total_mass, lam)))) != 1:
        table, lam = table.in_units(mass=unit), lam / unit
    plain = plain_is_promising(basis, lam)
    problem = Problem(table, kernel, basis, lam, offset, fit_intercept, plain, progress)
    solution = solve_if_cheaper(problem, tol=tol) if tol else None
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
        if (solution := solve_and_refine(problem, sums)) is not None:
            return solution, bounds_from_plain(table, kernel, basis, sums)
        del sums
    sums = require_finite(equations(whitener=basis.whitener))
    solution = solve_operator_form(sums, basis, lam)
    return solution, bounds_from_whitened(table, kernel, basis, sums)
