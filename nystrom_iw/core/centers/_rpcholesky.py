"""Centers by blocked randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber).

Each pivot is drawn in proportion to the weighted kernel's residual diagonal: a row's
mass times its squared distance from the span of the centers so far. Pivoting works on
a pool of a few rows for each center, so its cost does not grow with n.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from nystrom_iw.core._basis import (
    DEPENDENT,
    checked_diagonal,
    inverse_transpose,
    pivoted_cholesky,
    tie_breakers,
)
from nystrom_iw.kernels import Kernel
from nystrom_iw.kernels._fast_blocks import block_filler
from nystrom_iw.runtime._blas import cores_for_blocks
from nystrom_iw.runtime._memory import require_memory
from nystrom_iw.runtime._pool import draw_pool, draw_seed
from nystrom_iw.runtime._row_keys import gather_repeats, mostly_repeats
from nystrom_iw.runtime._threads import for_each_block

_POOL_ROWS_PER_CENTER = 5
_SMALLEST_POOL = 2000
_BLOCK = 192
#: A drawn row is skipped if the other pivots of its block reduce its residual to this
#: share. It would nearly repeat them, and may be drawn again later.
_NOVELTY = 0.25


class _Factorization:
    """A partial Cholesky factorization of a pool's kernel matrix."""

    def __init__(self, X: np.ndarray, kernel: Kernel, capacity: int) -> None:
        self.X, self.kernel = X, kernel
        self.diagonal = checked_diagonal(kernel, X)
        self.residuals = self.diagonal.copy()
        self.factor = np.empty((len(X), capacity))
        self.pivots = np.empty(0, dtype=np.intp)

    def eliminate(self, proposals: np.ndarray, novelty: float) -> None:
        """Take the proposed rows as pivots, but for those that nearly repeat others."""
        proposals = proposals[self.residuals[proposals] > 0]
        if not len(proposals):
            return
        rank = len(self.pivots)
        points, known = self.X[proposals], self.factor[proposals, :rank]
        tilt = tie_breakers(len(proposals))
        norms = np.sqrt(self.residuals[proposals]) * tilt
        block = (self.kernel(points, points) - known @ known.T) / np.outer(norms, norms)
        np.fill_diagonal(block, tilt**-2)
        order, lower = pivoted_cholesky(block, novelty)
        kept = order[: lower.shape[1]]
        room = self.factor.shape[1] - rank
        self.pivots = np.append(self.pivots, proposals[kept[:room]])
        if len(kept) >= room:
            return  # The last block's columns, the dearest of all, are never read.
        whitener = inverse_transpose(lower[: len(kept)] * norms[kept, None])
        fill, known = block_filler(self.kernel, points[kept]), known[kept]

        def extend(rows: slice) -> None:
            columns = np.empty((rows.stop - rows.start, len(kept)))
            fill(self.X[rows], None, columns)
            columns -= self.factor[rows, :rank] @ known.T
            columns = columns @ whitener
            self.factor[rows, rank : rank + len(kept)] = columns
            self.residuals[rows] -= np.einsum("ij,ij->i", columns, columns)

        for_each_block(extend, len(self.X), len(kept), height=1024)
        self.residuals[self.pivots] = 0
        self.residuals[self.residuals <= DEPENDENT * self.diagonal] = 0


def _pivot(
    X: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    n_forced: int,
    size: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return up to ``size`` pivots, beginning with the first ``n_forced`` rows."""
    state = _Factorization(X, kernel, size)
    for forced in np.array_split(np.arange(n_forced), 1 + n_forced // _BLOCK):
        state.eliminate(forced, 1e-6)
    while (rank := len(state.pivots)) < size:
        energy = mass * state.residuals
        if not energy.any():
            break
        # Early pivots change the residual most, so blocks grow with the rank.
        # The last block draws spare rows, so that no small blocks must follow.
        count = min(max(rank // 2, 4), max(rank // 4, _BLOCK), 2 * (size - rank))
        proposals = rng.choice(len(X), size=count, p=energy / energy.sum())
        firsts = np.unique(proposals, return_index=True)[1]
        state.eliminate(proposals[np.sort(firsts)], _NOVELTY)
    return state.pivots


def rpcholesky(
    X: np.ndarray,
    mass: np.ndarray,
    kernel: Kernel,
    *,
    lam: float,
    sizes: Sequence[int],
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """Yield a growing set of pivots, with a fresh pool for each size."""
    chosen = np.empty(0, dtype=np.intp)
    for size in sizes:
        if size >= len(X):
            yield np.arange(len(X))
            return
        pool_size = max(_POOL_ROWS_PER_CENTER * size, _SMALLEST_POOL)
        require_memory(
            (min(pool_size, len(X)) + size) * (size + 3 * X.shape[1]),
            what=f"Choosing {size:,} centers of {X.shape[1]:,} features",
            advice="Lower n_centers, or use fewer features.",
        )
        pool = draw_pool(X, mass, pool_size, draw_seed(rng))
        if len(pool.rows) < len(X) and mostly_repeats(pool.X):
            mass = gather_repeats(X, mass)  # Or they would fill the pool.
            pool = draw_pool(X, mass, pool_size, draw_seed(rng))
        rows = np.append(chosen, pool.rows)
        pool_mass = np.append(np.zeros(len(chosen)), pool.mass)
        with cores_for_blocks():
            chosen = rows[_pivot(X[rows], pool_mass, kernel, len(chosen), size, rng)]
        yield chosen if len(chosen) else rows[:1]
