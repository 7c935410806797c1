"""The API's `plot_spectrum`."""

from functools import partial
from numbers import Integral
from typing import Any

from matplotlib.figure import Figure

from openms_phosloc.api.arguments import File, Spectra, checked_inputs, is_whole_number, refusal
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.status import Status
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.fasta import read_fasta
from openms_phosloc.io.identifications.files import Loaded, load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.localized_files import localized_file
from openms_phosloc.io.results.reader import localizers_used
from openms_phosloc.io.results.records import LocalizedFile, LocalizedMatch
from openms_phosloc.io.spectra.native_ids import scan_number
from openms_phosloc.pipeline.report import settings_for_reading
from openms_phosloc.report.site_rows import SiteNames
from openms_phosloc.report.spectra.annotation import Subject
from openms_phosloc.report.spectra.annotator import FileAnnotator
from openms_phosloc.report.spectra.figure import draw_spectrum
from openms_phosloc.report.spectra.index import SpectrumIndex
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.sites.collection import SiteCollector
from openms_phosloc.tools.shared import FRAGMENTS, IDENTIFICATIONS, SPECTRA
from openms_phosloc.tools.sites import DATABASE, LOCALIZER

_PARAMETERS = (SPECTRA, IDENTIFICATIONS, DATABASE, LOCALIZER, *FRAGMENTS)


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
        PhosLocReport's ``database``, ``localizer``, ``fragment_mass_tolerance``, ``fragment_mass_unit`` and
        ``activation``. The database gives the gene's name and the site's position.

    Raises
    ------
    PhosLocError
        For a bad option or bad input, and if that spectrum has no identification or cannot be read.
    """
    if not isinstance(spectrum, str) and not is_whole_number(spectrum):
        raise refusal("spectrum", "a spectrum reference or a scan number", spectrum)
    settings, sources, loaded = checked_inputs(_PARAMETERS, spectra, identifications, options, force)
    name = "the identifications" if loaded else settings["id"]
    loaded = loaded or load_identifications(name)
    used = localizers_used(loaded, name, settings["localizer"])
    parsed = Identifications(loaded, used.modification or PHOSPHO, name)
    with open_run(settings_for_reading(settings, used.localizer), sources, parsed) as run:
        file, index = localized_file(parsed, used, run.confidence), SpectrumIndex.of(run)
        subject = _subject(file, _first_hit(file, index, spectrum), settings["database"])
        annotator = FileAnnotator(file, partial(index.read, sources=run.sources), run.modification)
        (plot,) = annotator.annotated([subject])
    if isinstance(plot, Status):
        raise PhosLocError(ExitCode.INCOMPATIBLE_INPUT, f"The spectrum {spectrum!r} cannot be drawn: {plot}.")
    return draw_spectrum(plot)


def _first_hit(file: LocalizedFile, index: SpectrumIndex, spectrum: str | int) -> LocalizedMatch:
    read = scan_number if isinstance(spectrum, Integral) else str
    hits = [match for match in file.matches if read(match.query.reference) == spectrum]
    if not hits:
        message = (
            f"'{file.name}' has no hit for the spectrum {spectrum!r}; give its reference or its scan number."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    given = [hit for hit in hits if index.source_name(hit)] or hits
    if len(set(map(index.source_name, given))) > 1:
        message = (
            f"Several runs in '{file.name}' have a spectrum {spectrum!r}. Give the spectra of one run only."
        )
        raise PhosLocError(ExitCode.BAD_PARAMETER, message)
    return given[0]


def _subject(file: LocalizedFile, match: LocalizedMatch, database: str) -> Subject:
    """With the run, the protein and the site named as in the file's site table."""
    collector = SiteCollector(file.localizer, read_fasta(database) if database else {})
    collector.add(file)
    names = SiteNames(collector.conclude(), collector.proteome.proteins)
    return Subject(match, collector.run_names()[match.run], names.of_match(match, with_accession=True))
