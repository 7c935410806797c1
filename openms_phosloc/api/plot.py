"""The API's `plot_spectrum`."""

from numbers import Integral
from typing import Any

from matplotlib.figure import Figure

from openms_phosloc.api.arguments import File, Spectra, checked_inputs, is_whole_number, refusal
from openms_phosloc.core.scales import SCALES
from openms_phosloc.core.status import Status
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.files import Loaded
from openms_phosloc.io.identifications.hits import Hit
from openms_phosloc.io.identifications.origins import query_of
from openms_phosloc.io.results.reader import Placements
from openms_phosloc.io.spectra.native_ids import scan_number
from openms_phosloc.pipeline.report import open_localized
from openms_phosloc.report.annotation import Subject, annotate
from openms_phosloc.report.figure import draw_spectrum
from openms_phosloc.run.paired_run import Run
from openms_phosloc.tools.shared import FRAGMENTS, IDENTIFICATIONS, SPECTRA
from openms_phosloc.tools.sites import LOCALIZER

_PARAMETERS = (SPECTRA, IDENTIFICATIONS, LOCALIZER, *FRAGMENTS)


def plot_spectrum(
    spectra: Spectra,
    identifications: File | Loaded,
    spectrum: str | int,
    *,
    force: bool = False,
    **options: Any,
) -> Figure:
    """Draw the first hit of one spectrum, as PhosLocReport does.

    Parameters
    ----------
    spectra
        A file or an MSExperiment. If merged runs share a spectrum reference, give that of one run.
    identifications
        Localized identifications: a file, or the pair (proteins, peptides) that pyOpenMS loads.
    spectrum
        The identification's spectrum reference, or its scan number.
    force
        Go on even if the spectra seem to belong to another run, or the tolerance seems to be in ppm.
    **options
        PhosLocReport's ``localizer``, ``fragment_mass_tolerance``, ``fragment_mass_unit`` and ``activation``.

    Raises
    ------
    PhosLocError
        For a bad option or bad input, and if that spectrum has no identification or cannot be read.
    """
    if not isinstance(spectrum, str) and not is_whole_number(spectrum):
        raise refusal("spectrum", "a spectrum reference or a scan number", spectrum)
    settings, sources, loaded = checked_inputs(_PARAMETERS, spectra, identifications, options, force)
    with open_localized(settings, sources, loaded) as (run, found):
        hit = _first_hit(run, spectrum)
        placed = Placements(run.identifications, found.localizer).of(hit)
        (plot,) = annotate(run, [Subject(hit, placed)], SCALES[found.localizer])
    if isinstance(plot, Status):
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"The spectrum {spectrum!r} cannot be drawn: {plot}.")
    return draw_spectrum(plot)


def _first_hit(run: Run, spectrum: str | int) -> Hit:
    name = run.identifications.name
    read = scan_number if isinstance(spectrum, Integral) else str
    entries = [entry for entry in run.identifications.entries if entry.hits]
    hits = [entry.hits[0] for entry in entries if read(query_of(entry).reference) == spectrum]
    if not hits:
        message = f"'{name}' has no hit for the spectrum {spectrum!r}; give its reference or its scan number."
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    given = [hit for hit in hits if run.spectrum_key(hit)[0] is not None] or hits
    if len({run.spectrum_key(hit)[0] for hit in given}) > 1:
        message = f"Several runs in '{name}' have a spectrum {spectrum!r}. Give the spectra of one run only."
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    return given[0]
