"""Links the identified peaks of a fraction's runs into rows. A row is one molecule, with one peak in a run.

Time decides, since the placement of a single spectrum may be a guess.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, sizes_of, starts_of
from openms_phosloc.measure.assembly import NO_ROW
from openms_phosloc.measure.label_free.alignment import Alignment, Anchors, refine
from openms_phosloc.measure.label_free.peaks import NO_PEAK, RunPeaks
from openms_phosloc.measure.label_free.targets import UNPLACED, Targets
from openms_phosloc.measure.statistics import best_of_each

_TOLERANCE_SPREADS, _TOLERANCE_WIDTHS = 4.0, 0.6
_SAME_PLACEMENT_REACH, _OTHER_PLACEMENT_REACH = 3.0, 0.7
"""In tolerances: the widest gap within a row between localized peaks that agree, or that do not."""


class Rows(NamedTuple):
    """In order of precursor and time."""

    total: int
    of_peaks: list[Ints]
    """By run, the row of each peak, or NO_ROW."""
    alignments: list[Alignment]
    """Fitted to the peaks' apexes, which are surer than the times of fragment spectra."""
    tolerances: Floats
    """By run: how many seconds a peak may be from its row."""


class _Identified(NamedTuple):
    time: float
    run: int
    placement: int


def link_peaks(targets: Targets, runs: Sequence[RunPeaks]) -> Rows:
    identified, placements = zip(*map(_identified_peaks, runs, targets.placements), strict=True)
    tables = [run.peaks[own] for run, own in zip(runs, identified, strict=True)]
    anchors = [_anchors(targets, *each) for each in zip(tables, placements, strict=True)]
    alignments = refine(anchors, targets.alignments)
    spreads, widths = np.array([[each.spread for each in alignments], [run.peak_width for run in runs]])
    tolerances = np.maximum(_TOLERANCE_SPREADS * spreads, _TOLERANCE_WIDTHS * widths)
    sizes = sizes_of(tables)
    rows = _number_rows(
        np.concatenate([table["precursor"] for table in tables]),
        np.concatenate([each.to_common(own["apex"]) for each, own in zip(alignments, tables, strict=True)]),
        np.arange(len(runs)).repeat(sizes),
        np.concatenate(placements),
        tolerances.tolist(),
    )
    of_peaks = [np.full(len(run.peaks), NO_ROW, np.int32) for run in runs]
    for of_run, peaks, own in zip(of_peaks, identified, np.split(rows, starts_of(sizes)[1:-1]), strict=True):
        of_run[peaks] = own
    return Rows(int(rows.max(initial=-1)) + 1, list(of_peaks), alignments, tolerances)


def _identified_peaks(run: RunPeaks, placements: Ints) -> tuple[Ints, Ints]:
    """And the placement of each one's localized spectra, or UNPLACED if there are none or they differ."""
    has_peak = run.match_peaks != NO_PEAK
    peaks, placements = run.match_peaks[has_peak], placements[has_peak]
    highest = best_of_each(peaks, -placements.astype(float))
    lowest = best_of_each(peaks, np.where(placements == UNPLACED, np.inf, placements))
    return peaks[highest], np.where(placements[highest] == placements[lowest], placements[highest], UNPLACED)


def _anchors(targets: Targets, identified: np.ndarray, placements: Ints) -> Anchors:
    """A molecule that was identified in several peaks is anchored at the largest."""
    molecules = targets.molecules(identified["precursor"], placements)
    largest = best_of_each(molecules, -identified["area"])
    largest = largest[molecules[largest] != UNPLACED]
    return Anchors(molecules[largest], identified["apex"][largest].astype(float))


def _number_rows(
    precursors: Ints, times: Floats, runs: Ints, placements: Ints, tolerances: list[float]
) -> Ints:
    order = np.lexsort((times, precursors))
    bounds = np.flatnonzero(np.diff(precursors[order], prepend=-1, append=-1))
    sizes: list[int] = []
    for first, last in pairwise(bounds.tolist()):
        own = order[first:last]
        peaks = list(map(_Identified, times[own].tolist(), runs[own].tolist(), placements[own].tolist()))
        sizes += _row_sizes(peaks, tolerances)
    rows = np.empty(len(order), np.int32)
    rows[order] = np.arange(len(sizes)).repeat(sizes)
    return rows


def _row_sizes(peaks: list[_Identified], tolerances: list[float]) -> Iterator[int]:
    """Cut one precursor's peaks, which are in order of time, at the widest gaps until each part is a row."""
    waiting = [peaks]
    while waiting:
        part = waiting.pop()
        if (cut := _cut(part, tolerances)) is None:
            yield len(part)
        else:
            waiting += [part[cut:], part[:cut]]


def _cut(peaks: list[_Identified], tolerances: list[float]) -> int | None:
    """Where the second of two rows begins, if the peaks are more than one."""
    if len(peaks) == 1:
        return None
    gaps = [later.time - earlier.time for earlier, later in pairwise(peaks)]
    places = defaultdict[int, list[int]](list)
    for place, peak in enumerate(peaks):
        places[peak.run].append(place)
    if twice := [own for own in places.values() if len(own) > 1]:
        return 1 + max(range(twice[0][0], twice[0][1]), key=gaps.__getitem__)
    cut = 1 + gaps.index(max(gaps))
    before, after = ({peak.placement for peak in side} - {UNPLACED} for side in (peaks[:cut], peaks[cut:]))
    reach = max(tolerances[peaks[cut - 1].run], tolerances[peaks[cut].run])
    if before and after:
        reach *= _OTHER_PLACEMENT_REACH if before.isdisjoint(after) else _SAME_PLACEMENT_REACH
    return cut if max(gaps) > reach else None
