"""The reporter ions of one run's identified spectra, extracted and corrected by OpenMS."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Floats, Ints, evenly_spaced
from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.spectra.reader import Spectra, read
from openms_phosloc.measure.isobaric.ms3_scans import ms3_by_parent
from openms_phosloc.measure.isobaric.purity import precursor_purities
from openms_phosloc.measure.kits import Kit
from openms_phosloc.measure.scans import all_spectra, configure, ms_levels, muted

_REPORTER_RANGE = (112.5, 136.0)
_LEAST_TOLERANCE = 0.002
"""In m/z, as the next two: IsobaricAnalyzer's default."""
_WIDEST_TOLERANCE, _WIDEST_BETWEEN_N_AND_C = 0.3, 0.003
_SAMPLE = 300
_STRONG_SHARE = 0.1
"""Of a spectrum's tallest reporter."""
_TMT_127 = (127.124761, 127.131081)
_MOST_CHANNELS = 10

_Peaks = tuple[Floats, Floats]


class ReporterJob(NamedTuple):
    path: str
    kit: Kit
    needs_purity: bool
    positions: Ints
    """Of the identified spectra, ascending and distinct."""
    charges: Ints


class RunReporters(NamedTuple):
    intensities: Floats
    """By identified spectrum and channel of the kit; 0 where there is none."""
    purities: Floats
    """NaN where the survey scans do not tell."""
    ms_level: int
    """Of the spectra with the reporter ions."""
    warnings: set[str]


def extract_reporters(job: ReporterJob) -> RunReporters:
    warnings: set[str] = set()
    with all_spectra(job.path) as spectra:
        levels = ms_levels(spectra)
        regions = _reporter_regions(spectra, levels, job.positions.tolist(), warnings)
        surveys = np.flatnonzero((levels == 1) & job.needs_purity)
        purities = precursor_purities(spectra, surveys, job.positions, job.charges, warnings)
    intensities = np.zeros((len(regions), len(job.kit.channels())), np.float32)
    if filled := [region for region in regions if len(region[0])]:
        sample = filled[evenly_spaced(len(filled), _SAMPLE)]
        _check_kit(job, sample)
        _extract(intensities, regions, job.kit, _tolerance(job.kit, sample))
    if job.kit.isotope_corrections:
        _correct(intensities, job.kit)
    return RunReporters(intensities, purities, 3 if 3 in levels else 2, warnings)


def _reporter_regions(
    spectra: Spectra, levels: Ints, positions: list[int], warnings: set[str]
) -> list[_Peaks]:
    """For each identified spectrum, the peaks around the reporters: its own, or those of its MS3 scan."""
    carriers = dict(enumerate(positions))
    if 3 in levels:
        children = {at: at for at in positions if levels[at] == 3} | ms3_by_parent(spectra, levels)
        carriers = {number: children[at] for number, at in carriers.items() if at in children}
    regions: list[_Peaks] = [(np.empty(0), np.empty(0))] * len(positions)
    for number, spectrum in zip(
        carriers, read(map(spectra.handle, carriers.values()), warnings), strict=True
    ):
        if isinstance(spectrum, Spectrum):
            within = slice(*spectrum.mz.searchsorted(_REPORTER_RANGE))
            regions[number] = spectrum.mz[within].copy(), spectrum.intensity[within].copy()
    return regions


def _extract(intensities: Floats, regions: Sequence[_Peaks], kit: Kit, tolerance: float) -> None:
    """pyOpenMS has no extractor for more than ten channels.

    But TMT's further channels are spaced like its first ones, so the spectra are shifted onto those.
    """
    centres = list(kit.channels().values())
    method = kit.method() if len(centres) <= _MOST_CHANNELS else oms.TMTTenPlexQuantitationMethod()
    extractor = oms.IsobaricChannelExtractor(method)
    configure(extractor, select_activation="any", reporter_mass_shift=tolerance)
    for first in range(0, len(centres), _MOST_CHANNELS):
        rows, block = oms.ConsensusMap(), intensities[:, first : first + _MOST_CHANNELS]
        with muted():
            extractor.extractChannels(_as_experiment(regions, centres[0] - centres[first]), rows)
        for row in rows:
            heights = [handle.getIntensity() for handle in row.getFeatureList()]
            block[int(row.getMetaValue("scan_id"))] = heights[: block.shape[1]]


def _as_experiment(regions: Sequence[_Peaks], shift: float) -> oms.MSExperiment:
    """MS2 spectra, each with its index for a name."""
    experiment, spectrum = oms.MSExperiment(), oms.MSSpectrum()
    spectrum.setMSLevel(2)
    spectrum.setPrecursors([oms.Precursor()])
    for number, (mz, heights) in enumerate(regions):
        spectrum.set_peaks((mz + shift, heights))
        spectrum.setNativeID(str(number))
        experiment.addSpectrum(spectrum)
    return experiment


def _correct(intensities: Floats, kit: Kit) -> None:
    """In place, and as IsobaricAnalyzer does it: by least squares, with no channel below 0."""
    impurities = kit.method().getIsotopeCorrectionMatrix()
    for row in intensities:
        measured = oms.MatrixDouble.fromNdArray(row[:, None].astype(float))
        row[:] = oms.NonNegativeLeastSquaresSolver.solve(impurities, measured)[1].get_matrix().ravel()


def _offsets(mz: float, sample: Sequence[_Peaks]) -> Floats:
    """For each spectrum, how far its nearest strong peak is from this m/z."""
    strong = (own[heights >= _STRONG_SHARE * heights.max(initial=0)] for own, heights in sample)
    return np.array([np.abs(own - mz).min(initial=np.inf) for own in strong])


def _tolerance(kit: Kit, sample: Sequence[_Peaks]) -> float:
    """Wider than the default where the reporters are elsewhere: in an ion trap, or in an old lot of TMT."""
    centres = list(kit.channels().values())
    widest = _WIDEST_TOLERANCE if min(np.diff(centres)) > 2 * _WIDEST_TOLERANCE else _WIDEST_BETWEEN_N_AND_C
    needed = [_LEAST_TOLERANCE]
    for centre in centres:
        offsets = _offsets(centre, sample)
        if len(near := offsets[offsets < widest]) > len(sample) / 2:
            needed.append(4 * float(np.median(near)))
    return min(max(needed), widest)


def _check_kit(job: ReporterJob, sample: Sequence[_Peaks]) -> None:
    """The tags of TMT 6-plex and 10-plex weigh the same, but six labels are other channels in each."""
    if job.kit.name == "TMT 6-plex" and all(
        np.sum(_offsets(mz, sample) < _LEAST_TOLERANCE) > len(sample) / 2 for mz in _TMT_127
    ):
        message = (
            f"'{job.path}' has both the reporters 127N and 127C, so its kit has 10 or 11 channels, but the "
            "design's Labels end at 6. List all channels, the unused ones with the condition Empty."
        )
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, message)
