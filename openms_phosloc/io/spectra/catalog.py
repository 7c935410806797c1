"""The list of a file's spectra, at about a dozen bytes for each."""

from array import array
from collections.abc import Iterator

from isal import isal_zlib

UNKNOWN_LEVEL = 0
_IDS_PER_BLOCK = 4096


class Catalog:
    """Native IDs, MS levels and byte offsets, by position in the file."""

    def __init__(self) -> None:
        self.ms_levels = bytearray()
        """UNKNOWN_LEVEL where only the whole header would tell."""
        self.starts = array("q")
        """Once the catalog is closed, the end of the last spectrum follows."""
        self._packed: list[bytes] = []
        self._pending: list[str] = []

    def __len__(self) -> int:
        return len(self.ms_levels)

    def add(self, native_id: str, ms_level: int, start: int) -> None:
        self.ms_levels.append(ms_level)
        self.starts.append(start)
        self._pending.append(native_id)
        if len(self._pending) == _IDS_PER_BLOCK:
            self._pack()

    def close(self, end: int) -> "Catalog":
        self.starts.append(end)
        if self._pending:
            self._pack()
        return self

    def _pack(self) -> None:
        text = "\n".join([native_id.replace("\n", " ") for native_id in self._pending])
        self._packed.append(isal_zlib.compress(text.encode(errors="replace")))
        self._pending = []

    def native_ids(self) -> Iterator[str]:
        for block in self._packed:
            yield from isal_zlib.decompress(block).decode().split("\n")
