"""Progress of long steps: a bar on a terminal, a few plain lines elsewhere, nothing outside a command."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol, TextIO

from openms_phosloc.topp.console import show

SECONDS_BETWEEN_LINES = 5.0

_stream: ContextVar[TextIO | None] = ContextVar("progress stream", default=None)


class Progress(Protocol):
    def update(self, n: int = 1) -> object:
        """Count `n` more items as done."""


@contextmanager
def progress_shown_on(stream: TextIO | None) -> Iterator[None]:
    token = _stream.set(stream)
    try:
        yield
    finally:
        _stream.reset(token)


@contextmanager
def progress_bar(total: int, label: str) -> Iterator[Progress]:
    stream = _stream.get()
    if stream is None or stream.closed or not stream.isatty():
        yield _Lines(stream, total, label)
        return
    from tqdm import tqdm

    with tqdm(total=total, desc=label, file=stream, leave=False, dynamic_ncols=True) as bar:
        yield bar


class _Lines:
    """Reports the start, then at most every tenth of the work."""

    def __init__(self, stream: TextIO | None, total: int, label: str) -> None:
        self._stream = stream
        self._total = total
        self._label = label
        self._done = 0
        self._report()

    def update(self, n: int = 1) -> None:
        self._done += n
        is_due = time.monotonic() - self._reported_at >= SECONDS_BETWEEN_LINES
        if self._done > self._reported and (
            self._done == self._total or (is_due and self._done - self._reported >= self._total / 10)
        ):
            self._report()

    def _report(self) -> None:
        self._reported, self._reported_at = self._done, time.monotonic()
        show(self._stream, f"{self._label}: {self._done} of {self._total}\n")
