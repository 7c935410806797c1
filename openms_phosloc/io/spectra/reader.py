"""Every spectrum of a file or of an MSExperiment, one at a time."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Generator
from types import SimpleNamespace

import pyopenms as oms

from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.openms import reading
from openms_phosloc.io.spectra.activation import activation_of
from openms_phosloc.io.spectra.indexed_mzml import checked_range
from openms_phosloc.io.spectra.mgf import read_mgf
from openms_phosloc.io.spectra.profile import centroided, has_close_points, looks_unpicked
from openms_phosloc.io.xml_files import plain_xml

log = logging.getLogger(__name__)

_Type = oms.SpectrumSettings.SpectrumType

Visitor = Callable[[int, Header, Callable[[], Spectrum]], None]
"""Gets a spectrum's position in its file, its header, and a function that gives its peaks."""


def visit_spectra(source: str | oms.MSExperiment, name: str, visitor: Visitor) -> None:
    """Show the visitor every spectrum. Profile spectra that it asks for are centroided."""
    consumer = _Consumer(visitor)
    if not isinstance(source, str):
        for spectrum in source:
            consumer.consume(spectrum)
    elif (kind := format_of(source, SPECTRA, "in")) == "MGF":
        for record in read_mgf(source):
            consumer.show(record.header, record.spectrum, _Type.UNKNOWN)
    else:
        _stream(source, kind, consumer)
    for label, count in consumer.centroided.items():
        what = (
            "are profile data" if label == _Type.PROFILE else "look like profile data, though not so labelled"
        )
        log.warning(
            "%d spectra in '%s' %s. They were centroided with PeakPickerHiRes; the instrument vendor's "
            "peak picking is usually better.",
            *(count, name, what),
        )


def _stream(path: str, kind: str, consumer: "_Consumer") -> None:
    """OpenMS reports whatever its callback raises as a parse error, so that is kept and raised again."""
    raised: list[BaseException] = []

    # Ctrl-C strikes on entering a function, before any `try`. A generator is resumed within its `try`.
    def receiver() -> Generator[None, oms.MSSpectrum, None]:
        try:
            while True:
                consumer.consume((yield))
        except BaseException as error:
            raised.append(error)
            raise

    next(receiving := receiver())
    # The other callbacks have nothing to do, and as built-ins cannot be interrupted.
    callbacks = SimpleNamespace(
        consumeSpectrum=receiving.send,
        consumeChromatogram=id,
        setExpectedSize=max,
        setExperimentalSettings=id,
    )
    try:
        with plain_xml(path, is_large=True) as name, reading(path, kind):
            if kind == "mzML":
                oms.MzMLFile().transform(name, callbacks, True, True)
            else:
                oms.MzXMLFile().transform(name, callbacks, True)
    except PhosLocError:
        if raised:
            raise raised[0] from None
        raise


class _Consumer:
    """Numbers the spectra for the visitor, and counts those that were centroided, by their label."""

    def __init__(self, visitor: Visitor) -> None:
        self._visitor = visitor
        self._position = 0
        self.centroided: Counter[object] = Counter()

    def show(self, header: Header, peaks: Callable[[], Spectrum], label: object) -> None:
        self._visitor(self._position, header, lambda: self._picked(peaks(), label))
        self._position += 1

    def _picked(self, spectrum: Spectrum, label: object) -> Spectrum:
        is_labelled = label == _Type.PROFILE
        if not looks_unpicked(spectrum) and not (is_labelled and has_close_points(spectrum)):
            return spectrum
        self.centroided[_Type.PROFILE if is_labelled else _Type.UNKNOWN] += 1
        return centroided(spectrum)

    def consume(self, native: oms.MSSpectrum) -> None:
        header = header_of(native)
        self.show(header, lambda: Spectrum.from_peaks(header, *native.get_peaks()), native.getType(False))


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
