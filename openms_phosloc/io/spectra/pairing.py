"""Finds each identification's spectrum: by native ID, then scan number, then retention time and m/z."""

import logging
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.core.match import precursor_slack
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.spectra.indexed_mzml import IndexedMzML, Place, UnsupportedMzML
from openms_phosloc.io.spectra.native_ids import count_scans_apart, names_in, position_in_file, scan_number
from openms_phosloc.io.spectra.profile import looks_unpicked
from openms_phosloc.io.spectra.reader import visit_spectra

log = logging.getLogger(__name__)

RT_WINDOW_S = 1.0
_SAME_PRECURSOR_MZ = 0.05
_MAX_ISOTOPE_ERROR = 3
# A title that more spectra than this share is no name.
_MAX_NAMESAKES = 64
_PROBES_FOR_PROFILE = 24

Handle = Place | Spectrum
"""A spectrum in memory, or its place in an indexed mzML file."""


class Query(NamedTuple):
    """What an identification says of its spectrum. Unknown numbers are NaN; the time is in seconds."""

    reference: str
    retention_time: float
    mz: float
    charge: int
    alias: str = ""
    """A title or scan number that it records beside the reference."""

    @property
    def scan(self) -> int | None:
        number = scan_number(self.reference)
        return scan_number(self.alias) if number is None else number

    @property
    def names(self) -> set[str]:
        own = names_in(self.reference) if position_in_file(self.reference) is None else set()
        return own | names_in(self.alias)


class Source(NamedTuple):
    """A run's spectra: a path, or an MSExperiment."""

    name: str
    content: Any

    @property
    def is_file(self) -> bool:
        return isinstance(self.content, str)


def is_consistent(query: Query, header: Header) -> bool:
    """Whether nothing that both of them record speaks against their pairing."""
    time_gap = abs(query.retention_time - header.retention_time)
    return not time_gap > RT_WINDOW_S and not _mz_gap(query, header) > precursor_slack(query.charge or 2)


def _mz_gap(query: Query, header: Header) -> float:
    return min((abs(query.mz - precursor.mz) for precursor in header.precursors), default=math.nan)


def _is_same_mz(gap: Any, charge: Any) -> Any:
    """Whether m/z values agree closely, but for a whole number of isotopes. Takes numbers or arrays."""
    step = ISOTOPE_STEP / charge
    isotopes = np.rint(gap / step)
    return (abs(isotopes) <= _MAX_ISOTOPE_ERROR) & (abs(gap - isotopes * step) <= _SAME_PRECURSOR_MZ)


def _is_same_precursor(query: Query, header: Header) -> bool:
    gaps = (query.mz - precursor.mz for precursor in header.precursors)
    return any(math.isfinite(gap) and _is_same_mz(gap, query.charge or 2) for gap in gaps)


class _Candidate(NamedTuple):
    header: Header
    handle: Handle


class _Pairer:
    """Is offered spectra, and keeps those that a query may mean."""

    def __init__(self, queries: Sequence[Query]) -> None:
        self._queries = queries
        self._named: dict[str, list[_Candidate]] = {name: [] for query in queries for name in query.names}
        self._scans = [query.scan for query in queries]
        self._numbered: dict[int | None, list[_Candidate]] = {n: [] for n in self._scans if n is not None}
        self._counted: dict[int, _Candidate | None] = {
            position: None for index in range(len(queries)) for position in self._positions(index)
        }
        self._has_indices = any(position_in_file(query.reference) is not None for query in queries)
        timed = [i for i, query in enumerate(queries) if math.isfinite(query.retention_time + query.mz)]
        timed.sort(key=lambda index: queries[index].retention_time)
        self._timed = np.array(timed, int)
        self._times = [queries[index].retention_time for index in timed]
        self._mz = np.array([queries[index].mz for index in timed])
        self._charges = np.array([queries[index].charge or 2 for index in timed])
        self._nearby: defaultdict[int, list[_Candidate]] = defaultdict(list)

    def _positions(self, index: int) -> tuple[int, ...]:
        """Where the query's spectrum may stand in the file, the likelier first."""
        # `index=` is made up by whoever read an MGF file, and not everyone counts from 0.
        if (position := position_in_file(self._queries[index].reference)) is not None:
            return position, position - 1
        # Where spectra have no scan numbers, search engines count them from 1.
        return () if (scan := self._scans[index]) is None else (scan - 1,)

    def _lists_for(self, native_id: str) -> list[list[_Candidate]]:
        lists = [*map(self._named.get, names_in(native_id)), self._numbered.get(scan_number(native_id))]
        return [each for each in lists if each is not None and len(each) <= _MAX_NAMESAKES]

    def is_referred_to(self, position: int, native_id: str) -> bool:
        return bool(self._lists_for(native_id)) or self._is_counted(position, native_id)

    def _is_counted(self, position: int, native_id: str) -> bool:
        return position in self._counted and (self._has_indices or scan_number(native_id) is None)

    def offer(self, position: int, header: Header, handle: Callable[[], Handle]) -> None:
        if header.ms_level < 2:
            return
        lists = self._lists_for(header.native_id) + [self._nearby[index] for index in self._near(header)]
        is_counted = self._is_counted(position, header.native_id)
        if lists or is_counted:
            candidate = _Candidate(header, handle())
            for each in lists:
                each.append(candidate)
            if is_counted:
                self._counted[position] = candidate

    def _near(self, header: Header) -> set[int]:
        time = header.retention_time
        window = slice(
            bisect_left(self._times, time - RT_WINDOW_S), bisect_right(self._times, time + RT_WINDOW_S)
        )
        near: set[int] = set()
        if math.isfinite(time) and window.start < window.stop:
            for mz in filter(math.isfinite, (precursor.mz for precursor in header.precursors)):
                fits = _is_same_mz(self._mz[window] - mz, self._charges[window])
                near.update(self._timed[window][fits].tolist())
        return near

    def _by_name(self, index: int) -> list[_Candidate]:
        lists = (self._named[name] for name in sorted(self._queries[index].names))
        return min((each for each in lists if 0 < len(each) <= _MAX_NAMESAKES), key=len, default=[])

    def _by_number(self, index: int) -> list[_Candidate]:
        reference, found = self._queries[index].reference, self._numbered.get(self._scans[index], [])
        if len(found) > _MAX_NAMESAKES:
            return []
        return [each for each in found if not count_scans_apart(reference, each.header.native_id)]

    def _by_position(self, index: int) -> list[_Candidate]:
        found = [each for each in map(self._counted.get, self._positions(index)) if each]
        if position_in_file(self._queries[index].reference) is not None:
            return found
        return [each for each in found if scan_number(each.header.native_id) is None]

    def sure(self, index: int) -> _Candidate | None:
        """The one spectrum that the reference names, or that it numbers without contradiction."""
        query, named = self._queries[index], self._by_name(index)
        if len(named) == 1:
            return named[0]
        fitting = [each for each in named or self._by_number(index) if is_consistent(query, each.header)]
        return fitting[0] if len(fitting) == 1 else None

    def best(self, index: int) -> _Candidate | None:
        if sure := self.sure(index):
            return sure
        query = self._queries[index]
        referred = self._by_name(index) or self._by_number(index)
        # The retention times may be in other units, or aligned.
        untimed = [each for each in referred if _is_same_precursor(query, each.header)]
        if len(untimed) == 1:
            return untimed[0]
        counted = self._by_position(index)
        same = [each for each in counted if _is_same_precursor(query, each.header)]
        if nearby := self._nearby.get(index):
            return _closest(query, nearby, preferred=same + untimed)
        if same or len(referred) == 1:
            return (same or referred)[0]
        position = position_in_file(query.reference)
        at_index = None if position is None else self._counted[position]
        return at_index if at_index and is_consistent(query, at_index.header) else None


def _closest(query: Query, candidates: list[_Candidate], preferred: list[_Candidate]) -> _Candidate | None:
    """The nearest in time and then in m/z. Of several that are equally near, a preferred one or None."""

    def distance(candidate: _Candidate) -> tuple[float, float]:
        time_gap = abs(query.retention_time - candidate.header.retention_time)
        return round(time_gap, 3), round(_mz_gap(query, candidate.header), 4)

    least = min(map(distance, candidates))
    nearest = [each for each in candidates if distance(each) == least]
    if len(nearest) == 1:
        return nearest[0]
    return next((each for each in preferred if any(each is other for other in nearest)), None)


def pair(source: Source, queries: Sequence[Query], use_index: bool = True) -> list[Handle | None]:
    """Each query's spectrum, or None."""
    if use_index and _is_mzml(source):
        try:
            with IndexedMzML(source.content) as reader:
                handles = _pair_through_index(reader, queries)
                decline_if_unpicked(reader, [handle for handle in handles if isinstance(handle, Place)])
                return handles
        except UnsupportedMzML as reason:
            log.debug("'%s' is read through pyOpenMS: %s.", source.name, reason)
    pairer = _Pairer(queries)
    visit_spectra(source.content, source.name, pairer.offer)
    return [found.handle if found else None for found in map(pairer.best, range(len(queries)))]


def paired_headers(source: Source, queries: Sequence[Query]) -> list[Header | None]:
    """The header of each query's spectrum, or None. No peaks are kept."""
    if _is_mzml(source):
        try:
            with IndexedMzML(source.content) as reader:
                places = _pair_through_index(reader, queries)
                return [reader.header(place) if isinstance(place, Place) else None for place in places]
        except UnsupportedMzML as reason:
            log.debug("'%s' is read through pyOpenMS: %s.", source.name, reason)
    pairer, nowhere = _Pairer(queries), Place("", 0, 0)
    visit_spectra(
        source.content, source.name, lambda at, header, _: pairer.offer(at, header, lambda: nowhere)
    )
    return [found.header if found else None for found in map(pairer.best, range(len(queries)))]


def decline_if_unpicked(reader: IndexedMzML, places: Sequence[Place]) -> None:
    """The fast reader believes a centroid label, so a few of the spectra are looked at first."""
    probes = places[:: max(len(places) // _PROBES_FOR_PROFILE, 1)]
    if any(looks_unpicked(reader.spectrum(place)) for place in probes):
        raise UnsupportedMzML("spectra that are labelled centroided look like profile data")


def _is_mzml(source: Source) -> bool:
    return source.is_file and format_of(source.content, SPECTRA, "in") == "mzML"


def _pair_through_index(reader: IndexedMzML, queries: Sequence[Query]) -> list[Handle | None]:
    """Reads as few headers as it can: none for native IDs, then those referred to, then all."""
    places: dict[str, Place | None] = {
        query.reference: None
        for query in queries
        if query.reference and not query.reference.startswith("index=")
    }
    for place in reader.places():
        if place.native_id in places:
            if places[place.native_id] is not None:
                raise UnsupportedMzML("a native ID occurs twice")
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
