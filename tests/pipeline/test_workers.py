import signal
import sys
from concurrent import futures

import pytest

from openms_phosloc.run.paired_run import _chunks
from openms_phosloc.run.workers import Workers


class WindowsPool(futures.ThreadPoolExecutor):
    """Refuses what ProcessPoolExecutor refuses on Windows."""

    def __init__(self, count, *_, **__):
        if count > 61:
            raise ValueError("max_workers must be <= 61")
        super().__init__(2)
        WindowsPool.count = count


@pytest.mark.parametrize(("threads", "expected"), [(61, 60), (62, 61), (63, 61)])
def test_windows_gets_at_most_61_workers(threads, expected, monkeypatch):
    monkeypatch.setattr(futures, "ProcessPoolExecutor", WindowsPool)
    monkeypatch.setattr("sys.platform", "win32")
    with Workers(threads) as workers:
        workers.start(1000)
        assert list(workers.map(pow, [(2, n) for n in range(4)])) == [1, 2, 4, 8]
    assert WindowsPool.count == expected


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_a_worker_is_deaf_to_ctrl_c_from_its_start():
    with Workers(2) as workers:
        workers.start(2)
        assert signal.SIGINT in workers.submit(signal.pthread_sigmask, signal.SIG_BLOCK, [])()
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


@pytest.mark.parametrize("workers", [0, 1, 7])
@pytest.mark.parametrize("count", [0, 1, 230, 231, 20_000])
def test_every_hit_is_in_one_job_and_jobs_shrink_only_for_workers(count, workers):
    jobs = list(_chunks(range(count), workers))
    assert [hit for job in jobs for hit in job] == list(range(count))
    sizes = list(map(len, jobs))
    assert sizes == sorted(sizes, reverse=True)
    if count == 20_000:
        assert (sizes[0], sizes[-2]) == (700, 230 if workers else 700)
