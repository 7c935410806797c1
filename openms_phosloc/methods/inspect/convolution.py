"""The evidence for a parent mass: pairs of peaks that add up to it, and the precursor's phosphate loss."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import AMMONIA, ISOTOPE_STEP, PHOSPHORIC_ACID, PROTON, WATER
from openms_phosloc.core.isotopes import isotope_pairs
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.spectrum import Spectrum

STEP_DA = 0.1
OFFSETS = {
    "pairs": 0.0,
    "isotope": ISOTOPE_STEP,
    "ammonia": -AMMONIA,
    "water": -WATER,
    "phosphate": -PHOSPHORIC_ACID,
}
MASS_FEATURES = (*OFFSETS, "loss_intensity", "loss_skew", "mass_defect")
CHARGE_FEATURES = (
    *(f"{name}_{charge}" for charge in (2, 3) for name in ("pairs", "phosphate_loss", "water_loss")),
    *(f"peaks_above_{times}" for times in (1, 1.5, 2)),
)

_RESIDUE_DA = 110.0
_PEAKS_PER_RESIDUE = 8
_ISOTOPE_WEIGHT = 0.3
_TOLERANCE_MZ = 0.5
_PAIR_SPREAD_DA = 0.3
# An ion trap merges the isotopes of a multiply charged ion, which makes it this much heavier per charge.
_MERGED_ISOTOPES_DA = 0.25
_MARGIN_DA = 1.5
_PRECURSOR_LOSSES = np.array([0.0, WATER, 2 * WATER, PHOSPHORIC_ACID, PHOSPHORIC_ACID + WATER])
# Peptide masses lie near multiples of this spacing, and a phosphate lowers them a little.
_MASS_SPACING = 1.00048
_PHOSPHATE_DEFECT = -0.08
_DEFECT_SPREAD_DA = 0.2


def mass_defect(mass: Floats) -> Floats:
    """The distance in Da from the nearest typical mass of a phosphopeptide."""
    return ((mass - _PHOSPHATE_DEFECT) / _MASS_SPACING + 0.5) % 1 - 0.5


def shifts_up_to(limit: float) -> Floats:
    steps = int(limit / STEP_DA + 1e-9)
    return np.arange(-steps, steps + 1) * STEP_DA


def _bell(distance: Floats, spread: Floats | float) -> Floats:
    return np.exp(-0.5 * (distance / spread) ** 2)


class Parents:
    """A batch of spectra, each with its first precursor's m/z. Masses are neutral, in Da."""

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self.size = len(spectra)
        self.mz = np.array([spectrum.header.precursors[0].mz for spectrum in spectra])
        self.peaks = Peaks(
            np.repeat(np.arange(self.size), [len(spectrum.mz) for spectrum in spectra]),
            np.concatenate([spectrum.mz for spectrum in spectra]),
            np.concatenate([spectrum.intensity for spectrum in spectra]),
            np.full(self.size, _TOLERANCE_MZ),
            np.zeros(self.size),
        )
        self._height = self.peaks.intensity / self.peaks.base_peak[self.peaks.owner]

    @cached_property
    def _isotope_discount(self) -> Floats:
        peaks, discount = self.peaks, np.ones(len(self.peaks.mz))
        for lighter, heavier, charge in isotope_pairs(peaks):
            if charge == 1:
                highest = peaks.intensity[lighter] * (0.4 + peaks.mz[lighter] / 1000)
                discount[heavier[peaks.intensity[heavier] < highest]] = _ISOTOPE_WEIGHT
        return discount

    def masses(self, charge: Ints) -> Floats:
        return (self.mz - PROTON) * charge

    def mass_features(self, charge: Ints, shifts: Floats) -> Floats:
        """[spectrum, shift, feature], each relative to its mean over the shifts."""
        pairs = self.convolution(charge, shifts, list(OFFSETS.values()))
        pairs -= pairs.mean(axis=1, keepdims=True)
        pairs /= np.sqrt((pairs**2).mean(axis=(1, 2), keepdims=True)) + 0.05
        height, place = self._loss_peak(charge, PHOSPHORIC_ACID, shifts[-1] + _MARGIN_DA)
        skew, z = place[:, None] - shifts, charge[:, None]
        others = (
            height[:, None] * _bell(skew, 0.2 * z + 0.1),
            height[:, None] * np.minimum(np.abs(skew), 3.0) / z,
            _bell(mass_defect(self.masses(charge)[:, None] + shifts), _DEFECT_SPREAD_DA),
        )
        features = np.concatenate([pairs, np.stack(others, axis=2)], axis=2)
        return features - features.mean(axis=1, keepdims=True)

    def charge_features(self) -> Floats:
        """[spectrum, feature]"""
        columns = []
        for each in (2, 3):
            charge = np.full(self.size, each)
            pairs = self.convolution(charge, shifts_up_to(3.0), [0.0])[:, :, 0]
            columns.append(np.sqrt(np.maximum(pairs.max(axis=1) - pairs.mean(axis=1), 0)))
            columns += [self.loss_height(each, loss) for loss in (PHOSPHORIC_ACID, WATER)]
        return np.stack([*columns, *(np.sqrt(self.share_above(times)) for times in (1, 1.5, 2))], axis=1)

    def loss_height(self, charge: int, loss: float) -> Floats:
        """The square root of the relative intensity of the precursor's loss, were this its charge."""
        return self._loss_peak(np.full(self.size, charge), loss, 1.0 * charge + 0.5)[0]

    def share_above(self, times: float) -> Floats:
        """The weight of the peaks above this multiple of the precursor's m/z, as a share of all."""
        owner, weight = self.peaks.owner, 1 / (10 + self.peaks.ranks)
        is_above = self.peaks.mz > times * self.mz[owner] + 3
        return np.bincount(owner, weight * is_above, self.size) / np.bincount(owner, weight, self.size)

    def _fragments(self, charge: Ints) -> tuple[Peaks, Floats]:
        """The stronger peaks without the precursor's own, and weights by rank that no giant dominates."""
        peaks, owner = self.peaks, self.peaks.owner
        rank = peaks.ranks * _RESIDUE_DA / self.masses(charge)[owner]
        below = (self.mz[owner] - peaks.mz) * charge[owner]
        kept = (rank < _PEAKS_PER_RESIDUE) & (np.abs(below[:, None] - _PRECURSOR_LOSSES).min(axis=1) >= 4)
        return peaks.where(kept), (self._isotope_discount / np.sqrt(1 + rank))[kept]

    def convolution(self, charge: Ints, shifts: Floats, offsets: Sequence[float]) -> Floats:
        """The paper's equation 2 as [spectrum, shift, offset], over every way to divide the charge."""
        peaks, weight = self._fragments(charge)
        bins = shifts_up_to(shifts[-1] + _MARGIN_DA)
        sums = np.zeros((self.size, len(offsets), len(bins)))
        parent = self.masses(charge) + _MERGED_ISOTOPES_DA * (charge - 2)
        for lower in range(1, int(charge.max()) // 2 + 1):
            first = np.flatnonzero(charge[peaks.owner] >= 2 * lower)
            owner = peaks.owner[first]
            other = charge[owner] - lower
            rest = parent[owner] - (peaks.mz[first] - PROTON) * lower
            for column, offset in enumerate(offsets):
                wanted = (rest + offset) / other + PROTON
                ion, second = peaks.near(owner, wanted, bins[-1] / other)
                step = np.rint((peaks.mz[second] - wanted[ion]) * other[ion] / STEP_DA).astype(int)
                # At equal charges each pair is met from both of its peaks.
                product = weight[first[ion]] * weight[second] / (1 + (other[ion] == lower))
                np.add.at(sums[:, column], (owner[ion], step + len(bins) // 2), product)
        smoothed = np.empty((self.size, len(offsets), len(shifts)))
        for each in np.unique(charge):
            blur = _bell(bins[:, None] - shifts, _PAIR_SPREAD_DA * np.sqrt(each - 1))
            smoothed[charge == each] = sums[charge == each] @ blur
        return smoothed.transpose(0, 2, 1)

    def _loss_peak(self, charge: Ints, loss: float, reach: float) -> tuple[Floats, Floats]:
        """The strongest peak within `reach` Da of a loss: its root height, and the shift that it implies."""
        peaks, rows = self.peaks, np.arange(self.size)
        expected = self.mz + (_MERGED_ISOTOPES_DA * (charge - 1) - loss) / charge
        top = peaks.strongest(rows, expected, reach / charge)
        found = rows[top >= 0]
        ion, peak = peaks.near(found, peaks.mz[top[found]], np.ones(len(found)))
        owner, weight = found[ion], self._height[peak].astype(float) ** 2
        total = np.maximum(np.bincount(owner, weight, self.size), 1e-300)
        distance = np.bincount(owner, weight * (peaks.mz[peak] - expected[owner]), self.size) / total
        return np.sqrt(np.where(top >= 0, self._height[top], 0.0)), distance * charge
