"""Spectra through pyOpenMS, one at a time, from a file or from an MSExperiment."""

import logging
import math
from collections.abc import Callable

import pyopenms as oms

from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.io.activation import activation_of
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.indexed_mzml import checked_range
from openms_phosloc.io.openms import reading

log = logging.getLogger(__name__)

Visitor = Callable[[int, Header, Callable[[], Spectrum]], None]
"""Gets a spectrum's position in its file, its header, and a function that gives its peaks."""


def visit_spectra(source: str | oms.MSExperiment, name: str, visitor: Visitor) -> None:
    """Show the visitor every spectrum. Profile spectra that it asks for are centroided."""
    consumer = _Consumer(visitor)
    if isinstance(source, str):
        _stream(source, consumer)
    else:
        for spectrum in source:
            consumer.consumeSpectrum(spectrum)
    if consumer.centroided:
        log.warning(
            "'%s': %d profile spectra were centroided with PeakPickerHiRes.", name, consumer.centroided
        )


def _stream(path: str, consumer: "_Consumer") -> None:
    kind = format_of(path, SPECTRA, "in")
    with reading(path, kind):
        if kind == "mzML":
            oms.MzMLFile().transform(path, consumer, True, True)
        elif kind == "mzXML":
            oms.MzXMLFile().transform(path, consumer, True)
        else:
            experiment = oms.MSExperiment()
            oms.MascotGenericFile().load(path, experiment)
            for spectrum in experiment:
                consumer.consumeSpectrum(spectrum)


class _Consumer:
    """The interface through which OpenMS streams a file."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self._position = 0
        self.centroided = 0

    def consumeSpectrum(self, native: oms.MSSpectrum) -> None:
        header = header_of(native)
        self._visitor(self._position, header, lambda: self._peaks(header, native))
        self._position += 1

    def _peaks(self, header: Header, native: oms.MSSpectrum) -> Spectrum:
        spectrum = Spectrum.from_peaks(header, *native.get_peaks())
        if native.getType(True) != oms.SpectrumSettings.SpectrumType.PROFILE:
            return spectrum
        self.centroided += 1
        profile, picked = oms.MSSpectrum(native), oms.MSSpectrum()
        profile.sortByPosition()
        oms.PeakPickerHiRes().pick(profile, picked)
        return Spectrum.from_peaks(header, *picked.get_peaks())

    def consumeChromatogram(self, chromatogram: object) -> None:
        pass

    def setExpectedSize(self, spectra: int, chromatograms: int) -> None:
        pass

    def setExperimentalSettings(self, settings: object) -> None:
        pass


def header_of(native: oms.MSSpectrum) -> Header:
    precursors = native.getPrecursors()
    windows = native.getInstrumentSettings().getScanWindows()
    methods = [method.name for method in precursors[0].getActivationMethods()] if precursors else []
    return Header(
        native_id=native.getNativeID(),
        retention_time=native.getRT() if native.getRT() >= 0 else math.nan,
        # An MSSpectrum made by hand is level 1 unless told otherwise.
        ms_level=max(native.getMSLevel(), 2 if precursors else 1),
        activation=activation_of(methods),
        precursors=tuple(_precursor(precursor) for precursor in precursors),
        scan_range=checked_range(min(w.begin for w in windows), max(w.end for w in windows))
        if windows
        else None,
    )


def _precursor(native: oms.Precursor) -> Precursor:
    target = native.getMetaValue("isolation window target m/z") or native.getMZ()
    low, high = (
        target - native.getIsolationWindowLowerOffset(),
        target + native.getIsolationWindowUpperOffset(),
    )
    return Precursor(native.getMZ(), abs(native.getCharge()), (low, high) if low < high else (0.0, 0.0))
