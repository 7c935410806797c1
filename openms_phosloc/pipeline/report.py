"""The course of PhosLocReport, and of the API's plot of one spectrum."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.scales import SCALES, Scale
from openms_phosloc.core.status import Status
from openms_phosloc.files import StagedOutputs
from openms_phosloc.io.fasta import read_fasta
from openms_phosloc.io.identifications.files import Loaded, load_identifications
from openms_phosloc.io.results.reader import LocalizersUsed, localizers_used
from openms_phosloc.io.spectra.pairing import Source
from openms_phosloc.pipeline.sites import conclude
from openms_phosloc.report.annotation import AnnotatedSpectrum, Subject, annotate
from openms_phosloc.report.html import pack, pack_spectra, render_page
from openms_phosloc.report.overview import overview
from openms_phosloc.report.rows import Row, by_priority, match_rows
from openms_phosloc.run.paired_run import Run, open_run
from openms_phosloc.sites.collection import SiteCollector
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

_BLOCK_SPECTRA = 100


class _Spectra(NamedTuple):
    blocks: list[str]
    places: dict[int, tuple[int, int] | Status]
    """By row: the block and the place in it, or why there is no spectrum. Other rows were left out."""


@contextmanager
def open_localized(
    settings: Settings, spectra: Sequence[Source] = (), loaded: Loaded | None = None
) -> Iterator[tuple[Run, LocalizersUsed]]:
    """The run, read with the modification and the residues that its localizer was given."""
    name = "the identifications" if loaded else settings["id"]
    found = localizers_used(loaded or load_identifications(name), name, settings["localizer"])
    target = found.modification or PHOSPHO
    options = {"modification": target.name, "residues": target.residues, "threads": 1}
    with open_run({**settings, **options}, spectra, loaded) as run:
        yield run, found


def report_files(settings: Settings) -> None:
    database = read_fasta(settings["database"]) if settings["database"] else {}
    with open_localized(settings) as (run, found):
        collector = SiteCollector(found.localizer, database)
        observations = collector.add(run.identifications)
        collected, scale = conclude(collector, settings), collector.evidence.scale
        rows = match_rows(run.identifications, observations, found.localizers, collector, collected)
        wanted = by_priority(rows, collected.sites, settings["select"])
        spectra = _pack_spectra(run, rows, wanted, settings["max_spectra"], scale)
        figures = overview(run, rows, collected.sites, scale)
    records = [row.record() | {"plot": spectra.places.get(n)} for n, row in enumerate(rows)]
    shown = sum(not isinstance(place, Status) for place in spectra.places.values())
    page = render_page(
        overview=figures,
        name=Path(settings["id"]).name,
        sources=[Path(path).name for path in settings["in"]],
        found=found,
        modification=run.modification,
        scale=scale,
        confidence=run.confidence,
        select=settings["select"],
        counts={"rows": len(rows), "shown": shown, "left_out": len(rows) - len(spectra.places)},
        matches=pack(
            {
                "localizer": found.localizer,
                "scoreNames": {name: each.name for name, each in SCALES.items()},
                "rows": records,
            }
        ),
        blocks=spectra.blocks,
    )
    with StagedOutputs() as outputs:
        outputs.write_text(settings["out"], page)
    log.info("The report lists %d matches and holds the spectra of %d.", len(rows), shown)
    if settings["select"] and not wanted:
        log.warning("No match fits -select.")
    elif len(spectra.places) < len(wanted):
        log.info("-max_spectra left %d out; -select chooses others.", len(wanted) - len(spectra.places))


def _pack_spectra(run: Run, rows: Sequence[Row], wanted: list[int], limit: int, scale: Scale) -> _Spectra:
    spectra = _Spectra([], {})
    done, room = 0, limit
    with progress_bar(min(len(wanted), limit), "Annotating") as bar:
        while chunk := wanted[done : done + min(room, _BLOCK_SPECTRA)]:
            subjects = [Subject(rows[index].seen.hit, rows[index].seen.placed) for index in chunk]
            block: list[AnnotatedSpectrum] = []
            for index, plot in zip(chunk, annotate(run, subjects, scale), strict=True):
                if isinstance(plot, Status):
                    spectra.places[index] = plot
                else:
                    spectra.places[index] = len(spectra.blocks), len(block)
                    block.append(plot)
            spectra.blocks.append(pack_spectra(block))
            done, room = done + len(chunk), room - len(block)
            bar.update(len(block))
    return spectra
