"""Estimates the precursors of a batch of spectra. This is all that PhosLocPrecursor's workers run."""

from collections.abc import Sequence

from openms_phosloc.core.spectrum import Spectrum, checked
from openms_phosloc.io.spectra.indexed_mzml import IndexedMzML, Place
from openms_phosloc.methods.inspect.fragment_offset import without_offset
from openms_phosloc.methods.inspect.precursor import Estimate, built_in_model, is_covered

Results = list[tuple[int, Estimate | None]]
"""By position in the file, for fragment spectra. One that the method does not cover has no estimate."""


def estimate_spectra(
    spectra: Sequence[tuple[int, Spectrum]], max_shift: float, charges: str, fragment_offset: float
) -> Results:
    covered = without_offset([spectrum for _, spectrum in spectra if is_covered(spectrum)], fragment_offset)
    found = iter(built_in_model().estimates(covered, max_shift, charges) if covered else ())
    return [
        (position, next(found) if is_covered(spectrum) else None)
        for position, spectrum in spectra
        if spectrum.header.ms_level > 1
    ]


def estimate_places(
    path: str, places: Sequence[tuple[int, Place]], max_shift: float, charges: str, fragment_offset: float
) -> Results:
    """May raise `UnsupportedMzML`."""
    with IndexedMzML(path) as reader:
        spectra = checked([reader.unchecked_spectrum(place) for _, place in places])
    positions = (position for position, _ in places)
    return estimate_spectra(list(zip(positions, spectra, strict=True)), max_shift, charges, fragment_offset)
