"""The course of PhosLocReport, and of the API's plot of one spectrum."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.scales import SCALES
from openms_phosloc.core.status import Status
from openms_phosloc.io.formats import SPECTRA, format_of
from openms_phosloc.io.identifications.files import Loaded, load_identifications
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.reader import LocalizersUsed, localizers_used
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.io.spectra.source import Source
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study, distinct_paths, q_value_warnings
from openms_phosloc.report.annotation import AnnotatedSpectrum, Subject, annotate
from openms_phosloc.report.html import pack, pack_spectra, render_page
from openms_phosloc.report.overview import Overview
from openms_phosloc.report.rows import MatchKey, Row, best_match_key, match_rows
from openms_phosloc.report.runs import flag_runs, measure_runs
from openms_phosloc.report.selection import Selection
from openms_phosloc.report.site_rows import site_records
from openms_phosloc.run.paired_run import Run, open_run
from openms_phosloc.run.source_files import sources_of
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

_BLOCK_SPECTRA = 100
_KEPT_HITS = 100_000
"""The files of a larger study are read a second time for their spectra, so that memory stays bounded."""
_SAMPLED_MATCHES, _SAMPLED_PER_RUN = 1000, 200


@contextmanager
def open_localized(
    settings: Settings, spectra: Sequence[Source] = (), loaded: Loaded | None = None
) -> Iterator[tuple[Run, LocalizersUsed]]:
    """One file's run, read with the modification, the residues and the tolerances of its localizer."""
    name = "the identifications" if loaded else settings["id"]
    loaded = loaded or load_identifications(name)
    found = localizers_used(loaded, name, settings["localizer"])
    identifications = Identifications(loaded, found.modification or PHOSPHO, name)
    with open_run(_run_settings(settings, found.localizer), spectra, identifications) as run:
        yield run, found


def _run_settings(settings: Settings, localizer: str) -> Settings:
    return {**settings, "threads": 1, "tolerances_of": localizer}


class _File(NamedTuple):
    path: str
    runs: range
    numbers: list[int | None]
    kept: tuple[Identifications, LocalizedFile] | None


def report_files(settings: Settings) -> None:
    for path in settings["in"]:
        format_of(path, SPECTRA, "in")
    study = Study(settings)
    files = _gather(study, distinct_paths(settings["id"], "id"))
    report = _Report(study, settings, is_one_file=len(files) == 1)
    while files:
        report.add(files.pop(0))
    page = report.page()
    with StagedOutputs() as outputs:
        outputs.write_text(settings["out"], page)
    report.summarize()


def _gather(study: Study, paths: Sequence[str]) -> list[_File]:
    files: list[_File] = []
    hits = 0
    for path in paths:
        identifications, file = study.load(path, "id")
        study.add(file)
        hits += len(identifications.hits)
        kept = (identifications, file) if not files or hits <= _KEPT_HITS else None
        files.append(_File(path, file.run_numbers, [match.number for match in file.matches], kept))
        del identifications, file
    return files


@contextmanager
def _without_warnings_of_reading() -> Iterator[None]:
    """They were given when the files were gathered."""
    logger = logging.getLogger("openms_phosloc.io.identifications")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


class _Report:
    """Takes the files of a study whose sites are known, and finds their spectra."""

    def __init__(self, study: Study, settings: Settings, is_one_file: bool) -> None:
        self._study, self._settings, self._is_one_file = study, settings, is_one_file
        self._collector, self._collected = study.collector, study.collected
        self._scale = self._collector.evidence.scale
        self._sources = [Source(path, path) for path in dict.fromkeys(settings["in"])]
        self._unused_sources = dict.fromkeys(() if is_one_file else settings["in"])
        self._run_names = self._collector.run_names()
        self._best_of = defaultdict[MatchKey, list[int]](list)
        for index, site in enumerate(self._collected.sites):
            self._best_of[best_match_key(site)].append(index)
        self._total = self._collector.outcomes.total()
        self._selection = Selection(
            self._collected.sites, self._total, settings["max_spectra"], settings["select"]
        )
        self._overview = Overview()
        self._records: list[dict[str, object]] = []
        self._blocks: list[str] = []
        self._wanted = self._tried = self._shown = 0

    def add(self, file: _File) -> None:
        localizer = self._collector.localizer
        with _without_warnings_of_reading():
            identifications, localized = file.kept or self._read_again(file)
            settings = _run_settings(self._settings, localizer)
            with open_run(settings, self._sources_of(identifications), identifications) as run:
                rows = match_rows(localized.matches, self._study.localizers, self._collector, self._collected)
                self._add_rows(run, rows)
                names = {number: self._run_names[number] for number in file.runs}
                sample_size = max(_SAMPLED_MATCHES // len(self._run_names), _SAMPLED_PER_RUN)
                self._overview.add(rows, measure_runs(run, localized, names, sample_size))

    def _read_again(self, file: _File) -> tuple[Identifications, LocalizedFile]:
        identifications, localized = self._study.load(file.path, "id")
        localized.number_runs_from(file.runs.start)
        for match, number in zip(localized.matches, file.numbers, strict=True):
            match.number = number
        return identifications, localized

    def _sources_of(self, identifications: Identifications) -> list[Source]:
        if self._is_one_file:
            return self._sources
        if not identifications.hits:
            return self._sources[:1]
        sources = sources_of(identifications, self._sources)
        for source in sources:
            self._unused_sources.pop(source.name, None)
        return sources

    def _add_rows(self, run: Run, rows: Sequence[Row]) -> None:
        ranked = self._selection.ranked(rows)
        wanted = [index for index in ranked if self._selection.is_wanted(rows[index])]
        places = self._pack_spectra(run, rows, wanted, self._selection.spectra_allowed(rows))
        shown = sum(not isinstance(place, Status) for place in places.values())
        self._selection.note_file(rows, shown)
        self._wanted += len(wanted)
        self._tried += len(places)
        self._shown += shown
        for index in sorted(self._selection.listed(rows, ranked) | places.keys()):
            row = rows[index]
            record = row.record(self._collected.sites_of(row.seen), self._best_of.get(row.key, []))
            self._records.append(record | {"plot": places.get(index)})

    def _pack_spectra(
        self, run: Run, rows: Sequence[Row], wanted: list[int], limit: int
    ) -> dict[int, tuple[int, int] | Status]:
        """By row: the block and the place in it, or why there is no spectrum. Other rows are left out."""
        places: dict[int, tuple[int, int] | Status] = {}
        done, room, entries = 0, limit, run.identifications.entries
        with progress_bar(min(len(wanted), limit), "Annotating") as bar:
            while chunk := wanted[done : done + min(room, _BLOCK_SPECTRA)]:
                subjects = [Subject(entries[rows[n].seen.entry].hits[0], rows[n].seen.placed) for n in chunk]
                block: list[AnnotatedSpectrum] = []
                for index, plot in zip(chunk, annotate(run, subjects, self._scale), strict=True):
                    if isinstance(plot, Status):
                        places[index] = plot
                    else:
                        places[index] = len(self._blocks), len(block)
                        block.append(plot)
                self._blocks.append(pack_spectra(block))
                done, room = done + len(chunk), room - len(block)
                bar.update(len(block))
        return places

    def page(self) -> str:
        modification, sites = self._study.modification or PHOSPHO, self._collected.sites
        flag_runs(self._overview.runs)
        matches = {
            "localizer": self._collector.localizer,
            "scoreNames": {name: each.name for name, each in SCALES.items()},
            "rows": self._records,
        }
        return render_page(
            overview=self._overview.figures(sites, self._scale, modification.residues),
            names=[Path(path).name for path in dict.fromkeys(self._settings["id"])],
            sources=[Path(source.name).name for source in self._sources],
            localizer=self._collector.localizer,
            modification=modification,
            scale=self._scale,
            q_value_warnings=list(q_value_warnings(self._collector, self._collected)),
            select=self._settings["select"],
            counts={
                "total": self._total,
                "listed": len(self._records),
                "shown": self._shown,
                "left_out": self._total - self._tried,
            },
            matches=pack(matches),
            sites=pack(site_records(self._study.table, sites)),
            blocks=self._blocks,
        )

    def summarize(self) -> None:
        for path in self._unused_sources:
            log.warning("No identification of -id belongs to '%s'.", path)
        for run in self._overview.runs if len(self._overview.runs) > 1 else ():
            if run.flags:
                log.warning("The run '%s' stands out: %s.", run.name, ", ".join(run.flags.values()))
        log.info(
            "The report lists %d sites and %d matches, and holds the spectra of %d.",
            *(len(self._collected.sites), len(self._records), self._shown),
        )
        if self._settings["select"] and not self._wanted:
            log.warning("No match fits -select.")
        elif self._tried < self._wanted:
            log.info("-max_spectra left %d out; -select chooses others.", self._wanted - self._tried)
