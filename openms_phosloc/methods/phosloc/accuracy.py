"""How far a true ion's peak lies from its place, and how often a peak lies there by chance."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.calibration import MassErrors
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.tolerance import TYPICAL_MZ, Tolerance

TAIL_DEGREES = 5.0
"""Mass errors follow Student's t with these degrees of freedom."""
_T_HEIGHT = 8 / (3 * np.pi * np.sqrt(5))

_SPREAD_BY_LEVEL = np.array([1.6, 1.45, 1.3, 1.1, 0.9, 0.75])
_CHANCE = {"ppm": (1.0, 0.03), "Da": (0.7, 0.4)}


@dataclass(frozen=True)
class Accuracy:
    """Mass errors, in `unit`, of true ions and of chance matches."""

    unit: str
    offsets: Floats
    """By fragment charge, at m/z 700."""
    drift: float
    """The change of the offset per 1000 m/z."""
    spreads: Floats
    """By level."""
    scatter: float
    """Chance matches anywhere in the window, relative to what the density of peaks would give."""
    lookalikes: float
    """Chance matches that are as accurate as true ones, as the width in m/z that would catch as many.
    Fragments share their elements, so their masses cluster."""

    @classmethod
    def initial(cls, tolerance: Tolerance, measured: MassErrors | None) -> Self:
        """A few measured errors count for little against a spread of a quarter of the tolerance."""
        unit = measured.unit if measured else tolerance.unit
        guess = tolerance.at(TYPICAL_MZ) / 4 / Tolerance(1, unit).at(TYPICAL_MZ)
        offset, spread = 0.0, guess
        if measured:
            trust = measured.ions / (measured.ions + 5)
            offset, spread = trust * measured.offset, measured.spread**trust * guess ** (1 - trust)
        chance = _CHANCE["Da" if Tolerance(spread, unit).at(TYPICAL_MZ) > 0.03 else "ppm"]
        return cls(unit, np.full(MAX_FRAGMENT_CHARGE, offset), 0.0, spread * _SPREAD_BY_LEVEL, *chance)

    def size_of_unit(self, mz: Floats) -> Floats:
        return mz * 1e-6 if self.unit == "ppm" else np.ones(len(mz))

    def residuals(self, error: Floats, mz: Floats, charge: Ints) -> Floats:
        """Errors in m/z turned into `unit`, less the offset."""
        return (
            error / self.size_of_unit(mz) - self.offsets[charge - 1] - self.drift * (mz - TYPICAL_MZ) / 1000
        )

    def density(self, error: Floats, mz: Floats, charge: Ints, level: Ints) -> Floats:
        """The density of a true ion's error, per m/z unit."""
        spread = self.spreads[level - 1]
        base = 1 + (self.residuals(error, mz, charge) / spread) ** 2 / TAIL_DEGREES
        return _T_HEIGHT / (base * base * base * spread * self.size_of_unit(mz))
