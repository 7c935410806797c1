"""The chromatographic peaks of the targets in one run, picked and integrated by OpenMS."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Floats, Ints
from openms_phosloc.core.chemistry import ISOTOPE_STEP
from openms_phosloc.measure.label_free.survey import LEAST_POINTS, Survey
from openms_phosloc.measure.label_free.targets import SurveyJob
from openms_phosloc.measure.scans import configure, muted
from openms_phosloc.measure.statistics import best_of_each

NO_PEAK = -1
_PATTERN_SIZE = 5
_MARGIN_WIDTHS = 4.0
_SMOOTHING_WIDTHS, _SMOOTHING_SCANS = 1.5, 4.0
"""OpenMS's Gaussian filter is eight standard deviations wide."""
_TILT = 1e-6
"""For each scan. OpenMS's picker overlooks a peak whose two highest points are equal."""
_DEEP_VALLEY, _DEEP_VALLEY_IF_FAINT = 0.8, 0.5
"""Of the lower peak's height. A valley above this is noise."""
_FAINT = 0.1
"""Of the neighbour's height. So low a peak may be a ripple on its tail, or on the baseline."""
_LEAST_RISE = 2.0
"""A peak is this many times as high as its foot."""
_SPANS_AT_ONCE = 2000
_TRACE_POINTS = 80

PEAK = np.dtype(
    [
        ("precursor", np.int32),
        *((name, np.float32) for name in ("start", "apex", "end", "area")),
        ("error_ppm", np.float16),
        ("pattern", np.float16, _PATTERN_SIZE),
    ]
)
"""Times are in seconds. The pattern, of length 1, is what elutes with the peak at each of `_pattern_mz`."""


class RunPeaks(NamedTuple):
    peaks: np.ndarray
    """Of the type PEAK, in order of precursor and time."""
    match_peaks: Ints
    """The peak that each match was taken from, or NO_PEAK."""
    traces: dict[int, Floats]
    """By precursor, a row of times and one of intensities."""
    peak_width: float
    tolerance_ppm: float
    warnings: set[str]


class _Bounds(NamedTuple):
    """Indices into a chromatogram, with the apex in seconds and its smoothed height."""

    first: int
    last: int
    apex: float
    height: float


def find_peaks(job: SurveyJob) -> RunPeaks:
    warnings: set[str] = set()
    survey = Survey(job.path, job.mz[job.match_precursors], job.match_times, warnings)
    picker, found, pieces = _Picker(survey), [], defaultdict[int, list[Floats]](list)
    with muted():
        for precursor, isotopes in _extract(survey, job):
            peaks = list(picker.peaks(job.mz[precursor], isotopes))
            found += [(precursor, *peak) for peak in peaks]
            if peaks and job.needs_trace[precursor]:
                trace = np.array(isotopes[0].get_peaks())
                pieces[precursor].append(trace[:, (trace[0] >= peaks[0][0]) & (trace[0] <= peaks[-1][2])])
    table = np.array(found, PEAK)
    return RunPeaks(
        peaks=table,
        match_peaks=_peaks_of_matches(table, job, survey.peak_width),
        traces={precursor: _thinned(np.hstack(own)) for precursor, own in pieces.items()},
        peak_width=survey.peak_width,
        tolerance_ppm=survey.tolerance_ppm,
        warnings=warnings,
    )


def _extract(survey: Survey, job: SurveyJob) -> Iterator[tuple[int, Sequence[oms.MSChromatogram]]]:
    """Each span's precursor, and its chromatograms at the isotopes."""
    spans, size = job.spans.widened(_MARGIN_WIDTHS * survey.peak_width), _PATTERN_SIZE
    for first in range(0, len(spans.starts), _SPANS_AT_ONCE):
        precursors, starts, ends = spans.part(slice(first, first + _SPANS_AT_ONCE))
        mz = _pattern_mz(job.mz[precursors], job.charges[precursors])
        chromatograms = survey.chromatograms(mz.ravel(), starts.repeat(size), ends.repeat(size))
        for number, precursor in enumerate(precursors.tolist()):
            yield precursor, chromatograms[number * size : (number + 1) * size]


def _pattern_mz(mz: Floats, charges: Ints) -> Floats:
    """The two isotope peaks that are measured, and three places that betray another ion.

    The first is for one that is a neutron lighter, and the others are for the nearest other charges.
    """
    rival = np.where(charges > 2, charges - 1, charges + 2)
    steps = np.column_stack([0 * charges, 1 / charges, -1 / charges, 1 / (charges + 1), 1 / rival])
    return mz[:, None] + ISOTOPE_STEP * steps


class _Picker:
    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        smoothing = max(_SMOOTHING_WIDTHS * survey.peak_width, _SMOOTHING_SCANS * survey.interval)
        # PeakPickerChromatogram joins the first two, but whatever it is told, it drops as noise a weak isomer
        # beside a strong one, and a peak that fills much of its chromatogram.
        self._filter, self._picker = oms.GaussFilter(), oms.PeakPickerHiRes()
        self._integrator = oms.PeakIntegrator()
        configure(self._filter, gaussian_width=smoothing)
        configure(self._integrator, integration_type="trapezoid", baseline_type="vertical_division_min")

    def peaks(self, mz: float, isotopes: Sequence[oms.MSChromatogram]) -> Iterator[tuple[Any, ...]]:
        """Each peak of the monoisotopic ion, with the fields of PEAK after the first."""
        times, heights = isotopes[0].get_peaks()
        if np.count_nonzero(heights) < LEAST_POINTS:
            return
        profile = self._smoothed(isotopes[0])
        signals = np.array([heights, *(each.get_peaks()[1] for each in isotopes[1:])], float)
        for first, last, apex, height in self._joined(self._picked(times, profile), profile):
            within = slice(first, last + 1)
            rises = height > _LEAST_RISE * min(profile[first], profile[last])
            if rises and np.count_nonzero(heights[within]) >= LEAST_POINTS:
                start, end = times[first], times[last]
                if (area := sum(self._area(each, start, end) for each in isotopes[:2])) > 0:
                    pattern = signals[:, within] @ profile[within]
                    error = self._survey.mass_error(mz, start, end)
                    yield start, apex, end, area, error, pattern / np.sqrt(pattern @ pattern)

    def _smoothed(self, chromatogram: oms.MSChromatogram) -> Floats:
        smoothed = oms.MSChromatogram(chromatogram)
        self._filter.filter(smoothed)
        return smoothed.get_peaks()[1]

    def _picked(self, times: Floats, profile: Floats) -> list[_Bounds]:
        tilted, picked = oms.MSChromatogram(), oms.MSChromatogram()
        tilted.set_peaks((times, profile * (1 + _TILT * np.arange(len(times)))))
        borders = self._picker.pick(tilted, picked, False)
        firsts, lasts = times.searchsorted(
            [[each.mz_min for each in borders], [each.mz_max for each in borders]]
        )
        return list(map(_Bounds, *(each.tolist() for each in (firsts, lasts, *picked.get_peaks()))))

    def _joined(self, peaks: list[_Bounds], profile: Floats) -> list[_Bounds]:
        """The picker parts a peak at every dip."""
        joined = peaks[:1]
        for peak in peaks[1:]:
            before = joined[-1]
            lower, higher = sorted((before, peak), key=lambda each: each.height)
            valley = min(profile[before.last], profile[peak.first])
            deep = _DEEP_VALLEY_IF_FAINT if lower.height < _FAINT * higher.height else _DEEP_VALLEY
            if valley > deep * lower.height or peak.apex - before.apex < self._survey.peak_width:
                joined[-1] = higher._replace(first=before.first, last=peak.last)
            else:
                joined.append(peak._replace(first=max(peak.first, before.last)))
        return joined

    def _area(self, chromatogram: oms.MSChromatogram, start: float, end: float) -> float:
        """Above the baseline."""
        peak = self._integrator.integratePeak(chromatogram, start, end)
        baseline = self._integrator.estimateBackground(chromatogram, start, end, peak.apex_pos)
        return max(peak.area - baseline.area, 0.0)


def _peaks_of_matches(peaks: np.ndarray, job: SurveyJob, slack: float) -> Ints:
    """The peak that holds each match's time, or else the nearest that ends within `slack` seconds."""
    match_peaks = np.full(len(job.match_precursors), NO_PEAK, np.int32)
    firsts, lasts = (
        peaks["precursor"].searchsorted(job.match_precursors, side).tolist() for side in ("left", "right")
    )
    starts, ends = peaks["start"].tolist(), peaks["end"].tolist()
    for number, (time, first, last) in enumerate(zip(job.match_times.tolist(), firsts, lasts, strict=True)):
        gaps = [(max(starts[peak] - time, time - ends[peak]), peak) for peak in range(first, last)]
        if gaps and min(gaps)[0] <= slack:
            match_peaks[number] = min(gaps)[1]
    return match_peaks


def _thinned(trace: Floats) -> Floats:
    """The highest point of each of some stretches."""
    if trace.shape[1] > _TRACE_POINTS:
        stretches = np.arange(trace.shape[1]) * _TRACE_POINTS // trace.shape[1]
        trace = trace[:, best_of_each(stretches, -trace[1])]
    return trace.astype(np.float32)
