"""The peaks of many spectra in one flat table, searched for many ions at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, group_maxima, ranks_within, starts_of
from openms_phosloc.core.match import Match
from openms_phosloc.core.tolerance import Tolerance

# Spectra lie this far apart on one m/z axis, so that one binary search serves them all.
_STRIDE = 2.0**17
# Covers the rounding on that axis; the exact test is made on the m/z itself.
_ROUNDING = 1e-6

_WIDEST_SLOT_MZ = 0.3
_SLOTS = 1 << 21
_WORTH_SIFTING = 20_000


def _slots(owner: Ints, mz: Floats, width: float) -> Ints:
    return (owner * 10_007 + (mz * (1 / width)).astype(int)) & (_SLOTS - 1)


@dataclass(frozen=True)
class Peaks:
    """Peaks ordered by `owner`, the index of their match, and then by m/z."""

    owner: Ints
    mz: Floats
    intensity: Floats
    constant_tolerance: Floats
    """Per match, as `Tolerance.constant`."""
    relative_tolerance: Floats
    """Per match, as `Tolerance.relative`."""

    @classmethod
    def of(cls, matches: Sequence[Match]) -> "Peaks":
        spectra = [match.spectrum for match in matches]
        kinds: dict[Tolerance, int] = {}
        kind = np.array([kinds.setdefault(match.tolerance, len(kinds)) for match in matches])
        return cls(
            owner=np.repeat(np.arange(len(spectra)), [len(spectrum.mz) for spectrum in spectra]),
            mz=np.concatenate([spectrum.mz for spectrum in spectra]),
            intensity=np.concatenate([spectrum.intensity for spectrum in spectra]),
            constant_tolerance=np.array([tolerance.constant for tolerance in kinds])[kind],
            relative_tolerance=np.array([tolerance.relative for tolerance in kinds])[kind],
        )

    def where(self, kept: Bools) -> "Peaks":
        at = np.flatnonzero(kept)
        return Peaks(
            self.owner[at], self.mz[at], self.intensity[at], self.constant_tolerance, self.relative_tolerance
        )

    @cached_property
    def counts(self) -> Ints:
        """Peaks per match."""
        return np.bincount(self.owner, minlength=len(self.constant_tolerance))

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.counts)

    @cached_property
    def base_peak(self) -> Floats:
        """The highest intensity per match."""
        return group_maxima(self.owner, self.intensity, len(self.counts))

    @cached_property
    def ranks(self) -> Ints:
        """Each peak's rank by intensity in its spectrum, 0 for the base peak."""
        return ranks_within(self.owner, self.intensity)

    @cached_property
    def axis(self) -> Floats:
        """Every peak's place on the common axis, followed by infinity."""
        axis = np.empty(len(self.mz) + 1)
        np.multiply(self.owner, _STRIDE, out=axis[:-1])
        axis[:-1] += self.mz
        axis[-1] = np.inf
        return axis

    def half_width(self, owner: Ints, mz: Floats) -> Floats:
        """The tolerance at each m/z, in m/z units."""
        constant, relative = self.constant_tolerance, self.relative_tolerance
        if np.ptp(constant) == 0 and np.ptp(relative) == 0:
            return constant[0] + relative[0] * mz
        return constant[owner] + relative[owner] * mz

    def first_at(self, owner: Ints, mz: Floats) -> Ints:
        """The index of each owner's first peak at or above `mz`, or the index after its last."""
        return np.searchsorted(self.axis, owner * _STRIDE + mz)

    def near(self, owner: Ints, mz: Floats, half_width: Floats | None = None) -> tuple[Ints, Ints]:
        """Every pair of an ion and a peak within tolerance of it, as (ion indices, peak indices)."""
        if half_width is not None or len(mz) < _WORTH_SIFTING or self._occupied is None:
            return self._search(owner, mz, self.half_width(owner, mz) if half_width is None else half_width)
        # With accurate masses most ions have no peak anywhere near, which a look-up finds out quickly.
        occupied, slot_width = self._occupied
        sifted = np.flatnonzero(occupied[_slots(owner, mz, slot_width)])
        owner, mz = owner[sifted], mz[sifted]
        ion, peak = self._search(owner, mz, self.half_width(owner, mz))
        return sifted[ion], peak

    @cached_property
    def _occupied(self) -> tuple[Bools, float] | None:
        """The hashed slots of m/z within tolerance of a peak, and their width; None if that is too wide."""
        # The margin covers an ion's tolerance being taken at its own m/z, not the peak's.
        reach = 1.01 * self.half_width(self.owner, self.mz) + _ROUNDING
        width = 2 * float(reach.max(initial=0.01))
        if self.relative_tolerance.max() > 1e-3 or width > _WIDEST_SLOT_MZ:
            return None
        occupied = np.zeros(_SLOTS, bool)
        for mz in (self.mz - reach, self.mz + reach):
            occupied[_slots(self.owner, mz, width)] = True
        return occupied, width

    def _search(self, owner: Ints, mz: Floats, width: Floats) -> tuple[Ints, Ints]:
        centre = owner * _STRIDE + mz
        reach = np.minimum(width + _ROUNDING, _STRIDE / 4)
        top = centre + reach
        peak = np.searchsorted(self.axis, centre - reach)
        ion = np.flatnonzero(self.axis[peak] <= top)
        peak = peak[ion]
        ions, peaks = [ion], [peak]
        # One round per peak in the fullest window, not per ion.
        while len(ion):
            further = np.flatnonzero(self.axis[peak + 1] <= top[ion])
            ion, peak = ion[further], peak[further] + 1
            ions.append(ion)
            peaks.append(peak)
        ion, peak = np.concatenate(ions), np.concatenate(peaks)
        inside = np.flatnonzero(np.abs(self.mz[peak] - mz[ion]) <= width[ion])
        return ion[inside], peak[inside]

    def strongest(self, owner: Ints, mz: Floats, half_width: Floats | None = None) -> Ints:
        """For each ion the index of the most intense peak within tolerance, or -1."""
        ion, peak = self.near(owner, mz, half_width)
        height = self.intensity[peak]
        is_top = height == group_maxima(ion, height, len(mz))[ion]
        chosen = np.full(len(mz), -1)
        np.maximum.at(chosen, ion[is_top], peak[is_top])
        return chosen
