"""Decodes spectra ahead of their scoring, into a temporary file that is much quicker to read.

While the main process loads identifications and fits its method, a worker has nothing else to do. It goes by
a quick look at the file of identifications, so it may miss spectra: those are read from their own file.
"""

import marshal
import re
from array import array
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.spectrum import Analyser, Header, Precursor, Spectrum
from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.spectra.reader import FileSpectra, SpectrumFile, read
from openms_phosloc.io.spectra.records import as_text
from openms_phosloc.io.spectra.scanning import blocks_of

_REFERENCE = re.compile(rb'spectrum(?:_reference|ID|NativeID)="([^"]*)"')
_GROUP_SPECTRA = 200
_MAX_BYTES = 1 << 28
_ACTIVATIONS = (None, *Activation)
_ANALYSERS = (None, *Analyser)


class DecodedCopy:
    """The files in a temporary folder by which the two processes share the work."""

    def __init__(self, folder: Path) -> None:
        self._records, self._places, self._stop = (folder / name for name in ("records", "places", "stop"))

    def write(self, spectra: FileSpectra, identifications: str) -> None:
        """Decode until told to stop. Whatever the user must be told of is left for the proper reading."""
        with suppress(PhosLocError, OSError), self._records.open("wb", buffering=0) as records:
            positions = _named_positions(spectra, identifications)
            with self._places.open("wb", buffering=0) as places:
                while (end := records.tell()) < _MAX_BYTES and not self._stop.exists():
                    group, warnings = list(islice(positions, _GROUP_SPECTRA)), set[str]()
                    packed, written = [], array("q")
                    for position, spectrum in zip(
                        group, read(map(spectra.handle, group), warnings), strict=True
                    ):
                        if isinstance(spectrum, Spectrum):
                            packed.append(_packed(spectrum))
                            written.extend((position, end, end := end + len(packed[-1])))
                    if not group or warnings:
                        return
                    # A place is made known only when its record can be read.
                    records.write(b"".join(packed))
                    if records.tell() != end:
                        return
                    places.write(written)

    def finish(self, spectra: FileSpectra) -> None:
        """Stop the writing, and let `spectra` hand out what has been decoded by now."""
        with suppress(OSError):
            self._stop.touch()
            data = self._places.read_bytes()
            places = np.frombuffer(data, np.int64, len(data) // 24 * 3).reshape(-1, 3).tolist()
            file = SpectrumFile(spectra.name, str(self._records), _Decoder())
            spectra.shortcuts = {position: (file, position, start, end) for position, start, end in places}


def _named_positions(spectra: FileSpectra, identifications: str) -> Iterator[int]:
    names = {as_text(name) for block in blocks_of(identifications) for name in _REFERENCE.findall(block)}
    for position, native_id in enumerate(spectra.catalog.native_ids()):
        if native_id in names and spectra.catalog.ms_levels[position] != 1:
            yield position


def _packed(spectrum: Spectrum) -> bytes:
    name, time, level, activation, precursors, scan_range, analyser = spectrum.header
    header = name, time, level, _ACTIVATIONS.index(activation), list(map(tuple, precursors)), scan_range
    peaks = spectrum.mz.tobytes(), spectrum.intensity.tobytes(), spectrum.invalid_peaks
    return marshal.dumps((*header, _ANALYSERS.index(analyser), *peaks))


class _Decoder:
    format_name = "a temporary copy"

    def has_header(self, text: bytes) -> bool:
        return False

    def has_record(self, text: bytes) -> bool:
        return False

    def header(self, text: bytes, position: int) -> Header:
        return self.record(text, position).header

    def record(self, text: bytes, position: int) -> Spectrum:
        name, time, level, activation, ions, scan_range, analyser, mz, intensity, invalid = marshal.loads(
            text
        )
        precursors = tuple(map(Precursor._make, ions))
        return Spectrum(
            Header(name, time, level, _ACTIVATIONS[activation], precursors, scan_range, _ANALYSERS[analyser]),
            np.frombuffer(mz, np.float64),
            np.frombuffer(intensity, np.float32),
            invalid,
        )
