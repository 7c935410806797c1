"""One worker process, and the connection over which it takes jobs and answers them in order.

Each worker has a connection of its own, which breaks when it is killed. The workers of ProcessPoolExecutor
share one, so that the pool waits for ever for the rest of a half-sent answer.
"""

import os
import pickle
import signal
import sys
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import get_context, parent_process, resource_tracker
from queue import SimpleQueue
from threading import Thread
from typing import Any

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.topp.environment import rare_cycle_collection


class WorkerProcess:
    def __init__(self) -> None:
        # Spawned, so that it holds neither pyOpenMS nor the identifications unless a job asks for them.
        context = get_context("spawn")
        self.connection, its_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(its_end,))
        with its_end, _ctrl_c_blocked():
            self._process.start()
        self._outbox = _outbox_of(self.connection)
        self.unanswered: deque[Future[Any]] = deque()

    def send(self, job: Callable[..., Any], arguments: tuple[Any, ...]) -> Future[Any]:
        """The future is settled by `receive`."""
        self._outbox.put(pickle.dumps((job, arguments)))
        self.unanswered.append(Future())
        return self.unanswered[-1]

    def receive(self) -> None:
        """Take the answers that have arrived."""
        while (answer := self._next_answer()) is not None:
            result, error = pickle.loads(answer)
            future = self.unanswered.popleft()
            if error is None:
                future.set_result(result)
            else:
                future.set_exception(error)

    def _next_answer(self) -> bytes | None:
        with suppress(EOFError, OSError):
            if self.connection.poll():
                return self.connection.recv_bytes()
            if self._process.is_alive():
                return None
        message = "A worker process was killed, perhaps for lack of memory. Try fewer -threads."
        raise PhosLocError(ExitCode.UNKNOWN_ERROR, message)

    def end(self) -> None:
        self._process.kill()
        self._outbox.put(None)
        self._process.join()


def _outbox_of(connection: Any) -> SimpleQueue[bytes | None]:
    """A thread sends what is put here, until None, so that neither side waits while the other is busy."""
    outbox: SimpleQueue[bytes | None] = SimpleQueue()

    def send_all() -> None:
        # It is the receiving that reports a broken connection.
        with suppress(OSError):
            for message in iter(outbox.get, None):
                connection.send_bytes(message)

    Thread(target=send_all, daemon=True).start()
    return outbox


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A new process inherits the block, which spares it a traceback before it can ignore the signal."""
    if sys.platform == "win32":
        yield
        return
    # Started along with the first worker, this helper of multiprocessing would lift the block.
    resource_tracker.ensure_running()
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _serve(connection: Any) -> None:
    # Ctrl-C reaches the whole process group, and it is the parent that tidies up.
    for name in ("SIGINT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    Thread(target=_end_with_parent, daemon=True).start()
    outbox = _outbox_of(connection)
    with rare_cycle_collection(), suppress(EOFError, OSError):
        while True:
            outbox.put(_answer(connection.recv_bytes()))


def _answer(message: bytes) -> bytes:
    try:
        job, arguments = pickle.loads(message)
        return pickle.dumps((job(*arguments), None))
    except Exception as error:
        error.add_note(f"In a worker process:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


def _end_with_parent() -> None:
    if parent := parent_process():
        parent.join()
        os._exit(1)
