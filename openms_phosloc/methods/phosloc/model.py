"""The fragmentation model: how strong a true ion's peak tends to be, and how far it lies from its place."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.calibration import MassErrors
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.phosloc.context import FORM_TABLES, FRAGMENT_TABLES, LEVEL_ROWS
from openms_phosloc.methods.phosloc.peak_traits import ISOTOPE_CLASSES, LEVELS

WEIGHT_SHAPES = {
    **FRAGMENT_TABLES,
    **FORM_TABLES,
    "levels": (LEVEL_ROWS, LEVELS),
    "isotopes": (2, LEVELS, ISOTOPE_CLASSES),
}
Weights = dict[str, Floats]
"""Flat tables of natural log odds, by name. An ion's peak has level k, rather than being absent, with odds
exp(levels[row, k] + LEVEL_SLOPES[k] * the sum of the ion's entries in the other tables)."""

LEVEL_SLOPES = np.array([0.5, 0.7, 0.9, 1.15, 1.45, 1.8])
"""Favourable circumstances make strong peaks likelier by more than they do weak ones."""

INHERITED = np.array([0.7, 0.3])
"""How much of its fragment's log odds a loss takes over, without and with a parent peak."""

TAIL_DEGREES = 5.0
"""Mass errors follow Student's t with these degrees of freedom."""
_T_HEIGHT = 8 / (3 * np.pi * np.sqrt(5))

_PRIOR_DOUBT = 0.25
_DOUBT_HALVED_AT = 10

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
        guess = tolerance.at(700) / 4 / Tolerance(1, unit).at(700)
        offset, spread = 0.0, guess
        if measured:
            trust = measured.ions / (measured.ions + 5)
            offset, spread = trust * measured.offset, measured.spread**trust * guess ** (1 - trust)
        chance = _CHANCE["Da" if Tolerance(spread, unit).at(700) > 0.03 else "ppm"]
        return cls(unit, np.full(MAX_FRAGMENT_CHARGE, offset), 0.0, spread * _SPREAD_BY_LEVEL, *chance)

    def size_of_unit(self, mz: Floats) -> Floats:
        return mz * 1e-6 if self.unit == "ppm" else np.ones(len(mz))

    def residuals(self, error: Floats, mz: Floats, charge: Ints) -> Floats:
        """Errors in m/z turned into `unit`, less the offset."""
        return error / self.size_of_unit(mz) - self.offsets[charge - 1] - self.drift * (mz - 700) / 1000

    def density(self, error: Floats, mz: Floats, charge: Ints, level: Ints) -> Floats:
        """The density of a true ion's error, per m/z unit."""
        spread = self.spreads[level - 1]
        base = 1 + (self.residuals(error, mz, charge) / spread) ** 2 / TAIL_DEGREES
        return _T_HEIGHT / (base * base * base * spread * self.size_of_unit(mz))


@dataclass(frozen=True)
class Profile:
    """The model for one kind of spectrum."""

    activation: Activation
    tolerance: Tolerance
    matches: int
    """How many it was learned from, besides the prior."""
    weights: Weights
    accuracy: Accuracy

    @property
    def temperature(self) -> float:
        """Divides the log odds: a model that has seen little of this instrument is less sure of itself."""
        return 1 + _PRIOR_DOUBT * _DOUBT_HALVED_AT / (_DOUBT_HALVED_AT + self.matches)


def log_odds(weights: Weights, indices: dict[str, Ints]) -> Floats:
    tables = iter(indices.items())
    name, index = next(tables)
    total = weights[name][index]
    for name, index in tables:
        total += weights[name][index]
    return total


GRID = np.linspace(-12.0, 8.0, 401)
"""The log odds at which sums over the levels are tabulated."""


def level_odds(weights: Weights) -> Floats:
    """[row, grid point, level - 1]: the odds of each level against no peak."""
    return np.exp(weights["levels"].reshape(-1, 1, LEVELS) + GRID[:, None] * LEVEL_SLOPES)


def grid_points(row: Ints, odds: Floats) -> Ints:
    """The nearest point of a flattened [row, grid point] table."""
    step = GRID[1] - GRID[0]
    return row * len(GRID) + np.clip((odds - GRID[0]) / step + 0.5, 0, len(GRID) - 1).astype(int)
