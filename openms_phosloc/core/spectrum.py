"""One fragment spectrum."""

import math
from collections.abc import Sequence
from enum import Enum
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Bools, Floats, starts_of
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.limits import MAX_MZ


class Analyser(Enum):
    """The mass analyser that measured a spectrum's peaks. The values are its name in the log."""

    ION_TRAP = "ion trap"
    """Also a quadrupole: unit resolution."""
    FOURIER_TRANSFORM = "Orbitrap or FT-ICR"
    TIME_OF_FLIGHT = "time of flight"
    """Also the Astral analyser."""


class Precursor(NamedTuple):
    """A selected ion. An unknown charge is 0, and an unknown isolation window is empty."""

    mz: float
    charge: int = 0
    window: tuple[float, float] = (0.0, 0.0)
    spectrum: str = ""
    """The native ID of the spectrum that it was selected from, if the file tells."""


class Header(NamedTuple):
    """What a file says of a spectrum besides its peaks. The retention time is in seconds, or NaN."""

    native_id: str = ""
    retention_time: float = math.nan
    ms_level: int = 2
    activation: Activation | None = None
    precursors: tuple[Precursor, ...] = ()
    scan_range: tuple[float, float] | None = None
    analyser: Analyser | None = None


class Spectrum(NamedTuple):
    """Peaks in ascending m/z, all finite and positive. Make one with `from_peaks`."""

    header: Header
    mz: Floats
    intensity: Floats
    invalid_peaks: int = 0
    """How many peaks were left out because their m/z or intensity was no usable number."""

    @classmethod
    def from_peaks(cls, header: Header, mz: Floats, intensity: Floats) -> "Spectrum":
        """Sort the peaks, and leave out those that are empty or no number."""
        with np.errstate(over="ignore", invalid="ignore"):
            mz, intensity = np.asarray(mz, np.float64), np.asarray(intensity, np.float32)
        if _is_clean(mz, intensity, mz[1:] > mz[:-1]):
            return cls(header, mz, intensity)
        valid = (mz > 0) & (mz < MAX_MZ) & (intensity >= 0) & (intensity < np.inf)
        kept = np.flatnonzero(valid & (intensity > 0))
        order = kept[np.lexsort((intensity[kept], mz[kept]))]
        return cls(header, mz[order], intensity[order], int((~valid).sum()))


def _is_clean(mz: Floats, intensity: Floats, ascends: Bools) -> bool:
    # Every comparison fails on NaN.
    return len(mz) == 0 or bool(
        ascends.all()
        and mz.min() > 0
        and mz.max() < MAX_MZ
        and intensity.min() > 0
        and intensity.max() < np.inf
    )


def checked(spectra: Sequence[tuple[Header, Floats, Floats, Any]]) -> list[Spectrum]:
    """`Spectrum.from_peaks` for each, but with one test for them all, since nearly all files are clean."""
    if not spectra:
        return []
    headers, mz_arrays, intensity_arrays, _ = zip(*spectra, strict=True)
    with np.errstate(over="ignore", invalid="ignore"):
        mz = np.concatenate(mz_arrays, dtype=np.float64)
        intensity = np.concatenate(intensity_arrays, dtype=np.float32)
    starts = starts_of(np.array(list(map(len, mz_arrays))))
    ascends = np.ones(len(mz) + 1, bool)
    ascends[1:-1] = mz[1:] > mz[:-1]
    ascends[starts] = True
    if not _is_clean(mz, intensity, ascends):
        return [Spectrum.from_peaks(*each[:3]) for each in spectra]
    parts = zip(headers, pairwise(starts.tolist()), strict=True)
    return [Spectrum(header, mz[start:end], intensity[start:end]) for header, (start, end) in parts]
