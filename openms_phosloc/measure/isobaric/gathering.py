"""Gathers the reporter ions of isobaric runs into the rows of a consensus, one run at a time."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from openms_phosloc.io.consensus import Column
from openms_phosloc.io.design import CONDITION, UNUSED_CHANNEL
from openms_phosloc.measure.assembly import NO_ROW, Assembly, Elements, Measurement
from openms_phosloc.measure.confident_matches import RunToMeasure
from openms_phosloc.measure.isobaric.reporters import ReporterJob, RunReporters
from openms_phosloc.measure.kits import Kit

log = logging.getLogger(__name__)

_FAINT_CHANNEL = 0.02
"""Of the signal of a run's strongest channel."""
_STRONG_CHANNEL = 0.25


class IsobaricPlan:
    """The consensus has a column for each channel that the design lists."""

    def __init__(self, runs: Sequence[RunToMeasure], kit: Kit, min_purity: float) -> None:
        self._runs, self._kit, self._min_purity = runs, kit, min_purity
        self._names = list(kit.channels())
        self._entries = [
            {channel: entry for entry in run.entries if (channel := kit.channel_of(entry)) is not None}
            for run in runs
        ]

    def job(self, number: int) -> ReporterJob:
        run = self._runs[number]
        positions, first = np.unique(run.matches.positions, return_index=True)
        return ReporterJob(run.path, self._kit, self._min_purity > 0, positions, run.matches.charges[first])

    def gather(self, results: Iterable[RunReporters]) -> Measurement:
        """`results` are those of the jobs, in the runs' order."""
        columns = [
            Column(
                number, channel + 1, self._names[channel], entry.fraction_group, entry.fraction, entry.sample
            )
            for number, entries in enumerate(self._entries)
            for channel, entry in sorted(entries.items())
        ]
        assembly, levels, first_column, unchecked = Assembly(self._runs, columns), set(), 0, 0
        for number, result in zip(range(len(self._runs)), results, strict=True):
            for warning in sorted(result.warnings):
                log.warning("%s", warning)
            self._check_channels(number, result)
            self._add_run(assembly, number, first_column, result)
            first_column += len(self._entries[number])
            levels.add(f"MS{result.ms_level}")
            unchecked += int(np.isnan(result.purities[result.intensities.any(axis=1)]).sum())
        self._summarize(" and ".join(sorted(levels)), unchecked)
        return assembly.finish()

    def _add_run(self, assembly: Assembly, number: int, first_column: int, result: RunReporters) -> None:
        matches = self._runs[number].matches
        _, first, spectrum_of = np.unique(matches.positions, return_index=True, return_inverse=True)
        intensities = result.intensities[:, sorted(self._entries[number])]
        is_empty, is_impure = intensities.max(axis=1) <= 0, result.purities < self._min_purity
        is_kept = ~is_empty & ~is_impure
        kept, own = intensities[is_kept], first[is_kept]
        elements = Elements((kept > 0).sum(axis=1), first_column + np.nonzero(kept > 0)[1], kept[kept > 0])
        times = np.nan_to_num(matches.times[own])
        first_row = assembly.add_rows(times, matches.mz[own], matches.charges[own], elements)
        left_out = {
            f"have no reporter ions in MS{result.ms_level}": int(is_empty[spectrum_of].sum()),
            f"have a precursor purity below {self._min_purity:g}": int(
                (is_impure & ~is_empty)[spectrum_of].sum()
            ),
        }
        row_of = np.where(is_kept, first_row + is_kept.cumsum() - 1, NO_ROW).astype(np.int32)
        assembly.link(number, row_of[spectrum_of], Counter(left_out))

    def _check_channels(self, number: int, result: RunReporters) -> None:
        """Where the signal and the design disagree, its labels may be those of another kit."""
        sums, entries = result.intensities.sum(axis=0, dtype=float), self._entries[number]
        faint, unlisted = [], []
        for channel, (name, total) in enumerate(zip(self._names, sums, strict=True)):
            if channel not in entries:
                unlisted += [name] * bool(total > _STRONG_CHANNEL * sums.max())
            elif (
                total < _FAINT_CHANNEL * sums.max()
                and entries[channel].factors.get(CONDITION) != UNUSED_CHANNEL
            ):
                faint.append(name)
        path, kit = self._runs[number].path, self._kit.name
        if faint:
            log.warning(
                "'%s' has hardly any signal at %s of %s, where the design has a sample. Check its Labels.",
                *(path, ", ".join(faint), kit),
            )
        if unlisted:
            log.warning(
                "'%s' has signal at %s of %s, which is left out, since the design has no line for it.",
                *(path, ", ".join(unlisted), kit),
            )

    def _summarize(self, levels: str, unchecked: int) -> None:
        corrected = "corrected for" if self._kit.isotope_corrections else "not corrected for"
        log.info("The reporters of %s were read in %s, and %s isotopes.", self._kit.name, levels, corrected)
        if unchecked and self._min_purity > 0:
            log.info(
                "%d spectra are kept unchecked: their purity needs survey scans and an isolation window.",
                unchecked,
            )
