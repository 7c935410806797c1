"""The calibration offset that a run's fragments share, measured without precursors or identifications.

Singly charged fragments lie near multiples of 1.0005 m/z. With that spacing as one turn of a circle, their
mean angle is the offset, which can so be told up to half an m/z unit to either side.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from openms_phosloc.core.arrays import ranks_within
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.spectrum import Spectrum

_SPACING_MZ = 1.0005
_FIRST_MZ = 0.005
# The mass defect of heavier fragments depends too much on their composition.
_HIGHEST_MZ = 800.0
_PEAKS_PER_SPECTRUM = 40
# Rayleigh's statistic. Peaks at random m/z exceed it with a probability of exp(-10).
_CLEAR_DIRECTION = 10.0
_NEGLIGIBLE_MZ = 0.05


def defect_phases(peaks: Peaks) -> NDArray[np.complexfloating]:
    """Per spectrum, the sum of its strong peaks as unit vectors, scaled to a length of about 1 for noise."""
    light = peaks.where(peaks.mz < _HIGHEST_MZ)
    strong = light.where(ranks_within(light.owner, light.intensity) < _PEAKS_PER_SPECTRUM)
    sums = np.zeros(len(strong.counts), complex)
    np.add.at(sums, strong.owner, np.exp(2j * np.pi * (strong.mz - _FIRST_MZ) / _SPACING_MZ))
    sums /= np.sqrt(np.maximum(strong.counts, 1))
    return sums


def shared_offset(phases: Sequence[complex]) -> float:
    """Observed minus true fragment m/z; 0 if that is negligible, or if the peaks do not show it."""
    total = sum(phases)
    offset = float(np.angle(total)) / (2 * np.pi) * _SPACING_MZ
    is_clear = abs(total) ** 2 > _CLEAR_DIRECTION * len(phases)
    return offset if is_clear and abs(offset) >= _NEGLIGIBLE_MZ else 0.0


def without_offset(spectra: Sequence[Spectrum], offset: float) -> list[Spectrum]:
    return [spectrum._replace(mz=spectrum.mz - offset) for spectrum in spectra]
