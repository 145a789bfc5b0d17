"""Jobs that run two at a time."""

import threading

import pytest

from nystrom_iw.utils._threads import for_each_block, one_blas_thread, overlap_jobs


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
        started.wait()
        raise KeyboardInterrupt

    with one_blas_thread(2), pytest.raises(KeyboardInterrupt):
        overlap_jobs([lambda: for_each_block(block, 2000, 1, height=1), interrupted])
    assert 0 < len(blocks) < 2000
