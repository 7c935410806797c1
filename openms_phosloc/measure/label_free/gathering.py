"""Gathers the peaks of label-free runs into the rows of a consensus, one fraction at a time."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.lib.recfunctions import repack_fields

from openms_phosloc.core.arrays import Ints, starts_of
from openms_phosloc.io.consensus import Column
from openms_phosloc.measure.assembly import NO_ROW, Assembly, Elements, Measurement
from openms_phosloc.measure.confident_matches import RunToMeasure
from openms_phosloc.measure.label_free.alignment import LEAST_ANCHORS
from openms_phosloc.measure.label_free.claims import rows_of_matches, settle_claims
from openms_phosloc.measure.label_free.linking import link_peaks
from openms_phosloc.measure.label_free.peaks import NO_PEAK, RunPeaks
from openms_phosloc.measure.label_free.targets import SurveyJob, Targets
from openms_phosloc.measure.label_free.traces import TraceStore
from openms_phosloc.measure.label_free.transfers import transfer

log = logging.getLogger(__name__)

_GATHERED = ["precursor", "apex", "area", "error_ppm", "pattern"]
"""What is kept of each peak until all runs are there."""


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
            found[number] = result._replace(peaks=repack_fields(result.peaks[_GATHERED]), traces={})
        for fraction, members in sorted(self._members.items()):
            gathered = _Fraction(self._targets[fraction], members, [found.pop(number) for number in members])
            gathered.add_to(assembly)
            traces[fraction].add_to(assembly.measurement, self._targets[fraction], members, gathered.rows)
            gathered.summarize(f"Fraction {fraction}: " * (len(self._members) > 1))
        return assembly.finish()


class _Fraction:
    def __init__(self, targets: Targets, members: list[int], runs: list[RunPeaks]) -> None:
        self._targets, self._members, self._runs = targets, members, runs
        self.rows = link_peaks(targets, runs)
        self._decoys = transfer(targets, runs, self.rows) if targets.matches_between_runs else None
        settle_claims(targets, runs, self.rows)

    def add_to(self, assembly: Assembly) -> None:
        """This numbers `rows` anew, as the consensus does."""
        sizes = np.zeros(self.rows.total, int)
        for of_peaks in self.rows.of_peaks:
            sizes[of_peaks[of_peaks != NO_ROW]] += 1
        kept = np.flatnonzero(sizes)
        first = self._add_rows(assembly, sizes, kept)
        for number, run, of_peaks in zip(self._members, self._runs, self.rows.of_peaks, strict=True):
            of_peaks[of_peaks != NO_ROW] = first + np.searchsorted(kept, of_peaks[of_peaks != NO_ROW])
            has_peak = run.match_peaks != NO_PEAK
            match_rows = np.full(len(has_peak), NO_ROW, np.int32)
            match_rows[has_peak] = of_peaks[run.match_peaks[has_peak]]
            left_out = {
                "have no peak of their own in the survey scans": int((~has_peak).sum()),
                "are of a peak that counts for another peptide": int((match_rows[has_peak] == NO_ROW).sum()),
            }
            assembly.link(number, match_rows, Counter(left_out))

    def _add_rows(self, assembly: Assembly, sizes: Ints, kept: Ints) -> int:
        """The elements are filled in run by run, since sorting would take much memory."""
        places, total = starts_of(sizes)[:-1], sizes.sum()
        columns, areas, times = np.empty(total, np.int32), np.empty(total, np.float32), np.empty(total)
        precursors = np.zeros(len(sizes), int)
        for number, run, of_peaks, alignment in zip(
            self._members, self._runs, self.rows.of_peaks, self.rows.alignments, strict=True
        ):
            peaks, rows = run.peaks[of_peaks != NO_ROW], of_peaks[of_peaks != NO_ROW]
            columns[places[rows]], areas[places[rows]] = number, peaks["area"]
            times[places[rows]], precursors[rows] = alignment.to_common(peaks["apex"]), peaks["precursor"]
            places[rows] += 1
        row_times = np.add.reduceat(times, starts_of(sizes)[kept]) / sizes[kept]
        mz, charges = self._targets.mz[precursors[kept]], self._targets.charges[precursors[kept]]
        return assembly.add_rows(row_times, mz, charges, Elements(sizes[kept], columns, areas, times))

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
            measured = sum(np.count_nonzero(own != NO_ROW) for own in self.rows.of_peaks)
            identified = sum(len(np.unique(own)) for own in rows_of_matches(runs, self.rows))
            tolerances = (
                own for own, each in zip(self.rows.tolerances, alignments, strict=True) if each.is_fitted
            )
            log.info(
                "%s%d of %d intensities were matched between runs, within %s s. By decoys, an absent peptide "
                "gets one in %.1f%% of cases.",
                *(heading, measured - identified, measured, _range(tolerances)),
                100 * self._decoys.found / self._decoys.sought,
            )


def _range(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(f"{value:.1f}" for value in (ordered[0], ordered[-1])))
