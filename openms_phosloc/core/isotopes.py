"""Finds peaks that lie one isotope step apart."""

from collections.abc import Iterator

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.peaks import Peaks

# An isotope peak is no further than this from its expected place, however wide the tolerance.
_SLACK_MZ = 0.25
# Only a spectrum that was never centroided has more peaks between two isotopes.
_MAX_DISTANCE = 32


def isotope_pairs(peaks: Peaks) -> Iterator[tuple[Ints, Ints, int]]:
    """Groups of (lighter peaks, heavier peaks, charge), for every fragment charge."""
    axis, reach = peaks.axis, ISOTOPE_STEP + _SLACK_MZ + 0.01
    lighter = np.flatnonzero(axis[1:] - axis[:-1] <= reach)
    for distance in range(1, _MAX_DISTANCE + 1):
        if not len(lighter):
            return
        mz = peaks.mz[lighter + distance]
        gap = mz - peaks.mz[lighter]
        slack = np.minimum(peaks.half_width(peaks.owner[lighter], mz), _SLACK_MZ)
        for charge in range(1, MAX_FRAGMENT_CHARGE + 1):
            found = lighter[np.abs(gap - ISOTOPE_STEP / charge) <= slack]
            yield found, found + distance, charge
        lighter = lighter[axis[lighter + distance + 1] - axis[lighter] <= reach]
