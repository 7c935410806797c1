"""The Ascore's spectrum clean-up and peak depths (Beausoleil et al. 2006, Methods)."""

from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.arrays import Bools, Ints, ranks_within
from openms_phosloc.core.chemistry import WATER
from openms_phosloc.core.ions import charges_below_precursor, precursor_mz
from openms_phosloc.core.isotopes import isotope_pairs
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.peaks import Peaks

DEPTHS = 10
WINDOW_MZ = 100.0


def ranked_peaks(lattice: Lattice, matches: Sequence[Match]) -> tuple[Peaks, Ints]:
    """The cleaned peaks down to depth 10, and each one's rank in its 100 m/z window, from 0."""
    peaks = Peaks.of(matches)
    dropped = _precursor_losses(peaks, lattice, matches) | _isotopes(peaks, charges_below_precursor(matches))
    peaks = peaks.where(~dropped)
    peaks = peaks.where(_strongest_of_its_unit(peaks))
    ranks = ranks_within(peaks.owner * 512 + (peaks.mz / WINDOW_MZ).astype(int), peaks.intensity)
    return peaks.where(ranks < DEPTHS), ranks[ranks < DEPTHS]


def _precursor_losses(peaks: Peaks, lattice: Lattice, matches: Sequence[Match]) -> Bools:
    """The precursor minus water, minus the modification's loss (once per site), and minus both."""
    mz, charge = precursor_mz(lattice, matches)
    losses, waters = np.divmod(np.arange(1, 2 * lattice.shape[2]), 2)
    possible = losses <= lattice.intact[:, None] * (lattice.modification.loss > 0)
    owner, kind = np.nonzero(possible)
    lost_mass = losses[kind] * lattice.modification.loss + waters[kind] * WATER
    dropped = np.zeros(len(peaks.mz), bool)
    dropped[peaks.near(owner, mz[owner] - lost_mass / charge[owner])[1]] = True
    return dropped


def _isotopes(peaks: Peaks, max_charge: Ints) -> Bools:
    """Peaks that lie one isotope step above a stronger peak, at any fragment charge."""
    dropped = np.zeros(len(peaks.mz), bool)
    for lighter, heavier, charge in isotope_pairs(peaks):
        is_weaker = peaks.intensity[heavier] < peaks.intensity[lighter]
        dropped[heavier[is_weaker & (charge <= max_charge[peaks.owner[heavier]])]] = True
    return dropped


def _strongest_of_its_unit(peaks: Peaks) -> Bools:
    """Peaks with no stronger one in the m/z unit centred on them; of equals, the lighter stays."""
    kept = np.ones(len(peaks.mz), bool)
    axis = peaks.axis
    lighter = np.flatnonzero(axis[1:] - axis[:-1] < 0.6)
    distance = 1
    while len(lighter):
        lighter = lighter[peaks.mz[lighter + distance] - peaks.mz[lighter] < 0.5]
        heavier = lighter + distance
        kept[np.where(peaks.intensity[heavier] > peaks.intensity[lighter], lighter, heavier)] = False
        distance += 1
        lighter = lighter[axis[lighter + distance] - axis[lighter] < 0.6]
    return kept
