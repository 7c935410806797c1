"""Gives the intensities of a consensusXML file to the isomers that they were measured for."""

from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from openms_phosloc.io.consensus import Consensus
from openms_phosloc.quantities.attribution import Attribution, IsomerPeaks, without_other_isomers
from openms_phosloc.quantities.peaks import Peak, joined, peak_groups
from openms_phosloc.quantities.row_matches import PrecursorIon, RowMatches
from openms_phosloc.quantities.samples import Samples
from openms_phosloc.sites.collection import CollectedSites
from openms_phosloc.sites.evidence import Form, SpectrumEvidence

_Spectra = Mapping[int, list[SpectrumEvidence]]
"""By row."""


class Signal(NamedTuple):
    """A chromatographic peak followed through the runs or, if isobaric, all of a precursor's reporter ions.

    A peak is named by its first element.
    """

    form: Form
    charge: int
    sites: tuple[int, ...]
    """The rows of the site table that it counts for."""
    elements: "array[int]"
    rows: "array[int]"
    spectra: "array[int]"
    """Their numbers in the study's evidence."""
    spectrum_peaks: "array[int]"
    """The peak of each of the spectra."""
    shared_peaks: tuple[int, ...]
    """Those that hold another isomer too."""

    @property
    def precursor(self) -> PrecursorIon:
        return PrecursorIon.of(self.form.peptide, self.charge)


class SignalFinder:
    def __init__(
        self, consensus: Consensus, samples: Samples, matches: RowMatches, collected: CollectedSites
    ) -> None:
        self.peaks = self.counted_peaks = 0
        """The peaks with a used match in their row, and those among them that count for a site."""
        self._consensus, self._samples, self._matches = consensus, samples, matches
        self._evidence, self._attribution = collected.evidence, Attribution(collected)

    def signals(self, tolerance: float) -> list[Signal]:
        """`tolerance` is the time in seconds within which placements are taken to elute together."""
        signals: list[Signal] = []
        for numbers_by_row in self._matches.by_peptide():
            comparable = self._comparable(numbers_by_row)
            found = [each for spectra in comparable for each in self._attributed(spectra, tolerance)]
            signals += map(_signal, _merged(found) if self._consensus.is_isobaric else found)
        return sorted(signals, key=lambda signal: (signal.sites, signal.form.key, signal.charge))

    def _comparable(self, numbers_by_row: Mapping[int, list[int]]) -> Iterable[_Spectra]:
        """Times compare within one run or, once the runs are aligned, within one fraction."""
        consensus, evidence = self._consensus, self._evidence
        groups = defaultdict[int, dict[int, list[SpectrumEvidence]]](dict)
        for row, numbers in numbers_by_row.items():
            if elements := self._in_design(row):
                column = consensus.element_columns[elements[0]]
                run, fraction = consensus.columns[column].run, self._samples.entries[column].fraction
                spectra = [evidence.spectrum(each) for number in numbers for each in evidence.isomers(number)]
                groups[run if consensus.is_isobaric else fraction][row] = spectra
        return groups.values()

    def _in_design(self, row: int) -> Sequence[int]:
        consensus, entries = self._consensus, self._samples.entries
        elements = consensus.elements_of(row)
        if len(entries) == len(consensus.columns):
            return elements
        return [each for each in elements if consensus.element_columns[each] in entries]

    def _attributed(self, spectra: _Spectra, tolerance: float) -> list[IsomerPeaks]:
        """Each charge has peaks of its own, but all charges of an isomer elute together."""
        is_isobaric = self._consensus.is_isobaric
        by_charge = defaultdict[int, dict[int, list[SpectrumEvidence]]](dict)
        for row, own in spectra.items():
            by_charge[own[0].charge][row] = own
        find = self._reporter_peaks if is_isobaric else self._label_free_peaks
        found = [each for rows in by_charge.values() for each in find(rows, tolerance)]
        kept = without_other_isomers(found, tolerance, is_isobaric)
        self.counted_peaks += len({peak for each in kept for peak in each.peaks})
        return kept

    def _reporter_peaks(self, spectra: _Spectra, tolerance: float) -> list[IsomerPeaks]:
        consensus = self._consensus
        rows = sorted(spectra, key=consensus.row_times.__getitem__)
        times = [consensus.row_times[row] for row in rows]
        found = []
        for row, time in zip(rows, times, strict=True):
            elements, own = self._in_design(row), spectra[row]
            peak = Peak(consensus.run_of(elements[0]), time, own[0].charge, elements, [row], own)
            near = rows[bisect_left(times, time - tolerance) : bisect_right(times, time + tolerance)]
            found += self._attribution.of_reporters(peak, (each for other in near for each in spectra[other]))
        self.peaks += len(rows)
        return found

    def _label_free_peaks(self, spectra: _Spectra, tolerance: float) -> list[IsomerPeaks]:
        peaks = {row: list(self._peaks_of_row(row, own)) for row, own in spectra.items()}
        groups = peak_groups(self._consensus, peaks, spectra, tolerance)
        groups = joined(groups, tolerance, self._attribution.may_be_one)
        self.peaks += sum(len(group.peaks) for group in groups)
        return [each for group in groups for each in self._attribution.of_group(group)]

    def _peaks_of_row(self, row: int, spectra: Sequence[SpectrumEvidence]) -> Iterator[Peak]:
        by_run = defaultdict[int, list[SpectrumEvidence]](list)
        for spectrum in spectra:
            by_run[self._matches.consensus_runs[spectrum.run]].append(spectrum)
        for element in self._in_design(row):
            run, time = self._consensus.run_of(element), self._consensus.element_times[element]
            yield Peak(run, time, spectra[0].charge, (element,), [row], by_run[run])


def _merged(found: Iterable[IsomerPeaks]) -> Iterable[IsomerPeaks]:
    merged: dict[object, IsomerPeaks] = {}
    for each in sorted(found, key=lambda each: each.isomer.form.key):
        key = each.isomer.form.peptide, each.isomer.sites, each.peaks[0].charge
        total = merged.get(key) or merged.setdefault(key, IsomerPeaks(each.isomer, [], []))
        total.peaks.extend(each.peaks)
        total.shared.extend(each.shared)
    return merged.values()


def _signal(found: IsomerPeaks) -> Signal:
    peaks = sorted(found.peaks, key=lambda peak: (peak.run, peak.time))
    return Signal(
        found.isomer.form,
        peaks[0].charge,
        found.isomer.sites,
        array("i", [element for peak in peaks for element in peak.elements]),
        array("i", sorted({row for peak in peaks for row in peak.rows})),
        array("i", [spectrum.number for peak in peaks for spectrum in peak.spectra]),
        array("i", [peak.elements[0] for peak in peaks for _ in peak.spectra]),
        tuple(peak.elements[0] for peak in found.shared),
    )
