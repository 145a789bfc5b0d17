"""A path's residuals on rows that it has not seen, or that are left out in turn.

A row with the coordinates z on the path's axes has the leverage

    h = mass · (1 / Σ mass + Σⱼ zⱼ² / (σⱼ + λ)).

Setting that row's mass to zero divides its residual by 1 − h.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from nystrom_iw.core._basis import whiten
from nystrom_iw.core._blocks import kernel_blocks, pass_height
from nystrom_iw.core._normal_equations import sums_footprint
from nystrom_iw.core._path import Path, divisors, fit_path
from nystrom_iw.runtime._blas import thread_count
from nystrom_iw.runtime._pool import effective_size
from nystrom_iw.runtime._table import ArrayTable
from nystrom_iw.runtime._threads import map_over_threads, rows_per_block

#: Axes of tiny variance are skipped while the mean leverage moves by less than this.
_LEVERAGE_TOLERANCE = 1e-7
#: For a row with more than this share of the mass, 1 − h is lost in cancellation.
_DOMINANT = 0.99
_LEFT_OUT_HEIGHT = 1024

#: Receives rows and their residuals, of shape (rows, lams, targets).
Visitor = Callable[[slice, np.ndarray], None]


def path_footprint(
    n_rows: int, m: int, n_features: int, n_targets: int, n_lams: int
) -> int:
    """Bound the numbers held at once to fit a path and to score it."""
    height = max(_LEFT_OUT_HEIGHT, rows_per_block(m + n_features, entries=2**19))
    rows = min(n_rows, thread_count() * height)
    solutions = (2 * m + 4 * rows) * n_lams * n_targets
    return sums_footprint(n_rows, m, n_features, n_targets) + 4 * m * m + solutions


def _residual_blocks(
    path: Path, X: np.ndarray, y: np.ndarray, row_ranges: Iterator[slice]
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Yield rows, their features, and their residuals at every λ."""
    centers = path.basis.centers
    for rows, block in kernel_blocks(
        path.kernel, centers, X, row_ranges, intercept=True
    ):
        fitted = np.tensordot(block, path.solutions, axes=1)
        yield rows, block, (y[rows] - path.offset)[:, None] - fitted


def hold_out(path: Path, X: np.ndarray, y: np.ndarray, visit: Visitor) -> None:
    """Show ``visit`` the residuals of rows that the fit has not seen."""

    def work(row_ranges: Iterator[slice]) -> None:
        for rows, _, residuals in _residual_blocks(path, X, y, row_ranges):
            visit(rows, residuals)

    map_over_threads(
        work, len(X), len(path.solutions), height=pass_height(path.basis.centers)
    )


def _refit_without(path: Path, table: ArrayTable, row: int) -> np.ndarray:
    """Return the ``row``'s residuals under a new fit that gives it no mass."""
    rest = replace(table, mass=np.where(np.arange(len(table.X)) == row, 0, table.mass))
    without = fit_path(
        rest, path.kernel, path.basis, lams=path.lams, fit_intercept=path.fit_intercept
    )
    only = iter([slice(row, row + 1)])
    return next(_residual_blocks(without, table.X, table.y, only))[2][0]


def _coordinates(path: Path, block: np.ndarray, negligible: float) -> np.ndarray:
    """Return z, without the first axes, whose variances add up to ``negligible``."""
    if path.variances is None:
        return whiten(block[:, :-1], path.rotation[:-1]) + path.rotation[-1]
    first = np.searchsorted(np.cumsum(path.variances), negligible, side="right")
    return block @ path.rotation[:, first:]


def leave_one_out(
    path: Path,
    table: ArrayTable,
    visit: Visitor,
    *,
    n_rows: int | None = None,
    own_centers: np.ndarray | None = None,
) -> None:
    """Show ``visit`` each row's residual under the fit that gives that row no mass.

    ``path`` must come from ``table``, which needs two rows of positive mass. The other
    masses and λ stay as they are. So do the centers, except the one that
    ``own_centers`` may name for a row; −1 names none. A residual is infinite where λ is
    too small for it to be computed. ``n_rows`` limits the work to the first rows.
    """
    X, y, mass, m = table.X, table.y, table.mass, len(path.basis.centers)
    inverses = 1 / divisors(path.variances, path.lams, m)
    negligible = _LEVERAGE_TOLERANCE * effective_size(mass) * path.lams.min()
    total, heaviest = table.total_mass, int(mass.argmax())
    is_dominant = mass[heaviest] > _DOMINANT * total
    refit = _refit_without(path, table, heaviest) if is_dominant else None

    def work(row_ranges: Iterator[slice]) -> None:
        for rows, block, residuals in _residual_blocks(path, X, y, row_ranges):
            z = _coordinates(path, block, negligible)
            axes = slice(m - z.shape[1], m)
            spread = np.square(z) @ inverses[axes]
            if own_centers is not None:
                # Holding one coefficient at 0 is a rank-one change of the inverse.
                own = own_centers[rows] >= 0
                centers = own_centers[rows][own]
                sides = path.rotation[centers]
                link = (z[own] * sides[:, axes]) @ inverses[axes]
                step = link / (np.square(sides) @ inverses)
                residuals[own] += step[:, :, None] * path.solutions[centers]
                spread[own] -= step * link
            slack = 1 - mass[rows, None] * (spread + path.fit_intercept / total)
            sound = slack > 1e3 * np.finfo(np.float64).eps
            residuals /= np.where(sound, slack, 1)[:, :, None]
            residuals[~sound] = np.inf
            if refit is not None and rows.start <= heaviest < rows.stop:
                residuals[heaviest - rows.start] = refit
            visit(rows, residuals)

    map_over_threads(work, n_rows or len(X), m + 1, height=_LEFT_OUT_HEIGHT)
