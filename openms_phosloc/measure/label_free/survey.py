"""A run's survey scans, with the mass error and the peak width that its identified precursors show."""

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Floats, evenly_spaced
from openms_phosloc.measure.checks import no_survey_scans
from openms_phosloc.measure.scans import all_spectra, ms_levels, survey_scans
from openms_phosloc.measure.statistics import spread_of

_SAMPLE = 400
_TOLERANCE_PPM = (5.0, 30.0)
_TOLERANCE_SPREADS = 4.0
_SCANS_FOR_MASS_ERROR = 2
_REACH_FOR_WIDTH_S = 90.0
_MOST_SCANS_SKIPPED = 3
"""Within a peak. With FAIMS, an ion is seen only in the scans of its own voltage."""
_MEDIAN_OF_UPPER_HALF = 0.84
"""Of the height of a Gaussian peak."""
LEAST_POINTS = 3
"""In a chromatographic peak."""


class Survey:
    def __init__(self, path: str, mz: Floats, times: Floats, warnings: set[str]) -> None:
        """`mz` and `times` are those of the run's matches."""
        self._scans = oms.MSExperiment()
        with all_spectra(path) as spectra:
            positions = np.flatnonzero(ms_levels(spectra) == 1)
            for scan in survey_scans(spectra, positions, warnings):
                if scan.getRT() >= 0:
                    self._scans.addSpectrum(scan)
        if unusable := len(positions) - self._scans.size():
            warnings.add(f"{unusable} survey scans of '{path}' have no time or too many peaks to be used.")
        if not self._scans.size():
            raise no_survey_scans(path)
        self._scans.sortSpectra(False)
        gaps = np.diff([scan.getRT() for scan in self._scans])
        self.interval = float(np.quantile(gaps, 0.9)) if gaps.any() else 1.0
        """In seconds, between scans that are rather far apart."""
        sample = np.flatnonzero(np.isfinite(times))
        sample = sample[evenly_spaced(len(sample), _SAMPLE)]
        errors = self._mass_errors(mz[sample], times[sample])
        self._offset_ppm = float(np.median(errors)) if len(errors) else 0.0
        tolerance = _TOLERANCE_SPREADS * spread_of(errors - self._offset_ppm)
        self.tolerance_ppm = float(np.clip(tolerance, *_TOLERANCE_PPM))
        if tolerance > _TOLERANCE_PPM[1]:
            warnings.add(
                f"The survey scans of '{path}' show the identified precursors only roughly, or not at all. "
                "Label-free intensities are unreliable unless they are of high resolution, and calibrated."
            )
        self._window = 1 + 1e-6 * (self._offset_ppm + self.tolerance_ppm * np.array([-1, 1]))
        self.peak_width = max(self._median_width(mz[sample], times[sample]), self.interval)
        """In seconds, at half height."""

    def chromatograms(self, mz: Floats, starts: Floats, ends: Floats) -> list[oms.MSChromatogram]:
        """The signal at each m/z, with a point for every scan between its two times."""
        ranges = np.column_stack([mz[:, None] * self._window, starts, ends])
        if not len(ranges):
            return []
        return self._scans.extractXICsFromMatrix(oms.MatrixDouble.fromNdArray(ranges), 1, "sum")

    def mass_error(self, mz: float, start: float, end: float) -> float:
        """In ppm and beyond the run's own, of the signal that a chromatogram has between these times."""
        _, found, heights = self._scans.get2DPeakDataLong(start, end, *(mz * self._window), 1)
        return 1e6 * (found @ heights / heights.sum(dtype=float) / mz - 1) - self._offset_ppm

    def _mass_errors(self, mz: Floats, times: Floats) -> Floats:
        """In ppm, of the tallest peak near each precursor when it was fragmented."""
        errors, reach = [], _SCANS_FOR_MASS_ERROR * self.interval
        for expected, time in zip(mz.tolist(), times.tolist(), strict=True):
            slack = expected * _TOLERANCE_PPM[1] * 1e-6
            near = time - reach, time + reach, expected - slack, expected + slack
            _, found, heights = self._scans.get2DPeakDataLong(*near, 1)
            if len(found):
                errors.append(1e6 * (found[heights.argmax()] / expected - 1))
        return np.array(errors)

    def _median_width(self, mz: Floats, times: Floats) -> float:
        """How long the stronger half of the precursors stay above half their height."""
        measured = []
        for chromatogram in self.chromatograms(mz, times - _REACH_FOR_WIDTH_S, times + _REACH_FOR_WIDTH_S):
            scan_times, heights = chromatogram.get_peaks()
            if np.count_nonzero(heights) >= LEAST_POINTS:
                measured.append((heights.max(), _half_height_width(scan_times, heights)))
        widths = [width for _, width in sorted(measured)[len(measured) // 2 :]]
        return float(np.median(widths)) if widths else 0.0


def _half_height_width(times: Floats, heights: Floats) -> float:
    """Of the tallest peak."""
    # Noise raises the highest point more than it does the median of the upper half.
    apex = np.median(heights[heights >= heights.max() / 2]) / _MEDIAN_OF_UPPER_HALF
    high = np.flatnonzero(heights >= apex / 2)
    stretches = np.split(high, np.flatnonzero(np.diff(high) > _MOST_SCANS_SKIPPED + 1) + 1)
    own = next(stretch for stretch in stretches if heights.argmax() in stretch)
    return float(np.gradient(times)[own[0] : own[-1] + 1].sum())
