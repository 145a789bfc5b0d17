"""Work through the rows of a table in blocks, one thread to a share of them.

NumPy's ``exp`` runs on one core whatever the BLAS does. Giving each thread its own
blocks, with the BLAS held to one thread, keeps every core busy in both stages.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Result = TypeVar("Result")

#: Float64 entries in a block that stays in a core's own cache.
CACHE_ENTRIES = 2**17
#: Below this many entries in all, starting threads costs more than it saves.
_SERIAL_ENTRIES = 2**18
_LARGEST_SERIAL_MATRIX = 2048

_lock = threading.Lock()
#: The threads that work in blocks may start, while the BLAS is held; otherwise 0.
_budget = ContextVar("budget", default=0)
#: Set once nobody waits for the job of :func:`overlap_jobs` that this thread runs.
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """Return how many threads the BLAS may use, which the user or joblib has set."""
    if budget := _budget.get():
        return budget
    return max((pool.num_threads for pool in _blas().lib_controllers), default=1)


@contextmanager
def one_blas_thread(block_threads: int = 1) -> Iterator[None]:
    """Hold the BLAS to one thread, and work in blocks to ``block_threads``.

    The BLAS's limit is global to the process, so only the first of overlapping fits
    sets it: were each to restore what it found, the last could leave it at 1 for good.
    """
    with ExitStack() as stack:
        stack.callback(_budget.reset, _budget.set(block_threads))
        if _lock.acquire(blocking=False):
            stack.callback(_lock.release)
            stack.enter_context(_blas().limit(limits=1))
        yield


def cores_for_blocks(largest_matrix: float = 0) -> AbstractContextManager[None]:
    """Leave all cores to the row blocks, unless a large matrix is to be factored.

    After each threaded call, OpenBLAS's workers spin for about 0.1 s and take cores
    from the blocks. A small factorization gains less from them than that costs.
    """
    small = largest_matrix <= _LARGEST_SERIAL_MATRIX
    return one_blas_thread(thread_count()) if small else nullcontext()


def rows_per_block(width: int, *, entries: int = CACHE_ENTRIES) -> int:
    """Return the height of a block of ``width`` columns and about ``entries`` cells."""
    return max(16, entries // max(width, 1))


def map_shares(
    work: Callable[[Iterator[slice]], Result],
    n_rows: int,
    width: int,
    *,
    height: int | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Call ``work`` once per thread, on an iterator over that thread's row blocks.

    Shares are fixed in advance, so sums are taken in the same order on every run.
    ``width`` is the number of columns that a block will have, ``height`` its largest
    number of rows, and ``progress`` the label of a progress bar.
    """
    n_threads = thread_count() if n_rows * width >= _SERIAL_ENTRIES else 1
    height = height or rows_per_block(width)
    per_thread = max(1, -(-n_rows // (height * n_threads)))
    height = max(1, -(-n_rows // (per_thread * n_threads)))
    stop, abandoned = threading.Event(), _abandoned.get()
    bar = tqdm(total=n_rows, desc=progress, unit=" rows") if progress else None

    def share(thread: int) -> Iterator[slice]:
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

    try:
        if n_threads == 1:
            return [work(share(0))]
        with one_blas_thread(), ThreadPoolExecutor(n_threads - 1) as pool:
            others = [pool.submit(work, share(t)) for t in range(1, n_threads)]
            try:
                return [work(share(0)), *(other.result() for other in others)]
            finally:
                stop.set()  # After an error or Ctrl-C, the others end at once.
    finally:
        if bar is not None:
            bar.close()


def for_each_block(
    work: Callable[[slice], None],
    n_rows: int,
    width: int,
    *,
    height: int | None = None,
    progress: str | None = None,
) -> None:
    """Call ``work`` on every block of rows; it writes its own part of the result."""

    def run(share: Iterator[slice]) -> None:
        for rows in share:
            work(rows)

    map_shares(run, n_rows, width, height=height, progress=progress)


def overlap_jobs(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """Run two jobs at a time, so that the blocks of one fill the other's serial stages.

    Each keeps its usual shares of rows, and so its result to the last bit. The last job
    starts first: list the long ones last. Outside :func:`cores_for_blocks`, or on one
    thread, the jobs run in turn.
    """
    n_threads = _budget.get()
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
