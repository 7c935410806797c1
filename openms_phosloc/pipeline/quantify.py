"""The course of PhosLocQuantify: join the localized runs to the consensusXML, and write sites by samples."""

import csv
import logging
from functools import lru_cache, partial

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.consensus import Consensus, read_consensus
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.io.results.tables import tsv_cell
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study
from openms_phosloc.quantities.exports import (
    exported_sites,
    gct_rows,
    msstats_rows,
    perseus_rows,
    ptm_sea_ids,
)
from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.quantities.row_matches import RowMatches
from openms_phosloc.quantities.samples import Samples, samples_from_design, samples_without_design
from openms_phosloc.quantities.signals import SignalFinder
from openms_phosloc.quantities.summary import log_losses, log_matches_without_row, log_quantities
from openms_phosloc.quantities.tables import Rows, evidence_rows, quantity_rows
from openms_phosloc.topp.parameters import Settings

log = logging.getLogger(__name__)


def quantify_files(settings: Settings) -> None:
    quantifier, study = Quantifier(read_consensus(settings["in"]), settings), Study(settings)
    for file in study.read_all("id"):
        quantifier.add(file)
    quantities = quantifier.quantities(study)
    with StagedOutputs() as outputs:
        write_quantities(outputs, quantities, study, settings)
    study.summarize()
    quantifier.summarize(quantities)


class Quantifier:
    """Takes a study's files one at a time. It reads the settings design, rt_tolerance, roll_up and force."""

    def __init__(self, consensus: Consensus, settings: Settings, samples: Samples | None = None) -> None:
        """Give `samples` if the design has been matched to the runs already."""
        self._consensus, self._settings = consensus, settings
        force = bool(settings.get("force"))
        if samples:
            self._samples = samples
        elif settings["design"]:
            self._samples = samples_from_design(consensus, settings["design"], force)
        else:
            self._samples = samples_without_design(consensus)
            log.info("There is no -design, so the samples are named as in '%s'.", consensus.path)
        self._matches = RowMatches(consensus, settings["rt_tolerance"], force)
        self._peaks = self._peaks_left_out = 0

    def add(self, file: LocalizedFile) -> None:
        """The file must have been added to the study."""
        self._matches.add(file)

    def quantities(self, study: Study) -> Quantities:
        """After the last file. The rows' links to their spectra are dropped, to save memory."""
        consensus, samples = self._consensus, self._samples
        self._matches.check_complete({consensus.columns[column].run for column in samples.entries})
        consensus.links.clear()
        consensus.scans.clear()
        finder = SignalFinder(consensus, samples, self._matches, study.collected)
        signals = finder.signals(self._settings["rt_tolerance"])
        self._peaks, self._peaks_left_out = finder.peaks, finder.peaks - finder.counted_peaks
        return Quantities(
            consensus, samples, signals, study.collected, study.table, self._settings["roll_up"]
        )

    def summarize(self, quantities: Quantities, is_own_measurement: bool = False) -> None:
        """The plugin's own measuring has already counted the matches without an intensity, by their cause."""
        log_quantities(quantities)
        if not is_own_measurement:
            log_matches_without_row(self._consensus, self._matches)
        log_losses(self._consensus, self._matches, self._peaks, self._peaks_left_out)


def write_quantities(
    outputs: StagedOutputs, quantities: Quantities, study: Study, settings: Settings
) -> None:
    """-out and the exports, as far as they are named."""
    modification = (study.modification or PHOSPHO).name
    has_exports = any(settings[name] for name in ("out_perseus", "out_msstats", "out_gct"))
    sites = exported_sites(quantities, settings["export_sites"] == "accepted") if has_exports else []
    if path := settings["out"]:
        _write(outputs, path, quantity_rows(quantities))
    if path := settings["out_evidence"]:
        _write(outputs, path, evidence_rows(quantities, modification))
    if path := settings["out_perseus"]:
        _write(outputs, path, perseus_rows(quantities, sites))
    if path := settings["out_msstats"]:
        _write(outputs, path, msstats_rows(quantities, sites, modification), delimiter=",", is_for_r=True)
    if path := settings["out_gct"]:
        proteome = study.collector.proteome if settings["database"] else None
        ids = ptm_sea_ids(quantities.collected, sites, modification, proteome)
        _write(outputs, path, gct_rows(quantities, ids), is_for_r=True)


def _write(
    outputs: StagedOutputs, path: str, rows: Rows, delimiter: str = "\t", is_for_r: bool = False
) -> None:
    """R would take the apostrophe that stops a spreadsheet's formula for a part of the text."""
    cell = partial(tsv_cell, for_spreadsheets=not is_for_r)
    # The long tables repeat the same few texts millions of times.
    text_cell = lru_cache(maxsize=4096)(cell)
    with outputs.path_for(path).open("w", encoding="utf-8", errors="backslashreplace", newline="") as text:
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        for row in rows:
            writer.writerow([text_cell(each) if isinstance(each, str) else cell(each) for each in row])
