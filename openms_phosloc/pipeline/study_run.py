"""One run's part of PhosLocStudy: localize it, and take all that the later steps need while it is open."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from openms_phosloc.core.localization import Localizer
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.identifications.confidence import DEFAULT_FDR, mark_for_sites
from openms_phosloc.io.identifications.files import load_for_localizing
from openms_phosloc.io.identifications.tables.results import found_modifications
from openms_phosloc.io.results.localized_files import load_localized, localized_file
from openms_phosloc.io.results.reader import LocalizersUsed
from openms_phosloc.io.results.records import LocalizedFile, LocalizedMatch
from openms_phosloc.measure.confident_matches import ConfidentMatches, confident_matches_of
from openms_phosloc.pipeline.kept_runs import KeptRun, origin_of
from openms_phosloc.pipeline.localize import localize_run
from openms_phosloc.pipeline.report import settings_for_reading
from openms_phosloc.pipeline.study_design import StudyDesign
from openms_phosloc.report.spectra.index import SpectrumIndex
from openms_phosloc.run.paired_run import Run, open_run
from openms_phosloc.run.searches import RunSearch
from openms_phosloc.topp.parameters import Parameter, Settings

log = logging.getLogger(__name__)

_DAMAGED = (ExitCode.INPUT_UNREADABLE, ExitCode.INPUT_CORRUPT, ExitCode.INPUT_EMPTY, ExitCode.PARSE_ERROR)
"""Faults of one run's files. Any other would recur in the next run, and stops the study at once."""


class FinishedRun(NamedTuple):
    """One search. That is several runs if its file was merged."""

    file: LocalizedFile
    spectra_files: dict[int, str]
    """The file of -in for each run of `file` that has one."""
    confident: dict[str, ConfidentMatches]
    """By file of -in; none without a design."""
    spectrum_index: SpectrumIndex | None
    """None unless there is to be a report."""
    found_modifications: str
    """Those that its table left out, in words."""
    is_reused: bool = False
    warnings: Sequence[str] = ()

    def as_measured(self) -> LocalizedFile:
        """The file with each run named as in -in, which may differ from what the search recorded."""
        file, paths = self.file, self.spectra_files
        return replace(
            file,
            runs=[run._replace(spectra=paths.get(number, "")) for number, run in enumerate(file.runs)],
            matches=[match for match in file.matches if match.run - file.first_run in paths],
            searched_paths=list(self.confident),
        )


class RunJob(NamedTuple):
    """What is the same for all runs. It is sent to the worker processes, and so is its result."""

    method: Localizer
    parameters: Sequence[Parameter]
    """Those that a localized run depends on."""
    settings: Settings
    design: StudyDesign | None
    is_reported: bool

    def finish(self, search: RunSearch, kept: KeptRun | None) -> FinishedRun | PhosLocError:
        """The error of a damaged run is returned, so that the other runs go on."""
        try:
            with _held_warnings() as warnings:
                return self._finish(search, kept, warnings)
        except PhosLocError as error:
            if error.exit_code not in _DAMAGED:
                raise
            return error

    def _finish(self, search: RunSearch, kept: KeptRun | None, warnings: list[str]) -> FinishedRun:
        if (localizer := self.settings["localized_by"]) != "none":
            if search.path != search.name:
                message = f"'{search.name}' is a search engine's table, so leave out -localized_by."
                raise PhosLocError(ExitCode.BAD_PARAMETER, message)
            return self._read(search, search.path, localizer)._replace(warnings=warnings)
        # As in PhosLoc itself, what is learnt from a run does not depend on -max_fdr.
        settings = {**self.settings, **search.settings, "max_fdr": DEFAULT_FDR}
        origin = origin_of(self.parameters, settings) if kept else {}
        if kept and (earlier := kept.warnings_if_current(origin)) is not None:
            finished = self._read(search, str(kept.identifications), self.method.name)
            return finished._replace(is_reused=True, warnings=earlier)
        with open_run(settings, search.sources, load=partial(load_for_localizing, out=".idXML")) as run:
            self._check_labels(run)
            name = localize_run(run, self.method, settings | {"main_score": "identification"}).name
            finished = self._results(run, LocalizersUsed([name], name, run.modification))
        if kept:
            kept.store(run.identifications.assemble(), origin, warnings)
        return finished._replace(warnings=warnings)

    def _read(self, search: RunSearch, path: str, localizer: str) -> FinishedRun:
        identifications, used = load_localized(path, "id", localizer, self.settings["decoy_string"])
        identifications.name = search.name
        with open_run(settings_for_reading(self.settings, localizer), search.sources, identifications) as run:
            self._check_labels(run)
            return self._results(run, used)

    def _check_labels(self, run: Run) -> None:
        if self.design:
            self.design.check_labels({hit.text for hit in run.identifications.hits if hit.is_confident})

    def _results(self, run: Run, used: LocalizersUsed) -> FinishedRun:
        identifications = run.identifications
        confidence = mark_for_sites(identifications, self.settings["max_fdr"])
        file = localized_file(identifications, used, confidence)
        matches = defaultdict[str, list[LocalizedMatch]](list)
        for match in file.matches:
            matches[identifications.entries[match.entry].spectra_file].append(match)
        confident = {
            spectra.name: confident_matches_of(spectra, matches[spectra.name], file.modification)
            for spectra in (run.sources if self.design else ())
        }
        spectra_files = {match.run: name for name, own in matches.items() if name for match in own}
        index = SpectrumIndex.of(run) if self.is_reported else None
        return FinishedRun(file, spectra_files, confident, index, found_modifications(identifications.runs))


class _WarningList(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


@contextmanager
def _held_warnings() -> Iterator[list[str]]:
    """Runs are done side by side, so their warnings are given afterwards, in order and with their names."""
    logger, held = logging.getLogger("openms_phosloc"), _WarningList()
    handlers, propagates, level = logger.handlers, logger.propagate, logger.level
    logger.handlers, logger.propagate = [held], False
    logger.setLevel(logging.WARNING)
    try:
        yield held.messages
    finally:
        logger.handlers, logger.propagate = handlers, propagates
        logger.setLevel(level)
