"""One fragment spectrum."""

import math
from typing import NamedTuple

import numpy as np

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.limits import MAX_MZ


class Precursor(NamedTuple):
    """A selected ion. An unknown charge is 0, and an unknown isolation window is empty."""

    mz: float
    charge: int = 0
    window: tuple[float, float] = (0.0, 0.0)


class Header(NamedTuple):
    """What a file says of a spectrum besides its peaks. The retention time is in seconds, or NaN."""

    native_id: str = ""
    retention_time: float = math.nan
    ms_level: int = 2
    activation: Activation | None = None
    precursors: tuple[Precursor, ...] = ()
    scan_range: tuple[float, float] | None = None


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
        mz, intensity = np.asarray(mz, np.float64), np.asarray(intensity, np.float32)
        if len(mz) == 0 or _is_clean(mz, intensity):
            return cls(header, mz, intensity)
        valid = (mz > 0) & (mz < MAX_MZ) & (intensity >= 0) & (intensity < np.inf)
        kept = np.flatnonzero(valid & (intensity > 0))
        order = kept[np.lexsort((intensity[kept], mz[kept]))]
        return cls(header, mz[order], intensity[order], int((~valid).sum()))


def _is_clean(mz: Floats, intensity: Floats) -> bool:
    # Every test fails on NaN; argmin and argmax find a NaN, and cost far less than min and max.
    return bool(
        mz[0] > 0
        and mz[-1] < MAX_MZ
        and intensity[intensity.argmin()] > 0
        and intensity[intensity.argmax()] < math.inf
        and np.count_nonzero(mz[1:] > mz[:-1]) == len(mz) - 1
    )
