"""Reads text however it was saved, and writes outputs all together or not at all."""

import codecs
import errno
import gzip
import logging
import os
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.signals import stop_postponed

log = logging.getLogger(__name__)

_GZIP_SIGNATURE = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_WIDE_ENCODINGS = (
    ("utf-32-le", rb"\xff\xfe\0\0|[^\0]\0\0\0"),
    ("utf-32-be", rb"\0\0\xfe\xff|\0\0\0[^\0]"),
    ("utf-16-le", rb"\xff\xfe|[^\0]\0"),
    ("utf-16-be", rb"\xfe\xff|\0[^\0]"),
)
_DECLARED_ENCODING = r"""\A(\s*<\?xml[^>]*?encoding\s*=\s*["'])([\w.:-]+)"""


def wide_encoding(head: bytes) -> str | None:
    """The encoding of a text that begins so, if it is UTF-16 or UTF-32."""
    return next((encoding for encoding, start in _WIDE_ENCODINGS if re.match(start, head)), None)


def decode_text(data: bytes, name: str) -> str:
    """The text, with no byte-order mark and with LF line ends. An XML declaration then says UTF-8."""
    wide = wide_encoding(data)
    try:
        text = data.decode(wide) if wide else _decode_narrow(data.removeprefix(codecs.BOM_UTF8), name)
    except (UnicodeError, LookupError) as error:
        message = f"'{name}' is not readable text ({error}). Save it as UTF-8."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message) from None
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{name}' is a binary file, not text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return re.sub(_DECLARED_ENCODING, r"\1UTF-8", text, count=1)


def _decode_narrow(data: bytes, name: str) -> str:
    # Valid UTF-8 overrules a declaration: OpenMS labels its UTF-8 files ISO-8859-1.
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    declared = re.match(_DECLARED_ENCODING, data[:200].decode("latin-1"))
    if declared and not declared[2].lower().startswith("utf"):
        return data.decode(declared[2])
    if b"\0" not in data:
        log.warning(
            "'%s' is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as UTF-8.", name
        )
    return data.decode("cp1252", errors="replace")


def is_gzipped(path: str | Path) -> bool:
    with Path(path).open("rb") as file:
        return file.read(2) == _GZIP_SIGNATURE


@contextmanager
def opened(path: str | Path) -> Iterator[BufferedIOBase]:
    """The file's bytes, unpacked if it is gzipped. Any OSError in the block counts as this file's."""
    try:
        with Path(path).open("rb") as file:
            # Peeking, so that a pipe loses nothing.
            if file.peek(2).startswith(_GZIP_SIGNATURE):
                with gzip.GzipFile(fileobj=file) as unpacked:
                    yield unpacked
            else:
                yield file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is a damaged gzip file: {error}") from error
    except OSError as error:
        raise read_failure(f"'{path}'", error) from error


def read_text(path: str | Path, largest_bytes: int | None = None) -> str:
    """The text of a file that must not be empty, in whatever encoding it was saved, gzipped or not."""
    with opened(path) as file:
        data = file.read(-1 if largest_bytes is None else largest_bytes + 1)
    if largest_bytes is not None and len(data) > largest_bytes:
        message = f"'{path}' has more than {largest_bytes:,} bytes. Is it the right file?"
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    text = decode_text(data, str(path))
    if not text or text.isspace():
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{path}' is empty.")
    return text


def native_name(text: str) -> str:
    """A file name from a text file. If the locale cannot spell it, it is taken to be UTF-8 on disk."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8", errors="surrogatepass"))
    return text


def read_failure(named: str, error: OSError) -> PhosLocError:
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return PhosLocError(ExitCode.INPUT_NOT_FOUND, f"{named} does not exist.")
    return PhosLocError(ExitCode.INPUT_UNREADABLE, f"{named} cannot be read: {error.strerror}.")


def write_failure(final: str | Path, cause: OSError | str) -> PhosLocError:
    reason = cause if isinstance(cause, str) else cause.strerror or cause
    return PhosLocError(ExitCode.CANNOT_WRITE, f"Cannot write '{final}': {reason}.")


def is_standard_output(path: str | Path) -> bool:
    try:
        return os.path.samestat(Path(path).stat(), os.fstat(1)) and not Path(path).samefile(os.devnull)
    except OSError:
        return False


def check_writable(final: str | Path, as_directory: bool = False) -> None:
    """Raise PhosLocError unless an output can be put there. Changes nothing."""
    target = Path(os.path.realpath(final))
    try:
        if target.is_dir() and not (as_directory and _holds_only_parquet(target)):
            raise write_failure(final, "it is a folder" + " with other files in it" * as_directory)
        if Path(final).exists():
            if as_directory and not target.is_dir():
                raise write_failure(final, "it is a file, but this output is a folder")
            if not os.access(final, os.W_OK):
                raise write_failure(final, "it is read-only")
        elif not target.parent.is_dir() or (os.fspath(final).endswith(os.sep) and not as_directory):
            raise write_failure(final, "its folder does not exist")
        else:
            tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise write_failure(final, error) from None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_failure(folder, error) from error


def _holds_only_parquet(folder: Path) -> bool:
    return all(entry.suffix == ".parquet" and entry.is_file() for entry in folder.iterdir())


class _Staged(NamedTuple):
    final: Path
    temporary: Path
    """Alone in a folder of its own."""
    is_copied: bool
    """A device, a pipe, or a file in a read-only folder cannot be replaced, only written to."""


class StagedOutputs:
    """Outputs are written under temporary names, and moved into place when the `with` block succeeds."""

    def __init__(self) -> None:
        self._staged: list[_Staged] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        try:
            if error is None:
                self._commit()
            elif isinstance(error, OSError) and (staged := self._concerned_by(error)):
                raise write_failure(staged.final, error) from error
        finally:
            with stop_postponed():
                while self._staged:
                    shutil.rmtree(self._staged.pop().temporary.parent, ignore_errors=True)

    def path_for(self, final: str | Path, suffix: str = "") -> Path:
        """Where to create the file or directory that is to become `final`. The name ends in `suffix`."""
        final = Path(final)
        try:
            folder = Path(os.path.realpath(final)).parent
            is_stream = final.exists() and not (final.is_file() or final.is_dir())
            is_copied = (
                is_stream or is_standard_output(final) or (final.is_file() and not os.access(folder, os.W_OK))
            )
            with stop_postponed():
                scratch = tempfile.mkdtemp(prefix=".phosloc-", dir=None if is_copied else folder)
                self._staged.append(_Staged(final, Path(scratch, f"output{suffix}"), is_copied))
        except OSError as error:
            raise write_failure(final, error) from error
        return self._staged[-1].temporary

    def write_text(self, final: str | Path, text: str) -> None:
        """Write UTF-8, gzipped if the name ends in .gz."""
        data = text.encode("utf-8", errors="backslashreplace")
        if Path(final).suffix.lower() == ".gz":
            data = gzip.compress(data, mtime=0)
        try:
            self.path_for(final).write_bytes(data)
        except OSError as error:
            raise write_failure(final, error) from error

    def _concerned_by(self, error: OSError) -> _Staged | None:
        # A failed write(), as on a full disk, names no file: it is the one that was begun last.
        named = str(error.filename or "")
        return next(
            (s for s in reversed(self._staged) if not named or str(s.temporary.parent) in named), None
        )

    def _commit(self) -> None:
        for staged in self._staged:
            if not staged.temporary.exists():
                raise write_failure(staged.final, "nothing was written")
            check_writable(staged.final, as_directory=staged.temporary.is_dir())
        try:
            # Copying can fail or block, so it comes before anything is replaced.
            for staged in self._staged:
                if staged.is_copied:
                    _copy_into_place(staged)
            with stop_postponed():
                for staged in self._staged:
                    if not staged.is_copied:
                        _move_into_place(staged)
        except OSError as error:
            raise write_failure(staged.final, error) from error


def _copy_into_place(staged: _Staged) -> None:
    # Opening standard output anew would truncate a file that the shell appends to.
    sink = os.fdopen(os.dup(1), "wb") if is_standard_output(staged.final) else staged.final.open("wb")
    with sink, staged.temporary.open("rb") as source:
        shutil.copyfileobj(source, sink)


def _move_into_place(staged: _Staged) -> None:
    target = Path(os.path.realpath(staged.final))
    if target.exists():
        with suppress(OSError):
            shutil.copymode(target, staged.temporary)
    earlier = target.rename(staged.temporary.with_name("earlier")) if target.is_dir() else None
    try:
        staged.temporary.replace(target)
    except OSError as error:
        if earlier:
            earlier.rename(target)
        # A single file that is mounted into a container cannot be replaced.
        if earlier or error.errno not in (errno.EBUSY, errno.EXDEV):
            raise
        _copy_into_place(staged)
