"""The Nyström fit to a tolerance, by preconditioned conjugate gradients.

The normal equations A c = b are never formed: a product with A is one pass over the
rows. The preconditioner comes with a matrix Q ⪯ A, so a residual r proves that the mean
squared error of the fitted values is at most rᵀQ⁻¹r. The last residual is computed
afresh in float64, so passes in float32 can cost time, but not accuracy. The steps
keep as many kernel values as a ``Cache`` has room for, which changes no result.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from nystrom_iw.core._basis import gram_matrix
from nystrom_iw.kernels import RBF, Kernel, Matern
from nystrom_iw.kernels._fast_blocks import is_faster_in_float32
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._memory import Cache
from nystrom_iw.runtime._table import ArrayTable, unit_of
from nystrom_iw.solvers._preconditioner import Preconditioner, precondition
from nystrom_iw.solvers._problem import Problem
from nystrom_iw.solvers._residual_pass import residual_pass

#: The sample has this many rows for each center, or this share of all if that is more.
_ROWS_PER_CENTER, _SMALLEST_SHARE = 4, 0.04
#: Float32 is tried if its rounding, magnified by P⁻¹, is below this.
_FLOAT32_NOISE = 1.0
#: A smaller tolerance is the direct solver's own.
_SMALLEST_TOL = 1e-7
#: The rounds of conjugate gradients that each precision gets, and their longest.
_ROUNDS, _MOST_STEPS = 2, 60
#: Below this, squares may have underflowed, and a bound proves nothing.
_SMALLEST_GOAL = 1e-250


def _dots(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->j", a, b)


def _sample_size(problem: Problem) -> float:
    m, n = len(problem.basis.centers), problem.table.n_rows
    return max(_ROWS_PER_CENTER * m, _SMALLEST_SHARE * n)


def _cost_of_value(kernel: Kernel, n_features: int) -> float:
    if isinstance(kernel, RBF):
        return 50 + 2 * n_features
    if isinstance(kernel, Matern):
        return 130 + 2 * n_features if kernel._has_closed_form() else 5000
    return 150 + 15 * n_features


def is_cheaper(problem: Problem, tol: float) -> bool:
    """Predict whether iterating beats the direct solver.

    Costs are counted for each kernel value, in operations of a matrix product. They are
    not timed, so that the same data always takes the same route.
    """
    (m, d), kernel = problem.basis.centers.shape, problem.kernel
    direct = (m if problem.is_plain else 2 * m) + _cost_of_value(kernel, d)
    one_pass = _cost_of_value(kernel, d) + 10 + 4 * len(problem.offset)
    passes = 3 + 3 * math.log10(1 / tol)
    saved = direct * (1 - _sample_size(problem) / problem.table.n_rows)
    return tol >= _SMALLEST_TOL and passes * one_pass < saved


def _float32_is_promising(problem: Problem, preconditioner: Preconditioner) -> bool:
    """Guess how far P⁻¹ magnifies the rounding of kernel values in float32."""
    if not is_faster_in_float32(problem.kernel):
        return False
    probes = np.random.default_rng(0).standard_normal((len(preconditioner.factor), 4))
    magnified = _dots(probes, preconditioner.solve(probes)).mean() / len(probes)
    noise = np.finfo(np.float32).eps * np.sqrt(problem.table.total_mass * magnified)
    return bool(noise < _FLOAT32_NOISE)


@dataclass(frozen=True)
class _State:
    """Coefficients, and for each column of the labels rᵀQ⁻¹r and what it must reach."""

    solution: np.ndarray
    residual: np.ndarray
    bound: np.ndarray
    goal: np.ndarray

    def is_met(self) -> np.ndarray:
        """Tell for each column whether the tolerance is proved."""
        in_range = (self.goal > _SMALLEST_GOAL) & np.isfinite(self.goal)
        return in_range & (self.bound <= self.goal) | ~self.residual.any(axis=0)


@dataclass
class _Iteration:
    """Conjugate gradients on one problem, with its passes over the rows counted."""

    problem: Problem
    ridge: np.ndarray
    preconditioner: Preconditioner
    tol: float
    #: The precision of the steps, and so of the values in the cache.
    dtype: type
    cache: Cache = field(default_factory=Cache)
    n_passes: int = 0

    def _pass(self, vector: np.ndarray, dtype: type, *, labels: bool) -> np.ndarray:
        problem, m = self.problem, len(self.ridge)
        # A Dask task may run on any worker, so it has nowhere to keep its values.
        is_kept = dtype == self.dtype and isinstance(problem.table, ArrayTable)
        self.n_passes += 1
        found = problem.total(
            residual_pass,
            solution=vector,
            offset=problem.offset if labels else None,
            dtype=dtype,
            cache=self.cache if is_kept else None,
            progress=problem.progress and f"{problem.progress}, pass {self.n_passes}",
        )
        found[:m] -= self.ridge @ vector[:m]
        return found

    def measure(self, solution: np.ndarray, dtype: type = np.float64) -> _State:
        """Compute the residual of ``solution`` from the rows."""
        found = self._pass(solution, dtype, labels=True)
        residual, squared_size = found[:-1], found[-1]
        # The exact fit may be smaller than this one by the error itself.
        goal = (self.tol / (1 + self.tol)) ** 2 * squared_size
        return _State(solution, residual, self.preconditioner.bound(residual), goal)

    def improve(self, state: _State) -> np.ndarray:
        """Run conjugate gradients, on all columns at once, to just past the goal."""
        solve, bound = self.preconditioner.solve, self.preconditioner.bound
        solution, residual = state.solution.copy(), state.residual
        direction = solve(residual)
        energy = _dots(residual, direction)
        for _ in range(_MOST_STEPS):
            if not (is_open := bound(residual) > 0.9 * state.goal).any():
                break
            image = -self._pass(direction, self.dtype, labels=False)[:-1]
            curvature = _dots(direction, image)
            if not np.all(curvature[is_open] > 0):
                break
            length = is_open * energy / np.where(is_open, curvature, 1)
            solution += length * direction
            residual = residual - length * image
            solved, last = solve(residual), np.where(is_open, energy, np.inf)
            energy = _dots(residual, solved)
            direction = solved + energy / last * direction
        return solution

    def run(self) -> np.ndarray | None:
        """Improve the sample's fit in rounds, each checked in float64."""
        state = self.measure(self.preconditioner.first_guess(), self.dtype)
        while True:
            for _ in range(_ROUNDS):
                new = self.measure(self.improve(state))
                if new.is_met().all():
                    return new.solution
                has_stalled = not np.all(new.is_met() | (new.bound < state.bound / 10))
                if has_stalled:
                    break
                state = new
            if self.dtype == np.float64:
                return None
            self.dtype, self.cache = np.float64, Cache()
            if has_stalled:  # The last round may have done harm, so it is dropped.
                state = self.measure(state.solution)


def solve_iteratively(problem: Problem, tol: float) -> np.ndarray | None:
    """Return coefficients that are proved to meet ``tol``, or else ``None``."""
    ridge = gram_matrix(problem.kernel, problem.basis.centers)
    ridge *= problem.lam
    preconditioner = precondition(problem, ridge, _sample_size(problem))
    if preconditioner is None:
        return None
    # The iteration squares the labels, so each column gets a unit near its size.
    unit = unit_of(abs(preconditioner.sides).max(axis=0))
    if np.any(unit != 1):
        table = problem.table.in_units(labels=unit)
        problem = problem._replace(table=table, offset=problem.offset / unit)
        preconditioner = preconditioner._replace(sides=preconditioner.sides / unit)
    # The large factorizations are done, and idle BLAS threads would slow each pass.
    with cores_for_blocks(), np.errstate(all="ignore"):
        quick = _float32_is_promising(problem, preconditioner)
        dtype = np.float32 if quick else np.float64
        solution = _Iteration(problem, ridge, preconditioner, tol, dtype).run()
    return None if solution is None else unit * solution


def solve_if_cheaper(problem: Problem, *, tol: float) -> np.ndarray | None:
    """Iterate to the tolerance, or return ``None`` if the direct solver does better."""
    return solve_iteratively(problem, tol) if is_cheaper(problem, tol) else None
