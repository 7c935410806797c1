"""The course of PhosLocQuantify: join the localized runs to the consensusXML, and write sites by samples."""

import csv
import logging
from collections.abc import Sequence
from functools import lru_cache

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.consensus import Consensus, read_consensus
from openms_phosloc.io.results.records import LocalizedFile
from openms_phosloc.io.results.tables import tsv_cell
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.gathering import Study
from openms_phosloc.quantities.exports import gct_rows, msstats_rows, perseus_rows
from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.quantities.row_matches import RowMatches
from openms_phosloc.quantities.samples import samples_from_design, samples_without_design
from openms_phosloc.quantities.signals import SignalFinder
from openms_phosloc.quantities.summary import log_losses, log_quantities
from openms_phosloc.quantities.tables import Rows, evidence_rows, quantity_rows
from openms_phosloc.topp.parameters import Settings

log = logging.getLogger(__name__)

_PTM_SEA_FLANK = 7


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

    def __init__(self, consensus: Consensus, settings: Settings) -> None:
        self._consensus, self._settings = consensus, settings
        force = bool(settings.get("force"))
        if settings["design"]:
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
        self._peaks, self._peaks_left_out = finder.peaks, finder.left_out
        return Quantities(
            consensus, samples, signals, study.collected, study.table, self._settings["roll_up"]
        )

    def summarize(self, quantities: Quantities) -> None:
        log_quantities(quantities)
        log_losses(quantities, self._matches, self._peaks, self._peaks_left_out)


def write_quantities(
    outputs: StagedOutputs, quantities: Quantities, study: Study, settings: Settings
) -> None:
    """-out and the exports, as far as they are named."""
    modification = (study.modification or PHOSPHO).name
    takes_all = settings["export_sites"] == "all"
    sites = [n for n, site in enumerate(quantities.collected.sites) if takes_all or site.is_accepted]
    if path := settings["out"]:
        _write(outputs, path, quantity_rows(quantities))
    if path := settings["out_evidence"]:
        _write(outputs, path, evidence_rows(quantities, modification))
    if path := settings["out_perseus"]:
        _write(outputs, path, perseus_rows(quantities, sites))
    if path := settings["out_msstats"]:
        _write(outputs, path, msstats_rows(quantities, sites, modification), delimiter=",")
    if path := settings["out_gct"]:
        ids = _ptm_sea_ids(quantities, study, sites, by_sequence=bool(settings["database"]))
        _write(outputs, path, gct_rows(quantities, ids))


def _write(outputs: StagedOutputs, path: str, rows: Rows, delimiter: str = "\t") -> None:
    # The long tables repeat the same few texts millions of times.
    text_cell = lru_cache(maxsize=4096)(tsv_cell)
    with outputs.path_for(path).open("w", encoding="utf-8", errors="backslashreplace", newline="") as text:
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        for row in rows:
            writer.writerow([text_cell(each) if isinstance(each, str) else tsv_cell(each) for each in row])


def _ptm_sea_ids(
    quantities: Quantities, study: Study, sites: Sequence[int], by_sequence: bool
) -> dict[int, str]:
    """By row of the site table: ETRICKIYDSPCLPE-p, or without the proteins' sequences Q06609;Y315-p."""
    collected, proteome = quantities.collected, study.collector.proteome
    name = (study.modification or PHOSPHO).name
    suffix = "p" if name == PHOSPHO.name else name.lower()
    ids = {}
    for number in sites:
        form, at = collected.sites[number].assignments[0]
        accession, start = place = collected.sites[number].residue.location_of_peptide(at)
        if by_sequence and proteome.holds(form.letters, place):
            ids[number] = f"{proteome.window(form.letters, place, at, _PTM_SEA_FLANK)}-{suffix}"
        elif not by_sequence and start is not None:
            bare = accession.split("|")[1] if accession.count("|") > 1 else accession
            ids[number] = f"{bare};{form.letters[at]}{start + at + 1}-{suffix}"
    if len(ids) < len(sites):
        log.warning(
            "-out_gct leaves out %d sites whose place in a protein is unknown. Give -database the FASTA that "
            "was searched.",
            len(sites) - len(ids),
        )
    return ids
