"""Runs jobs in worker processes, or in this one, and yields their results in order."""

import gc
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from functools import partial
from types import TracebackType
from typing import Any, Self, TypeVar

from openms_phosloc.errors import ExitCode, PhosLocError

Result = TypeVar("Result")

_JOBS_PER_WORKER = 3
_PIPE_BYTES = 1 << 20
_MAX_ON_WINDOWS = 61
"""Windows cannot wait for more processes at once, and ProcessPoolExecutor refuses them."""


class Workers:
    """Processes rather than threads: decoding spectra holds the interpreter lock.

    This process is one of the `threads`, and takes jobs whenever it would otherwise wait.
    """

    def __init__(self, threads: int) -> None:
        self._limit = min(threads - 1, _MAX_ON_WINDOWS) if sys.platform == "win32" else threads - 1
        self.count = 0
        """Of the other processes."""
        self._pool: Any = None
        self._ending: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def start(self, jobs: int) -> None:
        """Have enough workers for this many jobs. They start up while the caller goes on."""
        count = min(jobs - 1, self._limit)
        if count <= self.count:
            return
        if self._pool is None:
            from concurrent.futures import ProcessPoolExecutor
            from multiprocessing import get_context

            # A spawned worker loads neither pyOpenMS nor the identifications.
            self._pool = ProcessPoolExecutor(self._limit, get_context("spawn"), initializer=_prepare_worker)
            _widen_pipes(self._pool)
        with _reporting_killed_workers(), _ctrl_c_blocked():
            # The pool starts a process for each job that finds none idle.
            for _ in range(count):
                self._pool.submit(int)
        self.count = count

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if self._pool is not None and error is not None:
            for process in list(self._pool._processes.values()):
                process.kill()
        self.release()
        if self._ending:
            self._ending.join()

    def release(self) -> None:
        """Let the workers end, without waiting for them. Later jobs run in this process."""
        if self._pool is not None:
            self._ending = threading.Thread(target=self._pool.shutdown, kwargs={"cancel_futures": True})
            self._ending.start()
        self._pool, self._limit, self.count = None, 0, 0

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
        pending: deque[Future[Result]] = deque()
        with _reporting_killed_workers():
            for each in arguments:
                while (
                    pending and not self._has_room(pending) and (pending[0].done() or self._is_ahead(pending))
                ):
                    yield pending.popleft().result()
                if self._has_room(pending):
                    pending.append(self._pool.submit(job, *each))
                else:
                    pending.append(Future())
                    pending[-1].set_result(job(*each))
            while pending:
                yield pending.popleft().result()

    def _has_room(self, pending: deque[Future[Result]]) -> bool:
        """Whether a worker might run out of jobs while this process does one."""
        is_short = sum(not future.done() for future in pending) < _JOBS_PER_WORKER * self.count
        return is_short and not self._is_ahead(pending)

    def _is_ahead(self, pending: deque[Future[Result]]) -> bool:
        return len(pending) >= 2 * _JOBS_PER_WORKER * (self.count + 1)


@contextmanager
def _reporting_killed_workers() -> Iterator[None]:
    try:
        yield
    except BrokenExecutor as error:
        message = "A worker process was killed, perhaps for lack of memory. Try fewer -threads."
        raise PhosLocError(ExitCode.UNKNOWN_ERROR, message) from error


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A new process inherits the block, which spares it a traceback before it can ignore the signal."""
    if sys.platform == "win32":
        yield
        return
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _widen_pipes(pool: Any) -> None:
    """A job or a result that fits its pipe is handed over at once, though the other side is busy."""
    if sys.platform == "linux":
        import fcntl

        with suppress(AttributeError, OSError):
            for queue in (pool._call_queue, pool._result_queue):
                fcntl.fcntl(queue._writer.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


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
