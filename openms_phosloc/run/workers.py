"""Runs jobs in worker processes, or in this one, and yields their results in order."""

import gc
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from types import TracebackType
from typing import Any, Self, TypeVar

from openms_phosloc.errors import ExitCode, PhosLocError

Result = TypeVar("Result")

_MAX_ON_WINDOWS = 61
"""Windows cannot wait for more processes at once, and ProcessPoolExecutor refuses them."""


class Workers:
    """Processes rather than threads: decoding spectra holds the interpreter lock."""

    def __init__(self, limit: int) -> None:
        self._limit, self._count = min(limit, _MAX_ON_WINDOWS) if sys.platform == "win32" else limit, 0
        self._pool: Any = None

    def __enter__(self) -> Self:
        return self

    def start(self, jobs: int) -> None:
        """Have enough workers for this many jobs. They start up while the caller goes on."""
        count = min(jobs, self._limit)
        if count <= max(self._count, 1):
            return
        if self._pool is None:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            # A spawned worker loads neither pyOpenMS nor the identifications.
            self._pool = ProcessPoolExecutor(self._limit, get_context("spawn"), initializer=_prepare_worker)
        with _reporting_killed_workers():
            for _ in range(count - self._count):
                self._pool.submit(int)
        self._count = count

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self.stop(at_once=error is not None)

    def stop(self, at_once: bool = False) -> None:
        """Later jobs run in this process."""
        if self._pool is not None:
            for process in list(self._pool._processes.values()) if at_once else ():
                process.kill()
            self._pool.shutdown(cancel_futures=True)
            self._pool = None

    def submit(self, job: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        """Begin a job in a worker, or put it off if there is none. The returned function gives its result."""
        if self._pool is None:
            return partial(job, *arguments)
        with _reporting_killed_workers():
            future = self._pool.submit(job, *arguments)
        return _reporting_killed_workers()(future.result)

    def map(
        self, job: Callable[..., Result], arguments: Iterable[tuple[Any, ...]]
    ) -> Generator[Result, None, None]:
        """Only a few jobs are under way at a time, so their input and results never pile up."""
        if self._pool is None:
            yield from (job(*each) for each in arguments)
            return
        pending: deque[Any] = deque()
        with _reporting_killed_workers():
            for each in arguments:
                pending.append(self._pool.submit(job, *each))
                if len(pending) > 3 * self._count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()


@contextmanager
def _reporting_killed_workers() -> Iterator[None]:
    from concurrent.futures import BrokenExecutor

    try:
        yield
    except BrokenExecutor as error:
        message = "A worker process was killed, perhaps for lack of memory. Try fewer -threads."
        raise PhosLocError(ExitCode.UNKNOWN_ERROR, message) from error


def _prepare_worker() -> None:
    from multiprocessing import parent_process

    # Ctrl-C reaches the whole process group, and it is the parent that tidies up.
    for name in ("SIGINT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    # Batches hold no cycles, so the collector has nothing to find in them.
    gc.set_threshold(100_000)
    threading.Thread(target=end_with_parent, daemon=True).start()
    import openms_phosloc.run.matching  # noqa: F401 - loaded while the parent is still busy
