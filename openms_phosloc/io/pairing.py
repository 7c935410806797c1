"""Finds each identification's spectrum: by native ID, then scan number, then retention time and m/z."""

import logging
import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from openms_phosloc.core.match import precursor_slack
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.indexed_mzml import Declined, IndexedMzML, Place
from openms_phosloc.io.spectra import visit_spectra

log = logging.getLogger(__name__)

RT_WINDOW_S = 1.0
_SAME_PRECURSOR_MZ = 0.05

_SCAN = re.compile(r"(?:\bscan(?:id|s)?\s*[=:]\s*|\bspectrum=)(\d{1,12})\b", re.IGNORECASE)
_DTA_TITLE = re.compile(r"\.(\d{1,12})\.\d+\.\d*(?:\.dta)?(?:\s|$)")
_BARE_NUMBER = re.compile(r"\s*(\d{1,12})\s*$")
_INDEX = re.compile(r"\bindex=(\d{1,12})\b")

Handle = Place | Spectrum
"""A spectrum in memory, or its place in an indexed mzML file."""


class Query(NamedTuple):
    """What an identification says of its spectrum. Unknown numbers are NaN; the time is in seconds."""

    reference: str
    retention_time: float
    mz: float
    charge: int


class Source(NamedTuple):
    """A run's spectra: a path, or an MSExperiment."""

    name: str
    content: Any

    @property
    def is_file(self) -> bool:
        return isinstance(self.content, str)


def scan_number(text: str) -> int | None:
    found = _SCAN.search(text) or _DTA_TITLE.search(text) or _BARE_NUMBER.match(text)
    return int(found[1]) if found else None


def is_consistent(query: Query, header: Header) -> bool:
    """Whether nothing that both of them record speaks against their pairing."""
    time_gap = abs(query.retention_time - header.retention_time)
    return not time_gap > RT_WINDOW_S and not _mz_gap(query, header) > precursor_slack(query.charge or 2)


def _mz_gap(query: Query, header: Header) -> float:
    return min((abs(query.mz - precursor.mz) for precursor in header.precursors), default=math.nan)


class _Candidate(NamedTuple):
    header: Header
    handle: Handle


class _Pairer:
    """Is offered spectra, and keeps those that a query may mean."""

    def __init__(self, queries: Sequence[Query]) -> None:
        self._queries = queries
        self._by_id: defaultdict[str, list[int]] = defaultdict(list)
        self._by_scan: defaultdict[int | None, list[int]] = defaultdict(list)
        self._by_position: defaultdict[int, list[int]] = defaultdict(list)
        for index, query in enumerate(queries):
            if query.reference:
                self._by_id[query.reference].append(index)
            if (scan := scan_number(query.reference)) is not None:
                self._by_scan[scan].append(index)
            elif position := _INDEX.search(query.reference):
                self._by_position[int(position[1])].append(index)
        timed = [i for i, query in enumerate(queries) if not math.isnan(query.retention_time + query.mz)]
        self._timed = sorted(timed, key=lambda index: queries[index].retention_time)
        self._times = [queries[index].retention_time for index in self._timed]
        self._named: defaultdict[int, list[_Candidate]] = defaultdict(list)
        self._numbered: defaultdict[int, list[_Candidate]] = defaultdict(list)
        self._nearby: defaultdict[int, list[_Candidate]] = defaultdict(list)

    def is_referred_to(self, position: int, native_id: str) -> bool:
        return (
            native_id in self._by_id
            or position in self._by_position
            or scan_number(native_id) in self._by_scan
        )

    def offer(self, position: int, header: Header, handle: Callable[[], Handle]) -> None:
        if header.ms_level < 2:
            return
        named = self._by_id.get(header.native_id, [])
        numbered = self._by_scan.get(scan_number(header.native_id), []) + self._by_position.get(position, [])
        low = bisect_left(self._times, header.retention_time - RT_WINDOW_S)
        high = (
            low
            if math.isnan(header.retention_time)
            else bisect_right(self._times, header.retention_time + RT_WINDOW_S)
        )
        nearby = [
            index for index in self._timed[low:high] if _is_same_precursor(self._queries[index], header)
        ]
        if named or numbered or nearby:
            candidate = _Candidate(header, handle())
            for found, indices in ((self._named, named), (self._numbered, numbered), (self._nearby, nearby)):
                for index in indices:
                    found[index].append(candidate)

    def sure(self, index: int) -> _Candidate | None:
        """The one spectrum that the reference names, or that it numbers without contradiction."""
        query, named = self._queries[index], self._named.get(index, [])
        # `index=` is made up by whoever read an MGF file, and counts from 0 or from 1.
        if len(named) == 1 and not _INDEX.match(query.reference):
            return named[0]
        fitting = [
            found for found in named or self._numbered.get(index, []) if is_consistent(query, found.header)
        ]
        return fitting[0] if len(fitting) == 1 else None

    def best(self, index: int) -> _Candidate | None:
        if sure := self.sure(index):
            return sure
        query = self._queries[index]
        referred = self._named.get(index) or self._numbered.get(index, [])
        # The retention times may be in other units, or aligned.
        untimed = [found for found in referred if _is_same_precursor(query, found.header)]
        if len(untimed) == 1:
            return untimed[0]
        if nearby := self._nearby.get(index):
            return _closest(query, nearby)
        return referred[0] if len(referred) == 1 else None


def _is_same_precursor(query: Query, header: Header) -> bool:
    """Without a reference the m/z must agree closely, but for a whole number of isotopes."""
    step = 1.00335 / (query.charge or 2)
    for precursor in header.precursors:
        isotopes = (query.mz - precursor.mz) / step
        if abs(isotopes) < 3.5 and abs(isotopes - round(isotopes)) * step <= _SAME_PRECURSOR_MZ:
            return True
    return False


def _closest(query: Query, candidates: list[_Candidate]) -> _Candidate | None:
    """The nearest in time and then in m/z, or None if two are equally near."""

    def distance(candidate: _Candidate) -> tuple[float, float]:
        time_gap = abs(query.retention_time - candidate.header.retention_time)
        return round(time_gap, 3), round(_mz_gap(query, candidate.header), 4)

    first, *others = sorted(candidates, key=distance)
    return None if others and distance(others[0]) == distance(first) else first


def pair(source: Source, queries: Sequence[Query], use_index: bool = True) -> list[Handle | None]:
    """Each query's spectrum, or None."""
    if use_index and source.is_file and format_of(source.content, SPECTRA, "in") == "mzML":
        try:
            with IndexedMzML(source.content) as reader:
                return _pair_through_index(reader, queries)
        except Declined as reason:
            log.debug("'%s' is read through pyOpenMS: %s.", source.name, reason)
    pairer = _Pairer(queries)
    visit_spectra(source.content, source.name, pairer.offer)
    return [found.handle if found else None for found in map(pairer.best, range(len(queries)))]


def _pair_through_index(reader: IndexedMzML, queries: Sequence[Query]) -> list[Handle | None]:
    """Reads as few headers as it can: none for native IDs, then those referred to, then all."""
    places: dict[str, Place | None] = {
        query.reference: None for query in queries if not _INDEX.match(query.reference)
    }
    for place in reader.places():
        if place.native_id in places:
            if places[place.native_id] is not None:
                raise Declined("a native ID occurs twice")
            places[place.native_id] = place
    handles: list[Handle | None] = [places.get(query.reference) for query in queries]
    for is_last_resort in (False, True):
        missing = [index for index, handle in enumerate(handles) if handle is None]
        if not missing:
            break
        pairer = _Pairer([queries[index] for index in missing])
        _offer_headers(reader, pairer, enumerate(reader.places()), every=is_last_resort)
        for number, index in enumerate(missing):
            if found := pairer.best(number) if is_last_resort else pairer.sure(number):
                handles[index] = found.handle
    return handles


def _offer_headers(
    reader: IndexedMzML, pairer: _Pairer, places: Iterable[tuple[int, Place]], every: bool
) -> None:
    for position, place in places:
        if every or pairer.is_referred_to(position, place.native_id):
            pairer.offer(position, reader.header(place), lambda place=place: place)  # type: ignore[misc]


def headers_of(source: Source, handles: Sequence[Handle | None]) -> list[Header | None]:
    """May raise `Declined`."""
    if not any(isinstance(handle, Place) for handle in handles):
        return [handle.header if isinstance(handle, Spectrum) else None for handle in handles]
    with IndexedMzML(source.content) as reader:
        return [reader.header(handle) if isinstance(handle, Place) else None for handle in handles]
