"""The course of PhosLocReport, and the report of a study that another tool holds in memory."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.consensus import read_consensus
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.measure.elution import Elution
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study, distinct_paths, q_value_warnings
from openms_phosloc.pipeline.held_files import HeldFiles
from openms_phosloc.pipeline.quantify import Quantifier
from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.report.contents import Contents
from openms_phosloc.report.html import render_page
from openms_phosloc.report.packing import pack, pack_spectra
from openms_phosloc.report.runs import flag_runs
from openms_phosloc.report.site_quantities import IsomerElution, SiteQuantities
from openms_phosloc.report.site_rows import sites_for_page
from openms_phosloc.report.spectra.annotator import AnnotationJob, FileAnnotator
from openms_phosloc.report.spectra.index import SpectrumIndex
from openms_phosloc.run.open_sources import sources_named
from openms_phosloc.run.paired_run import open_run
from openms_phosloc.run.source_files import sources_of
from openms_phosloc.run.workers import Workers
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

_SPECTRA_PER_PROCESS = 1500
"""Fewer are annotated before a worker has started."""


def report_files(settings: Settings) -> None:
    for path in settings["in"]:
        format_of(path, SPECTRA, "in")
    if settings["design"] and not settings["quantities"]:
        message = "-design names the samples of -quantities, so give that consensusXML file too."
        raise PhosLocError(ExitCode.MISSING_PARAMETER, message)
    study, report = Study(settings), Report(settings)
    quantifier = (
        Quantifier(read_consensus(settings["quantities"]), settings) if settings["quantities"] else None
    )
    for file, index in _indexed_files(study, settings):
        report.add(file, index)
        if quantifier:
            quantifier.add(file)
    quantities = quantifier.quantities(study) if quantifier else None
    with StagedOutputs() as outputs:
        report.write(outputs, settings["out"], study, quantities)
    if quantifier and quantities:
        quantifier.summarize(quantities)


def _indexed_files(study: Study, settings: Settings) -> Iterator[tuple[LocalizedFile, SpectrumIndex]]:
    """Add each file of -id to the study, and find its spectra in those of -in."""
    paths, given = distinct_paths(settings["id"], "id"), sources_named(settings["in"])
    unused = dict.fromkeys(given)
    for path in paths:
        identifications, file = study.load(path, "id")
        study.add(file)
        sources = given if len(paths) == 1 else _own_sources(identifications, given)
        for source in sources if identifications.hits or len(paths) == 1 else ():
            unused.pop(source, None)
        reading = settings_for_reading(settings, file.localizer)
        with _without_warnings_of_confidence(), open_run(reading, sources, identifications) as run:
            index = SpectrumIndex.of(run)
        del identifications, run
        yield file, index
    for source in unused:
        log.warning("No identification of -id belongs to '%s'.", source.name)


@contextmanager
def _without_warnings_of_confidence() -> Iterator[None]:
    """A run marks its confident hits again, and the study has warned of them already."""
    logger = logging.getLogger("openms_phosloc.io.identifications")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _own_sources(identifications: Identifications, sources: list[Source]) -> list[Source]:
    return sources_of(identifications, sources) if identifications.hits else sources[:1]


def settings_for_reading(settings: Settings, localizer: str) -> Settings:
    """To open a localized run with the tolerances of its localizer."""
    return {**settings, "threads": 1, "tolerances_of": localizer}


class Report:
    """Takes a study's files as they are gathered. It reads max_spectra, select, out_pdf and threads."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._files = HeldFiles()
        self._indices: list[SpectrumIndex] = []
        self._names: list[str] = []
        self._runs_by_source: dict[str, int] = {}

    def add(self, file: LocalizedFile, index: SpectrumIndex) -> None:
        """The file must have been added to the study."""
        self._files.add(file)
        self._indices.append(index)
        self._names.append(Path(file.name).name)
        self._runs_by_source |= {index.source_name(match): match.run for match in file.matches}

    def write(
        self,
        outputs: StagedOutputs,
        path: str,
        study: Study,
        quantities: Quantities | None = None,
        elution: Elution | None = None,
    ) -> None:
        """The page, unless `path` is empty, and -out_pdf. Call it once."""
        settings = self._settings
        contents = Contents(study.collector, study.collected, settings["max_spectra"], settings["select"])
        with Workers(settings["threads"]) as workers, closing(self._jobs(contents, bool(path))) as jobs:
            workers.start(min(contents.total, settings["max_spectra"]) // _SPECTRA_PER_PROCESS if path else 0)
            blocks = list(workers.map(pack_spectra, jobs))
        if path:
            outputs.write_text(path, self._page(study, contents, blocks, quantities, elution or {}))
        if settings["out_pdf"]:
            _write_pdf(outputs.path_for(settings["out_pdf"]), contents, study)

    def _jobs(self, contents: Contents, has_page: bool) -> Generator[tuple[AnnotationJob], None, None]:
        """Goes through the files, and yields the spectra of the page as it comes to them."""
        with progress_bar(len(self._indices), "Annotating the spectra of each file") as bar:
            for file, index in zip(self._files.taken(), self._indices, strict=True):
                with index.opened() as read:
                    annotator = FileAnnotator(file, read, index.modification)
                    if has_page:
                        yield from zip(contents.add_to_page(file, annotator))
                    if self._settings["out_pdf"]:
                        contents.add_to_pdf(file, annotator)
                bar.update()

    def _page(
        self,
        study: Study,
        contents: Contents,
        spectra: list[str],
        quantities: Quantities | None,
        elution: Elution,
    ) -> str:
        collector, sites, modification = study.collector, study.collected.sites, study.modification or PHOSPHO
        flag_runs(contents.overview.runs)
        measured, blocks = None, {"spectra": spectra}
        if quantities:
            measured = SiteQuantities(quantities)
            isomers = IsomerElution(
                elution, quantities, self._runs_by_source, contents.run_names, contents.names
            )
            blocks["quantities"] = list(measured.blocks(isomers))
        _summarize(contents, measured, len(sites), bool(self._settings["select"]))
        sources = dict.fromkeys(source.name for index in self._indices for source in index.sources)
        return render_page(
            overview=contents.overview.figures(sites, collector.evidence.scale, modification),
            names=self._names,
            sources=[Path(name).name for name in sources],
            localizer=collector.localizer,
            modification=modification,
            scale=collector.evidence.scale,
            q_value_warnings=list(q_value_warnings(collector, study.collected)),
            select=self._settings["select"],
            counts={
                "total": contents.total,
                "listed": len(contents.matches),
                "shown": contents.shown,
                "left_out": contents.total - contents.tried,
            },
            measured=measured,
            matches=pack(contents.matches.for_page(collector.localizer)),
            sites=pack(sites_for_page(study.table, sites, contents.names)),
            quantities=pack(measured and measured.for_page()),
            blocks=blocks,
        )


def _write_pdf(path: Path, contents: Contents, study: Study) -> None:
    # Its fonts and its backend take a while to import.
    from openms_phosloc.report.spectra.pdf import write_pdf

    write_pdf(path, contents.site_plots(), contents.pdf_pages)
    accepted = sum(site.is_accepted for site in study.collected.sites)
    log.info("The PDF holds the best spectra of %d accepted sites.", contents.pdf_pages)
    if missing := accepted - contents.pdf_pages:
        log.warning("The PDF lacks %d accepted sites, whose best spectra are not in -in.", missing)


def _summarize(contents: Contents, measured: SiteQuantities | None, sites: int, is_searched: bool) -> None:
    runs = contents.overview.runs
    for run in runs if len(runs) > 1 else ():
        if run.flags:
            log.warning("The run '%s' stands out: %s.", run.name, ", ".join(run.flags.values()))
    for sample in measured.overview.samples if measured else ():
        if sample.flags:
            log.warning(
                "The sample '%s' stands out: it %s.", sample.name, ", and ".join(sample.flags.values())
            )
    log.info(
        "The report lists %d sites and %d matches, and holds the spectra of %d.",
        *(sites, len(contents.matches), contents.shown),
    )
    if is_searched and not contents.wanted:
        log.warning("No match fits -select.")
    elif contents.tried < contents.wanted:
        log.info("-max_spectra left %d out; -select chooses others.", contents.wanted - contents.tried)
