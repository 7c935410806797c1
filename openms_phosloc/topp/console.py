"""Writing to the console, which must never be what ends a run."""

import os
import sys
from typing import TextIO


def show(stream: TextIO | None, text: str) -> None:
    """Write what the stream can encode. If nobody reads it any more, drop this and all later text."""
    if stream is None:
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        stream.write(text.encode(encoding, errors="backslashreplace").decode(encoding))
        stream.flush()
    except ValueError:
        return
    except OSError:
        # Python flushes once more on exit, and would turn a second failure into exit code 120.
        _discard(stream.fileno())


def discard_further_output() -> None:
    """For the end of the process, when OpenMS prints the remarks that it has held back."""
    for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
        show(stream, "")
        _discard(descriptor)


def _discard(descriptor: int) -> None:
    sink = os.open(os.devnull, os.O_WRONLY)
    os.dup2(sink, descriptor)
    os.close(sink)


def fill_closed_descriptors() -> None:
    """Otherwise the next file to be opened would become standard output, and receive messages."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
