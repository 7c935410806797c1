"""Tells a file's format from its content, since workflow engines rename files."""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedIOBase
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import decode_text, read_failure

SPECTRA = ("mzML", "mzXML", "MGF")
IDENTIFICATIONS = ("idXML", "mzIdentML", "pepXML", "idparquet")

HEAD_BYTES = 65536
_ROOTS = {
    b"indexedmzML": "mzML",
    b"mzML": "mzML",
    b"mzXML": "mzXML",
    b"IdXML": "idXML",
    b"MzIdentML": "mzIdentML",
    b"msms_pipeline_analysis": "pepXML",
    b"featureMap": "featureXML",
    b"consensusXML": "consensusXML",
    b"protein_summary": "protXML",
    b"mzData": "mzData",
}
_SIGNATURES = {
    b"\x01\xa1F\0i\0n\0n": "a Thermo raw file",
    b"PK\x03\x04": "a zip archive",
    b"BZh9": "a bzip2 archive",
    b"PAR1": "a single parquet file, not a whole idparquet folder",
}
_ROOT = re.compile(rb"(?:[\s\xef\xbb\xbf\xfe\xff]|<\?.*?\?>|<!--.*?-->)*+<(?:\w+:)?(!DOCTYPE|\w+)", re.DOTALL)


def is_gzipped(path: str) -> bool:
    with Path(path).open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def opened(path: str) -> Iterator[BufferedIOBase]:
    """The file's bytes, unpacked if it is gzipped. Any OSError in the block counts as this file's."""
    try:
        with gzip.open(path) if is_gzipped(path) else Path(path).open("rb") as file:
            yield file
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is a damaged gzip file: {error}") from error
    except OSError as error:
        raise read_failure(f"'{path}'", error) from error


def format_of(path: str, accepted: tuple[str, ...], option: str) -> str:
    """The file's format, which must be one of `accepted`; `option` is the port that it was given to."""
    wanted = f"-{option} takes {', '.join(accepted[:-1])} or {accepted[-1]}"
    if Path(path).is_dir():
        found = "idparquet" if (Path(path) / "psms.parquet").is_file() else "a folder without psms.parquet"
    else:
        found = _from_content(_content(path, HEAD_BYTES), path)
    if found in accepted:
        return found
    if not found:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is in no format that is known here; {wanted}.")
    hint = " Are the inputs swapped?" if found in SPECTRA + IDENTIFICATIONS else ""
    raise PhosLocError(ExitCode.BAD_PARAMETER, f"'{path}' is {found}, but {wanted}.{hint}")


def read_text(path: str) -> str:
    """A whole text file, in whatever encoding it was saved."""
    return decode_text(_content(path), path)


def _content(path: str, size: int = -1) -> bytes:
    with opened(path) as file:
        content = file.read(size)
    if not content.strip(b" \t\r\n\xef\xbb\xbf\xfe\xff"):
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{path}' is empty.")
    return content


def _from_content(head: bytes, path: str) -> str:
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    # Without the zero bytes, UTF-16 markup reads as ASCII.
    text = head.replace(b"\0", b"")
    root = _ROOT.match(text)
    if root and root[1] == b"!DOCTYPE":
        # OpenMS would expand the entities, which may be huge or name other files.
        message = f"'{path}' has a DOCTYPE. No format that is read here has one, and it is not safe to read."
        raise PhosLocError(ExitCode.INPUT_CORRUPT, message)
    if root:
        return _ROOTS.get(root[1], "")
    return "MGF" if b"BEGIN IONS" in text.upper() else ""
