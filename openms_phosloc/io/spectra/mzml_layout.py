"""Reads one mzML spectrum element by its layout.

A file's spectra have only a few layouts: the same markup and terms, with other values. So an element is cut
at its quotation marks, and the place of each value is worked out once per layout.
"""

import math
import re
import zlib
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from pybase64 import b64decode

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.limits import MAX_PEAKS
from openms_phosloc.core.spectrum import Header, Precursor
from openms_phosloc.io.spectra.activation import OPENMS_NAMES, activation_of

_LEVEL, _TIME, _SCAN_LOW, _SCAN_HIGH = b"MS:1000511", b"MS:1000016", b"MS:1000501", b"MS:1000500"
_CENTROID, _SELECTED, _CHARGE = b"MS:1000127", b"MS:1000744", b"MS:1000041"
_TARGET, _BELOW, _ABOVE = b"MS:1000827", b"MS:1000828", b"MS:1000829"
_MZ_ARRAY, _INTENSITY_ARRAY, _ZLIB, _PLAIN = b"MS:1000514", b"MS:1000515", b"MS:1000574", b"MS:1000576"
_DTYPES: dict[bytes, np.dtype] = {b"MS:1000521": np.dtype("<f4"), b"MS:1000523": np.dtype("<f8")}
_SECONDS_PER_UNIT = {b"UO:0000010": 1.0, b"UO:0000031": 60.0}
_SINGLE_TERMS = (_LEVEL, _TIME, _SCAN_LOW, _SCAN_HIGH, _SELECTED, _CHARGE, _TARGET)

_TAG = re.compile(rb"<(\w+)")
_ATTRIBUTE = re.compile(rb"(\w+)\s*=\s*$")
_MAX_PIECES = 20_000
_MAX_LAYOUTS = 256
_NO_WINDOW = (0.0, 0.0)

Pieces = list[bytes]
"""An element cut at its quotation marks: markup at even places, attribute values at odd ones."""

_Attributes = dict[bytes, int]
_Terms = dict[bytes, _Attributes]


class UnsupportedMzML(Exception):
    """This reader does not know the file well enough; the message says what it met."""


class _Array(NamedTuple):
    piece: int
    before: bytes
    after: bytes
    dtype: np.dtype
    is_compressed: bool

    def decode(self, pieces: Pieces, count: int) -> Floats:
        text, size = pieces[self.piece], count * self.dtype.itemsize
        if not text.startswith(self.before) or not text.endswith(self.after):
            raise UnsupportedMzML("the markup around an array varies")
        try:
            data = b64decode(text[len(self.before) : -len(self.after)], None, True)
            if self.is_compressed:
                inflater = zlib.decompressobj()
                data = inflater.decompress(data, size + 1)
                if not inflater.eof:
                    raise UnsupportedMzML("an array is cut short, or too long")
        except (ValueError, zlib.error) as error:
            raise UnsupportedMzML("an array is damaged") from error
        if len(data) != size:
            raise UnsupportedMzML("an array has another length than its spectrum")
        return np.frombuffer(data, self.dtype)


class Layout:
    """Where an element's values stand among its pieces; 0 is the place of a value that is not there."""

    def __init__(self, pieces: Pieces) -> None:
        elements = _elements(pieces)
        tag, spectrum, _ = elements[0] if elements else (b"", {}, 0)
        if tag != b"spectrum" or b"id" not in spectrum or b"defaultArrayLength" not in spectrum:
            raise UnsupportedMzML("the index is stale")
        self.native_id, self._length = spectrum[b"id"], spectrum[b"defaultArrayLength"]
        scan, precursors, arrays = _sections(elements, pieces)
        self._level, self._time, self._low, self._high = _places(scan, _LEVEL, _TIME, _SCAN_LOW, _SCAN_HIGH)
        self._precursors = [_places(each, _SELECTED, _CHARGE, _TARGET, _BELOW, _ABOVE) for each in precursors]
        unit = pieces[scan[_TIME].get(b"unitAccession", 0)] if self._time else b"UO:0000010"
        if not self._level or unit not in _SECONDS_PER_UNIT or not all(each[0] for each in self._precursors):
            raise UnsupportedMzML("a spectrum has no MS level, no selected ion or an unusual unit of time")
        self._seconds_per_unit = _SECONDS_PER_UNIT[unit]
        methods = [OPENMS_NAMES.get(accession[3:], "") for accession in precursors[0]] if precursors else []
        self._activation = activation_of(methods)
        self._is_centroided = _CENTROID in scan
        self._arrays = [_array(arrays, name, pieces) for name in (_MZ_ARRAY, _INTENSITY_ARRAY)]
        with_data = {place for _, place in arrays if b"</binary>" in pieces[place]}
        fixed = [place for place in range(0, len(pieces), 2) if place not in with_data]
        names = (b"accession", b"unitAccession")
        fixed += [attributes[name] for _, attributes, _ in elements for name in names if name in attributes]
        self.fixed_pieces = itemgetter(*fixed)
        self.expected = self.fixed_pieces(pieces)

    def header(self, pieces: Pieces, native_id: str) -> Header:
        try:
            return Header(
                native_id,
                float(pieces[self._time]) * self._seconds_per_unit if self._time else math.nan,
                int(pieces[self._level]),
                self._activation,
                tuple([_precursor(pieces, *places) for places in self._precursors]),
                checked_range(float(pieces[self._low]), float(pieces[self._high]))
                if self._low and self._high
                else None,
            )
        except ValueError as error:
            raise UnsupportedMzML("a value is no number") from error

    def peaks(self, pieces: Pieces) -> tuple[Floats, Floats]:
        length = pieces[self._length]
        if not length.isdigit() or len(length) > 9 or (count := int(length)) > 10 * MAX_PEAKS:
            raise UnsupportedMzML("a spectrum is very large")
        if count == 0:
            return np.empty(0), np.empty(0)
        if not self._is_centroided:
            raise UnsupportedMzML("a spectrum is not marked as centroided")
        mz, intensity = self._arrays
        if mz is None or intensity is None:
            raise UnsupportedMzML("an array is missing or has an unusual encoding, such as numpress")
        return mz.decode(pieces, count), intensity.decode(pieces, count)


_known: dict[int, list[Layout]] = {}


def layout_of(pieces: Pieces) -> Layout:
    for layout in _known.get(len(pieces), ()):
        if layout.fixed_pieces(pieces) == layout.expected:
            return layout
    if sum(map(len, _known.values())) >= _MAX_LAYOUTS:
        _known.clear()
    layout = Layout(pieces)
    _known.setdefault(len(pieces), []).append(layout)
    return layout


def checked_range(low: float, high: float) -> tuple[float, float] | None:
    """A scan range, unless it is a writer's placeholder."""
    return (low, high) if 0 <= low < high else None


def _elements(pieces: Pieces) -> list[tuple[bytes, _Attributes, int]]:
    """Each start tag with the places of its attributes' values, and its own place."""
    if len(pieces) > _MAX_PIECES or len(pieces) % 2 == 0:
        raise UnsupportedMzML("a spectrum has very many values, or a stray quotation mark")
    elements: list[tuple[bytes, _Attributes, int]] = []
    for place in range(0, len(pieces), 2):
        markup = pieces[place]
        if any(sign in markup for sign in (b"'", b"<!", b"<?", b"ParamGroupRef")):
            raise UnsupportedMzML("a spectrum has parameter groups, comments or single quotation marks")
        elements += [(tag, {}, place) for tag in _TAG.findall(markup)]
        if elements and place + 1 < len(pieces) and (name := _ATTRIBUTE.search(markup[-80:])):
            elements[-1][1][name[1]] = place + 1
    return elements


def _sections(
    elements: list[tuple[bytes, _Attributes, int]], pieces: Pieces
) -> tuple[_Terms, list[_Terms], list[tuple[_Terms, int]]]:
    """The terms of the scan, of each precursor, and of each array with the place of its data."""
    scan: _Terms = {}
    precursors: list[_Terms] = []
    arrays = []
    terms = scan
    for tag, attributes, place in elements[1:]:
        if tag == b"spectrum":
            raise UnsupportedMzML("the index skips a spectrum")
        if tag in (b"precursor", b"product", b"binaryDataArray"):
            terms = {}
            if tag == b"precursor":
                precursors.append(terms)
        elif tag == b"binary":
            arrays.append((terms, place))
        elif tag == b"cvParam" and b"accession" in attributes:
            accession = pieces[attributes[b"accession"]]
            if accession in terms and accession in _SINGLE_TERMS:
                raise UnsupportedMzML("a spectrum has several scans, or a precursor several selected ions")
            terms[accession] = attributes
    return scan, precursors, arrays


def _places(terms: _Terms, *accessions: bytes) -> list[int]:
    return [terms.get(accession, {}).get(b"value", 0) for accession in accessions]


def _array(arrays: list[tuple[_Terms, int]], name: bytes, pieces: Pieces) -> _Array | None:
    for terms, place in arrays:
        dtypes = [_DTYPES[accession] for accession in terms if accession in _DTYPES]
        start, end = pieces[place].find(b"<binary>"), pieces[place].find(b"</binary>")
        if (
            name in terms
            and len(terms) == 3
            and dtypes
            and (_ZLIB in terms or _PLAIN in terms)
            and 0 <= start < end
        ):
            before, after = pieces[place][: start + len(b"<binary>")], pieces[place][end:]
            return _Array(place, before, after, dtypes[0], _ZLIB in terms)
    return None


def _precursor(pieces: Pieces, selected: int, charge: int, target: int, below: int, above: int) -> Precursor:
    mz, window = float(pieces[selected]), _NO_WINDOW
    if below or above:
        centre = float(pieces[target]) if target else mz
        low, high = (
            centre - (float(pieces[below]) if below else 0),
            centre + (float(pieces[above]) if above else 0),
        )
        window = (low, high) if low < high else _NO_WINDOW
    return Precursor(mz, abs(int(pieces[charge])) if charge else 0, window)
