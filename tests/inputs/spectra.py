"""Reads and pairs spectra as the tools do, without identifications."""

import os
from contextlib import contextmanager

from openms_phosloc.io.spectra.pairing import pair
from openms_phosloc.io.spectra.reader import read
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.run.open_sources import open_sources


@contextmanager
def spectra_of(source):
    """Of a path or an MSExperiment."""
    content = str(source) if isinstance(source, os.PathLike) else source
    with open_sources([Source(str(source), content)]) as opening:
        yield opening.wait()[0]


def fragment_spectra(source):
    with spectra_of(source) as spectra:
        positions = [position for position, level in enumerate(spectra.catalog.ms_levels) if level != 1]
        return list(read(map(spectra.handle, positions), set()))


def paired(source, queries):
    with spectra_of(source) as spectra:
        return pair(spectra, queries)
