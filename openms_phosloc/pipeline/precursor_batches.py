"""Estimates the precursors of a batch of spectra. This is all that PhosLocPrecursor's workers run."""

from collections.abc import Sequence

from openms_phosloc.core.spectrum import Spectrum
from openms_phosloc.io.spectra.reader import Handle, read
from openms_phosloc.methods.inspect.fragment_offset import without_offset
from openms_phosloc.methods.inspect.precursor import PrecursorEstimate, built_in_model, is_covered

Results = list[tuple[int, PrecursorEstimate | None]]
"""By position in the file, for fragment spectra. One that the method does not cover has no estimate."""

_BATCH_PEAKS = 300_000


def estimate_handles(
    positions: Sequence[int],
    handles: Sequence[Handle],
    max_shift: float,
    charges: str,
    fragment_offset: float,
) -> tuple[Results, set[str]]:
    """The results, and the reader's warnings."""
    estimates: dict[int, PrecursorEstimate | None] = {}
    warnings: set[str] = set()
    covered: dict[int, Spectrum] = {}
    peaks = 0
    for position, spectrum in zip(positions, read(handles, warnings), strict=True):
        if not isinstance(spectrum, Spectrum) or spectrum.header.ms_level > 1:
            estimates[position] = None
        if isinstance(spectrum, Spectrum) and is_covered(spectrum):
            covered[position] = spectrum
            peaks += len(spectrum.mz)
        if covered and (peaks > _BATCH_PEAKS or position == positions[-1]):
            shifted = without_offset(list(covered.values()), fragment_offset)
            estimates.update(
                zip(covered, built_in_model().estimates(shifted, max_shift, charges), strict=True)
            )
            covered, peaks = {}, 0
    return list(estimates.items()), warnings
