"""A fragment tolerance estimated from a run's own mass errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, Ints, ranks_within
from openms_phosloc.core.chemistry import Modification
from openms_phosloc.core.ions import fragments_of
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.core.match import Match, batches
from openms_phosloc.core.peaks import Peaks
from openms_phosloc.core.tolerance import TYPICAL_MZ, Tolerance

_SEARCH_MZ = 0.7
_PEAKS_PER_100_MZ = 6
_MIN_IONS = 5
_SPREADS = 4.0
_FLOOR_PPM = 20.0
_LADDERS = {
    "ppm": (_FLOOR_PPM, 25, 30, 40, 50, 60, 80, 100, 150),
    "Da": (0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
}
_HIGH_RESOLUTION_PPM = 35.0
_MIN_SPECTRA = 3
_DISTINCT_SPREADS = 8.0


class MassErrors(NamedTuple):
    """A normal distribution of observed minus theoretical m/z, in `unit`, and the ions behind it."""

    offset: float
    spread: float
    unit: str
    ions: float

    @property
    def tolerance(self) -> Tolerance:
        """The narrowest of the usual tolerances that holds nearly all the errors."""
        needed = abs(self.offset) + _SPREADS * self.spread
        ladder = _LADDERS[self.unit]
        return Tolerance(float(next((step for step in ladder if step >= needed), ladder[-1])), self.unit)

    def density(self, errors: Floats, mz: Floats) -> Floats:
        """The density of errors in m/z, per m/z unit."""
        size = Tolerance(1.0, self.unit).at(mz)
        distance = (errors / size - self.offset) / self.spread
        return np.exp(-0.5 * distance**2) / (size * self.spread * np.sqrt(2 * np.pi))


def measure_mass_errors(matches: Sequence[Match], modification: Modification) -> MassErrors | None:
    """The distribution of the fragment errors, or None if there are too few to tell."""
    _, mz, errors, sought = _fragment_errors(matches, modification)
    if len(errors) < _MIN_IONS:
        return None
    accurate = _fit(errors, mz * 1e-6, "ppm", spread=20.0, floor=0.5)
    if accurate.spread < _HIGH_RESOLUTION_PPM and accurate.ions >= max(_MIN_IONS, 0.4 * len(errors)):
        return accurate
    coarse = _fit(errors, np.ones(len(mz)), "Da", spread=0.15, floor=0.002)
    # Ions that match by chance alone are about this many.
    chance = sought * _PEAKS_PER_100_MZ * 2 * _SEARCH_MZ / 100
    return coarse if coarse.ions >= max(2 * _MIN_IONS, 1.2 * chance) else None


class TwoAnalysers(NamedTuple):
    """The errors of a file that mixes accurate spectra with those of an ion trap, and does not say so."""

    accurate: MassErrors
    coarse: MassErrors

    def is_accurate(self, matches: Sequence[Match], modification: Modification) -> Bools:
        """Per match, whether the accurate analyser explains its fragments' errors better."""
        owner, mz, errors, _ = _fragment_errors(matches, modification)
        accurate, coarse = (
            np.bincount(owner, np.log(each.density(errors, mz) + 0.5 / _SEARCH_MZ), len(matches))
            for each in self
        )
        return accurate >= coarse


def find_two_analysers(matches: Sequence[Match], modification: Modification) -> TwoAnalysers | None:
    """None unless some spectra are clearly accurate, and others clearly are not."""
    close, near = np.concatenate(
        [fragments_near_peaks(batch, modification) for batch in batches(matches)], axis=1
    )
    groups = [
        np.flatnonzero((near >= 2 * _MIN_IONS) & each) for each in (close > 0.7 * near, close < near / 3)
    ]
    # An ion trap puts a fifth of its fragments that close, so a few of its spectra look accurate by luck.
    if len(groups[0]) < max(_MIN_SPECTRA, len(matches) / 50) or len(groups[1]) < _MIN_SPECTRA:
        return None
    accurate, coarse = (
        measure_mass_errors(next(batches(matches[at] for at in each.tolist())), modification)
        for each in groups
    )
    if not accurate or not coarse or accurate.unit != "ppm" or coarse.unit != "Da":
        return None
    is_distinct = Tolerance(accurate.spread, "ppm").at(TYPICAL_MZ) * _DISTINCT_SPREADS < coarse.spread
    return TwoAnalysers(accurate, coarse) if is_distinct else None


def fragments_near_peaks(matches: Sequence[Match], modification: Modification) -> Floats:
    """Per match, how many fragments have a strong peak at high resolution, and how many at low."""
    owner, mz, errors, _ = _fragment_errors(matches, modification)
    is_close = np.abs(errors) <= mz * _HIGH_RESOLUTION_PPM * 1e-6
    return np.array([np.bincount(owner, weights, len(matches)) for weights in (is_close, None)])


def _fragment_errors(
    matches: Sequence[Match], modification: Modification
) -> tuple[Ints, Floats, Floats, int]:
    """The match, m/z and error of each singly charged fragment near a strong peak, and how many were sought.

    The fragments of every placement count, so the result does not depend on the input's. Those of wrong
    placements only add to the background.
    """
    lattice = Lattice([match.peptide for match in matches], modification)
    ions = fragments_of(lattice, matches, max_charge=np.ones(len(matches), int))
    peaks = Peaks.of(matches)
    window = peaks.owner * 1000 + (peaks.mz / 100).astype(int)
    peaks = peaks.where(ranks_within(window, peaks.intensity) < _PEAKS_PER_100_MZ)
    peak = peaks.strongest(ions.owner, ions.mz, np.full(len(ions.mz), _SEARCH_MZ))
    mz = ions.mz[peak >= 0]
    return ions.owner[peak >= 0], mz, peaks.mz[peak[peak >= 0]] - mz, len(ions.mz)


def _fit(errors: Floats, scale: Floats, unit: str, spread: float, floor: float) -> MassErrors:
    """EM for a normal on a uniform background; `scale` is the size of one `unit` in m/z."""
    values = errors / scale
    background = scale / (2 * _SEARCH_MZ)
    offset, share = float(np.median(values)), 0.5
    for _ in range(25):
        signal = share * np.exp(-0.5 * ((values - offset) / spread) ** 2) / (spread * np.sqrt(2 * np.pi))
        weight = signal / (signal + (1 - share) * background)
        ions = float(weight.sum()) + 1e-9
        offset = float((weight * values).sum() / ions)
        spread = max(float(np.sqrt((weight * (values - offset) ** 2).sum() / ions)), floor)
        share = min(ions / len(values), 0.99)
    return MassErrors(offset, spread, unit, ions)
