"""Packs and unpacks gzip, and refuses a file that was made to fill the memory or the disk."""

import gzip
import io
import shutil
from pathlib import Path
from typing import Any, BinaryIO, cast

_MAX_EXPANSION = 200
"""Real files unpack to 2 to 50 times their size, and a file made to expand without end to about 1,000."""
_FREELY_UNPACKED_BYTES = 1 << 25
_BLOCK_BYTES = 1 << 20


def pack(path: Path) -> None:
    """Replace a file by its gzipped form. That holds no name and no time, so equal contents stay equal."""
    packed = path.with_name(f"{path.name}.gz")
    with path.open("rb") as source, packed.open("wb") as file, gzip.GzipFile("", "wb", 6, file, 0) as sink:
        shutil.copyfileobj(source, sink, _BLOCK_BYTES)
    packed.replace(path)


def unpacking(packed: BinaryIO) -> io.BufferedReader:
    """Reading from it raises BadGzipFile for every fault of the file."""
    return io.BufferedReader(_Unpacked(packed))


class _Unpacked(io.RawIOBase):
    def __init__(self, packed: BinaryIO) -> None:
        from isal import igzip, isal_zlib

        self._packed = packed
        self._stream = igzip.IGzipFile(fileobj=packed, mode="rb")
        self._faults: tuple[type[Exception], ...] = (EOFError, cast(type[Exception], isal_zlib.error))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._packed.seekable()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        try:
            return self._stream.seek(offset, whence)
        except self._faults as error:
            raise gzip.BadGzipFile(str(error)) from error

    def tell(self) -> int:
        return self._stream.tell()

    def readinto(self, buffer: Any) -> int:
        try:
            count = self._stream.readinto(memoryview(buffer)[:_BLOCK_BYTES])
        except self._faults as error:
            raise gzip.BadGzipFile(str(error)) from error
        if self.seekable() and self.tell() > _FREELY_UNPACKED_BYTES + _MAX_EXPANSION * self._packed.tell():
            raise gzip.BadGzipFile(
                f"it unpacks to over {_MAX_EXPANSION} times its size, which no real file does. "
                "If you trust it, unpack it yourself."
            )
        return count

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_BLOCK_BYTES), b""))
