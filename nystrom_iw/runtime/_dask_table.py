"""Training rows in Dask chunks, which stay where they are.

Work runs on the active client, or on Dask's threads without one. Every task is a pure
function of one chunk, so Dask may repeat it when a worker is lost.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from dask.base import compute, get_scheduler
from dask.delayed import Delayed, delayed
from tqdm import tqdm

from nystrom_iw.runtime._blas import one_blas_thread
from nystrom_iw.runtime._pool import Pool, keep_highest, priorities

#: A positive float64 without its last 48 bits: a bin at most 1/16 wide, in order.
_BIN_SHIFT = 48


def _add(*terms: np.ndarray) -> np.ndarray:
    return sum(terms[1:], terms[0])


def _tree_sum(terms: list[Delayed]) -> Delayed:
    """Add in a fixed order, with only a few terms in memory at a time."""
    while len(terms) > 1:
        terms = [delayed(_add)(*terms[i : i + 4]) for i in range(0, len(terms), 4)]
    return terms[0]


def _waiting_client() -> Any:
    """Return the distributed client in use, unless this is one of its tasks.

    A task that waited on futures would keep its worker from running them.
    """
    distributed = sys.modules.get("distributed")
    client = getattr(get_scheduler(), "__self__", None)
    if distributed is None or not isinstance(client, distributed.Client):
        return None
    try:
        distributed.get_worker()
    except ValueError:
        return client
    return None


def _sum_with_bar(terms: list[Delayed], label: str) -> np.ndarray:
    """Compute the sum of the terms, and show how far it has come."""
    if (client := _waiting_client()) is None:
        from tqdm.dask import TqdmCallback  # In a notebook, this import may warn.

        with TqdmCallback(desc=label, tqdm_class=tqdm):
            return _tree_sum(terms).compute()
    from distributed import as_completed  # A client runs no callbacks.

    # A future of the term itself would keep it in memory to the end.
    total, *signs = client.compute([_tree_sum(terms), *map(delayed(np.size), terms)])
    finished = as_completed(signs, loop=client.loop, with_results=True)
    for _ in tqdm(finished, desc=label, total=len(signs), unit=" chunks"):
        pass
    return total.result()


def on_one_thread(function: Callable[..., Any], *chunk: Any) -> Any:
    """Run one task with the BLAS held to one thread."""
    with one_blas_thread():  # Dask already gives every core a task.
        return function(*chunk)


def _bin_counts(mass: np.ndarray, start: int, seed: int, weighted: bool) -> np.ndarray:
    bins = (
        priorities(mass, seed, weighted=weighted, start=start).view(np.int64)
        >> _BIN_SHIFT
    )
    return np.bincount(bins[mass > 0], minlength=2 ** (63 - _BIN_SHIFT))


def _rows_above(
    X: np.ndarray,
    mass: np.ndarray,
    lowest_bin: int,
    start: int,
    seed: int,
    weighted: bool,
) -> tuple[np.ndarray, ...]:
    priority = priorities(mass, seed, weighted=weighted, start=start)
    kept = (priority.view(np.int64) >> _BIN_SHIFT >= lowest_bin) & (mass > 0)
    return X[kept], mass[kept], priority[kept], start + np.flatnonzero(kept)


@dataclass(frozen=True)
class DaskTable:
    """A ``Table`` of delayed chunks, each of which begins at a row of ``starts``."""

    X: Sequence[Delayed]
    y: Sequence[Delayed]
    mass: Sequence[Delayed]
    starts: Sequence[int]
    n_rows: int
    total_mass: float
    y_mean: np.ndarray

    def mean(self) -> np.ndarray:
        return self.y_mean

    def pool(self, size: int, seed: int, *, weighted: bool) -> Pool:
        # A histogram of the priorities finds the cut first, so that few more rows
        # than the pool's ever leave their workers.
        chunks = list(zip(self.X, self.mass, self.starts, strict=True))
        counts = _tree_sum(
            [delayed(_bin_counts)(m, start, seed, weighted) for _, m, start in chunks]
        ).compute()
        at_or_above = np.cumsum(counts[::-1])[::-1]
        lowest = int(np.flatnonzero(at_or_above > size).max(initial=0))
        parts = compute(
            *(
                delayed(_rows_above)(X, m, lowest, start, seed, weighted)
                for X, m, start in chunks
            )
        )
        X, mass, priority, rows = map(np.concatenate, zip(*parts, strict=True))
        pool = keep_highest(X, mass, priority, size, weighted=weighted)
        return pool._replace(rows=rows[pool.rows])

    def total(self, function: Callable[..., np.ndarray], **options: Any) -> np.ndarray:
        progress = options.pop("progress", None)
        # One key for the centers and the whitener, so each worker gets them once.
        bound = delayed(partial)(function, **options)
        terms = [
            delayed(on_one_thread)(bound, *chunk)
            for chunk in zip(self.X, self.y, self.mass, strict=True)
        ]
        with one_blas_thread():
            if progress:
                return _sum_with_bar(terms, progress)
            return _tree_sum(terms).compute()

    def in_units(self, *, labels: np.ndarray | float = 1, mass: float = 1) -> Self:
        return replace(
            self,
            y=[delayed(np.divide)(part, labels) for part in self.y],
            y_mean=self.y_mean / labels,
            mass=[delayed(np.divide)(part, mass) for part in self.mass],
            total_mass=self.total_mass / mass,
        )
