from concurrent import futures

import pytest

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
