"""Finds each identification's spectrum. This is decided here alone, and alike for every format.

1. A native ID or a title that names one fragment spectrum means that spectrum.
2. A scan number or a position is a guess. The run as a whole shows how the search counted, and the
   spectrum must agree in precursor, MS level and activation.
3. Failing that, the retention time and the precursor are sought.

Where two spectra fit equally, neither is taken.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, tee
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.spectrum import Header
from openms_phosloc.io.spectra.agreement import (
    RT_WINDOW_S,
    SAME_TIME_S,
    Query,
    agreement,
    agrees,
    fits_precursor,
    is_right_kind,
    is_same_mz,
    is_same_precursor,
    mz_gap,
    time_gap,
)
from openms_phosloc.io.spectra.catalog import UNKNOWN_LEVEL
from openms_phosloc.io.spectra.native_ids import count_scans_apart, names_in, position_in_file, scan_number
from openms_phosloc.io.spectra.reader import Spectra

# A title or a number that more spectra than this share is no name.
_MAX_NAMESAKES = 64
_VOTERS = 100
_CLEARLY_FURTHER = 4.0
_ROUNDING = 0.002
"""In seconds and in m/z."""


class Pairing(NamedTuple):
    positions: list[int | None]
    """Of each query's spectrum in its file."""
    undecided: int
    """How many queries have none because several fit equally."""


class _Candidate(NamedTuple):
    position: int
    header: Header


_Numbering = Callable[[Query], Sequence[int]]
"""One way to read references: it gives the positions that a query may mean."""


class _Vote(NamedTuple):
    numberings: list[_Numbering]
    is_trusted: bool
    """Whether most of the queries that point to a spectrum agree with it."""
    signs: int
    """The sum of their `agreement`."""


def pair(spectra: Spectra, queries: Sequence[Query]) -> Pairing:
    pairer = _Pairer(spectra, queries)
    pairer.by_native_id()
    if pairer.waiting():
        pairer.by_reference()
    if pairer.waiting():
        pairer.by_time()
    return Pairing(pairer.positions, pairer.undecided)


class _Pairer:
    def __init__(self, spectra: Spectra, queries: Sequence[Query]) -> None:
        self._spectra, self._queries, self._levels = spectra, queries, spectra.catalog.ms_levels
        self.positions: list[int | None] = [None] * len(queries)
        self.undecided = 0
        self._guesses: dict[int, list[_Candidate]] = {}
        """The spectra that a waiting query's reference points to, and that agree with it."""
        self._contradicted: dict[int, int] = {}
        """The spectrum that has a waiting query's number, but another precursor."""
        self._names_survey_scan: set[int] = set()

    def waiting(self) -> list[int]:
        return [index for index, position in enumerate(self.positions) if position is None]

    def by_native_id(self) -> None:
        """Settles most runs without reading a spectrum."""
        unseen, repeated = -1, -2
        # Whoever reads an MGF file makes up an `index=`, so that is checked before it counts.
        found = {
            query.reference: unseen for query in self._queries if not query.reference.startswith("index=")
        }
        found.pop("", None)
        for position, native_id in enumerate(self._spectra.catalog.native_ids() if found else ()):
            if native_id in found:
                found[native_id] = position if found[native_id] == unseen else repeated
        for index, query in enumerate(self._queries):
            if (position := found.get(query.reference, unseen)) >= 0:
                self._take_named(index, position)

    def _take_named(self, index: int, position: int) -> None:
        level = self._levels[position]
        if level == UNKNOWN_LEVEL:
            level = next(self._spectra.headers([position])).ms_level
        if level >= 2:
            self.positions[index] = position
        else:
            self._names_survey_scan.add(index)

    def by_reference(self) -> None:
        lookup = _Lookup(self._spectra, [self._queries[index] for index in self.waiting()])
        counted = [i for i in self.waiting() if position_in_file(self._queries[i].reference) is not None]
        if self._best_numberings(counted, [[lookup.identical]]).is_trusted:
            self._by_name(counted, lookup.identical)
        self._by_name(self.waiting(), lookup.named)
        self._by_scan_number([i for i in self.waiting() if self._queries[i].scan is not None], lookup)
        self._by_position([index for index in counted if self.positions[index] is None], lookup)

    def _by_name(self, indices: Sequence[int], named: _Numbering) -> None:
        namesakes = []
        for index in indices:
            if len(positions := named(self._queries[index])) == 1:
                self._take_named(index, positions[0])
            elif positions:
                namesakes.append(index)
        self._follow(namesakes, [named], is_trusted=True)

    def _by_scan_number(self, indices: Sequence[int], lookup: "_Lookup") -> None:
        # Where spectra have no scan numbers, search engines count them, mostly from 1.
        counts = [lookup.counting(lambda query: query.scan, first) for first in (1, 0)]
        vote = self._best_numberings(indices, [[lookup.numbered], *counts])
        is_unfounded = not vote.signs and lookup.has_scan_numbers
        self._follow(indices, [lookup.numbered] if is_unfounded else vote.numberings, vote.is_trusted)
        self._note_contradicted(
            [index for index in indices if self.positions[index] is None], lookup.numbered
        )

    def _by_position(self, indices: Sequence[int], lookup: "_Lookup") -> None:
        counts = [lookup.counting(lambda query: position_in_file(query.reference), first) for first in (0, 1)]
        vote = self._best_numberings(indices, [[lookup.identical], *counts])
        self._follow(indices, vote.numberings, vote.is_trusted)
        self._note_contradicted(
            [index for index in indices if self.positions[index] is None], lookup.identical
        )

    def _candidates(
        self, indices: Sequence[int], numberings: Sequence[_Numbering]
    ) -> Iterator[list[_Candidate]]:
        """For each query, the fragment spectra that it points to."""
        pointed = [
            sorted({at for numbering in numberings for at in numbering(query) if self._levels[at] != 1})
            for query in map(self._queries.__getitem__, indices)
        ]
        headers = self._spectra.headers(chain.from_iterable(pointed))
        for index, positions in zip(indices, pointed, strict=True):
            candidates = map(_Candidate, positions, islice(headers, len(positions)))
            reference = self._queries[index].reference
            yield [each for each in candidates if not count_scans_apart(reference, each.header.native_id)]

    def _best_numberings(self, indices: Sequence[int], ranked: Sequence[Sequence[_Numbering]]) -> _Vote:
        """The numberings that a sample of the queries agrees with best.

        Among equals the earlier rank wins, and within one rank all of them do.
        """
        voters = indices[:: max(len(indices) // _VOTERS, 1)]
        queries = [self._queries[index] for index in voters]
        best: list[_Numbering] = []
        is_trusted, most_signs = False, -1
        for rank in ranked:
            for numbering in rank:
                pointing = sum(bool(numbering(query)) for query in queries)
                signs = agreeing = 0
                for query, found in zip(queries, self._candidates(voters, [numbering]), strict=True):
                    signs += max([agreement(query, each.header) for each in found], default=0)
                    agreeing += any(agrees(query, each.header) for each in found)
                if pointing and signs > most_signs:
                    best, is_trusted, most_signs = [numbering], 2 * agreeing > pointing, signs
                elif pointing and signs == most_signs and best[0] in rank:
                    best.append(numbering)
        return _Vote(best, is_trusted, max(most_signs, 0))

    def _follow(self, indices: Sequence[int], numberings: Sequence[_Numbering], is_trusted: bool) -> None:
        """Take the one agreeing spectrum that a query points to. Doubts are left for the times to settle."""
        for index, found in zip(indices, self._candidates(indices, numberings), strict=True):
            query = self._queries[index]
            fitting = [each for each in found if agrees(query, each.header)]
            if not is_trusted:
                fitting = [each for each in fitting if is_same_precursor(query, each.header)]
            timely = [each for each in fitting if not time_gap(query, each.header) > RT_WINDOW_S]
            if is_trusted and len(timely) == 1:
                self.positions[index] = timely[0].position
            elif fitting:
                self._guesses.setdefault(index, timely or fitting)

    def _note_contradicted(self, indices: Sequence[int], numbering: _Numbering) -> None:
        for index, found in zip(indices, self._candidates(indices, [numbering]), strict=True):
            query = self._queries[index]
            if len(found) == 1 and is_right_kind(query, found[0].header):
                if not fits_precursor(query, found[0].header):
                    self._contradicted[index] = found[0].position
            elif any(self._levels[position] == 1 for position in numbering(query)):
                self._names_survey_scan.add(index)

    def by_time(self) -> None:
        waiting = self.waiting()
        nearby = _nearby(self._spectra, {index: self._queries[index] for index in waiting})
        time_error, are_times_exact = self._agreement_of_times(nearby, len(waiting))
        missing, taken = self._missing_from_file(waiting), set(self.positions)
        for index in waiting:
            query, guesses, near = self._queries[index], self._guesses.get(index, []), nearby.get(index, [])
            exact = _at_the_very_time(query, near)
            if index in missing:
                near = [each for each in exact if each.position not in taken]
            elif guesses and not (are_times_exact and exact):
                near = guesses
            best = _preferring(_nearest(query, near, time_error), guesses)
            self.undecided += len(best) > 1
            # The hit is checked against a contradicting precursor later, and gets a status that says so.
            self.positions[index] = self._contradicted.get(index) if not best else None
            if len(best) == 1:
                self.positions[index] = best[0].position

    def _agreement_of_times(self, nearby: dict[int, list[_Candidate]], sought: int) -> tuple[float, bool]:
        """The usual error of this run's times in seconds, and whether most have none.

        That tells which differences between two spectra mean something.
        """
        gaps = [
            min(time_gap(self._queries[index], each.header) for each in found)
            for index, found in nearby.items()
        ]
        error = float(np.quantile(gaps, 0.9, method="lower")) if gaps else 0.0
        return error, 2 * sum(gap <= SAME_TIME_S for gap in gaps) > sought

    def _missing_from_file(self, waiting: Iterable[int]) -> set[int]:
        """The queries whose reference fails, though most of its form work. A neighbour is no substitute."""
        forms = [re.sub(r"\d+", "0", query.reference) for query in self._queries]
        paired = Counter(form for form, at in zip(forms, self.positions, strict=True) if at is not None)
        counts = Counter(forms)
        pointing = self._guesses.keys() | self._names_survey_scan
        return {
            i for i in waiting if forms[i] and i not in pointing and 2 * paired[forms[i]] > counts[forms[i]]
        }


class _Lookup:
    """The positions of the names and scan numbers that some queries use."""

    def __init__(self, spectra: Spectra, queries: Sequence[Query]) -> None:
        self._named: dict[str, list[int]] = {
            name: [] for query in queries for name in (*query.names, query.reference) if name
        }
        self._numbered: dict[int | None, list[int]] = {query.scan: [] for query in queries}
        self._numbered.pop(None, None)
        self.has_scan_numbers = False
        for position, native_id in enumerate(spectra.catalog.native_ids()):
            scan = scan_number(native_id)
            self.has_scan_numbers |= scan is not None
            for found in (*map(self._named.get, names_in(native_id)), self._numbered.get(scan)):
                if found is not None and len(found) <= _MAX_NAMESAKES:
                    found.append(position)
        self._levels = spectra.catalog.ms_levels

    def named(self, query: Query) -> Sequence[int]:
        """By the query's most telling name."""
        lists = [self._named[name] for name in sorted(query.names)]
        return min((each for each in lists if 0 < len(each) <= _MAX_NAMESAKES), key=len, default=[])

    def identical(self, query: Query) -> Sequence[int]:
        return _unless_common(self._named[query.reference])

    def numbered(self, query: Query) -> Sequence[int]:
        return _unless_common(self._numbered[query.scan])

    def counting(self, number_of: Callable[[Query], int | None], first: int) -> list[_Numbering]:
        """Counting from `first` all spectra, or the fragment spectra alone, as in an MGF made of them."""

        def among(positions: Sequence[int]) -> _Numbering:
            def numbering(query: Query) -> Sequence[int]:
                count = (number_of(query) or 0) - first
                return [int(positions[count])] if 0 <= count < len(positions) else []

            return numbering

        fragments = np.flatnonzero(np.frombuffer(self._levels, np.uint8) != 1)
        return [among(range(len(self._levels))), among(fragments)]  # type: ignore[arg-type]


def _unless_common(positions: list[int]) -> list[int]:
    return positions if len(positions) <= _MAX_NAMESAKES else []


class _QueriesByTime:
    """The queries that have a time and an m/z, in the order of their times."""

    def __init__(self, queries: dict[int, Query]) -> None:
        timed = [index for index, query in queries.items() if math.isfinite(query.retention_time + query.mz)]
        self.indices = sorted(timed, key=lambda index: queries[index].retention_time)
        self._times = [queries[index].retention_time for index in self.indices]
        self._mz = np.array([queries[index].mz for index in self.indices])
        self._charges = np.array([queries[index].charge or 2 for index in self.indices])

    def fitting(self, header: Header) -> list[int]:
        """Those near the spectrum's time that have its precursor, or at its very time lie in its window."""
        near, same_time = (self._within(header.retention_time, reach) for reach in (RT_WINDOW_S, SAME_TIME_S))
        found: set[int] = set()
        for precursor in header.precursors if near else ():
            if math.isfinite(precursor.mz):
                gaps = self._mz[near.start : near.stop] - precursor.mz
                is_same = is_same_mz(gaps, self._charges[near.start : near.stop])
                found.update((near.start + np.flatnonzero(is_same)).tolist())
            low, high = precursor.window
            if low < high:
                found.update(at for at in same_time if low <= self._mz[at] <= high)
        return [self.indices[at] for at in found]

    def _within(self, time: float, reach: float) -> range:
        if not math.isfinite(time):
            return range(0)
        return range(bisect_left(self._times, time - reach), bisect_right(self._times, time + reach))


def _nearby(spectra: Spectra, queries: dict[int, Query]) -> dict[int, list[_Candidate]]:
    """For each query, the fragment spectra that fit its time and its precursor."""
    by_time = _QueriesByTime(queries)
    if not by_time.indices:
        return {}
    positions, to_read = tee(at for at, level in enumerate(spectra.catalog.ms_levels) if level != 1)
    nearby: defaultdict[int, list[_Candidate]] = defaultdict(list)
    for position, header in zip(positions, spectra.headers(to_read), strict=True):
        for index in by_time.fitting(header):
            if len(nearby.get(index, ())) <= _MAX_NAMESAKES and is_right_kind(queries[index], header):
                nearby[index].append(_Candidate(position, header))
    return nearby


def _at_the_very_time(query: Query, candidates: list[_Candidate]) -> list[_Candidate]:
    return [each for each in candidates if time_gap(query, each.header) <= SAME_TIME_S]


def _preferring(candidates: list[_Candidate], preferred: list[_Candidate]) -> list[_Candidate]:
    """Those that are preferred, or all if none is."""
    positions = {each.position for each in preferred}
    return [each for each in candidates if each.position in positions] or candidates


def _nearest(query: Query, candidates: list[_Candidate], time_error: float) -> list[_Candidate]:
    """Those that nothing sets behind another: the time, the MS level, the precursor's m/z or its charge."""
    if len(candidates) > _MAX_NAMESAKES:
        return candidates
    ms2 = [each for each in candidates if each.header.ms_level == 2]
    # An MS3 that records only its MS2's precursor needs the very time to be preferred to that MS2.
    best = _preferring(candidates, ms2 + _at_the_very_time(query, candidates))
    best = _preferring(_about_as_near(query, best, time_gap, time_error), ms2)
    best = _about_as_near(query, best, mz_gap, 0.0)
    charged = [each for each in best if any(query.charge == own.charge for own in each.header.precursors)]
    return charged if charged and query.charge else best


def _about_as_near(
    query: Query, candidates: list[_Candidate], gap: Callable[[Query, Header], float], error: float
) -> list[_Candidate]:
    """The nearest, and those that are not clearly further."""
    gaps = [gap(query, each.header) for each in candidates]
    reach = max(_CLEARLY_FURTHER * min(gaps, default=0.0), error) + _ROUNDING
    return [each for each, own in zip(candidates, gaps, strict=True) if not own > reach]
