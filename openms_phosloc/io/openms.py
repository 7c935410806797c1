"""Calls into pyOpenMS, with its console output and its exceptions turned into ours."""

import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import write_failure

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
        raise damaged(path, kind, f"OpenMS says: {error}") from error


def damaged(path: str, kind: str, cause: str) -> PhosLocError:
    cause = re.sub(r"\s+", " ", cause).strip()[:400]
    message = f"'{path}' cannot be read as {kind}; it may be truncated or damaged. {cause}"
    return PhosLocError(ExitCode.INPUT_CORRUPT, message)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """For a mended copy of an input. Any OSError in the block counts as a failure to write it."""
    try:
        with tempfile.TemporaryDirectory(prefix="phosloc-") as folder:
            yield Path(folder)
    except OSError as error:
        raise write_failure(error.filename or "a temporary file (see TMPDIR)", error) from error


@contextmanager
def openms_name(path: str | Path) -> Iterator[str]:
    """A name by which pyOpenMS finds an existing file or folder. It takes UTF-8, whatever the locale."""
    spelling = os.fsencode(path).decode(errors="replace")
    if spelling.encode() == os.fsencode(path):
        yield spelling
        return
    with scratch_folder() as folder:
        (folder / "link").symlink_to(Path(path).absolute())
        yield str(folder / "link")
