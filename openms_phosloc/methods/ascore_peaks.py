"""The Ascore's spectrum clean-up and peak depths (Beausoleil et al. 2006, Methods)."""

from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, sort_within, starts_of
from openms_phosloc.core.chemistry import ISOTOPE_STEP, WATER
from openms_phosloc.core.ions import charges_below_precursor, precursor_mz
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.peaks import MAX_NEIGHBOURS, Peaks

DEPTHS = 10
WINDOW_MZ = 100
MAX_ION_MZ = 2000.0

# An isotope peak is no further than this from its expected place, however wide the tolerance.
_ISOTOPE_SLACK_MZ = 0.25
_HALF_UNIT_MZ = 0.5
_SLOTS_PER_WINDOW = 2 * WINDOW_MZ


class RankedPeaks:
    """The cleaned peaks of a batch, each with its rank in its 100 m/z window.

    No two of them share half an m/z unit, so a table of half units finds an ion's peaks without a search.
    """

    def __init__(self, lattice: Lattice, matches: Sequence[Match]) -> None:
        raw = Peaks.of(matches)
        self.tolerance_at = raw.half_width
        self.highest_mz = raw.mz[np.searchsorted(raw.owner, np.arange(1, len(matches) + 1)) - 1]
        # Peaks past the last window that an ion can reach need no slot.
        reach = MAX_ION_MZ + raw.constant_tolerance.max() + raw.relative_tolerance.max() * MAX_ION_MZ
        windows = int(min(reach, self.highest_mz.max()) // WINDOW_MZ) + 1
        self._raw, self._is_kept = raw, _survivors(raw, lattice, matches) & (raw.mz < windows * WINDOW_MZ)
        peaks = raw.where(self._is_kept)
        self._mz, self._slots_per_match = peaks.mz, windows * _SLOTS_PER_WINDOW
        slot = peaks.owner * self._slots_per_match + (peaks.mz * (1 / _HALF_UNIT_MZ)).astype(int)
        window = slot // _SLOTS_PER_WINDOW
        self._window_start = starts_of(np.bincount(window))
        start = self._window_start[window]
        place = np.arange(len(slot)) - start
        # A slot holds its peak's place in the window, from 1.
        self._table = np.zeros(len(matches) * self._slots_per_match, np.uint8)
        self._table[slot] = place + 1
        # One integer sorts by window, falling intensity and m/z: positive floats sort as their bits do.
        descending = np.int32(2**31 - 1) - peaks.intensity.astype(np.float32, copy=False).view(np.int32)
        keys = (window << 31 | descending) << 8 | place
        sort_within(keys, start)
        self._rank = np.empty(len(keys), np.uint8)
        self._rank[start + (keys & 255)] = place

    def peaks_within(self, depth: Ints, owner: Ints, mz: Floats) -> Ints:
        """The index in its spectrum of each ion's peak at its match's depth, which counts from 0; else -1."""
        raw, is_counted = self._raw, self._is_kept.copy()
        is_counted[self._is_kept] = self._rank <= depth[raw.owner[self._is_kept]]
        found = raw.where(is_counted).strongest(owner, mz)
        return np.append(raw.places[is_counted], -1)[found]

    def first_depths(self, owner: Ints, mz: Floats) -> Ints:
        """The depth, from 0, at which each ion below `MAX_ION_MZ` first has a peak; else `DEPTHS`."""
        width, row = self.tolerance_at(owner, mz), owner * self._slots_per_match
        slot, last = (
            row + (edge * (1 / _HALF_UNIT_MZ)).clip(0, self._slots_per_match - 1).astype(int)
            for edge in (mz - width, mz + width)
        )
        ion, depths = np.arange(len(mz)), np.full(len(mz), DEPTHS, np.uint8)
        # One round per slot of the widest tolerance.
        while len(ion):
            place = self._table[slot]
            filled = np.flatnonzero(place != 0)
            at, peak = ion[filled], self._window_start[slot[filled] // _SLOTS_PER_WINDOW] + place[filled] - 1
            rank = np.where(np.abs(self._mz[peak] - mz[at]) <= width[at], self._rank[peak], DEPTHS)
            depths[at] = np.minimum(depths[at], rank)
            going = np.flatnonzero(slot < last)
            ion, slot, last = ion[going], slot[going] + 1, last[going]
        return depths


def _survivors(peaks: Peaks, lattice: Lattice, matches: Sequence[Match]) -> Bools:
    """The peaks that stay: not the precursor's losses, and one per isotope cluster and per m/z unit."""
    lighter, heavier = _neighbours(peaks)
    gap = peaks.mz[heavier] - peaks.mz[lighter]
    left, right = peaks.intensity[lighter], peaks.intensity[heavier]
    kept = np.ones(len(peaks.mz), bool)
    kept[_precursor_losses(peaks, lattice, matches)] = False
    falls = np.flatnonzero(right < left)
    kept[_isotopes(peaks, heavier[falls], gap[falls], charges_below_precursor(matches))] = False
    # A peak yields to a stronger one in the m/z unit centred on it; of equals, the lighter stays.
    close = np.flatnonzero(gap < _HALF_UNIT_MZ)
    close = close[kept[lighter[close]] & kept[heavier[close]]]
    kept[np.where(right[close] > left[close], lighter[close], heavier[close])] = False
    if len(lighter) and heavier[-1] - lighter[-1] == MAX_NEIGHBOURS:
        _thin_out(peaks, kept)
    return kept


def _thin_out(peaks: Peaks, kept: Bools) -> None:
    """Finish the rule of one peak per unit where a spectrum is too dense for the list of neighbours."""
    while True:
        at = np.flatnonzero(kept)
        close = np.flatnonzero((np.diff(peaks.mz[at]) < _HALF_UNIT_MZ) & (np.diff(peaks.owner[at]) == 0))
        if not len(close):
            return
        lighter, heavier = at[close], at[close + 1]
        kept[np.where(peaks.intensity[heavier] > peaks.intensity[lighter], lighter, heavier)] = False


def _neighbours(peaks: Peaks) -> tuple[Ints, Ints]:
    """The lighter and the heavier peak of all pairs that are close enough to be isotopes."""
    widest = peaks.constant_tolerance.max() + peaks.relative_tolerance.max() * peaks.mz.max()
    # The margin covers the rounding on the common axis.
    return peaks.neighbours(ISOTOPE_STEP + min(widest, _ISOTOPE_SLACK_MZ) + 1e-3)


def _precursor_losses(peaks: Peaks, lattice: Lattice, matches: Sequence[Match]) -> Ints:
    """The precursor minus water, minus the modification's loss (once per site), and minus both."""
    mz, charge = precursor_mz(lattice, matches)
    losses, waters = np.divmod(np.arange(1, 2 * lattice.shape[2]), 2)
    possible = losses <= lattice.intact[:, None] * (lattice.modification.loss > 0)
    owner, kind = np.nonzero(possible)
    lost_mass = losses[kind] * lattice.modification.loss + waters[kind] * WATER
    return peaks.near(owner, mz[owner] - lost_mass / charge[owner])[1]


def _isotopes(peaks: Peaks, weaker: Ints, gap: Floats, max_charge: Ints) -> Ints:
    """Those of the peaks `gap` above a stronger one for which that is an isotope step, at any charge."""
    owner = peaks.owner[weaker]
    slack = np.minimum(peaks.half_width(owner, peaks.mz[weaker]), _ISOTOPE_SLACK_MZ)
    top, is_isotope = max_charge[owner], np.zeros(len(gap), bool)
    for charge in range(1, max_charge.max() + 1):
        is_isotope |= (np.abs(gap - ISOTOPE_STEP / charge) <= slack) & (charge <= top)
    return weaker[is_isotope]
