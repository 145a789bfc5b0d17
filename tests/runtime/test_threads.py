"""Jobs that run two at a time, and limits on each kind of BLAS."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from nystrom_iw.runtime import _blas
from nystrom_iw.runtime._blas import one_blas_thread, thread_count
from nystrom_iw.runtime._threads import for_each_block, overlap_jobs
from tests.deadlines import SECONDS


def test_results_keep_the_order_of_the_jobs():
    with one_blas_thread(2):
        assert overlap_jobs([lambda i=i: i for i in range(5)]) == list(range(5))


def test_an_interruption_ends_the_running_job_at_its_next_block():
    started, blocks = threading.Event(), []

    def block(rows):
        blocks.append(rows)
        started.set()
        threading.Event().wait(0.01)

    def interrupted():
        assert started.wait(SECONDS)
        raise KeyboardInterrupt

    with one_blas_thread(2), pytest.raises(KeyboardInterrupt):
        overlap_jobs([lambda: for_each_block(block, 2000, 1, height=1), interrupted])
    assert 0 < len(blocks) < 2000


def test_a_worker_holds_the_real_blas_under_the_limit_of_a_user():
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers

    def limits():
        return {library.num_threads for library in libraries}

    def hold():
        with one_blas_thread():
            return limits()

    before = limits()
    with threadpool_limits(2), ThreadPoolExecutor(1) as pool:
        if limits() != {2}:
            pytest.skip("needs a BLAS whose limit can be set to 2")
        assert pool.submit(hold).result(SECONDS) == {1}
        assert limits() == {2}
    assert limits() == before


class FakeBlas:
    """Its limit binds the process, as OpenBLAS's does, or one thread, as MKL's."""

    filepath = prefix = internal_api = "fake"
    user_api = "blas"

    def __init__(self, per_thread):
        self.state = threading.local() if per_thread else SimpleNamespace()

    def get_num_threads(self):
        return getattr(self.state, "limit", 3)

    def set_num_threads(self, limit):
        self.state.limit = limit

    def info(self, *_, **__):
        return {"user_api": "blas", "num_threads": self.num_threads}

    num_threads = property(get_num_threads)


def install(monkeypatch, *libraries):
    controller = ThreadpoolController()
    controller.lib_controllers = list(libraries)
    monkeypatch.setattr(_blas, "_controller", lambda: controller)


@pytest.fixture(params=[False, True], ids=["process", "thread"])
def blas(request, monkeypatch):
    library = FakeBlas(request.param)
    install(monkeypatch, library)
    return library


def test_every_worker_runs_with_one_blas_thread(blas):
    seen = []

    def job():
        for_each_block(lambda _: seen.append(blas.num_threads), 48, 2**18)

    job()
    assert seen == [1] * 3
    with one_blas_thread(3):
        overlap_jobs([job, job])
    assert seen == [1] * 9
    assert blas.num_threads == 3


def test_a_limit_that_is_set_during_a_hold_outlasts_it(blas):
    with one_blas_thread():
        blas.set_num_threads(8)
    assert blas.num_threads == 8


def test_holds_that_end_out_of_order_restore_the_limit(blas):
    entered, left, seen = threading.Event(), threading.Event(), []

    def second():
        with one_blas_thread():
            seen.append(blas.num_threads)
            entered.set()
            left.wait(SECONDS)
        seen.append(blas.num_threads)

    other = threading.Thread(target=second)
    with one_blas_thread():
        other.start()
        assert entered.wait(SECONDS)
    left.set()
    other.join()
    assert seen == [1, 3]
    assert blas.num_threads == 3


@pytest.mark.parametrize(
    ("setting", "expected"), [(None, 6), ("2", 2), ("3,1", 3), ("", 6)]
)
def test_without_a_known_blas_the_cores_are_used(monkeypatch, setting, expected):
    install(monkeypatch)
    monkeypatch.setattr("psutil.cpu_count", lambda logical: 6)
    monkeypatch.delattr("psutil.Process.cpu_affinity", raising=False)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    if setting is not None:
        monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert thread_count() == expected
