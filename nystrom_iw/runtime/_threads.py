"""Work through the rows of a table in blocks, on several threads.

NumPy's ``exp`` runs on one core whatever the BLAS does. Giving each thread its own
blocks, with the BLAS held to one thread, keeps every core busy in both stages.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

from nystrom_iw.runtime._blas import held_budget, one_blas_thread, thread_count

Result = TypeVar("Result")

#: Float64 entries in a block that stays in a core's own cache.
_CACHE_ENTRIES = 2**17
#: Below this many entries in all, starting threads costs more than it saves.
_SERIAL_ENTRIES = 2**18

#: Set once nobody waits for the job of :func:`overlap_jobs` that this thread runs.
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


def rows_per_block(width: int, *, entries: int = _CACHE_ENTRIES) -> int:
    """Return the height of a block of ``width`` columns and about ``entries`` cells."""
    return max(16, entries // max(width, 1))


def row_blocks(n_rows: int, height: int) -> list[slice]:
    """Cut the rows into blocks of this ``height``, for work on one thread."""
    return [slice(start, start + height) for start in range(0, n_rows, height)]


def map_over_threads(
    work: Callable[[Iterator[slice]], Result],
    n_rows: int,
    width: int,
    *,
    height: int | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Call ``work`` once per thread, on an iterator over that thread's row blocks.

    Each thread's rows are fixed, so sums are taken in the same order on every run.
    ``width`` is the number of columns that a block will have, ``height`` its largest
    number of rows, and ``progress`` the label of a progress bar.
    """
    n_threads = thread_count() if n_rows * width >= _SERIAL_ENTRIES else 1
    height = height or rows_per_block(width)
    per_thread = max(1, -(-n_rows // (height * n_threads)))
    height = max(1, -(-n_rows // (per_thread * n_threads)))
    stop, abandoned = threading.Event(), _abandoned.get()
    bar = tqdm(total=n_rows, desc=progress, unit=" rows") if progress else None

    def own_rows(thread: int) -> Iterator[slice]:
        first = thread * per_thread * height
        for start in range(first, min(first + per_thread * height, n_rows), height):
            if abandoned is not None and abandoned.is_set():
                raise CancelledError
            if stop.is_set():
                return
            rows = slice(start, min(start + height, n_rows))
            yield rows
            if bar is not None:
                bar.update(rows.stop - rows.start)

    def work_alone(rows: Iterator[slice]) -> Result:
        with one_blas_thread():  # Under MKL, a new thread does not inherit the limit.
            return work(rows)

    try:
        if n_threads == 1:
            return [work(own_rows(0))]
        with one_blas_thread(), ThreadPoolExecutor(n_threads - 1) as pool:
            others = [pool.submit(work_alone, own_rows(t)) for t in range(1, n_threads)]
            try:
                return [work(own_rows(0)), *(other.result() for other in others)]
            finally:
                stop.set()  # After an error or Ctrl-C, the others end at once.
    finally:
        if bar is not None:
            bar.close()


def for_each_block(
    work: Callable[[slice], None], n_rows: int, width: int, *, height: int | None = None
) -> None:
    """Call ``work`` on every block of rows; it writes its own part of the result."""

    def run(row_ranges: Iterator[slice]) -> None:
        for rows in row_ranges:
            work(rows)

    map_over_threads(run, n_rows, width, height=height)


def overlap_jobs(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run two jobs at a time, so that the blocks of one fill the other's serial stages.

    Each splits its rows as usual, and so keeps its result to the last bit. The last job
    starts first: list the long ones last. Outside ``cores_for_blocks``, or on one
    thread, the jobs run in turn.
    """
    n_threads = held_budget()
    if n_threads < 2 or len(jobs) < 2:
        return [job() for job in jobs]

    abandoned = threading.Event()

    def run(job: Callable[[], Result]) -> Result:
        _abandoned.set(abandoned)
        with one_blas_thread(n_threads):
            return job()

    with ThreadPoolExecutor(2) as pool:
        try:
            return list(pool.map(run, jobs[::-1]))[::-1]
        finally:
            abandoned.set()  # After an error or Ctrl-C, jobs end at their next block.
