"""Simulated chromatography and survey scans, with the faults of real ones."""

from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import ISOTOPE_STEP, PROTON

_SCAN_RANGE = (350.0, 1500.0)
_ISOTOPES = np.arange(4)
_NOISE_HEIGHT = 400.0
_FWHM_PER_SIGMA = 2.355


class Acquisition(NamedTuple):
    """How the runs of a study are acquired. Times are in seconds."""

    peak_width: float = 10.0
    """At half height."""
    tailing: float = 1.4
    """How much wider a peak is behind its apex than before it."""
    survey_interval: float = 2.0
    drift: float = 45.0
    """The most by which a run's times differ from the nominal ones."""
    jitter: float = 1.0
    """The standard deviation of what a single peptide adds to that."""
    mass_error_ppm: float = 1.5
    height_error: float = 0.08
    noise_peaks: int = 25
    """In each survey scan."""
    fragmented_share: float = 0.7
    """Of the precursors, in each run."""


class ElutingIons(NamedTuple):
    """Everything that elutes in a run."""

    mz: Floats
    charges: Floats
    times: Floats
    areas: Floats


def drifted(times: Floats, acquisition: Acquisition, rng: np.random.Generator) -> Floats:
    """Nominal times as one run has them: shifted, stretched and bent."""
    length = max(float(np.ptp(times)), 1.0)
    progress = (times - times.min()) / length
    shift, stretch, bend = rng.uniform(-1, 1, 3) * [0.6, 0.2, 0.2] * min(acquisition.drift, length / 8)
    wave = np.sin(2 * np.pi * (progress + rng.random()))
    jitter = rng.normal(0, acquisition.jitter, len(times))
    return times + shift + stretch * (2 * progress - 1) + bend * wave + jitter


def survey_scans(
    ions: ElutingIons, acquisition: Acquisition, rng: np.random.Generator
) -> list[oms.MSSpectrum]:
    """Each ion's isotope peaks, whose areas over time add up to its own. What is below the noise is lost."""
    mz = ions.mz[:, None] + ISOTOPE_STEP * _ISOTOPES / ions.charges[:, None]
    mz *= 1 + rng.normal(0, acquisition.mass_error_ppm) * 1e-6
    # Heavy atoms follow a Poisson distribution, with about one in 1,900 Da.
    shares = ((ions.mz - PROTON) * ions.charges / 1900)[:, None] ** _ISOTOPES / [1, 1, 2, 6]
    sigmas = acquisition.peak_width / _FWHM_PER_SIGMA * rng.lognormal(0, 0.1, len(mz))
    apexes = (ions.areas / (sigmas * np.sqrt(2 * np.pi) * shares.sum(axis=1)))[:, None] * shares
    rises = 2 * sigmas / (1 + acquisition.tailing)
    scans, time = [], max(ions.times.min() - 2 * acquisition.peak_width, 0.0)
    while time < ions.times.max() + 2.5 * acquisition.peak_width:
        distances = (time - ions.times) / np.where(time < ions.times, rises, rises * acquisition.tailing)
        eluting = np.abs(distances) < 5
        heights = (apexes[eluting] * np.exp(-(distances[eluting, None] ** 2) / 2)).ravel()
        heights *= rng.lognormal(0, acquisition.height_error, len(heights))
        measured = mz[eluting].ravel() * rng.normal(1, acquisition.mass_error_ppm * 1e-6, len(heights))
        is_seen = heights > _NOISE_HEIGHT
        scans.append(
            survey_scan(
                float(time),
                [*measured[is_seen], *rng.uniform(*_SCAN_RANGE, acquisition.noise_peaks)],
                [*heights[is_seen], *_NOISE_HEIGHT * rng.lognormal(0.5, 0.5, acquisition.noise_peaks)],
            )
        )
        time += acquisition.survey_interval * rng.uniform(0.8, 1.2)
    return scans


def survey_scan(retention_time: float, mz: list[float], heights: list[float]) -> oms.MSSpectrum:
    scan = oms.MSSpectrum()
    scan.setMSLevel(1)
    scan.setRT(retention_time)
    scan.setType(oms.SpectrumSettings.SpectrumType.CENTROID)
    scan.set_peaks((np.array(mz), np.array(heights)))
    scan.sortByPosition()
    return scan
