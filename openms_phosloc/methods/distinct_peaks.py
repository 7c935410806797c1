"""PhosSA's best placements, where a peak counts once however many of a placement's ions lie on it.

That is a sum along a path of the lattice, except for *coincident* peaks, which have ions in several
segments. The placements of a match with such peaks are listed.
"""

import math

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.lattice import BARE, Lattice
from openms_phosloc.core.paths import BestPaths, best_paths
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.methods.placements import (
    best_placements,
    cells_passed,
    groups_within,
    list_placements,
    placement_count,
    ranges,
)

MAX_PLACEMENTS = 20_000
MAX_STEPS = 2_000_000
"""Of one listing: placements times the segments and coincident peaks that one of them can meet."""


def best_by_distinct_peaks(lattice: Lattice, peaks: Peaks, peak: Ints, cell: Ints) -> BestPaths:
    """`peak` and `cell` are the distinct pairs of a peak and a cell that explains it, in ascending order.

    A match with too many placements to list takes the best path with repeats counted. That path is then
    scored without them, and its rivals with them, so its lead is never overstated.
    """
    size, states = math.prod(lattice.shape), math.prod(lattice.shape[2:])

    def table(chosen: Ints | slice) -> Floats:
        return np.bincount(cell[chosen], peaks.intensity[peak[chosen]], size).astype(float, copy=False)

    best = best_paths(lattice, table(slice(None)).reshape(lattice.shape))
    is_coincident = np.zeros(len(peaks.mz), bool)
    is_coincident[peak[1:][(np.diff(peak) == 0) & (np.diff(cell // states) != 0)]] = True
    if not is_coincident.any():
        return best
    apart = is_coincident[peak]
    coincidences = _Coincidences(lattice, peaks, peak[apart], cell[apart], table(np.flatnonzero(~apart)))
    matches, (placements, peaks_met) = coincidences.matches, coincidences.sizes()
    steps = placements * (lattice.candidate_count[matches] + 1 + peaks_met)
    is_listed = (placements <= MAX_PLACEMENTS) & (steps <= MAX_STEPS)
    listed, given = matches[is_listed], lattice.input_path()[0]
    # In memory every match has as many segments as the batch's longest.
    for group in groups_within((placements * (lattice.shape[1] + peaks_met))[is_listed], MAX_STEPS):
        rows = listed[group]
        best.marks[rows], best.score[rows], best.without[rows] = coincidences.best_listed(rows, given[rows])
    unlisted = matches[~is_listed]
    best.score[unlisted] = coincidences.phi(unlisted, best.marks[unlisted])
    return best


class _Coincidences:
    """A batch's coincident peaks, by cell, and a flat table of the intensity of all other peaks."""

    def __init__(self, lattice: Lattice, peaks: Peaks, peak: Ints, cell: Ints, others: Floats) -> None:
        self._lattice, self._others = lattice, others
        distinct, number = np.unique(peak, return_inverse=True)
        self._intensity = peaks.intensity[distinct].astype(float)
        self._peaks_by_cell = number[np.argsort(cell, kind="stable")]
        self._count = np.bincount(cell, minlength=len(others))
        self._start = np.cumsum(self._count) - self._count
        self.matches = np.unique(peaks.owner[distinct])

    def sizes(self) -> tuple[Ints, Ints]:
        """For each of `matches`: its placements, up to one too many, and the most peaks that one can meet."""
        lattice, rows = self._lattice, self.matches
        kinds = (each[rows].tolist() for each in (lattice.candidate_count, lattice.intact, lattice.lost))
        placements = np.array([min(count, MAX_PLACEMENTS + 1) for count in map(placement_count, *kinds)])
        return placements, self._count.reshape(lattice.shape)[rows].max(axis=(2, 3)).sum(axis=1)

    def phi(self, matches: Ints, marks: Ints) -> Floats:
        """The score of each placement, given by its match and its marks."""
        cells = cells_passed(self._lattice, matches, marks)
        passed, at = ranges(self._start[cells].ravel(), self._count[cells].ravel())
        pairs = np.sort(passed // cells.shape[1] * len(self._intensity) + self._peaks_by_cell[at])
        placement, peak = np.divmod(pairs[np.diff(pairs, prepend=-1) != 0], len(self._intensity))
        return self._others[cells].sum(axis=1) + np.bincount(placement, self._intensity[peak], len(marks))

    def best_listed(self, matches: Ints, given: Ints) -> BestPaths:
        owner, marks = list_placements(self._lattice, matches)
        phi = self.phi(matches[owner], marks)
        best = best_placements(owner, marks, phi, given)
        firsts = np.searchsorted(owner, np.arange(len(matches)))
        without = np.maximum.reduceat(np.where(marks == BARE, phi[:, None], -np.inf), firsts)
        return BestPaths(marks[best], phi[best], without)
