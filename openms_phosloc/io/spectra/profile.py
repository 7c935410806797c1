"""Recognizes and centroids profile spectra. Their label cannot be trusted, since converters make it up."""

from collections.abc import Sequence

import numpy as np

from openms_phosloc.core.arrays import Floats, group_maxima, starts_of
from openms_phosloc.core.spectrum import Spectrum

_APEXES = 5
# Isotope peaks stand evenly too, but further apart up to a charge of 6.
_WIDEST_STEP_MZ = 0.15
_STEP_SPREAD = 1.2
_GRID_SPREAD = 1.02
_MIN_GRID_STEPS = 10


def find_profile_spectra(spectra: Sequence[Spectrum], are_labelled: Sequence[bool]) -> list[int]:
    """The indices of the spectra that need centroiding."""
    if not spectra:
        return []
    # One look at all of them rules out nearly every centroided spectrum.
    sizes = np.array([len(spectrum.mz) for spectrum in spectra])
    starts = starts_of(sizes)
    gaps = np.diff(np.concatenate([*(spectrum.mz for spectrum in spectra), [np.inf]]))
    gaps[starts[1:][sizes > 0] - 1] = np.inf
    close = np.flatnonzero(gaps < _WIDEST_STEP_MZ)
    owner = np.searchsorted(starts, close, "right") - 1
    is_suspect = np.array(are_labelled)
    runs = np.flatnonzero(close[3:] - close[:-3] == 3)
    steps = gaps[close[runs, None] + np.arange(4)]
    is_suspect[owner[runs[steps.max(axis=1) < _STEP_SPREAD * steps.min(axis=1)]]] = True
    least = -group_maxima(owner, -gaps[close], len(sizes), -np.inf)
    on_grid = np.bincount(owner[gaps[close] < _GRID_SPREAD * least[owner]], minlength=len(sizes))
    is_suspect |= on_grid >= _MIN_GRID_STEPS
    return [
        index
        for index in np.flatnonzero(is_suspect).tolist()
        if looks_unpicked(spectra[index]) or (are_labelled[index] and _has_close_points(spectra[index]))
    ]


def looks_unpicked(spectrum: Spectrum) -> bool:
    gaps = spectrum.mz[1:] - spectrum.mz[:-1]
    close = gaps < _WIDEST_STEP_MZ
    # Nearly every centroided spectrum ends here: it has no five close points in a row.
    has_runs = (close[:-3] & close[1:-2] & close[2:-1] & close[3:]).any()
    return bool(has_runs and _has_peak_shapes(spectrum)) or _is_on_a_grid(gaps[close], len(gaps))


def _is_on_a_grid(close_gaps: Floats, gap_count: int) -> bool:
    """Ion counts are too sparse to show shapes, but many neighbours are exactly one step apart."""
    enough = max(_MIN_GRID_STEPS, gap_count / 10)
    return len(close_gaps) >= enough and bool((close_gaps < _GRID_SPREAD * close_gaps.min()).sum() >= enough)


def _has_peak_shapes(spectrum: Spectrum) -> bool:
    """Whether most of the tallest local maxima stand amid five close and evenly spaced points."""
    mz, height = spectrum.mz, spectrum.intensity
    inner = height[2:-2]
    apexes = np.flatnonzero((inner >= height[1:-3]) & (inner > height[3:-1])) + 2
    tallest = apexes[np.argsort(height[apexes], kind="stable")[-_APEXES:]]
    steps = np.diff(mz[tallest[:, None] + np.arange(-2, 3)])
    widest = steps.max(axis=1)
    is_even = (widest < _WIDEST_STEP_MZ) & (widest < _STEP_SPREAD * steps.min(axis=1))
    return bool(is_even.sum() > len(tallest) / 2)


def _has_close_points(spectrum: Spectrum) -> bool:
    """Weaker evidence, for a spectrum labelled profile: picking one that is centroided would empty it."""
    gaps = np.diff(spectrum.mz)
    return bool((gaps < 2 * _WIDEST_STEP_MZ).sum() > 0.6 * len(gaps))


def centroided(spectrum: Spectrum) -> Spectrum:
    import pyopenms as oms

    profile, picked = oms.MSSpectrum(), oms.MSSpectrum()
    mz, height = _with_zeros(spectrum.mz, spectrum.intensity)
    # Unsmoothed, a jagged peak of a few ion counts falls apart into several.
    profile.set_peaks((mz, np.convolve(height, [0.25, 0.5, 0.25])[1:-1]))
    oms.PeakPickerHiRes().pick(profile, picked)
    peaks = Spectrum.from_peaks(spectrum.header, *picked.get_peaks())
    return peaks._replace(invalid_peaks=spectrum.invalid_peaks)


def _with_zeros(mz: Floats, height: Floats) -> tuple[Floats, Floats]:
    """Put back the empty points beside each stretch of signal: the picker needs them to see a narrow peak."""
    gaps = np.diff(mz)
    # The step grows with m/z, so it is the least gap among the points around.
    around = np.pad(np.where(gaps > 0, gaps, np.inf), (10, 11), mode="edge")
    step = np.minimum(np.lib.stride_tricks.sliding_window_view(around, 21).min(axis=1), _WIDEST_STEP_MZ)
    before, after = np.append(np.inf, gaps) / step, np.append(gaps, np.inf) / step
    zeros = [(mz + n * step)[after > 2 * n - 0.5] for n in (1, 2)]
    zeros += [(mz - n * step)[before > 2 * n + 0.5] for n in (1, 2)]
    points = np.concatenate([mz, *zeros])
    order = np.argsort(points, kind="stable")
    return points[order], np.pad(height, (0, len(points) - len(mz)))[order]
