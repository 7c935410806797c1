"""Reads single spectra from indexed mzML. Whatever is unusual it declines, and pyOpenMS reads that file.

It expands no entities and imports no pyOpenMS, so worker processes stay small.
"""

import binascii
import math
import os
import re
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.io.activation import OPENMS_NAMES, activation_of

_BLOCK_BYTES = 1 << 20
_MAX_SPECTRUM_BYTES = 1 << 26

_LEVEL, _TIME, _SCAN_LOW, _SCAN_HIGH = b"1000511", b"1000016", b"1000501", b"1000500"
_CENTROID = b"1000127"
_SELECTED, _CHARGE, _TARGET, _BELOW, _ABOVE = b"1000744", b"1000041", b"1000827", b"1000828", b"1000829"
_ARRAY_NAMES = {b"1000514": "mz", b"1000515": "intensity"}
_DTYPES: dict[bytes, np.dtype] = {b"1000521": np.dtype("<f4"), b"1000523": np.dtype("<f8")}
_ZLIB, _PLAIN = b"1000574", b"1000576"


def _terms(*accessions: bytes) -> re.Pattern[bytes]:
    """Finds each term's accession, its value, and the rest of its element."""
    return re.compile(
        rb'accession="MS:(%b)"(?: name="[^"]*")?(?: value="([^"]*)")?([^>]*)>' % b"|".join(accessions)
    )


_SCAN_TERMS = _terms(_LEVEL, _TIME, _SCAN_LOW, _SCAN_HIGH, _CENTROID)
_PRECURSOR_TERMS = _terms(_SELECTED, _CHARGE, _TARGET, _BELOW, _ABOVE, *OPENMS_NAMES)
_OFFSET = re.compile(rb'<offset idRef="([^"&]*)"[^>]*>\s*(\d{1,18})\s*</offset>')
_LENGTH = re.compile(rb'defaultArrayLength="(\d{1,9})"')


class Declined(Exception):
    """This reader does not know the file well enough; the message says what it met."""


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
                raise Declined("the index is out of order")
            if count:
                yield Place(native_id.decode(), start, end)
            count, native_id, start = count + 1, next_id, end
        if count != expected:
            raise Declined("the index does not list every spectrum")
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
            raise Declined("no index")
        if int(offset[1]) > size or not self._read(int(offset[1]), 64).lstrip().startswith(b"<indexList"):
            raise Declined("the index is stale")
        return int(offset[1]), int(count[1])

    def _offsets(self, position: int) -> Iterator[tuple[bytes, bytes]]:
        text = self._read(position, _BLOCK_BYTES)
        position += len(text)
        _, found, text = text.partition(b'<index name="spectrum"')
        if not found:
            raise Declined("no index of spectra")
        while True:
            entries, closed, _ = text.partition(b"</index>")
            if not entries.isascii():
                raise Declined("the index is not ASCII")
            done = len(entries) if closed else entries.rfind(b"</offset>") + len(b"</offset>")
            yield from _OFFSET.findall(entries, 0, done)
            if closed:
                return
            block = self._read(position, _BLOCK_BYTES)
            if not block or len(text) > 2 * _BLOCK_BYTES:
                raise Declined("the index does not end")
            position, text = position + len(block), text[done:] + block

    def _element(self, place: Place, limit: int) -> tuple[bytes, int]:
        """The start of the spectrum's element, and where its arrays begin (-1 if beyond `limit`)."""
        text = self._read(place.start, min(place.end - place.start, limit)).lstrip()
        if (
            not text.startswith(b"<spectrum ")
            or text.find(b' id="%b"' % place.native_id.encode(), 0, text.find(b">")) < 0
        ):
            raise Declined("the index is stale")
        return text, text.find(b"<binaryDataArrayList")

    def header(self, place: Place) -> Header:
        text, arrays = self._element(place, 8192)
        if arrays < 0:
            text, arrays = self._element(place, _MAX_SPECTRUM_BYTES)
        return _header(place.native_id, text[:arrays] if arrays >= 0 else text)[0]

    def spectrum(self, place: Place) -> Spectrum:
        text, arrays = self._element(place, _MAX_SPECTRUM_BYTES)
        end, length = text.rfind(b"</spectrum>"), _LENGTH.search(text)
        if end < 0 or not length or int(length[1]) > 10 * MAX_PEAKS:
            raise Declined("a spectrum is incomplete or very large")
        header, is_centroided = _header(place.native_id, text[: arrays if arrays >= 0 else end])
        count = int(length[1])
        if count == 0 or header.ms_level < 2:
            return Spectrum.from_peaks(header, np.empty(0), np.empty(0))
        if not is_centroided:
            raise Declined("a spectrum is not marked as centroided")
        return Spectrum.from_peaks(header, *_arrays(text, arrays, count))


def _header(native_id: str, text: bytes) -> tuple[Header, bool]:
    """The header, and whether the spectrum is marked as centroided."""
    if b"ParamGroupRef" in text or b"<!" in text:
        raise Declined("a spectrum has parameter groups or comments")
    scan, *precursors = text.split(b"<precursor>" if b"<precursor>" in text else b"<precursor ")
    found = _SCAN_TERMS.findall(scan)
    terms = {accession: (value, rest) for accession, value, rest in found}
    if len(terms) < len(found) or _LEVEL not in terms:
        raise Declined("a spectrum has several scans or no MS level")
    try:
        time = math.nan
        if _TIME in terms:
            time = float(terms[_TIME][0]) * _seconds_per_unit(terms[_TIME][1])
        scan_range = None
        if _SCAN_LOW in terms and _SCAN_HIGH in terms:
            scan_range = checked_range(float(terms[_SCAN_LOW][0]), float(terms[_SCAN_HIGH][0]))
        parsed = [_precursor(precursor) for precursor in precursors]
        level = int(terms[_LEVEL][0])
    except ValueError as error:
        raise Declined("a value is no number, or stands in an unusual place") from error
    activation = parsed[0][1] if parsed else None
    header = Header(
        native_id, time, level, activation, tuple([precursor for precursor, _ in parsed]), scan_range
    )
    return header, _CENTROID in terms


def checked_range(low: float, high: float) -> tuple[float, float] | None:
    """A scan range, unless it is a writer's placeholder."""
    return (low, high) if 0 <= low < high else None


def _seconds_per_unit(attributes: bytes) -> float:
    if b"UO:0000031" in attributes:
        return 60.0
    if b"UO:0000010" in attributes:
        return 1.0
    raise Declined("a retention time has an unusual unit")


def _precursor(text: bytes) -> tuple[Precursor, Activation | None]:
    found = _PRECURSOR_TERMS.findall(text)
    terms = {accession: value for accession, value, _ in found}
    if len(terms) < len(found) or _SELECTED not in terms:
        raise Declined("a precursor has no selected ion, or several")
    mz = float(terms[_SELECTED])
    target = float(terms.get(_TARGET, mz))
    window = (target - float(terms.get(_BELOW, 0)), target + float(terms.get(_ABOVE, 0)))
    charge = abs(int(terms.get(_CHARGE, 0)))
    return Precursor(mz, charge, window if window[0] < window[1] else (0.0, 0.0)), _activation(tuple(terms))


@lru_cache(maxsize=64)
def _activation(accessions: tuple[bytes, ...]) -> Activation | None:
    return activation_of([OPENMS_NAMES[accession] for accession in accessions if accession in OPENMS_NAMES])


def _arrays(text: bytes, position: int, count: int) -> tuple[Floats, Floats]:
    arrays: dict[str, Floats] = {}
    while len(arrays) < 2:
        start = text.find(b"<binary>", position)
        end = text.find(b"<", start + 8)
        if position < 0 or start < 0 or not text.startswith(b"</binary>", end):
            raise Declined("a spectrum lacks an array")
        name, dtype, is_compressed = _encoding(text[text.find(b"<cvParam", position, start) : start])
        if name:
            arrays[name] = _decode(text[start + 8 : end], dtype, is_compressed, count)
        position = end
    return arrays["mz"], arrays["intensity"]


@lru_cache(maxsize=64)
def _encoding(description: bytes) -> tuple[str, np.dtype, bool]:
    """An array's name (empty if it is of no use here), its number type, and whether it is compressed."""
    terms = set(re.findall(rb' accession="MS:(\d+)"', description))
    names, dtypes = terms & _ARRAY_NAMES.keys(), terms & _DTYPES.keys()
    if not names and terms:
        return "", np.dtype(float), False
    if len(terms) != 3 or len(names) != 1 or len(dtypes) != 1 or not terms & {_ZLIB, _PLAIN}:
        raise Declined("an array has an unusual encoding, such as numpress")
    return _ARRAY_NAMES[names.pop()], _DTYPES[dtypes.pop()], _ZLIB in terms


def _decode(encoded: bytes, dtype: np.dtype, is_compressed: bool, count: int) -> Floats:
    size = count * dtype.itemsize
    try:
        data = binascii.a2b_base64(encoded)
        if is_compressed:
            inflater = zlib.decompressobj()
            data = inflater.decompress(data, size + 1)
            if not inflater.eof:
                raise Declined("an array is cut short, or too long")
    except (binascii.Error, zlib.error) as error:
        raise Declined("an array is damaged") from error
    if len(data) != size:
        raise Declined("an array has another length than its spectrum")
    return np.frombuffer(data, dtype)
