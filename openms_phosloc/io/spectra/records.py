"""What the readers of all formats have in common."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, Protocol

from deflate import DeflateError, zlib_decompress
from isal import isal_zlib
from isal.igzip_lib import IsalError
from pybase64 import b64decode

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.spectrum import Header
from openms_phosloc.io.spectra.catalog import Catalog

MAX_POINTS = 10 * MAX_PEAKS
"""In one spectrum, before it is centroided."""
MAX_TEXT_BYTES = 1 << 26
"""Of one spectrum, and of what stands before the first."""
NO_WINDOW = (0.0, 0.0)


class Record(NamedTuple):
    """A spectrum as its file has it: unchecked, and perhaps not centroided."""

    header: Header
    mz: Floats
    intensity: Floats
    is_labelled_profile: bool = False


class InMemory(NamedTuple):
    """A spectrum that has no place in a file."""

    source_name: str
    record: Record


class TooLarge(Exception):
    """A spectrum has more points than are ever decoded."""


class Decoder(Protocol):
    """Reads one spectrum from its bytes, which may run on past its end. It is sent to worker processes.

    For a damaged spectrum it raises a ValueError, whose message goes on from "The spectrum".
    """

    format_name: str

    def has_header(self, text: bytes) -> bool:
        """Whether the first bytes of a spectrum are enough for `header`."""

    def has_record(self, text: bytes) -> bool:
        """Whether they are enough for `record`."""

    def header(self, text: bytes, position: int) -> Header: ...

    def record(self, text: bytes, position: int) -> Record: ...


class Format(Decoder, Protocol):
    def catalog(self, path: str, blocks: Iterator[bytes], copy: BinaryIO | None) -> Catalog:
        """List the spectra in the file's `blocks`. With a `copy`, they go there, and the offsets are its."""


def checked_range(low: float, high: float) -> tuple[float, float] | None:
    """A scan range, unless it is a writer's placeholder."""
    return (low, high) if 0 <= low < high else None


def as_text(data: bytes) -> str:
    """Valid UTF-8 overrules what a file declares: OpenMS labels its UTF-8 as ISO-8859-1."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def array_bytes(
    text: bytes, is_compressed: bool, bytes_per_point: int, stated_points: int
) -> bytes | bytearray:
    """The content of a base64 array, which may be zlib-compressed. It need not have the stated length."""
    try:
        data = b64decode(text, None, True)
    except ValueError:
        data = _unwrapped(text)
    if is_compressed and 0 < stated_points <= MAX_POINTS:
        try:
            # This is the faster library, but it has to be told the size.
            return zlib_decompress(data, stated_points * bytes_per_point)
        except DeflateError:
            pass
    limit = MAX_POINTS * bytes_per_point
    if is_compressed and data:
        data = _inflated(data, limit + 1)
    if len(data) > limit:
        raise TooLarge
    return data


def _unwrapped(text: bytes) -> bytes:
    try:
        return b64decode(text.translate(None, b" \t\r\n"), None, True)
    except ValueError as error:
        raise ValueError(f"has damaged peaks ({error})") from None


def _inflated(data: bytes, most_bytes: int) -> bytes:
    inflater = isal_zlib.decompressobj()
    try:
        data = inflater.decompress(data, most_bytes)
    except IsalError as error:  # type: ignore[misc]  # the stubs make it an instance
        raise ValueError(f"has damaged peaks ({error})") from None
    if not inflater.eof and len(data) < most_bytes:
        raise ValueError("has damaged peaks (they are cut short)")
    return data


def stated_count(text: bytes | str) -> int:
    """0 if it is no plausible number."""
    return int(text) if len(text) < 10 and text.isdigit() and text.isascii() else 0
