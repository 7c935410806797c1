"""How much of what was isolated for a spectrum is its own precursor.

OpenMS's PrecursorPurity tells this. The purity that its IsobaricChannelExtractor gives can take the
precursor's heavier isotopes for other ions, so that a clean one gets 0.6.
"""

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.core.spectrum import Precursor
from openms_phosloc.io.spectra.reader import Spectra
from openms_phosloc.measure.scans import survey_scans

_TOLERANCE_PPM = 10.0


def precursor_purities(
    spectra: Spectra, surveys: Ints, positions: Ints, charges: Ints, warnings: set[str]
) -> Floats:
    """For the spectra at the ascending `positions`, in the last of `surveys` before each.

    It is NaN without such a scan, without an isolation window, or if the scan does not show the precursor.
    """
    purities = np.full(len(positions), np.nan)
    checked = np.flatnonzero(positions > surveys.min(initial=len(spectra.catalog)))
    parents, firsts = np.unique(surveys[surveys.searchsorted(positions[checked]) - 1], return_index=True)
    for scan, own in zip(
        survey_scans(spectra, parents, warnings), np.split(checked, firsts[1:]), strict=False
    ):
        for number, header in zip(own, spectra.headers(positions[own].tolist()), strict=True):
            # The last is the one that was selected from the survey scan.
            for selected in header.precursors[-1:]:
                purities[number] = _purity(scan, selected, int(charges[number]))
    return purities


def _purity(scan: oms.MSSpectrum, selected: Precursor, charge: int) -> float:
    low, high = selected.window
    if not high or not scan.size():
        return np.nan
    precursor, mz = oms.Precursor(), selected.mz
    if not low < mz < high:
        # The instrument names the monoisotopic peak, but isolated a heavier one.
        mz += round(((low + high) / 2 - mz) * charge) * ISOTOPE_STEP / charge
    precursor.setMZ(mz)
    precursor.setCharge(charge)
    precursor.setIsolationWindowLowerOffset(max(mz - low, 0.0))
    precursor.setIsolationWindowUpperOffset(max(high - mz, 0.0))
    scores = oms.PrecursorPurity.computePrecursorPurity(scan, precursor, _TOLERANCE_PPM, True)
    return scores.signal_proportion if scores.target_intensity > 0 else np.nan
