"""Match between runs: gives a row its peak in the runs that did not identify it.

A peak must elute when the row does, nearer to it than to any neighbour of the same m/z, and show the row's
mass and isotope pattern. Decoys, sought in the same way at a false m/z, tell how often an absent peptide
would pass.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints, group_maxima
from openms_phosloc.measure.assembly import NO_ROW
from openms_phosloc.measure.label_free.linking import Rows
from openms_phosloc.measure.label_free.peaks import NO_PEAK, RunPeaks
from openms_phosloc.measure.label_free.targets import Targets
from openms_phosloc.measure.statistics import best_of_each, group_medians, medians_of_others, spread_of

_MAX_CHANCE = 0.01
"""That a row gets a peak in a run which does not hold its peptide."""
_WIDEST_ANGLE = math.radians(20)
"""Between two ratios of the first isotope peaks, each taken as a slope."""
_FOREIGN_SHARE = 0.2
"""A peak may have this much more than the row has, and at most twice this."""
_MASS_SPREADS = 4.0
_LEAST_NEIGHBOUR = 0.1
"""Of a peak's area."""
_LARGER_PEAK_TOLERANCES = 2.0
"""A far larger peak that nearly fits is more likely the row's than a small one that does."""
_STRIDE_S = 1e6
"""Longer than any run, so that one number sorts by precursor and time."""


class DecoyCount(NamedTuple):
    sought: int = 0
    found: int = 0


class _Expectations:
    """What the rows look like in the aligned runs that identified them."""

    def __init__(self, runs: Sequence[RunPeaks], rows: Rows) -> None:
        parts = []
        for run, of_peaks, alignment in zip(runs, rows.of_peaks, rows.alignments, strict=True):
            own = np.flatnonzero((of_peaks != NO_ROW) & alignment.is_fitted)
            peaks = run.peaks[own]
            times, gaps = alignment.to_common(peaks["apex"]), _gaps_to_neighbours(run.peaks, own)
            parts.append(
                (of_peaks[own], peaks["precursor"], times, peaks["error_ppm"], peaks["pattern"], gaps)
            )
        members, precursors, times, errors, patterns, gaps = map(np.concatenate, zip(*parts, strict=True))
        self.rows, first, inverse = np.unique(members, return_index=True, return_inverse=True)
        self.precursors, self.times = precursors[first], group_medians(members, times)[1]
        errors = errors.astype(np.float32)
        self._errors = group_medians(members, errors)[1]
        deviations = errors - medians_of_others(members, errors)
        self._error_spread = spread_of(deviations[np.isfinite(deviations)])
        sums = [np.bincount(inverse, column, len(first)) for column in patterns.T]
        self._patterns = np.array(sums, float).T
        self._before, self._after = (group_medians(members, side)[1] / 2 for side in gaps.T)

    def fits(
        self, peaks: np.ndarray, times: Floats, tolerance: float, window_ppm: float
    ) -> tuple[Ints, Ints, Floats]:
        """For each row with a fitting peak: the row, the index of the best peak, and how far off that is."""
        keys, own_keys = self.precursors * _STRIDE_S + self.times, peaks["precursor"] * _STRIDE_S + times
        nearest = np.searchsorted((keys[1:] + keys[:-1]) / 2, own_keys)
        delays = times - self.times[nearest]
        lateness, unlikeness = np.abs(delays) / tolerance, self._unlikeness(peaks, nearest, window_ppm)
        is_near = (self.precursors[nearest] == peaks["precursor"]) & (unlikeness.max(axis=0) <= 1)
        is_near &= (-self._before[nearest] < delays) & (delays < self._after[nearest])
        is_near &= lateness <= _LARGER_PEAK_TOLERANCES
        largest = group_maxima(nearest[is_near], peaks["area"][is_near], len(self.rows))
        is_sizeable = peaks["area"] > _LEAST_NEIGHBOUR * largest[nearest]
        fitting = np.flatnonzero(is_near & is_sizeable & (lateness <= 1))
        distances = np.linalg.norm([lateness, *unlikeness], axis=0)
        best = fitting[best_of_each(nearest[fitting], distances[fitting])]
        return self.rows[nearest[best]], best, distances[best]

    def _unlikeness(self, peaks: np.ndarray, nearest: Ints, window_ppm: float) -> Floats:
        """In mass, in the ratio of the isotopes, and in the signs of other ions; each is 1 at its limit."""
        own, expected = peaks["pattern"].astype(float), self._patterns[nearest]
        tolerance_ppm = max(_MASS_SPREADS * self._error_spread, window_ppm / 2)
        angles = np.arctan2(own[:, 1], own[:, 0]) - np.arctan2(expected[:, 1], expected[:, 0])
        foreign = (_foreign_share(own) - _foreign_share(expected).clip(max=_FOREIGN_SHARE)).clip(
            0
        ) / _FOREIGN_SHARE
        errors = peaks["error_ppm"] - self._errors[nearest]
        return np.abs([errors / tolerance_ppm, angles / _WIDEST_ANGLE, foreign])


def _foreign_share(patterns: Floats) -> Floats:
    """The signal at the places that indicate another ion, as a share of the monoisotopic one."""
    return np.linalg.norm(patterns[:, 2:], axis=1) / np.maximum(patterns[:, 0], 1e-3)


def _gaps_to_neighbours(peaks: np.ndarray, chosen: Ints) -> Floats:
    """For each chosen peak, the seconds to a sizeable one of its m/z before it and after it, or infinity."""
    gaps = np.full((len(chosen), 2), np.inf, np.float32)
    for side, step in enumerate((-1, 1)):
        own, other = peaks[chosen], peaks[(chosen + step).clip(0, max(len(peaks) - 1, 0))]
        gap = step * (other["apex"] - own["apex"])
        is_rival = (other["precursor"] == own["precursor"]) & (other["area"] > _LEAST_NEIGHBOUR * own["area"])
        gaps[is_rival & (gap > 0), side] = gap[is_rival & (gap > 0)]
    return gaps


def transfer(targets: Targets, runs: Sequence[RunPeaks], rows: Rows) -> DecoyCount:
    """Enter the peaks that are matched between runs into `rows`."""
    expectations = _Expectations(runs, rows)
    if not len(expectations.rows):
        return DecoyCount()
    aligned = [number for number, alignment in enumerate(rows.alignments) if alignment.is_fitted]
    proposals, decoy_distances = [], []
    for number in aligned:
        peaks, of_peaks = runs[number].peaks, rows.of_peaks[number]
        tolerances = rows.tolerances[number], runs[number].tolerance_ppm
        times = rows.alignments[number].to_common(peaks["apex"])
        is_decoy = peaks["precursor"] >= len(targets.ions)
        decoys = peaks[is_decoy]
        decoys["precursor"] = targets.decoy_sources[decoys["precursor"] - len(targets.ions)]
        decoy_distances.append(expectations.fits(decoys, times[is_decoy], *tolerances)[2])
        # Where the run's own spectrum has no peak, the precursor is there but cannot be measured.
        is_lost = np.isin(
            peaks["precursor"], targets.match_precursors[number][runs[number].match_peaks == NO_PEAK]
        )
        free = np.flatnonzero(~is_decoy & ~is_lost & (of_peaks == NO_ROW))
        found, best, distances = expectations.fits(peaks[free], times[free], *tolerances)
        is_lacking = ~np.isin(found, of_peaks)
        chosen = free[best[is_lacking]].astype(np.int32)
        proposals.append((found[is_lacking], chosen, distances[is_lacking].astype(np.float32)))
    sought = len(aligned) * int(np.isin(expectations.precursors, targets.decoy_sources).sum())
    by_chance = np.sort(np.concatenate(decoy_distances))
    allowed = min(int(_MAX_CHANCE * sought), len(by_chance))
    limit = np.append(by_chance, np.inf)[allowed]
    for number, (found, chosen, distances) in zip(aligned, proposals, strict=True):
        rows.of_peaks[number][chosen[distances < limit]] = found[distances < limit]
    return DecoyCount(sought, allowed)
