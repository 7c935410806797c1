"""Spectra that pyOpenMS holds or decodes. Worker processes import this only for an unusual file."""

from collections.abc import Iterable, Iterator

import pyopenms as oms

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.spectrum import Analyser, Header
from openms_phosloc.io.spectra.catalog import Catalog
from openms_phosloc.io.spectra.headers import StatedPrecursor, header_of
from openms_phosloc.io.spectra.records import InMemory, Record
from openms_phosloc.io.spectra.vocabulary import ANALYSERS, FILTER_STRING, PARENT_LEVEL, last_analyser

_EAD = "electron activated dissociation"


class ExperimentSpectra:
    """The `Spectra` of an MSExperiment."""

    def __init__(self, name: str, experiment: oms.MSExperiment) -> None:
        self.name, self._experiment = name, experiment
        instruments = experiment.getInstrumentConfigurations()
        self._analysers = {key: _analyser_of(instrument) for key, instrument in instruments.items()}
        self._default_analyser = _analyser_of(experiment.getInstrument())
        self.catalog = Catalog()
        for position, spectrum in enumerate(experiment):
            self.catalog.add(spectrum.getNativeID(), min(_ms_level(spectrum), 255), position)
        self.catalog.close(len(self.catalog))

    def headers(self, positions: Iterable[int]) -> Iterator[Header]:
        return (self._header(self._experiment[position]) for position in positions)

    def handle(self, position: int) -> InMemory:
        native = self._experiment[position]
        is_profile = native.getType(False) == oms.SpectrumSettings.SpectrumType.PROFILE
        mz, intensity = native.get_peaks()
        return InMemory(self.name, Record(self._header(native), mz, intensity, is_profile))

    def _header(self, native: oms.MSSpectrum) -> Header:
        return header_of(
            native.getNativeID(),
            native.getRT(),
            _ms_level(native),
            [_precursor(each) for each in native.getPrecursors()],
            [(each.begin, each.end) for each in native.getInstrumentSettings().getScanWindows()],
            _filter_string(native),
            self._configured(native),
        )

    def _configured(self, native: oms.MSSpectrum) -> Analyser | None:
        scans = native.getAcquisitionInfo()
        name = scans[0].getMetaValue("instrument_configuration_ref") if scans.size() else None
        return self._analysers.get(name, self._default_analyser)


def _ms_level(native: oms.MSSpectrum) -> int:
    # An MSSpectrum made by hand is level 1 unless told otherwise.
    return max(native.getMSLevel(), 2 if native.getPrecursors() else 1)


def _filter_string(native: oms.MSSpectrum) -> str:
    scans = native.getAcquisitionInfo()
    holders = [native, *(scans[number] for number in range(scans.size()))]
    return str(next(filter(None, (each.getMetaValue(FILTER_STRING) for each in holders)), ""))


def _precursor(native: oms.Precursor) -> StatedPrecursor:
    methods = [method.name for method in native.getActivationMethods()]
    return StatedPrecursor(
        native.getMZ(),
        native.getCharge(),
        native.getMetaValue("isolation window target m/z") or 0.0,
        native.getIsolationWindowLowerOffset(),
        native.getIsolationWindowUpperOffset(),
        [*methods, "EAD"] if native.metaValueExists(_EAD) else methods,
        str(native.getMetaValue("spectrum_ref") or ""),
        str(native.getMetaValue(PARENT_LEVEL) or ""),
    )


def _analyser_of(instrument: oms.Instrument) -> Analyser | None:
    analysers = sorted(instrument.getMassAnalyzers(), key=oms.MassAnalyzer.getOrder)
    return last_analyser(
        [
            ANALYSERS.get(each.getMetaValue("mass analyzer accession"), each.getType().name)
            for each in analysers
        ]
    )


def decode_arrays(length: int, *arrays: tuple[str, Iterable[str]]) -> tuple[Floats, Floats]:
    """Decode mzML's m/z and intensity arrays in numpress or zstd. Each is base64 text and its accessions."""
    text = f'<spectrum id="" defaultArrayLength="{length}"><binaryDataArrayList>'
    for (data, accessions), name in zip(arrays, ("m/z array", "intensity array"), strict=True):
        terms = "".join(f'<cvParam accession="{accession}" name="{name}"/>' for accession in accessions)
        text += f"<binaryDataArray>{terms}<binary>{data}</binary></binaryDataArray>"
    spectrum = oms.MSSpectrum()
    try:
        oms.MzMLSpectrumDecoder().domParseSpectrum(text + "</binaryDataArrayList></spectrum>", spectrum)
    except (RuntimeError, IndexError) as error:
        raise ValueError(f"has damaged peaks (OpenMS says: {error})") from None
    return spectrum.get_peaks()
