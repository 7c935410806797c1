"""Reads one mzML spectrum element by its layout.

A file's spectra have only a few layouts: the same markup and terms, with other values. So an element is cut
at its quotation marks, and an XML parser works out the place of each value only once per layout.
"""

from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring, tostring

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.spectrum import Analyser, Header
from openms_phosloc.io.spectra.headers import StatedPrecursor, header_of
from openms_phosloc.io.spectra.records import (
    MAX_POINTS,
    Compression,
    TooLarge,
    array_bytes,
    as_text,
)
from openms_phosloc.io.spectra.scanning import attribute_text
from openms_phosloc.io.spectra.vocabulary import (
    FILTER_STRING,
    OPENMS_NAMES,
    PARENT_LEVEL,
    SECONDS_PER_UNIT,
)

_LEVEL, _PROFILE, _FILTER = "MS:1000511", "MS:1000128", "MS:1000512"
_TIME, _ELUTION_TIME, _SCAN_LOW, _SCAN_HIGH = "MS:1000016", "MS:1000826", "MS:1000501", "MS:1000500"
_SELECTED, _MZ, _CHARGE = "MS:1000744", "MS:1000040", "MS:1000041"
_TARGET, _BELOW, _ABOVE = "MS:1000827", "MS:1000828", "MS:1000829"
_MZ_ARRAY, _INTENSITY_ARRAY = "MS:1000514", "MS:1000515"
_DTYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
# Truncated mantissas (MS:1003088) are ordinary numbers.
_ZLIB = {"MS:1000574", "MS:1003088", "MS:1002746", "MS:1002747", "MS:1002748"}
_ZSTD = {f"MS:{n}" for n in range(1003780, 1003786)}
_NUMPRESS_OR_ZSTD = {f"MS:{n}" for n in (*range(1002312, 1002315), *range(1002746, 1002749))} | _ZSTD
_UNREADABLE = {"MS:1003089": "delta prediction", "MS:1003090": "linear prediction", "MS:1003826": "a grid"}
_ARRAY_TERMS = {_MZ_ARRAY, _INTENSITY_ARRAY, *_DTYPES, *_ZLIB, *_NUMPRESS_OR_ZSTD}

_MAX_PIECES = 200_000
_MAX_LAYOUTS = 256

Pieces = list[bytes]
"""An element cut at its quotation marks: markup at even places, attribute values at odd ones."""

_Terms = dict[str, dict[str, int]]
"""For each accession, the places of its term's attributes."""


class _Array:
    """One binaryDataArray. Its data is the middle of a piece of markup, to which `trim` cuts that piece."""

    def __init__(self, terms: _Terms, place: int, before: bytes, after: bytes) -> None:
        self.place, self._before, self._after = place, before, after
        self._terms = list(terms)
        is_zlib, is_zstd = not _ZLIB.isdisjoint(terms), not _ZSTD.isdisjoint(terms)
        if is_zlib and is_zstd:
            raise ValueError("has peaks that are said to be compressed with both zlib and zstd")
        self._compression: Compression = "zlib" if is_zlib else "zstd" if is_zstd else "none"
        self._dtype = next((np.dtype(_DTYPES[term]) for term in terms if term in _DTYPES), None)
        self._unreadable = next((name for term, name in _UNREADABLE.items() if term in terms), None)
        self.needs_openms = not _NUMPRESS_OR_ZSTD.isdisjoint(terms)

    def fits(self, pieces: Pieces) -> bool:
        return pieces[self.place].startswith(self._before) and pieces[self.place].endswith(self._after)

    def trim(self, pieces: Pieces) -> None:
        pieces[self.place] = pieces[self.place][len(self._before) : -len(self._after)]

    def decode(self, pieces: Pieces) -> Floats:
        if self._unreadable or self._dtype is None:
            encoding = self._unreadable or "an unknown type of number"
            raise ValueError(f"has peaks that are encoded with {encoding}. Convert the file again, with zlib")
        data = array_bytes(pieces[self.place], self._compression, self._dtype.itemsize)
        if len(data) % self._dtype.itemsize:
            raise ValueError("has damaged peaks (an array is cut short)")
        return np.frombuffer(data, self._dtype)

    def for_openms(self, pieces: Pieces) -> tuple[str, list[str]]:
        """The base64 text, and the accessions that say how to decode it."""
        text = b"".join(pieces[self.place].split())
        # OpenMS would unpack an array of any size.
        array_bytes(text, self._compression, 8)
        return text.decode(), [term for term in self._terms if term in _ARRAY_TERMS]


class _PrecursorPlaces(NamedTuple):
    numbers: tuple[int, int, int, int, int]
    """In the order of StatedPrecursor."""
    methods: list[str]
    parent_id: int
    parent_level: int

    def stated(self, pieces: Pieces) -> StatedPrecursor:
        mz, charge, target, below, above = [float(pieces[place] or 0) for place in self.numbers]
        parent_id, parent_level = attribute_text(pieces[self.parent_id]), as_text(pieces[self.parent_level])
        return StatedPrecursor(mz, charge, target, below, above, self.methods, parent_id, parent_level)


class Layout:
    """Where an element's values stand among its pieces; 0 is the place of a value that is not there."""

    def __init__(self, pieces: Pieces) -> None:
        spectrum, data = _outline(pieces)
        self._fixed = [place for place in range(0, len(pieces), 2) if place not in data]
        self._fixed += [
            int(place)
            for element in spectrum.iter()
            for name, place in element.items()
            if name in ("accession", "unitAccession", "unitName")
            or (element.tag, name) == ("userParam", "name")
        ]
        self._lay_out_scan(spectrum, pieces)
        self._precursors = [
            each for element in spectrum.iter("precursor") for each in _precursor_places(element, pieces)
        ]
        self._lay_out_arrays(spectrum, pieces, data)
        self._fixed_pieces = itemgetter(*self._fixed)
        self._expected = self._fixed_pieces(pieces)

    def _lay_out_scan(self, spectrum: Element, pieces: Pieces) -> None:
        scans = spectrum.findall("scanList/scan")
        terms = _terms([spectrum, *scans, *spectrum.findall("scanList")], pieces)
        self._native_id = int(spectrum.get("id", 0))
        self._configuration = int(scans[0].get("instrumentConfigurationRef", 0)) if scans else 0
        self._level, self._filter = _places(terms, _LEVEL, _FILTER)
        self._filter = self._filter or _user_value([spectrum, *scans], FILTER_STRING, pieces)
        self.is_profile = _PROFILE in terms
        time = terms.get(_TIME) or terms.get(_ELUTION_TIME, {})
        units = [as_text(pieces[time[name]]) for name in ("unitAccession", "unitName") if name in time]
        self._time = time.get("value", 0)
        self._seconds_per_unit = next(
            (SECONDS_PER_UNIT[unit] for unit in units if unit in SECONDS_PER_UNIT), 1
        )
        windows = [
            _places(_terms([each], pieces), _SCAN_LOW, _SCAN_HIGH) for each in spectrum.iter("scanWindow")
        ]
        self._windows = [window for window in windows if all(window)]

    def _lay_out_arrays(
        self, spectrum: Element, pieces: Pieces, data: dict[int, tuple[bytes, bytes]]
    ) -> None:
        self._length = int(spectrum.get("defaultArrayLength", 0))
        self._arrays: list[_Array] = []
        named: dict[str, _Array] = {}
        for element in spectrum.iter("binaryDataArray"):
            place = element.findtext("binary", "")
            if place.isdigit() and int(place) in data:
                terms = _terms([element], pieces)
                self._arrays.append(_Array(terms, int(place), *data[int(place)]))
                named = dict.fromkeys(terms, self._arrays[-1]) | named
        self._mz, self._intensity = named.get(_MZ_ARRAY), named.get(_INTENSITY_ARRAY)

    def fits(self, pieces: Pieces) -> bool:
        return self._fixed_pieces(pieces) == self._expected and all(
            each.fits(pieces) for each in self._arrays
        )

    def trimmed(self, pieces: Pieces) -> Pieces:
        for array in self._arrays:
            array.trim(pieces)
        return pieces

    def header(self, pieces: Pieces, analysers: Mapping[bytes, Analyser | None]) -> Header:
        """`analysers` is by instrument configuration; the default one has the empty name."""
        # The value of whatever is absent.
        pieces[0] = b""
        try:
            return header_of(
                attribute_text(pieces[self._native_id]),
                float(pieces[self._time] or "nan") * self._seconds_per_unit,
                int(pieces[self._level] or 0),
                [places.stated(pieces) for places in self._precursors],
                [(float(pieces[low] or 0), float(pieces[high] or 0)) for low, high in self._windows],
                as_text(pieces[self._filter]),
                analysers.get(pieces[self._configuration]),
            )
        except (ValueError, OverflowError) as error:
            raise ValueError(f"has a value that is no number ({error})") from None

    def peaks(self, pieces: Pieces) -> tuple[Floats, Floats]:
        if self._mz and self._intensity and (self._mz.needs_openms or self._intensity.needs_openms):
            return _decoded_by_openms(pieces, self._length, self._mz, self._intensity)
        mz = self._mz.decode(pieces) if self._mz else np.empty(0)
        intensity = self._intensity.decode(pieces) if self._intensity else np.empty(0)
        if len(mz) != len(intensity):
            raise ValueError(f"has {len(mz)} m/z values, but {len(intensity)} intensities")
        return mz, intensity


def _decoded_by_openms(pieces: Pieces, length: int, mz: _Array, intensity: _Array) -> tuple[Floats, Floats]:
    from openms_phosloc.io.spectra.experiment import decode_arrays

    if not pieces[length].isdigit():
        raise ValueError("has no defaultArrayLength")
    if (count := float(pieces[length])) > MAX_POINTS:
        raise TooLarge
    if not count:
        return np.empty(0), np.empty(0)
    peaks = decode_arrays(int(count), mz.for_openms(pieces), intensity.for_openms(pieces))
    if len(peaks[0]) != count:
        raise ValueError(f"has {len(peaks[0])} peaks, not the {count:.0f} that it states")
    return peaks


_known: dict[int, list[Layout]] = {}


def laid_out(text: bytes) -> tuple[Pieces, Layout]:
    """The pieces and the layout of a spectrum element, given without its end tag."""
    pieces = text.split(b'"', _MAX_PIECES)
    for layout in _known.get(len(pieces), ()):
        if layout.fits(pieces):
            return layout.trimmed(pieces), layout
    if len(pieces) > _MAX_PIECES:
        raise TooLarge
    if any(b"'" in markup for markup in pieces[::2]):
        return laid_out(_in_double_quotes(text))
    if sum(map(len, _known.values())) >= _MAX_LAYOUTS:
        _known.clear()
    layout = Layout(pieces)
    _known.setdefault(len(pieces), []).append(layout)
    return layout.trimmed(pieces), layout


def _parsed(text: bytes) -> Element:
    try:
        return fromstring(as_text(text) + "</spectrum>")
    except ParseError as error:
        raise ValueError(f"is not well-formed XML ({str(error).partition(':')[0]})") from None


def _in_double_quotes(text: bytes) -> bytes:
    try:
        written = tostring(_parsed(text), short_empty_elements=False)
    except RecursionError:
        raise ValueError("is nested too deeply") from None
    return written.removesuffix(b"</spectrum>").replace(b"'", b"&apos;")


def _outline(pieces: Pieces) -> tuple[Element, dict[int, tuple[bytes, bytes]]]:
    """The element with its place instead of each value, and the markup around each array by its place."""
    outline, data = [], {}
    for place, piece in enumerate(pieces):
        start, end = piece.find(b"<binary>") + len(b"<binary>"), piece.find(b"</binary")
        if place % 2:
            outline.append(b"%d" % place)
        elif len(b"<binary>") <= start <= end:
            data[place] = piece[:start], piece[end:]
            outline.append(b"%b%d%b" % (piece[:start], place, piece[end:]))
        else:
            outline.append(piece)
    spectrum = _parsed(b'"'.join(outline))
    for element in spectrum.iter():
        element.tag = element.tag.rpartition("}")[2]
    return spectrum, data


def _terms(parents: Iterable[Element], pieces: Pieces) -> _Terms:
    """The terms directly within the parents. Of two with one accession, the first counts."""
    terms: _Terms = {}
    for parent in parents:
        for term in parent.iterfind("cvParam[@accession]"):
            places = {name: int(place) for name, place in term.items()}
            terms.setdefault(as_text(pieces[places["accession"]]), places)
    return terms


def _places(terms: _Terms, *accessions: str) -> list[int]:
    return [terms.get(accession, {}).get("value", 0) for accession in accessions]


def _user_value(parents: Iterable[Element], name: str, pieces: Pieces) -> int:
    """The place of the value of a userParam directly within the parents."""
    params = (param for parent in parents for param in parent.iterfind("userParam[@name][@value]"))
    return next(
        (int(each.attrib["value"]) for each in params if as_text(pieces[int(each.attrib["name"])]) == name), 0
    )


def _precursor_places(precursor: Element, pieces: Pieces) -> Iterator[_PrecursorPlaces]:
    """One for each selected ion, or for the isolation window if there is none."""
    target, below, above = _places(_terms(precursor.iter("isolationWindow"), pieces), _TARGET, _BELOW, _ABOVE)
    methods = [OPENMS_NAMES.get(accession, "") for accession in _terms(precursor.iter("activation"), pieces)]
    (level,) = _places(_terms(precursor.iter(), pieces), _LEVEL)
    level = level or _user_value(precursor.iter(), PARENT_LEVEL, pieces)
    for terms in [_terms([ion], pieces) for ion in precursor.iter("selectedIon")] or [{}]:
        selected, mz, charge = _places(terms, _SELECTED, _MZ, _CHARGE)
        numbers = selected or mz, charge, target, below, above
        yield _PrecursorPlaces(numbers, methods, int(precursor.get("spectrumRef", 0)), level)
