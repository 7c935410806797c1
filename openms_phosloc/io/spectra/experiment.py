"""Spectra that pyOpenMS holds or decodes. Worker processes import this only for an unusual file."""

import math
from collections.abc import Iterable, Iterator

import pyopenms as oms

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.spectrum import Analyser, Header, Precursor
from openms_phosloc.io.spectra.catalog import Catalog
from openms_phosloc.io.spectra.records import NO_WINDOW, InMemory, Record, checked_range
from openms_phosloc.io.spectra.vocabulary import ANALYSERS, activation_of, analyser_in_filter, last_analyser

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
        precursors = sorted(native.getPrecursors(), key=_stage, reverse=True)
        windows = native.getInstrumentSettings().getScanWindows()
        methods = [method.name for method in precursors[0].getActivationMethods()] if precursors else []
        if precursors and precursors[0].metaValueExists(_EAD):
            methods.append("EAD")
        return Header(
            native_id=native.getNativeID(),
            retention_time=native.getRT() if native.getRT() >= 0 else math.nan,
            ms_level=_ms_level(native),
            activation=activation_of(methods),
            precursors=tuple(_precursor(precursor) for precursor in precursors),
            scan_range=checked_range(min(w.begin for w in windows), max(w.end for w in windows))
            if windows
            else None,
            analyser=analyser_in_filter(str(native.getMetaValue("filter string")))
            or self._configured(native),
        )

    def _configured(self, native: oms.MSSpectrum) -> Analyser | None:
        scans = native.getAcquisitionInfo()
        name = scans[0].getMetaValue("instrument_configuration_ref") if scans.size() else None
        return self._analysers.get(name, self._default_analyser)


def _ms_level(native: oms.MSSpectrum) -> int:
    # An MSSpectrum made by hand is level 1 unless told otherwise.
    return max(native.getMSLevel(), 2 if native.getPrecursors() else 1)


def _stage(precursor: oms.Precursor) -> str:
    return str(precursor.getMetaValue("ms level") or "")


def _precursor(native: oms.Precursor) -> Precursor:
    target = native.getMetaValue("isolation window target m/z") or native.getMZ()
    low, high = (
        target - native.getIsolationWindowLowerOffset(),
        target + native.getIsolationWindowUpperOffset(),
    )
    window, spectrum = (low, high) if low < high else NO_WINDOW, native.getMetaValue("spectrum_ref")
    return Precursor(native.getMZ(), abs(native.getCharge()), window, str(spectrum or ""))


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
