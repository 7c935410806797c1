"""The course of PhosLocStudy: check the inputs, localize each run, gather the sites, measure, and write."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import chain

from openms_phosloc.core.localization import Localizer
from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.openms import scratch_folder
from openms_phosloc.measure.confident_matches import ConfidentMatches
from openms_phosloc.measure.consensus_file import write_consensus
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study, distinct_paths
from openms_phosloc.pipeline.held_files import HeldFiles
from openms_phosloc.pipeline.kept_runs import KeptRun, keeping_runs
from openms_phosloc.pipeline.quantify import Quantifier, write_quantities
from openms_phosloc.pipeline.report import Report
from openms_phosloc.pipeline.study_design import StudyDesign
from openms_phosloc.pipeline.study_run import FinishedRun, RunJob
from openms_phosloc.quantities.tables import Rows, quantity_rows
from openms_phosloc.run.open_sources import sources_named
from openms_phosloc.run.searches import RunSearch, divide_searches
from openms_phosloc.run.workers import results_from_processes
from openms_phosloc.run_names import display_names
from openms_phosloc.topp.parameters import Parameter, Settings
from openms_phosloc.topp.progress import progress_shown_on

log = logging.getLogger(__name__)


def process_study(method: Localizer, parameters: Sequence[Parameter], settings: Settings) -> Rows:
    """Write the outputs that are named, and give the table. A localized run depends on `parameters`."""
    spectra = distinct_paths(settings["in"], "in")
    for path in spectra:
        format_of(path, SPECTRA, "in")
    design = StudyDesign(spectra, settings) if settings["design"] else None
    results = _Results(design, settings)
    with scratch_folder() as folder:
        paths = distinct_paths(settings["id"], "id")
        searches = divide_searches(paths, sources_named(spectra), folder, settings)
        if design:
            design.check_searches(searches)
        # A lone search has the threads to itself.
        own_settings = {**settings, "threads": settings["threads"] if len(searches) == 1 else 1}
        job = RunJob(method, parameters, own_settings, design, is_reported=results.report is not None)
        names = _names_of(searches)
        with keeping_runs(names, settings) as kept:
            for finished in _finished_runs(job, searches, kept, names, settings["threads"]):
                results.add(finished)
            return results.write()


def _names_of(searches: Sequence[RunSearch]) -> list[str]:
    """A run is called after its spectra, and several merged ones after their file."""
    return display_names([each.sources[0].name if len(each.sources) == 1 else each.name for each in searches])


def _finished_runs(
    job: RunJob,
    searches: Sequence[RunSearch],
    kept: Sequence[KeptRun | None],
    names: Sequence[str],
    threads: int,
) -> Iterator[FinishedRun]:
    """In the order of the searches. A damaged run fails the study, but only once the others are done."""
    log.info("The study has %d run(s).", len(searches))
    failures: list[tuple[str, PhosLocError]] = []
    with (
        # Of several runs, a line for each is progress enough.
        progress_shown_on(None) if len(searches) > 1 else nullcontext(),
        results_from_processes(job.finish, zip(searches, kept, strict=True), threads) as results,
    ):
        for number, (name, result) in enumerate(zip(names, results, strict=True), start=1):
            log.info("Run %d of %d, %s: %s", number, len(names), name, _outcome(result))
            if isinstance(result, PhosLocError):
                failures.append((name, result))
                continue
            if result.found_modifications:
                log.info("Modifications that its table leaves out: %s", result.found_modifications)
            for warning in dict.fromkeys(result.warnings):
                log.warning("%s: %s", name, warning)
            if not failures:
                yield result
    if failures:
        message = " ".join(f"The run '{name}' failed: {error}" for name, error in failures)
        raise PhosLocError(failures[0][1].exit_code, message)


def _outcome(result: FinishedRun | PhosLocError) -> str:
    if isinstance(result, PhosLocError):
        return f"failed. {result}"
    statuses = Counter(match.status for match in result.file.matches if match.is_confident)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    done = "kept from before" if result.is_reused else "done"
    return f"{done}. Its confident matches: {counts or 'none'}."


class _Results:
    """Takes the finished runs, and makes all outputs from one inference of the sites."""

    def __init__(self, design: StudyDesign | None, settings: Settings) -> None:
        self._design, self._settings = design, settings
        self._study = Study(settings)
        self.report = Report(settings) if settings["out_report"] or settings["out_pdf"] else None
        self._confident: dict[str, ConfidentMatches] = {}
        self._to_quantify = HeldFiles()

    def add(self, finished: FinishedRun) -> None:
        self._study.add(finished.file)
        if self.report and finished.spectrum_index:
            self.report.add(finished.file, finished.spectrum_index)
        if self._design:
            self._confident |= finished.confident
            if self._design.lists_any(finished.confident):
                self._to_quantify.add(finished.as_measured())

    def write(self) -> Rows:
        study, settings = self._study, self._settings
        # This comes before the measuring, since it may find that -database is the wrong one.
        study.summarize()
        with StagedOutputs() as outputs:
            if self._design:
                return self._write_with_intensities(outputs, self._design)
            if settings["out"]:
                outputs.write_text(settings["out"], study.table.to_tsv())
            if self.report:
                self.report.write(outputs, settings["out_report"], study)
        log.info("There is no -design, so the table has no intensities.")
        return chain([study.table.columns], study.table.rows)

    def _write_with_intensities(self, outputs: StagedOutputs, design: StudyDesign) -> Rows:
        study, settings = self._study, self._settings
        measured = design.measure(self._confident, settings["threads"])
        if path := settings["out_consensus"]:
            write_consensus(outputs.path_for(path), measured)
        quantifier = Quantifier(measured.consensus, settings, design.samples(measured.consensus))
        for file in self._to_quantify.taken():
            quantifier.add(file)
        quantities = quantifier.quantities(study)
        quantifier.summarize(quantities, is_own_measurement=True)
        write_quantities(outputs, quantities, study, settings)
        if self.report:
            self.report.write(outputs, settings["out_report"], study, quantities, measured.elution)
        return quantity_rows(quantities)
