"""The peaks of many spectra in one flat table, searched for many ions at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, group_maxima, ranks_within, sizes_of, starts_of
from openms_phosloc.core.match import Match
from openms_phosloc.core.tolerance import Tolerance

# Spectra lie this far apart on one m/z axis, so that one binary search serves them all.
_STRIDE = 2.0**17
# Covers the rounding on that axis; the exact test is made on the m/z itself.
_ROUNDING = 1e-6

MAX_NEIGHBOURS = 32
"""Only a spectrum that was never centroided has more peaks between two isotopes."""

_WORTH_BUCKETS = 5000
_STEPS_IN_BUCKET = 4
_SIEVE_SLOTS = 1 << 11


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
        mz = [match.spectrum.mz for match in matches]
        kinds: dict[Tolerance, int] = {}
        kind = np.array([kinds.setdefault(match.tolerance, len(kinds)) for match in matches])
        return cls(
            owner=np.repeat(np.arange(len(mz)), sizes_of(mz)),
            mz=np.concatenate(mz),
            intensity=np.concatenate([match.spectrum.intensity for match in matches]),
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

    @property
    def places(self) -> Ints:
        """Each peak's index in its own spectrum."""
        return np.arange(len(self.mz)) - self.starts[self.owner]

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
        if self._has_one_tolerance:
            return constant[0] + relative[0] * mz
        return constant[owner] + relative[owner] * mz

    @cached_property
    def _has_one_tolerance(self) -> bool:
        return bool(np.ptp(self.constant_tolerance) == 0 and np.ptp(self.relative_tolerance) == 0)

    @cached_property
    def widest_tolerance(self) -> float:
        """In m/z units, of any ion that has a peak."""
        relative = float(self.relative_tolerance.max())
        at_top = float(self.constant_tolerance.max()) + relative * float(self.mz.max(initial=0.0))
        return at_top / max(1 - relative, _ROUNDING)

    def neighbours(self, reach: float) -> tuple[Ints, Ints]:
        """The lighter and the heavier peak of all pairs that are less than `reach` apart in m/z.

        Next neighbours come first, then the next but one, and so on up to `MAX_NEIGHBOURS`.
        """
        axis = self.axis
        lighter = [np.flatnonzero(axis[1:] - axis[:-1] < reach)]
        while len(last := lighter[-1]) and len(lighter) < MAX_NEIGHBOURS:
            lighter.append(last[axis.take(last + (len(lighter) + 1)) - axis.take(last) < reach])
        heavier = [each + distance for distance, each in enumerate(lighter, start=1)]
        return np.concatenate(lighter), np.concatenate(heavier)

    def first_at(self, owner: Ints, mz: Floats) -> Ints:
        """The index of each owner's first peak at or above `mz`, or the index after its last."""
        place = owner * _STRIDE + mz
        has_buckets = "_bucket_starts" in vars(self)
        if len(mz) < _WORTH_BUCKETS / (10 if has_buckets else 1) or place.ndim > 1:
            return np.searchsorted(self.axis, place)
        # A few steps from the start of a bucket of m/z are several times faster than a binary search.
        peak = self._bucket_starts.take(self._bucket(owner, mz))
        behind = np.flatnonzero(self.axis.take(peak) < place)
        for _ in range(_STEPS_IN_BUCKET):
            peak[behind] = following = peak.take(behind) + 1
            behind = behind[self.axis.take(following) < place.take(behind)]
        peak[behind] = np.searchsorted(self.axis, place[behind])
        return peak

    @cached_property
    def _bucket_shape(self) -> tuple[int, float]:
        """The buckets of each match, about one for each peak, and how many of them an m/z unit has."""
        count = len(self.mz) // len(self.counts) + 1
        return count, count / float(self.mz.max(initial=1.0))

    def _bucket(self, owner: Ints, mz: Floats) -> Ints:
        count, per_mz = self._bucket_shape
        return owner * count + (mz * per_mz).clip(0, count - 1).astype(np.int32)

    @cached_property
    def _bucket_starts(self) -> Ints:
        buckets = len(self.counts) * self._bucket_shape[0]
        return starts_of(np.bincount(self._bucket(self.owner, self.mz), minlength=buckets))

    def near(self, owner: Ints, mz: Floats, half_width: Floats | None = None) -> tuple[Ints, Ints]:
        """Every pair of an ion and a peak within tolerance of it, as (ion indices, peak indices)."""
        if half_width is not None:
            return self._within(owner, mz, half_width)
        if len(mz) < _WORTH_BUCKETS:
            return self._within(owner, mz, self.half_width(owner, mz))
        hopeful = np.flatnonzero(self._sieve.take(self._slot(owner * _SIEVE_SLOTS, mz)))
        owner, mz = owner.take(hopeful), mz.take(hopeful)
        ion, peak = self._within(owner, mz, self.half_width(owner, mz))
        return hopeful.take(ion), peak

    @cached_property
    def _sieve(self) -> Bools:
        """Flat [match, slot]: whether an ion there may have a peak. Most have none, and need no search.

        A slot is a little wider than any tolerance window, and the m/z axis wraps around the slots.
        """
        sieve, first = np.zeros(len(self.counts) * _SIEVE_SLOTS, bool), self.owner * _SIEVE_SLOTS
        for side in (-1, 1):
            sieve[self._slot(first, self.mz + side * (self.widest_tolerance + _ROUNDING))] = True
        return sieve

    def _slot(self, first: Ints, mz: Floats) -> Ints:
        slot = (mz * (0.5 / (self.widest_tolerance + 2 * _ROUNDING))).astype(int)
        slot &= _SIEVE_SLOTS - 1
        slot += first
        return slot

    def _within(self, owner: Ints, mz: Floats, width: Floats) -> tuple[Ints, Ints]:
        reach = np.minimum(width + _ROUNDING, _STRIDE / 4)
        top = owner * _STRIDE + mz + reach
        peak = self.first_at(owner, mz - reach)
        ion = np.flatnonzero(self.axis.take(peak) <= top)
        peak = peak[ion]
        ions, peaks = [ion], [peak]
        # One round per peak in the fullest window, not per ion.
        while len(ion):
            further = np.flatnonzero(self.axis.take(peak + 1) <= top.take(ion))
            ion, peak = ion[further], peak[further] + 1
            ions.append(ion)
            peaks.append(peak)
        ion, peak = np.concatenate(ions), np.concatenate(peaks)
        inside = np.flatnonzero(np.abs(self.mz.take(peak) - mz.take(ion)) <= width.take(ion))
        return ion.take(inside), peak.take(inside)

    def strongest(self, owner: Ints, mz: Floats, half_width: Floats | None = None) -> Ints:
        """For each ion the index of the most intense peak within tolerance, or -1."""
        ion, peak = self.near(owner, mz, half_width)
        height = self.intensity[peak]
        is_top = height == group_maxima(ion, height, len(mz))[ion]
        chosen = np.full(len(mz), -1)
        np.maximum.at(chosen, ion[is_top], peak[is_top])
        return chosen
