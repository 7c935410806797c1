"""Runs jobs in worker processes, or in this one, and yields their results in order."""

import sys
import tempfile
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from itertools import chain, islice
from multiprocessing.connection import wait
from typing import Any, Self, TypeVar

from openms_phosloc.io.openms import scratch_folder
from openms_phosloc.run.worker_process import WorkerProcess
from openms_phosloc.signals import stop_postponed

Result = TypeVar("Result")
Arguments = tuple[Any, ...]

_JOBS_PER_WORKER = 3
_MAX_ON_WINDOWS = 61
"""Windows cannot wait for more processes at once."""
_SECONDS_BETWEEN_CHECKS = 1.0


class Workers:
    """Processes rather than threads: decoding spectra holds the interpreter lock.

    This process is one of the `threads`, and takes jobs whenever it would otherwise wait.
    """

    def __init__(self, threads: int) -> None:
        self._limit = min(threads - 1, _MAX_ON_WINDOWS) if sys.platform == "win32" else threads - 1
        self._processes: list[WorkerProcess] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    @property
    def count(self) -> int:
        """Of the other processes."""
        return len(self._processes)

    def start(self, jobs: int) -> None:
        """Have enough workers for this many jobs. They start up while the caller goes on."""
        with stop_postponed():
            while self.count < min(jobs - 1, self._limit):
                self._processes.append(WorkerProcess())

    def release(self) -> None:
        """End the workers, whatever they are doing. Later jobs run in this process."""
        self._limit = 0
        with stop_postponed():
            while self._processes:
                self._processes.pop().end()

    def submit(self, job: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        """Begin a job in a worker, or put it off if there is none. The returned function gives its result."""
        if not self._processes:
            return partial(job, *arguments)
        return partial(self._result, self._least_busy().send(job, arguments))

    def map(
        self, job: Callable[..., Result], arguments: Iterable[Arguments]
    ) -> Generator[Result, None, None]:
        """For many short jobs. Only a few are under way at a time, so that results never pile up."""
        if not self._processes:
            yield from (job(*each) for each in arguments)
            return
        pending: deque[Future[Result]] = deque()
        most_pending = 2 * _JOBS_PER_WORKER * (self.count + 1)
        for each in arguments:
            # A worker that is short of jobs comes first, then finished results, then a job of our own.
            while len(pending) >= most_pending or (self._are_all_busy(_JOBS_PER_WORKER) and _is_due(pending)):
                yield self._result(pending.popleft())
            if self._are_all_busy(_JOBS_PER_WORKER):
                pending.append(Future())
                pending[-1].set_result(job(*each))
            else:
                pending.append(self._least_busy().send(job, each))
        yield from map(self._result, pending)

    def map_long(
        self, job: Callable[..., Result], arguments: Iterable[Arguments]
    ) -> Generator[Result, None, None]:
        """For a few long jobs. Each goes to the next idle worker, while this process only waits."""
        pending: deque[Future[Result]] = deque()
        for each in arguments:
            while self._are_all_busy(1):
                self._wait()
            pending.append(self._least_busy().send(job, each))
            while _is_due(pending):
                yield pending.popleft().result()
        yield from map(self._result, pending)

    def _least_busy(self) -> WorkerProcess:
        return min(self._processes, key=lambda process: len(process.unanswered))

    def _are_all_busy(self, jobs: int) -> bool:
        self._receive()
        return len(self._least_busy().unanswered) >= jobs

    def _result(self, future: Future[Result]) -> Result:
        while not future.done():
            self._wait()
        return future.result()

    def _wait(self) -> None:
        wait([process.connection for process in self._processes], _SECONDS_BETWEEN_CHECKS)
        self._receive()

    def _receive(self) -> None:
        for process in self._processes:
            process.receive()


def _is_due(pending: deque[Future[Result]]) -> bool:
    return bool(pending) and pending[0].done()


@contextmanager
def results_from_processes(
    job: Callable[..., Result], arguments: Iterable[Arguments], threads: int
) -> Iterator[Iterator[Result]]:
    """The results of long jobs such as whole runs, in order, from at most `threads` processes at a time."""
    rest = iter(arguments)
    first = list(islice(rest, threads))
    arguments = chain(first, rest)
    if len(first) < 2:
        yield (job(*each) for each in arguments)
        return
    with scratch_folder() as folder, Workers(1 + threads) as workers:
        workers.start(1 + len(first))
        yield workers.map_long(partial(_with_temporary_files_in, str(folder), job), arguments)


def _with_temporary_files_in(folder: str, job: Callable[..., Result], *arguments: Any) -> Result:
    """A worker that is ended early cannot remove its files, so they go where its parent will."""
    tempfile.tempdir = folder
    return job(*arguments)
