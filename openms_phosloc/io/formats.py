"""Tells a file's format from its content, since workflow engines rename files."""

import gzip
import re
import zlib
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.files import decode_text

SPECTRA = ("mzML", "mzXML", "MGF")
IDENTIFICATIONS = ("idXML", "mzIdentML", "pepXML", "idparquet")

_HEAD_BYTES = 65536
_ROOTS = {
    b"indexedmzML": "mzML",
    b"mzML": "mzML",
    b"mzXML": "mzXML",
    b"IdXML": "idXML",
    b"MzIdentML": "mzIdentML",
    b"msms_pipeline_analysis": "pepXML",
}


def is_gzipped(path: str) -> bool:
    with Path(path).open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def format_of(path: str, accepted: tuple[str, ...], option: str) -> str:
    """The file's format, which must be one of `accepted`; `option` is the port that it was given to."""
    found = "idparquet" if (Path(path) / "psms.parquet").is_file() else _from_content(_head(path))
    if found in accepted:
        return found
    wanted = f"-{option} takes {', '.join(accepted[:-1])} or {accepted[-1]}"
    if found is None:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is in no format that is known here; {wanted}.")
    raise PhosLocError(ExitCode.BAD_PARAMETER, f"'{path}' is {found}, but {wanted}. Are the inputs swapped?")


def read_text(path: str) -> str:
    """A whole text file, in whatever encoding it was saved."""
    return decode_text(_head(path, size=-1), path)


def _head(path: str, size: int = _HEAD_BYTES) -> bytes:
    try:
        with gzip.open(path) if is_gzipped(path) else Path(path).open("rb") as file:
            head = file.read(size)
    except FileNotFoundError:
        raise PhosLocError(ExitCode.INPUT_NOT_FOUND, f"'{path}' does not exist.") from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise PhosLocError(ExitCode.INPUT_CORRUPT, f"'{path}' is a damaged gzip file: {error}") from error
    except OSError as error:
        raise PhosLocError(ExitCode.INPUT_UNREADABLE, f"'{path}' cannot be read: {error.strerror}") from error
    if not head.strip():
        raise PhosLocError(ExitCode.INPUT_EMPTY, f"'{path}' is empty.")
    return head


def _from_content(head: bytes) -> str | None:
    # Without the zero bytes, UTF-16 markup reads as ASCII.
    text = re.sub(rb"<!--.*?-->", b"", head.replace(b"\0", b""), flags=re.DOTALL)
    root = re.search(rb"<(?:\w+:)?([A-Za-z_]\w*)", text)
    if root and root[1] in _ROOTS:
        return _ROOTS[root[1]]
    return "MGF" if b"BEGIN IONS" in text.upper() else None
