"""The course of PhosLocQuantify: join the localized runs to the consensusXML, and write sites by samples."""

import csv
import logging
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.consensus import Consensus, read_consensus
from openms_phosloc.io.results.tables import tsv_cell
from openms_phosloc.output_files import StagedOutputs
from openms_phosloc.pipeline.sites import Study, distinct_paths
from openms_phosloc.quantities.exports import gct_rows, msstats_rows, perseus_rows
from openms_phosloc.quantities.intensities import Quantities
from openms_phosloc.quantities.matches import RowMatches
from openms_phosloc.quantities.samples import samples_from_design, samples_without_design
from openms_phosloc.quantities.signals import find_signals
from openms_phosloc.quantities.tables import Rows, evidence_rows, quantity_rows
from openms_phosloc.topp.parameters import Settings
from openms_phosloc.topp.progress import progress_bar

log = logging.getLogger(__name__)

_PTM_SEA_FLANK = 7
_LEAST_FOR_MEDIAN = 20
_EQUAL_MEDIANS = 1e-4


def quantify_files(settings: Settings) -> None:
    consensus, force = read_consensus(settings["in"]), bool(settings.get("force"))
    if settings["design"]:
        samples = samples_from_design(consensus, settings["design"], force)
    else:
        samples = samples_without_design(consensus)
        log.info("There is no -design, so the samples are named as in '%s'.", consensus.path)
    study, matches = Study(settings), RowMatches(consensus, force)
    paths = distinct_paths(settings["id"], "id")
    with progress_bar(len(paths), "Gathering") as bar:
        for path in paths:
            matches.add(*study.read(path, "id"))
            bar.update()
    matches.check_complete({consensus.columns[column].run for column in samples.entries})
    consensus.links.clear()
    consensus.scans.clear()
    collected = study.conclude()
    signals = find_signals(consensus, samples, matches.by_row, settings["rt_tolerance"])
    quantities = Quantities(consensus, samples, signals, collected, study.table(collected))
    _write_outputs(quantities, study, settings)
    study.summarize(collected)
    _summarize(quantities)


def _write_outputs(quantities: Quantities, study: Study, settings: Settings) -> None:
    modification = (study.modification or PHOSPHO).name
    takes_all = settings["export_sites"] == "all"
    sites = [n for n, site in enumerate(quantities.collected.sites) if takes_all or site.is_accepted]
    with StagedOutputs() as outputs:
        _write(outputs, settings["out"], quantity_rows(quantities))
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
        accession, start = place = collected.leading[form.letters]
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


def _summarize(quantities: Quantities) -> None:
    consensus, names = quantities.consensus, quantities.samples.names
    values = [np.isfinite(quantities.total(site)).sum() for site in range(len(quantities.collected.sites))]
    quantified = np.count_nonzero(values)
    log.info(
        "%d of the %d sites have an intensity, %d of them in all %d samples.",
        *(quantified, len(values), values.count(len(names)), len(names)),
    )
    if joined := sum(len(signal.rows) > 1 for signal in quantities.signals):
        log.info("The rows of %d peaks were split by differing placements, and have been joined.", joined)
    if repeated := quantities.repeated_samples:
        log.info("A sample in several channels or fraction groups gets their mean: %s.", ", ".join(repeated))
    if not consensus.is_isobaric and quantified < len(values) and consensus.unidentified_rows:
        log.warning(
            "%d rows of '%s' have no identification and cannot be used. If they come from ProteomicsLFQ 2.6, "
            "run it with -protein_inference bayesian, which keeps proteins that have a single peptide.",
            *(consensus.unidentified_rows, consensus.path),
        )
    elif values and not quantified:
        log.warning("No row of '%s' belongs to a site, so all intensities are empty.", consensus.path)
    if _has_equal_medians(consensus):
        log.warning(
            "The runs in '%s' were scaled to equal medians, which shifts all fold changes if many sites move "
            "one way. ProteomicsLFQ does so unless it is given -out_msstats.",
            consensus.path,
        )


def _has_equal_medians(consensus: Consensus) -> bool:
    if consensus.is_isobaric:
        return False
    columns, intensities = np.asarray(consensus.element_columns), np.asarray(consensus.element_intensities)
    medians = defaultdict[int | None, list[float]](list)
    for number, column in enumerate(consensus.columns):
        if len(own := intensities[columns == number]) >= _LEAST_FOR_MEDIAN:
            medians[column.fraction].append(float(np.median(own)))
    compared = [each for each in medians.values() if len(each) > 1]
    return bool(compared) and all(max(each) - min(each) <= _EQUAL_MEDIANS * max(each) for each in compared)
