"""Adds the signals up to one intensity for each site, multiplicity and sample."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.io.consensus import Consensus
from openms_phosloc.io.design import CONDITION
from openms_phosloc.io.results.tables import Table
from openms_phosloc.quantities.samples import Samples
from openms_phosloc.quantities.signals import Signal
from openms_phosloc.sites.collection import CollectedSites

MULTIPLICITIES = (1, 2, 3)
"""The last stands for three or more, as in MaxQuant."""
_UNUSED = "Empty"
"""MSstats's condition for a channel without a sample."""


class Quantities:
    """A sample's fractions are added up. If it was measured more than once, the measurements are averaged."""

    def __init__(
        self,
        consensus: Consensus,
        samples: Samples,
        signals: Sequence[Signal],
        collected: CollectedSites,
        site_table: Table,
    ) -> None:
        self.consensus, self.samples, self.signals = consensus, samples, signals
        self.collected, self.site_table = collected, site_table
        self._sites_by_form = collected.sites_by_form()
        keys = {n: (entry.sample, entry.fraction_group, entry.label) for n, entry in samples.entries.items()}
        measurements = {key: number for number, key in enumerate(dict.fromkeys(keys.values()))}
        counts = Counter(sample for sample, _, _ in measurements)
        self.repeated_samples = [sample for sample, count in counts.items() if count > 1]
        self._sample_of = np.array([samples.names.index(sample) for sample, _, _ in measurements])
        groups = [group if consensus.is_isobaric else 0 for _, group, _ in measurements]
        self._plex_of = np.unique(groups, return_inverse=True)[1]
        unused = {each.sample for each in samples.entries.values() if each.factors.get(CONDITION) == _UNUSED}
        self._is_used = np.array([sample not in unused for sample, _, _ in measurements])
        measurement_of = np.zeros(len(consensus.columns), int)
        measurement_of[list(keys)] = [measurements[key] for key in keys.values()]

        self._sums = np.zeros((len(collected.sites), len(MULTIPLICITIES), len(measurements)))
        columns, intensities = (
            np.asarray(consensus.element_columns),
            np.asarray(consensus.element_intensities),
        )
        for signal in signals:
            elements = np.asarray(signal.elements)
            sums = np.bincount(measurement_of[columns[elements]], intensities[elements], len(measurements))
            multiplicity = min(signal.placement.precursor.multiplicity, MULTIPLICITIES[-1])
            self._sums[self.sites_of(signal), multiplicity - 1] += sums

    def sites_of(self, signal: Signal) -> list[int]:
        """The rows of the site table that it counts for."""
        return sorted(set(self._sites_by_form[signal.placement.form].values()))

    def by_multiplicity(self, site: int) -> Floats:
        """One row for each multiplicity and one column for each sample; NaN where nothing was measured."""
        sums, size = self._sums[site], len(self.samples.names)
        times_measured = np.bincount(self._sample_of, sums.any(axis=0), size)
        totals = np.array([np.bincount(self._sample_of, row, size) for row in sums])
        return np.where(totals > 0, totals / np.maximum(times_measured, 1), np.nan)

    def total(self, site: int) -> Floats:
        """By sample, over all multiplicities."""
        totals = np.nansum(self.by_multiplicity(site), axis=0)
        return np.where(totals > 0, totals, np.nan)

    def log2_ratios(self, site: int, multiplicity: int) -> Floats:
        """By sample, against the geometric mean. Reporter intensities are compared within their plex."""
        sums = self._sums[site, multiplicity - 1]
        is_measured = (sums > 0) & self._is_used
        logs, plexes = np.log2(sums[is_measured]), self._plex_of[is_measured]
        ratios = logs - np.bincount(plexes, logs)[plexes] / np.bincount(plexes)[plexes]
        samples, size = self._sample_of[is_measured], len(self.samples.names)
        counts = np.bincount(samples, minlength=size)
        return np.where(counts > 0, np.bincount(samples, ratios, size) / np.maximum(counts, 1), np.nan)

    def spelt(self, signal: Signal, modification: str) -> str:
        """The peptide with the modification on the sites that it counts for."""
        start = self.collected.leading[signal.placement.precursor.letters][1] or 0
        tokens = list(signal.placement.tokens)
        for site in self.sites_of(signal):
            position = self.collected.sites[site].residue.position - start
            tokens[position + 1] = f"{signal.placement.precursor.letters[position]}({modification})"
        return "".join(tokens)

    def cell(self, site: int, column: str) -> object:
        """A value of the site table."""
        return self.site_table.rows[site][self.site_table.columns.index(column)]
