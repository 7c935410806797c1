"""Calls into pyOpenMS, with its console output and its exceptions turned into ours."""

import logging
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.output_files import link_or_copy, write_failure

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
        with _temporary_directory() as folder:
            yield Path(folder)
    except OSError as error:
        raise write_failure(error.filename or "a temporary file (see TMPDIR)", error) from error


@contextmanager
def openms_name(path: str | Path) -> Iterator[str]:
    """An ASCII name for an existing file or folder, as OpenMS on Windows misreads any other.

    Without symbolic links this changes the working folder, so the block must use no other relative path.
    """
    if os.fspath(path).isascii():
        yield os.fspath(path)
        return
    with ExitStack() as stack:
        try:
            scratch = Path(stack.enter_context(_temporary_directory()))
            folder, name = _alias(Path(path).absolute(), scratch)
        except OSError as error:
            raise write_failure(f"a temporary copy of {path} (see TMPDIR)", error) from error
        if str(folder).isascii():
            yield str(folder / name)
        else:
            stack.enter_context(chdir(folder))
            yield name


def _alias(path: Path, scratch: Path) -> tuple[Path, str]:
    """A folder, and an ASCII name within it that leads to the content of `path`."""
    link = scratch / ("link" + path.suffix * path.suffix.isascii())
    # On Windows, symbolic links need a privilege.
    with suppress(OSError):
        link.symlink_to(path, path.is_dir())
        return scratch, link.name
    if path.is_dir():
        return path, "."
    if path.name.isascii():
        return path.parent, path.name
    # To remove a hard link to a read-only file, Windows would have to make that file writable.
    (link_or_copy if os.access(path, os.W_OK) else shutil.copyfile)(path, link)
    return scratch, link.name


def _temporary_directory() -> tempfile.TemporaryDirectory[str]:
    # Windows cannot remove a file while a virus scanner has it open, which is no reason to fail.
    return tempfile.TemporaryDirectory(prefix="phosloc-", ignore_cleanup_errors=True)
