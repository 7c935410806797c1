"""Finds the rows of a consensusXML file that the matches of one run belong to, by every link there is."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from openms_phosloc.core.peptide import as_leucine
from openms_phosloc.io.consensus import Consensus, Link
from openms_phosloc.io.identifications.origins import spectrum_keys
from openms_phosloc.io.results.records import USED, LocalizedMatch
from openms_phosloc.io.spectra.agreement import SAME_TIME_S, Query
from openms_phosloc.io.spectra.native_ids import scan_number
from openms_phosloc.quantities.peaks import SAME_PEAK_S

# A search may have moved the precursor by a few isotope peaks.
_SAME_PRECURSOR_MZ = 2.0
_COPIED_MZ = 0.001
_FEATURE_PPM = 10.0
_UNALIGNED_S = 120.0
"""How far an alignment may have moved a time."""

Pairs = list[tuple[int, LocalizedMatch]]
"""Rows, each with a match."""


def link_run(
    consensus: Consensus, run: int, matches: Sequence[LocalizedMatch], tolerance: float
) -> Pairs | None:
    """None if the matches are from other spectra than the rows. `tolerance` is in seconds."""
    links, scans = list(consensus.links[run]), consensus.scans[run]
    if not consensus.is_isobaric:
        links = _without_copied_peaks(consensus, run, links, tolerance)
    found = _by_reference({*(link.reference for link in links), *scans.values()}, matches)
    pairs = _linked_pairs(links, found, matches)
    if pairs is None:
        return None
    if consensus.is_isobaric:
        pairs = _reporter_pairs(consensus, scans, found, pairs, matches)
        return None if (links or scans) and not pairs else pairs
    if links and not pairs:
        return None
    return pairs + list(_in_unidentified_rows(consensus, run, _unpaired(matches, pairs), tolerance))


def _linked_pairs(
    links: Sequence[Link], found: dict[str, list[LocalizedMatch]], matches: Sequence[LocalizedMatch]
) -> Pairs | None:
    """By spectrum reference, or else by precursor. None unless most references lead to the link's peptide."""
    named = [link for link in links if link.reference in found]
    pairs = [
        (link.row, match)
        for link in named
        for match in found[link.reference]
        if as_leucine(match.letters) == as_leucine(link.letters)
    ]
    if named and 2 * len(pairs) <= len(named):
        return None
    return pairs + _by_precursor([link for link in links if link.reference not in found], matches)


def _unpaired(matches: Sequence[LocalizedMatch], pairs: Pairs) -> list[LocalizedMatch]:
    paired = {match.entry for _, match in pairs}
    return [match for match in matches if match.outcome == USED and match.entry not in paired]


def _without_copied_peaks(consensus: Consensus, run: int, links: list[Link], tolerance: float) -> list[Link]:
    """ProteomicsLFQ may give a small isomer the peak of a large one, which then stands in two rows.

    That peak belongs to the row whose spectrum was taken at its time.
    """
    by_precursor = defaultdict[Hashable, list[Link]](list)
    for link in links:
        mz = round(consensus.row_mz[link.row], 1)
        by_precursor[link.letters, mz, consensus.row_voltages.get(link.row)].append(link)
    with_copy = set()
    for own in by_precursor.values():
        if len(rows := {link.row for link in own}) == 1:
            continue
        apexes = {row: _apex(consensus, row, run) for row in rows}
        owners = {link.row for link in own if abs(link.time - apexes[link.row]) <= tolerance}
        for row in rows - owners:
            if any(abs(apexes[row] - apexes[owner]) <= SAME_PEAK_S for owner in owners):
                with_copy.add(row)
    return [link for link in links if link.row not in with_copy or math.isnan(link.time)]


def _apex(consensus: Consensus, row: int, run: int) -> float:
    """The time of the run's peak in the row; NaN if it has none."""
    elements = (each for each in consensus.elements_of(row) if consensus.run_of(each) == run)
    return next((consensus.element_times[each] for each in elements), math.nan)


def _by_reference(references: set[str], matches: Sequence[LocalizedMatch]) -> dict[str, list[LocalizedMatch]]:
    """The matches of each of these references that has any, however the two spell it."""
    queries = [Query(reference, math.nan, math.nan, 0) for reference in references]
    keys = spectrum_keys([*queries, *(match.query for match in matches)])
    by_key = defaultdict[Hashable, list[LocalizedMatch]](list)
    for key, match in zip(keys[len(queries) :], matches, strict=True):
        if key is not None:
            by_key[key].append(match)
    return {query.reference: by_key[key] for query, key in zip(queries, keys, strict=False) if key in by_key}


def _by_precursor(links: Sequence[Link], matches: Sequence[LocalizedMatch]) -> Pairs:
    """Where one side has no scan number, the peptide and the precursor's m/z tell which match a link is."""
    by_peptide = defaultdict[str, list[int]](list)
    for index, match in enumerate(matches if links else ()):
        by_peptide[as_leucine(match.letters)].append(index)
    alike = defaultdict[tuple[int, ...], list[Link]](list)
    for link in links:
        indices = by_peptide.get(as_leucine(link.letters), ())
        if fitting := tuple(index for index in indices if _may_be_copy(link, matches[index].query)):
            alike[fitting].append(link)
    return _by_time([(own, [matches[n] for n in indices]) for indices, own in alike.items()])


def _may_be_copy(link: Link, query: Query) -> bool:
    return abs(query.mz - link.mz) <= _COPIED_MZ and None in (query.scan, scan_number(link.reference))


def _by_time(alike: Iterable[tuple[list[Link], list[LocalizedMatch]]]) -> Pairs:
    """Pairs the links and the matches of each precursor. An alignment moves the times but keeps their order.

    Where one side has more, the other precursors tell how far the times have moved.
    """
    ordered, incomplete = [], []
    for links, matches in alike:
        times = sorted({link.time for link in links})
        if len(times) == len(matches):
            in_order = dict(zip(times, sorted(matches, key=_time_of), strict=True))
            ordered += [(link, in_order[link.time]) for link in links]
        else:
            incomplete += [(link, matches) for link in links]
    shifts = {link.time: link.time - _time_of(match) for link, match in ordered}
    known = sorted(each for each in shifts.items() if math.isfinite(each[1])) or [(0.0, 0.0)]
    aligned = np.array([link.time for link, _ in incomplete])
    unaligned = aligned - np.interp(aligned, *np.transpose(known))
    nearest = [
        (link.row, min(matches, key=lambda match: abs(_time_of(match) - time)))
        for (link, matches), time in zip(incomplete, unaligned.tolist(), strict=True)
    ]
    return [(link.row, match) for link, match in ordered] + nearest


def _time_of(match: LocalizedMatch) -> float:
    return match.query.retention_time


def _reporter_pairs(
    consensus: Consensus,
    scans: dict[int, str],
    found: dict[str, list[LocalizedMatch]],
    linked: Pairs,
    matches: Sequence[LocalizedMatch],
) -> Pairs:
    """By the row's own scan. With MS3 that is not the identified one, whose time and m/z the row has."""
    scanned = [
        (row, match)
        for row, scan in scans.items()
        for match in found.get(scan, ())
        if not abs(match.query.mz - consensus.row_mz[row]) > _SAME_PRECURSOR_MZ
    ]
    if 2 * len(scanned) > sum(scan in found for scan in scans.values()):
        pairs = scanned
    else:
        pairs = _one_spectrum_each(consensus, [*_at_same_time(consensus, scans, matches), *linked])
    first_rows: dict[Hashable, int] = {}
    return [
        (first_rows.setdefault(_reporter_scan(consensus, scans, row), row), match) for row, match in pairs
    ]


def _reporter_scan(consensus: Consensus, scans: dict[int, str], row: int) -> Hashable:
    """Equal for the rows that repeat one scan's reporter ions, as a row for each identification does."""
    elements = consensus.elements_of(row)
    intensities = consensus.element_intensities[elements.start : elements.stop].tobytes()
    return scans.get(row) or consensus.row_times[row], intensities


def _at_same_time(consensus: Consensus, rows: Iterable[int], matches: Sequence[LocalizedMatch]) -> Pairs:
    """The rows that have the time and the precursor of just one identified spectrum."""
    timed = sorted((match for match in matches if not math.isnan(_time_of(match))), key=_time_of)
    times = list(map(_time_of, timed))
    pairs: Pairs = []
    for row in rows:
        time, mz = consensus.row_times[row], consensus.row_mz[row]
        near = timed[bisect_left(times, time - SAME_TIME_S) : bisect_right(times, time + SAME_TIME_S)]
        near = [match for match in near if abs(match.query.mz - mz) <= _SAME_PRECURSOR_MZ]
        if len({match.spectrum for match in near}) == 1:
            pairs += [(row, match) for match in near]
    return pairs


def _one_spectrum_each(consensus: Consensus, pairs: Pairs) -> Pairs:
    """IDMapper 2.6 may put a match on several rows, and several on one. The nearest in time is right."""
    spectra: dict[int, Hashable] = {}
    rows: dict[Hashable, int] = {}
    kept = {}
    for row, match in sorted(pairs, key=lambda pair: _time_gap(consensus, *pair)):
        if spectra.get(row, match.spectrum) == match.spectrum and rows.get(match.spectrum, row) == row:
            spectra[row], rows[match.spectrum] = match.spectrum, row
            kept[row, match.entry] = row, match
    return list(kept.values())


def _time_gap(consensus: Consensus, row: int, match: LocalizedMatch) -> float:
    return abs(consensus.row_times[row] - _time_of(match))


def _in_unidentified_rows(
    consensus: Consensus, run: int, matches: Sequence[LocalizedMatch], tolerance: float
) -> Iterator[tuple[int, LocalizedMatch]]:
    """A row that has lost its identifications takes a match that fits it, and no other row near it."""
    if not (matches and consensus.unidentified_rows and consensus.row_charges):
        return
    order = np.argsort(consensus.row_mz)
    sorted_mz = np.asarray(consensus.row_mz)[order]
    for match in matches:
        _, time, mz, charge, *_ = match.query
        first, end = sorted_mz.searchsorted([mz * (1 - _FEATURE_PPM / 1e6), mz * (1 + _FEATURE_PPM / 1e6)])
        gaps = [
            (abs(consensus.element_times[element] - time), row)
            for row in order[first:end].tolist()
            if consensus.row_charges[row] == charge
            for element in consensus.elements_of(row)
            if consensus.run_of(element) == run
        ]
        near = [(gap, row) for gap, row in gaps if gap <= _UNALIGNED_S]
        if len(near) == 1 and near[0][0] <= tolerance and near[0][1] in consensus.unidentified_rows:
            yield near[0][1], match
