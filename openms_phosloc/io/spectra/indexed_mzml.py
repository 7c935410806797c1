"""Reads single spectra from indexed mzML. Whatever is unusual it declines, and pyOpenMS reads that file.

It expands no entities and imports no pyOpenMS, so worker processes stay small.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np

from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.io.spectra.mzml_layout import Layout, Pieces, UnsupportedMzML, checked_range, layout_of

__all__ = ["IndexedMzML", "Place", "UnsupportedMzML", "checked_range"]

_BLOCK_BYTES = 1 << 20
_HEADER_BYTES = 1 << 13
_MAX_SPECTRUM_BYTES = 1 << 26
_OFFSET = re.compile(rb'<offset idRef="([^"&]*)"[^>]*>\s*(\d{1,18})\s*</offset>')


class Place(NamedTuple):
    """Where a spectrum starts, and where the next one does, in bytes."""

    native_id: str
    start: int
    end: int


class IndexedMzML:
    def __init__(self, path: str) -> None:
        self._file = Path(path).open("rb", buffering=0)  # noqa: SIM115 - closed by __exit__

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._file.close()

    def _read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def places(self) -> Iterator[Place]:
        """Every spectrum in file order, streamed from the index."""
        index_start, expected = self._find_index()
        count, native_id, start = 0, b"", 0
        for next_id, digits in self._offsets(index_start):
            end = int(digits)
            if not start < end < index_start:
                raise UnsupportedMzML("the index is out of order")
            if count:
                yield Place(native_id.decode(), start, end)
            count, native_id, start = count + 1, next_id, end
        if count != expected:
            raise UnsupportedMzML("the index does not list every spectrum")
        if count:
            # Chromatograms may follow the last spectrum.
            yield Place(native_id.decode(), start, min(index_start, start + _MAX_SPECTRUM_BYTES // 8))

    def _find_index(self) -> tuple[int, int]:
        """Where the index starts, and how many spectra it must list."""
        head = self._read(0, _BLOCK_BYTES)
        count = re.search(rb'<spectrumList[^>]* count="(\d{1,12})"', head)
        size = os.fstat(self._file.fileno()).st_size
        tail = self._read(max(size - 1024, 0), 1024)
        offset = re.search(rb"<indexListOffset>\s*(\d{1,18})\s*</indexListOffset>", tail)
        if not count or not offset or b"</indexedmzML>" not in tail or b"<!DOCTYPE" in head:
            raise UnsupportedMzML("no index")
        if int(offset[1]) > size or not self._read(int(offset[1]), 64).lstrip().startswith(b"<indexList"):
            raise UnsupportedMzML("the index is stale")
        return int(offset[1]), int(count[1])

    def _offsets(self, position: int) -> Iterator[tuple[bytes, bytes]]:
        text = self._read(position, _BLOCK_BYTES)
        position += len(text)
        _, found, text = text.partition(b'<index name="spectrum"')
        if not found:
            raise UnsupportedMzML("no index of spectra")
        while True:
            entries, closed, _ = text.partition(b"</index>")
            if not entries.isascii():
                raise UnsupportedMzML("the index is not ASCII")
            done = len(entries) if closed else entries.rfind(b"</offset>") + len(b"</offset>")
            yield from _OFFSET.findall(entries, 0, done)
            if closed:
                return
            block = self._read(position, _BLOCK_BYTES)
            if not block or len(text) > 2 * _BLOCK_BYTES:
                raise UnsupportedMzML("the index does not end")
            position, text = position + len(block), text[done:] + block

    def _pieces(self, place: Place, text: bytes) -> tuple[Pieces, Layout]:
        pieces = text.split(b'"')
        layout = layout_of(pieces)
        if pieces[layout.native_id] != place.native_id.encode():
            raise UnsupportedMzML("the index is stale")
        return pieces, layout

    def _element(self, place: Place) -> bytes:
        text = self._read(place.start, min(place.end - place.start, _MAX_SPECTRUM_BYTES))
        end = text.rfind(b"</spectrum>")
        if end < 0:
            raise UnsupportedMzML("a spectrum is incomplete or very large")
        return text[:end]

    def header(self, place: Place) -> Header:
        start = self._read(place.start, min(place.end - place.start, _HEADER_BYTES))
        text, has_ended, _ = start.partition(b"<binaryDataArrayList")
        pieces, layout = self._pieces(place, text if has_ended else self._element(place))
        return layout.header(pieces, place.native_id)

    def unchecked_spectrum(self, place: Place) -> Spectrum:
        """The peaks as the file has them; `checked` makes a proper spectrum of it."""
        pieces, layout = self._pieces(place, self._element(place))
        header = layout.header(pieces, place.native_id)
        mz, intensity = layout.peaks(pieces) if header.ms_level > 1 else (np.empty(0), np.empty(0))
        return Spectrum(header, mz, intensity)

    def spectrum(self, place: Place) -> Spectrum:
        return Spectrum.from_peaks(*self.unchecked_spectrum(place)[:3])
