"""The signals that ask a process to stop: Ctrl-C, SIGTERM, SIGHUP, and Ctrl-Break on Windows."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Stopped(KeyboardInterrupt):
    """Not an Exception, so that no library mistakes it for a failure that it may handle."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.signal = signal.Signals(number)


@contextmanager
def raising_on_stop() -> Iterator[None]:
    """The first signal raises Stopped. Later ones are dropped, so that tidying up can finish."""
    received: list[int] = []

    def stop(number: int) -> None:
        received.append(number)
        if len(received) == 1:
            raise Stopped(number)

    with _handled_by(stop):
        yield


@contextmanager
def stop_postponed() -> Iterator[None]:
    """A signal takes effect only when the block is complete."""
    received: list[int] = []
    try:
        with _handled_by(received.append):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])


@contextmanager
def _handled_by(handler: Callable[[int], None]) -> Iterator[None]:
    earlier = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in (getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)):
                # What nohup has set to be ignored stays ignored.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    earlier[number] = signal.signal(number, lambda received, _: handler(received))
        yield
    finally:
        for number, original in earlier.items():
            signal.signal(number, original)
