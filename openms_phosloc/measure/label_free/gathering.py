"""Gathers the peaks of label-free runs into the rows of a consensus, one fraction at a time."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.io.consensus import Column
from openms_phosloc.measure.assembly import NO_ROW, Assembly, Elements, Measurement
from openms_phosloc.measure.label_free.alignment import LEAST_ANCHORS
from openms_phosloc.measure.label_free.linking import link_peaks
from openms_phosloc.measure.label_free.peaks import NO_PEAK, RunPeaks
from openms_phosloc.measure.label_free.targets import SurveyJob, Targets
from openms_phosloc.measure.label_free.traces import TraceStore
from openms_phosloc.measure.label_free.transfers import transfer
from openms_phosloc.measure.sightings import RunToMeasure
from openms_phosloc.measure.statistics import group_medians

log = logging.getLogger(__name__)

_SAME_PEAK_WIDTHS = 0.5


class LabelFreePlan:
    def __init__(self, runs: Sequence[RunToMeasure], match_between_runs: bool) -> None:
        self._runs, self._fractions = runs, [run.entries[0].fraction for run in runs]
        self._members = defaultdict[int, list[int]](list)
        for number, fraction in enumerate(self._fractions):
            self._members[fraction].append(number)
        self._targets = {
            fraction: Targets([runs[number] for number in members], match_between_runs)
            for fraction, members in self._members.items()
        }

    def job(self, number: int) -> SurveyJob:
        fraction = self._fractions[number]
        return self._targets[fraction].job(self._members[fraction].index(number))

    def gather(self, results: Iterable[RunPeaks]) -> Measurement:
        """`results` are those of the jobs, in the runs' order."""
        entries = [run.entries[0] for run in self._runs]
        columns = [Column(n, 1, "", e.fraction_group, e.fraction, e.sample) for n, e in enumerate(entries)]
        assembly, found = Assembly(self._runs, columns), dict[int, RunPeaks]()
        traces = {fraction: TraceStore() for fraction in self._members}
        for (number, fraction), result in zip(enumerate(self._fractions), results, strict=True):
            for warning in sorted(result.warnings):
                log.warning("%s", warning)
            traces[fraction].offer(self._members[fraction].index(number), result)
            found[number] = result._replace(traces={})
        for fraction, members in sorted(self._members.items()):
            peaks = [found.pop(number) for number in members]
            gathered = _Fraction(self._targets[fraction], members, peaks)
            gathered.add_to(assembly)
            traces[fraction].add_to(assembly.measurement, self._targets[fraction], members, gathered.rows)
            gathered.summarize(f"Fraction {fraction}: " * (len(self._members) > 1))
        return assembly.finish()


class _Fraction:
    def __init__(self, targets: Targets, members: list[int], runs: list[RunPeaks]) -> None:
        self._targets, self._members, self._runs = targets, members, runs
        self.rows = rows = link_peaks(targets, runs)
        self._decoys = transfer(targets, runs, rows) if targets.matches_between_runs else None
        sighted = [
            own[run.sighted[run.sighted != NO_PEAK]] for run, own in zip(runs, rows.of_peaks, strict=True)
        ]
        row_spectra = np.bincount(np.concatenate(sighted), minlength=rows.total)
        self._transferred = self._elements = 0
        for run, of_peaks in zip(runs, rows.of_peaks, strict=True):
            spectra = np.bincount(run.sighted[run.sighted != NO_PEAK], minlength=len(of_peaks))
            of_peaks[_lesser_claims(targets, run, of_peaks, spectra, row_spectra)] = NO_ROW
            self._transferred += int(((of_peaks != NO_ROW) & (spectra == 0)).sum())
            self._elements += int((of_peaks != NO_ROW).sum())

    def add_to(self, assembly: Assembly) -> None:
        """This numbers `rows` anew, as the consensus does."""
        parts = []
        for number, run, of_peaks, alignment in zip(
            self._members, self._runs, self.rows.of_peaks, self.rows.alignments, strict=True
        ):
            peaks = run.peaks[of_peaks != NO_ROW]
            columns, times = np.full(len(peaks), number, np.int32), alignment.to_common(peaks["apex"])
            parts.append((of_peaks[of_peaks != NO_ROW], columns, peaks["area"], times, peaks["precursor"]))
        rows, columns, areas, times, precursors = map(np.concatenate, zip(*parts, strict=True))
        del parts
        kept, row_times = group_medians(rows, times)
        rows, sources = np.searchsorted(kept, rows), np.zeros(len(kept), int)
        sources[rows] = precursors
        mz, charges = self._targets.mz[sources], self._targets.charges[sources]
        first = assembly.add_rows(row_times, mz, charges, Elements(rows, columns, areas, times))
        for number, run, of_peaks in zip(self._members, self._runs, self.rows.of_peaks, strict=True):
            of_peaks[of_peaks != NO_ROW] = first + np.searchsorted(kept, of_peaks[of_peaks != NO_ROW])
            has_peak = run.sighted != NO_PEAK
            sighted = np.full(len(has_peak), NO_ROW, np.int32)
            sighted[has_peak] = of_peaks[run.sighted[has_peak]]
            left_out = {
                "have no peak in the survey scans": int((~has_peak).sum()),
                "are of a peak that counts for another peptide": int((sighted[has_peak] == NO_ROW).sum()),
            }
            assembly.link(number, sighted, Counter(left_out))

    def summarize(self, heading: str) -> None:
        runs, alignments = self._runs, self.rows.alignments
        log.info(
            "%sPeaks are %s s wide at half height, and were extracted within %s ppm.",
            *(heading, _range(run.peak_width for run in runs), _range(run.tolerance_ppm for run in runs)),
        )
        unaligned = [
            run.path for run, each in zip(self._targets.runs, alignments, strict=True) if not each.is_fitted
        ]
        if len(runs) > 1 and unaligned:
            log.warning(
                "%s%d runs, such as '%s', share fewer than %d measured peptides with the others. They are "
                "not aligned, and nothing is matched between runs for them.",
                *(heading, len(unaligned), unaligned[0], LEAST_ANCHORS),
            )
        if self._decoys and self._decoys.sought:
            tolerances = (
                own for own, each in zip(self.rows.tolerances, alignments, strict=True) if each.is_fitted
            )
            log.info(
                "%s%d of %d intensities were matched between runs, within %s s. By decoys, an absent peptide "
                "gets one in %.1f%% of cases.",
                *(heading, self._transferred, self._elements, _range(tolerances)),
                100 * self._decoys.found / self._decoys.sought,
            )


def _lesser_claims(targets: Targets, run: RunPeaks, of_peaks: Ints, spectra: Ints, row_spectra: Ints) -> Ints:
    """Peptides of one m/z and charge find the same peak. It counts for one of them.

    One that this run identified goes first, and then the one with more spectra in all runs.
    Returns the peaks of the other peptides.
    """
    claimed = np.flatnonzero(of_peaks != NO_ROW)
    claimed = claimed[np.argsort(targets.mz[run.peaks["precursor"][claimed]], kind="stable")]
    precursors, times = run.peaks["precursor"][claimed], run.peaks["apex"][claimed]
    mz, charges = targets.mz[precursors], targets.charges[precursors]
    ranks = np.lexsort((-of_peaks[claimed], row_spectra[of_peaks[claimed]], spectra[claimed] > 0)).argsort()
    loses = np.zeros(len(claimed), bool)
    for step in count(1):
        first = np.flatnonzero(mz[step:] <= mz[:-step] * (1 + run.tolerance_ppm * 1e-6))
        if not len(first):
            break
        first = first[charges[first] == charges[first + step]]
        first = first[np.abs(times[first] - times[first + step]) < _SAME_PEAK_WIDTHS * run.peak_width]
        loses[np.where(ranks[first] < ranks[first + step], first, first + step)] = True
    return claimed[loses]


def _range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{value:.1f}" for value in (ordered[0], ordered[-1])))
