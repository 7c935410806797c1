"""What PhosLoc knows of each peak before any ion is matched: its level, its rarity, its isotopes."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints
from openms_phosloc.core.chemistry import AMMONIA, ISOTOPE_STEP, WATER, Activation
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE, precursor_mz
from openms_phosloc.core.isotopes import isotope_pairs
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match
from openms_phosloc.core.peaks import Peaks

# Intensity ranks, in peaks per residue, at which one level ends and a weaker one starts.
_LEVEL_EDGES = np.array([0.4, 1.0, 2.0, 4.0, 8.0])
LEVELS = len(_LEVEL_EDGES) + 1
"""Peaks have levels from 1, the weakest, up to this; 0 stands for no peak."""

_LEVEL_OF_FIFTHS = LEVELS - np.searchsorted(
    _LEVEL_EDGES * 5, np.arange(int(_LEVEL_EDGES[-1] * 5) + 1), "right"
)
_WINDOW_MZ = 100.0
_WINDOWS = 40

ISOTOPE_CLASSES = 6
ISOTOPE_MASKS = 2 << MAX_FRAGMENT_CHARGE
_FOLLOWS = 1


def _isotope_class(charge: int, mask: int) -> int:
    """Whether a peak follows a stronger one, and whether it has a follower that fits the charge."""
    return 3 * (mask & _FOLLOWS) + (1 if mask & (1 << charge) else 2 if mask > _FOLLOWS else 0)


ISOTOPE_CLASS = np.array(
    [
        [_isotope_class(charge, mask) for mask in range(ISOTOPE_MASKS)]
        for charge in range(1, MAX_FRAGMENT_CHARGE + 1)
    ]
)
"""[charge - 1, isotope mask]"""


class PeakTraits:
    def __init__(self, peaks: Peaks, lattice: Lattice, matches: Sequence[Match]) -> None:
        fifths = peaks.ranks * 5 // lattice.length.take(peaks.owner)
        self.level: Ints = _LEVEL_OF_FIFTHS.take(fifths, mode="clip")
        # Smoothing reaches two windows past the last peak, and one more stands for all the empty ones.
        self._windows = min(int(peaks.mz.max() / _WINDOW_MZ) + 5, _WINDOWS)
        self.window = self._window(peaks.owner, peaks.mz)
        self.density = _densities(self.window, self.level, (len(peaks.counts), self._windows, LEVELS))
        """[window, level - 1]: peaks per m/z unit."""
        self.isotope_mask = _isotope_masks(peaks)
        self.is_precursor = _precursor_peaks(peaks, lattice, matches)

    def density_at(self, owner: Ints, mz: Floats) -> Floats:
        """Peaks of any level per m/z unit."""
        return self._total_density.take(self._window(owner, mz))

    @cached_property
    def _total_density(self) -> Floats:
        return self.density.sum(axis=1)

    def _window(self, owner: Ints, mz: Floats) -> Ints:
        return owner * self._windows + (mz * (1 / _WINDOW_MZ)).clip(0, self._windows - 1).astype(np.int32)


def _densities(window: Ints, level: Ints, shape: tuple[int, int, int]) -> Floats:
    """How many peaks a window holds, smoothed over its neighbours; their levels over a wider stretch."""
    counts = np.bincount(window * LEVELS + level - 1, minlength=int(np.prod(shape))).reshape(shape)
    near = _smoothed(counts.astype(np.float32))
    # The floor keeps a lone peak in an empty stretch from counting as a miracle.
    return ((near + _smoothed(near)) / 2 + 0.1).reshape(-1, LEVELS) / _WINDOW_MZ


def _smoothed(counts: Floats) -> Floats:
    smooth = counts * 0.5
    smooth[:, 1:] += counts[:, :-1] * 0.25
    smooth[:, :-1] += counts[:, 1:] * 0.25
    return smooth


def _isotope_masks(peaks: Peaks) -> Ints:
    """Bit 0: the peak follows a possible monoisotopic peak. Bit z: it has a follower at charge z."""
    masks = np.zeros(len(peaks.mz), np.uint8)
    for lighter, heavier, charge in isotope_pairs(peaks):
        # Peptides have a first isotope of about mass / 1800 times the monoisotopic peak.
        highest = 0.4 + peaks.mz[lighter] * (charge / 1000)
        plausible = np.flatnonzero(peaks.intensity[heavier] < peaks.intensity[lighter] * highest)
        masks[heavier[plausible]] |= _FOLLOWS
        masks[lighter[plausible]] |= 1 << charge
    return masks


def _precursor_peaks(peaks: Peaks, lattice: Lattice, matches: Sequence[Match]) -> Bools:
    """The precursor, its losses and its charge-reduced forms, which every placement has."""
    mz, charge = precursor_mz(lattice, matches)
    small = np.array([0.0, -WATER, -AMMONIA, ISOTOPE_STEP, ISOTOPE_STEP - WATER])
    loss = lattice.modification.loss
    by_electrons = np.array([match.activation >= Activation.ETD for match in matches])
    losses = (
        np.arange(lattice.shape[2] if loss else 1)[:, None] <= (lattice.intact * ~by_electrons)[:, None, None]
    )
    reductions = np.arange(4) < np.where(by_electrons, charge, 1)[:, None, None]
    owner, lost, reduced = np.nonzero(losses & reductions)
    mass = (mz * charge)[owner] - lost * loss
    places = (mass[:, None] + small) / (charge[owner] - reduced)[:, None]
    found = np.zeros(len(peaks.mz), bool)
    found[peaks.near(np.repeat(owner, len(small)), places.ravel())[1]] = True
    return found
