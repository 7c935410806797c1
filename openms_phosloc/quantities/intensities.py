"""One intensity for each site and sample, worked out when it is asked for: a large study's fill gigabytes."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.io.consensus import Consensus
from openms_phosloc.io.design import CONDITION, UNUSED_CHANNEL
from openms_phosloc.io.results.tables import Table
from openms_phosloc.quantities.roll_up import by_ratios, by_sum
from openms_phosloc.quantities.samples import Samples
from openms_phosloc.quantities.signals import Signal
from openms_phosloc.sites.collection import CollectedSites
from openms_phosloc.sites.evidence import SpectrumEvidence

MULTIPLICITIES = (1, 2, 3)
"""The last stands for three or more, as in MaxQuant."""


class Contribution(NamedTuple):
    """One intensity of the consensusXML that counts for a site."""

    signal: Signal
    element: int
    rows: Sequence[int]
    spectra: Sequence[SpectrumEvidence]
    """Of its own run. There are none if it was matched between runs."""
    is_shared: bool
    """Whether the peak holds another isomer too."""


class SampleMarks(NamedTuple):
    """Of one site, by sample."""

    is_matched: Bools
    """Whether all of its intensity was matched between runs."""
    is_shared: Bools
    """Whether any of it is from a peak that holds another isomer too."""


class _SampleMeasurement(NamedTuple):
    """One measurement of a sample: a label in all the fractions of a group."""

    sample: str
    fraction_group: int
    label: int


def _measurements(consensus: Consensus, samples: Samples) -> tuple[Ints, list[_SampleMeasurement]]:
    """For each column the number of its measurement, and the measurements."""
    numbers: dict[_SampleMeasurement, int] = {}
    by_column = np.zeros(len(consensus.columns), int)
    for column, entry in samples.entries.items():
        measurement = _SampleMeasurement(entry.sample, entry.fraction_group, entry.label)
        by_column[column] = numbers.setdefault(measurement, len(numbers))
    return by_column, list(numbers)


def _is_unused(samples: Samples) -> Bools:
    unused = {
        each.sample for each in samples.entries.values() if each.factors.get(CONDITION) == UNUSED_CHANNEL
    }
    return np.array([sample in unused for sample in samples.names])


class Quantities:
    """A sample's fractions are added up. If it was measured more than once, the measurements are averaged."""

    def __init__(
        self,
        consensus: Consensus,
        samples: Samples,
        signals: Sequence[Signal],
        collected: CollectedSites,
        site_table: Table,
        roll_up: str,
    ) -> None:
        self.consensus, self.samples, self.signals = consensus, samples, signals
        self.collected, self.site_table = collected, site_table
        self._roll_up = by_sum if consensus.is_isobaric or roll_up == "sum" else by_ratios
        self._measurement_of, measurements = _measurements(consensus, samples)
        counts = Counter(each.sample for each in measurements)
        self.repeated_samples = [sample for sample, count in counts.items() if count > 1]
        self._sample_of = np.array([samples.names.index(each.sample) for each in measurements])
        groups = [each.fraction_group if consensus.is_isobaric else 0 for each in measurements]
        self._plex_of = np.unique(groups, return_inverse=True)[1]
        self.is_unused = _is_unused(samples)
        """By sample: whether it is a channel that the design calls Empty."""
        self.plexes = np.zeros(len(samples.names), int)
        """By sample: the first plex that has it, from 0. A label-free study is one plex."""
        self.plexes[self._sample_of[::-1]] = self._plex_of[::-1]
        self._columns = np.asarray(consensus.element_columns)
        self._intensities = np.asarray(consensus.element_intensities)
        self._signals_by_site = defaultdict[int, list[Signal]](list)
        for signal in signals:
            for site in signal.sites:
                self._signals_by_site[site].append(signal)

    def signals_of(self, site: int) -> Sequence[Signal]:
        return self._signals_by_site.get(site, ())

    def total(self, site: int) -> Floats:
        """By sample, from peptides of any multiplicity; NaN where nothing was measured."""
        values = self._by_measurement(site)
        return self._mean_by_sample(values, values > 0)

    def by_multiplicity(self, site: int) -> Floats:
        """One row for each multiplicity and one column for each sample; NaN where nothing was measured."""
        values = [self._by_measurement(site, multiplicity) for multiplicity in MULTIPLICITIES]
        return np.array([self._mean_by_sample(each, each > 0) for each in values])

    def log2_ratios(self, site: int, multiplicity: int) -> Floats:
        """By sample, against the geometric mean. Reporter intensities are compared within their plex."""
        values = self._by_measurement(site, multiplicity)
        is_measured = (values > 0) & ~self.is_unused[self._sample_of]
        logs = np.log2(np.where(is_measured, values, 1))
        counts = np.bincount(self._plex_of, is_measured)
        ratios = logs - (np.bincount(self._plex_of, logs) / np.maximum(counts, 1))[self._plex_of]
        # One sample alone has nothing to be compared with.
        pairs = np.unique(np.column_stack([self._plex_of, self._sample_of])[is_measured], axis=0)
        samples_in_plex = np.bincount(pairs[:, 0], minlength=len(counts))
        return self._mean_by_sample(ratios, is_measured & (samples_in_plex > 1)[self._plex_of])

    def is_measured(self, site: int) -> Bools:
        """By sample."""
        return self._has_any([elements for _, elements in self.counted_elements(self.signals_of(site))])

    def marks(self, site: int) -> SampleMarks:
        signals = self.signals_of(site)
        is_measured = self.is_measured(site)
        if self.consensus.is_isobaric:
            rows = (self._row_of(peak) for signal in signals for peak in signal.shared_peaks)
            shared = [
                [each for row in rows for each in self.consensus.elements_of(row) if self._is_listed(each)]
            ]
            return SampleMarks(np.zeros_like(is_measured), self._has_any(shared))
        is_identified = self._has_any([signal.spectrum_peaks for signal in signals])
        return SampleMarks(
            is_measured & ~is_identified, self._has_any([each.shared_peaks for each in signals])
        )

    def contributions(self, site: int) -> Iterator[Contribution]:
        for signal, elements in self.counted_elements(self.signals_of(site)):
            spectra = defaultdict[int, list[SpectrumEvidence]](list)
            for peak, number in zip(signal.spectrum_peaks, signal.spectra, strict=True):
                spectra[self._peak_of(peak)].append(self.collected.evidence.spectrum(number))
            shared = set(map(self._peak_of, signal.shared_peaks))
            for element in elements.tolist():
                peak = self._peak_of(element)
                rows = [peak] if self.consensus.is_isobaric else signal.rows
                yield Contribution(signal, element, rows, spectra[peak], peak in shared)

    def counted_elements(self, signals: Sequence[Signal]) -> Iterator[tuple[Signal, Ints]]:
        """Each measurement once, even if two isomers, or two peptides of one mass, bring it."""
        ions = Counter(signal.precursor[1:] for signal in signals)
        seen: set[object] = set()
        for signal in signals:
            elements = np.asarray(signal.elements)
            if ions[signal.precursor[1:]] > 1:
                keys = [(signal.precursor[1:], self._measurement_key(each)) for each in signal.elements]
                elements = elements[[key not in seen for key in keys]]
                seen.update(keys)
            yield signal, elements

    def spelt(self, signal: Signal, modification: str) -> str:
        """The peptide with the modification on the sites that it counts for."""
        tokens = list(signal.form.peptide.tokens)
        for site in signal.sites:
            position = self.collected.position_in(signal.form, site)
            tokens[position + 1] = f"{signal.form.letters[position]}({modification})"
        return "".join(tokens)

    def cell(self, site: int, column: str) -> object:
        """A value of the site table."""
        return self.site_table.rows[site][self.site_table.columns.index(column)]

    def _measurement_key(self, element: int) -> object:
        consensus = self.consensus
        if consensus.is_isobaric:
            return element
        column, time = consensus.element_columns[element], consensus.element_times[element]
        return column, time, consensus.element_intensities[element]

    def _by_measurement(self, site: int, multiplicity: int | None = None) -> Floats:
        """0 where nothing was measured."""
        size = len(self._sample_of)
        precursors = defaultdict[object, Floats](lambda: np.zeros(size))
        for signal, elements in self.counted_elements(self.signals_of(site)):
            if multiplicity in (None, min(signal.form.peptide.multiplicity, MULTIPLICITIES[-1])):
                measurements = self._measurement_of[self._columns[elements]]
                precursors[signal.precursor, signal.sites] += np.bincount(
                    measurements, self._intensities[elements], size
                )
        return self._roll_up(np.array(list(precursors.values()))) if precursors else np.zeros(size)

    def _mean_by_sample(self, values: Floats, is_counted: Bools) -> Floats:
        samples, size = self._sample_of[is_counted], len(self.samples.names)
        counts = np.bincount(samples, minlength=size)
        return np.where(
            counts > 0, np.bincount(samples, values[is_counted], size) / np.maximum(counts, 1), np.nan
        )

    def _has_any(self, groups: Sequence[Sequence[int] | Ints]) -> Bools:
        """By sample: whether one of these elements is its."""
        found = np.zeros(len(self.samples.names), bool)
        for elements in groups:
            found[self._sample_of[self._measurement_of[self._columns[np.asarray(elements, int)]]]] = True
        return found

    def _is_listed(self, element: int) -> bool:
        return self.consensus.element_columns[element] in self.samples.entries

    def _row_of(self, element: int) -> int:
        return bisect_right(self.consensus.row_bounds, element) - 1

    def _peak_of(self, element: int) -> int:
        """Equal for the reporter ions of one spectrum, whose row it then is."""
        return self._row_of(element) if self.consensus.is_isobaric else element
