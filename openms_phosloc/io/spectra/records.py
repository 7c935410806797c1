"""What the readers of all formats have in common."""

from collections.abc import Iterator
from typing import BinaryIO, Literal, NamedTuple, Protocol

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

Compression = Literal["none", "zlib", "zstd"]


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


class SpectrumFormat(Decoder, Protocol):
    def catalog(self, path: str, blocks: Iterator[bytes], copy: BinaryIO | None) -> Catalog:
        """List the spectra in the file's `blocks`. With a `copy`, they go there, and the offsets are its."""


def as_text(data: bytes) -> str:
    """Valid UTF-8 overrules what a file declares: OpenMS labels its UTF-8 as ISO-8859-1."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def array_bytes(text: bytes, compression: Compression, bytes_per_point: int) -> bytes:
    """The content of a base64 array. No more than the largest spectrum's is ever unpacked."""
    try:
        data = b64decode(text, None, True)
    except ValueError:
        data = _unwrapped(text)
    limit = MAX_POINTS * bytes_per_point
    if data and compression != "none":
        data = _inflated(data, limit + 1) if compression == "zlib" else _unpacked_zstd(data, limit + 1)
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


def _unpacked_zstd(data: bytes, most_bytes: int) -> bytes:
    from zstandard import ZstdDecompressor, ZstdError

    try:
        return ZstdDecompressor().stream_reader(data, read_across_frames=True).read(most_bytes)
    except ZstdError as error:
        raise ValueError(f"has damaged peaks ({error})") from None
