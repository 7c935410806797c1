"""Calls into pyOpenMS, with its console output and its exceptions turned into ours."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from openms_phosloc.errors import ExitCode, PhosLocError

log = logging.getLogger(__name__)


@contextmanager
def quiet() -> Iterator[None]:
    """Send what OpenMS prints to the debug log, so that a failure shows as one message."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()
    saved = {}
    try:
        sink = tempfile.TemporaryFile()  # noqa: SIM115 - the `with` below closes it
    except OSError:
        sink = open(os.devnull, "w+b")  # noqa: PTH123, SIM115
    with sink:
        try:
            for descriptor in (1, 2):
                with suppress(OSError):
                    saved[descriptor] = os.dup(descriptor)
                    os.dup2(sink.fileno(), descriptor)
            yield
        finally:
            for descriptor, original in saved.items():
                os.dup2(original, descriptor)
                os.close(original)
            sink.seek(0)
            if printed := sink.read(10_000).decode(errors="replace").strip():
                log.debug("OpenMS: %s", printed)


@contextmanager
def reading(path: str, kind: str) -> Iterator[None]:
    """Report a failure of pyOpenMS as a corrupt file."""
    try:
        with quiet():
            yield
    except (RuntimeError, ValueError, IndexError) as error:
        cause = re.sub(r"\s+", " ", str(error)).strip()[:400]
        message = f"'{path}' cannot be read as {kind}; it may be truncated or damaged. OpenMS says: {cause}"
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message) from error
