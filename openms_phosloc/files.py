"""Reads files however they were saved: in any encoding, gzipped or not."""

import codecs
import gzip
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.gzip_files import unpacking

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
        warn_of_windows_1252(name)
    return data.decode("cp1252", errors="replace")


def warn_of_windows_1252(name: str) -> None:
    log.warning(
        "'%s' is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as UTF-8.", name
    )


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
                with unpacking(file) as unpacked:
                    yield unpacked
            else:
                yield file
    except gzip.BadGzipFile as error:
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
