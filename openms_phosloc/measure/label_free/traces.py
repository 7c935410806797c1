"""Keeps the chromatograms of peptides with isomers, from the runs that show them best."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.measure.assembly import NO_ROW, Measurement
from openms_phosloc.measure.elution import Trace, TracePeak
from openms_phosloc.measure.label_free.linking import Rows
from openms_phosloc.measure.label_free.peaks import RunPeaks
from openms_phosloc.measure.label_free.targets import Targets

_RUNS_PER_PRECURSOR = 6


class _Offer(NamedTuple):
    run: int
    points: Floats
    first_peak: int
    bounds: Floats
    """For each of the precursor's peaks, the start, the apex and the end."""
    identified: list[bool]


class TraceStore:
    """For one fraction, whose runs count from 0."""

    def __init__(self) -> None:
        self._offers = defaultdict[int, list[_Offer]](list)

    def offer(self, run: int, result: RunPeaks) -> None:
        peaks = result.peaks
        is_identified = np.isin(np.arange(len(peaks)), result.match_peaks)
        precursors, bounds = peaks["precursor"].copy(), np.c_[peaks["start"], peaks["apex"], peaks["end"]]
        for precursor, points in result.traces.items():
            own = slice(*precursors.searchsorted([precursor, precursor + 1]).tolist())
            offers = self._offers[precursor]
            offers.append(_Offer(run, points, own.start, bounds[own].copy(), is_identified[own].tolist()))
            offers.sort(key=lambda each: -sum(each.identified))
            del offers[_RUNS_PER_PRECURSOR:]

    def add_to(self, measurement: Measurement, targets: Targets, members: Sequence[int], rows: Rows) -> None:
        """`members` are the runs' numbers in the study, and `rows` must be numbered as in the consensus."""
        sequences = self._sequences(measurement, targets, members)
        for precursor, offers in self._offers.items():
            ion = targets.ions[precursor]
            for run, (times, intensities), first, bounds, identified in offers:
                found = zip(bounds.tolist(), rows.of_peaks[run][first:], identified, strict=False)
                peaks = [
                    TracePeak(start, apex, end, int(row), sequences[row], is_identified)
                    for (start, apex, end), row, is_identified in found
                    if row in sequences
                ]
                if peaks:
                    traces = measurement.elution.setdefault((ion.letters, ion.multiplicity, ion.charge), [])
                    traces.append(Trace(members[run], times, intensities, peaks))

    def _sequences(
        self, measurement: Measurement, targets: Targets, members: Sequence[int]
    ) -> dict[int, str]:
        """By row."""
        votes = defaultdict[int, Counter[tuple[bool, str]]](Counter)
        for number, precursors in zip(members, targets.match_precursors, strict=True):
            matches, rows = measurement.runs[number].matches, measurement.rows[number]
            texts = matches.texts().sequences
            for at in np.flatnonzero(np.isin(precursors, list(self._offers)) & (rows != NO_ROW)).tolist():
                votes[int(rows[at])][bool(matches.is_localized[at]), texts[at]] += 1
        return {row: max(own, key=lambda vote: (vote[0], own[vote]))[1] for row, own in votes.items()}
