"""Finds peaks that lie one isotope step apart."""

from collections.abc import Iterator

import numpy as np

from openms_phosloc.core.arrays import Ints
from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.core.ions import MAX_FRAGMENT_CHARGE
from openms_phosloc.core.peaks import Peaks

# An isotope peak is no further than this from its expected place, however wide the tolerance.
_SLACK_MZ = 0.25


def isotope_pairs(peaks: Peaks) -> Iterator[tuple[Ints, Ints, int]]:
    """The lighter peaks, the heavier peaks and the charge, for every fragment charge."""
    lighter, heavier = peaks.neighbours(ISOTOPE_STEP + min(peaks.widest_tolerance, _SLACK_MZ) + 0.01)
    mz = peaks.mz.take(heavier)
    gap = mz - peaks.mz.take(lighter)
    slack = np.minimum(peaks.half_width(peaks.owner.take(lighter), mz), _SLACK_MZ)
    for charge in range(1, MAX_FRAGMENT_CHARGE + 1):
        found = np.flatnonzero(np.abs(gap - ISOTOPE_STEP / charge) <= slack)
        yield lighter.take(found), heavier.take(found), charge
