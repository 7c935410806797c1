"""Settles whose peak it is where several peptides or isomers were identified in one."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.measure.assembly import NO_ROW
from openms_phosloc.measure.label_free.linking import Rows
from openms_phosloc.measure.label_free.peaks import NO_PEAK, RunPeaks
from openms_phosloc.measure.label_free.targets import UNPLACED, Targets

_SAME_PEAK_WIDTHS = 0.5
_FLANK_WIDTHS = 1.0
"""So far from its apex, a Gaussian peak has a sixteenth of its height."""


def settle_claims(targets: Targets, runs: Sequence[RunPeaks], rows: Rows) -> None:
    """Take the losers out of `runs` and `rows`, and then the rows that have no identified peak left."""
    _unlink_shoulders(targets, runs, rows)
    spectra = _count_spectra(runs, rows)
    for run, of_peaks in zip(runs, rows.of_peaks, strict=True):
        of_peaks[_lesser_claims(targets, run, of_peaks, spectra)] = NO_ROW
    unidentified = np.flatnonzero(_count_spectra(runs, rows) == 0)
    for of_peaks in rows.of_peaks:
        of_peaks[np.isin(of_peaks, unidentified)] = NO_ROW


def rows_of_matches(runs: Sequence[RunPeaks], rows: Rows) -> Iterator[Ints]:
    """For each run, the rows of those matches that have one."""
    for run, of_peaks in zip(runs, rows.of_peaks, strict=True):
        own = of_peaks[run.match_peaks[run.match_peaks != NO_PEAK]]
        yield own[own != NO_ROW]


def _count_spectra(runs: Sequence[RunPeaks], rows: Rows) -> Ints:
    return np.bincount(np.concatenate(list(rows_of_matches(runs, rows))), minlength=rows.total)


def _unlink_shoulders(targets: Targets, runs: Sequence[RunPeaks], rows: Rows) -> None:
    """An isomer that is seen only far out on the flank of another's peak must not get that peak's area."""
    central, outlying = [], []
    for measured, placements, run, of_peaks in zip(
        targets.runs, targets.placements, runs, rows.of_peaks, strict=True
    ):
        own = np.flatnonzero((run.match_peaks != NO_PEAK) & (placements != UNPLACED))
        peaks = run.match_peaks[own]
        is_far = (
            np.abs(measured.matches.times[own] - run.peaks["apex"][peaks]) > _FLANK_WIDTHS * run.peak_width
        )
        claims = of_peaks[peaks].astype(np.int64) << 32 | placements[own]
        central.append(claims[~is_far])
        outlying.append((own[is_far], claims[is_far]))
    known = np.unique(np.concatenate(central))
    known_rows = np.unique(known >> 32)
    for run, (own, claims) in zip(runs, outlying, strict=True):
        run.match_peaks[own[np.isin(claims >> 32, known_rows) & ~np.isin(claims, known)]] = NO_PEAK


def _lesser_claims(targets: Targets, run: RunPeaks, of_peaks: Ints, row_spectra: Ints) -> Ints:
    """Peptides of one m/z and charge find the same peak. These are the peaks of all but one of them.

    A peptide that the run identified there goes first, and then the one whose row has more spectra.
    """
    claimed = np.flatnonzero(of_peaks != NO_ROW)
    claimed = claimed[np.argsort(targets.mz[run.peaks["precursor"][claimed]], kind="stable")]
    precursors, times = run.peaks["precursor"][claimed], run.peaks["apex"][claimed]
    mz, charges = targets.mz[precursors], targets.charges[precursors]
    ranks = np.lexsort(
        (-of_peaks[claimed], row_spectra[of_peaks[claimed]], np.isin(claimed, run.match_peaks))
    ).argsort()
    loses = np.zeros(len(claimed), bool)
    for step in count(1):
        first = np.flatnonzero(mz[step:] <= mz[:-step] * (1 + run.tolerance_ppm * 1e-6))
        if not len(first):
            break
        first = first[charges[first] == charges[first + step]]
        first = first[np.abs(times[first] - times[first + step]) < _SAME_PEAK_WIDTHS * run.peak_width]
        loses[np.where(ranks[first] < ranks[first + step], first, first + step)] = True
    return claimed[loses]
