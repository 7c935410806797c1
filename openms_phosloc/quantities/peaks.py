"""Decides which intensities of one precursor are the same measurement, and which belong together."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from statistics import median

from openms_phosloc.io.consensus import Consensus
from openms_phosloc.sites.evidence import SpectrumEvidence

SAME_PEAK_S = 2.0
"""No chromatography parts two peaks that are this close."""


@dataclass(slots=True, eq=False)
class Peak:
    """What one run measured of one molecule: a chromatographic peak, or one spectrum's reporter ions."""

    run: int
    time: float
    charge: int
    elements: Sequence[int]
    rows: list[int]
    """It stands in several if it was identified with several placements."""
    spectra: list[SpectrumEvidence]
    """There are none if it was matched between runs."""


@dataclass(slots=True, eq=False)
class PeakGroup:
    """A chromatographic peak followed through the runs."""

    peaks: list[Peak]
    spectra: list[SpectrumEvidence]
    """Also those that belong to its rows, but whose runs have no intensity there."""

    @property
    def time(self) -> float:
        return median(peak.time for peak in self.peaks)

    @property
    def runs(self) -> set[int]:
        return {peak.run for peak in self.peaks}


def peak_groups(
    consensus: Consensus,
    peaks_by_row: Mapping[int, list[Peak]],
    spectra_by_row: Mapping[int, list[SpectrumEvidence]],
    tolerance: float,
) -> list[PeakGroup]:
    """A group for each row. A peak in several rows stays where it was identified, and elutes with others."""
    times = {row: median(peak.time for peak in peaks) for row, peaks in peaks_by_row.items()}
    identified = {(row, peak.run) for row, peaks in peaks_by_row.items() for peak in peaks if peak.spectra}

    def preference(peak: Peak, row: int) -> tuple[bool, bool, float]:
        return len(peaks_by_row[row]) == 1, (row, peak.run) not in identified, abs(times[row] - peak.time)

    owned = defaultdict[int, list[Peak]](list)
    groups = []
    for of_run in _distinct_peaks(consensus, peaks_by_row):
        for peak in of_run:
            row = min(peak.rows, key=partial(preference, peak))
            if peak.spectra and _is_mislinked(peak, of_run, times[row], times.values(), tolerance):
                groups.append(PeakGroup([peak], peak.spectra))
            else:
                owned[row].append(peak)
    for row, peaks in owned.items():
        groups.append(_group_of_row(peaks, peaks_by_row[row], spectra_by_row[row]))
    return sorted(groups, key=lambda group: (group.time, sorted(group.runs)))


def _group_of_row(
    owned: list[Peak], row_peaks: Sequence[Peak], row_spectra: list[SpectrumEvidence]
) -> PeakGroup:
    """The peaks that stay in a row, with their spectra and those of the runs that have no peak there."""
    runs_with_peak = {spectrum.run for peak in row_peaks for spectrum in peak.spectra}
    spectra = [spectrum for peak in owned for spectrum in peak.spectra]
    spectra += [spectrum for spectrum in row_spectra if spectrum.run not in runs_with_peak]
    return PeakGroup(owned, spectra or row_spectra)


def _is_mislinked(
    peak: Peak, of_run: Iterable[Peak], row_time: float, all_row_times: Iterable[float], tolerance: float
) -> bool:
    """OpenMS links by the placement, so a wrong guess puts a run's other isomer into the row.

    That shows if the peak elutes with another row, or if its run has another peak at the time of this one.
    """
    if abs(peak.time - row_time) <= tolerance:
        return False
    return any(abs(time - peak.time) <= tolerance for time in all_row_times) or any(
        abs(other.time - row_time) <= tolerance < abs(other.time - peak.time) for other in of_run
    )


def _distinct_peaks(consensus: Consensus, peaks_by_row: Mapping[int, list[Peak]]) -> Iterable[list[Peak]]:
    """Those of each run."""
    by_run = defaultdict[int, list[Peak]](list)
    peaks = [peak for own in peaks_by_row.values() for peak in own]
    for peak in sorted(peaks, key=lambda peak: (-consensus.element_intensities[peak.elements[0]], peak.time)):
        same = next((each for each in by_run[peak.run] if _is_same_peak(consensus, each, peak)), None)
        if same is None:
            by_run[peak.run].append(peak)
        else:
            same.rows += peak.rows
            same.spectra = list({each.number: each for each in same.spectra + peak.spectra}.values())
    return by_run.values()


def _is_same_peak(consensus: Consensus, one: Peak, other: Peak) -> bool:
    """Two FAIMS voltages each measure a part of one elution, unless both rows have the merged peak."""
    if abs(one.time - other.time) > SAME_PEAK_S:
        return False
    voltages = {consensus.row_voltages.get(peak.rows[0]) for peak in (one, other)} - {None}
    values = {(peak.time, consensus.element_intensities[peak.elements[0]]) for peak in (one, other)}
    return len(voltages) < 2 or len(values) == 1


def joined(
    groups: list[PeakGroup], tolerance: float, may_be_one: Callable[[PeakGroup, PeakGroup], bool]
) -> list[PeakGroup]:
    """Join those that elute together, the nearest first, unless a run shows them as two peaks."""
    times = [group.time for group in groups]
    joined_to = list(range(len(groups)))
    pairs = sorted(combinations(joined_to, 2), key=lambda pair: abs(times[pair[0]] - times[pair[1]]))
    for first, second in pairs:
        one, other = joined_to[first], joined_to[second]
        if (
            abs(times[one] - times[other]) <= tolerance
            and groups[one].runs.isdisjoint(groups[other].runs)
            and may_be_one(groups[one], groups[other])
        ):
            groups[one].peaks += groups[other].peaks
            groups[one].spectra = groups[one].spectra + groups[other].spectra
            times[one] = groups[one].time
            joined_to = [one if each == other else each for each in joined_to]
    return [groups[each] for each in sorted(set(joined_to))]
