"""Opens a run for measuring, with the survey scans that localizing passes over."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Ints
from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.io.openms import quiet, scratch_folder
from openms_phosloc.io.spectra.catalog import UNKNOWN_LEVEL
from openms_phosloc.io.spectra.reader import Spectra, find_spectra, needs_copy, read
from openms_phosloc.io.spectra.scanning import blocks_of


@contextmanager
def all_spectra(path: str) -> Iterator[Spectra]:
    with ExitStack() as stack:
        plain = Path(path).absolute()
        if needs_copy(path):
            plain = stack.enter_context(scratch_folder()) / plain.name.removesuffix(".gz")
            with plain.open("wb") as file:
                file.writelines(blocks_of(path))
        yield find_spectra(path, str(plain), None)


def ms_levels(spectra: Spectra) -> Ints:
    """By position."""
    levels = np.array(spectra.catalog.ms_levels, int)
    unknown = np.flatnonzero(levels == UNKNOWN_LEVEL)
    levels[unknown] = [header.ms_level for header in spectra.headers(unknown.tolist())]
    return levels


def survey_scans(spectra: Spectra, positions: Ints, warnings: set[str]) -> Iterator[oms.MSSpectrum]:
    """Centroided. One that is too large to be read is empty, and one without a time has a negative one."""
    for spectrum in read(map(spectra.handle, positions.tolist()), warnings):
        scan = oms.MSSpectrum()
        if isinstance(spectrum, Spectrum):
            scan.setRT(np.nan_to_num(spectrum.header.retention_time, nan=-1.0))
            # pyOpenMS refuses an array that is read-only.
            scan.set_peaks((spectrum.mz.copy(), spectrum.intensity.copy()))
        yield scan


@contextmanager
def muted() -> Iterator[None]:
    """As `quiet`, for algorithms whose remarks OpenMS would hold back and print when the process ends."""
    oms.LogConfigHandler.getInstance().setLogLevel("ERROR")
    with quiet():
        yield


def configure(algorithm: oms.DefaultParamHandler, **values: object) -> None:
    """Set parameters of one of OpenMS's algorithms."""
    parameters = algorithm.getParameters()
    for name, value in values.items():
        parameters[name] = value
    algorithm.setParameters(parameters)
