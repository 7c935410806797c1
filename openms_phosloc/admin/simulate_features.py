"""A consensusXML file for simulated runs, so that the demo and the tests need no TOPP tool."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import search_run
from openms_phosloc.io.identifications.files import load_identifications
from openms_phosloc.io.openms import openms_name, quiet


class Feature(NamedTuple):
    """A chromatographic peak in one run, with its identification unless it was matched between runs."""

    run: int
    retention_time: float
    intensity: float
    identification: oms.PeptideIdentification | None


def write_features(path: Path, spectra_files: Sequence[str], rows: Iterable[Sequence[Feature]]) -> None:
    """Write a label-free consensusXML. Each row holds one precursor's features, at most one for each run."""
    consensus, headers, accessions = oms.ConsensusMap(), {}, set()
    for number, name in enumerate(spectra_files):
        headers[number] = oms.ColumnHeader()
        headers[number].filename, headers[number].label = name, "label-free"
    consensus.setColumnHeaders(headers)
    consensus.setUniqueId(1)
    for number, features in enumerate(rows, start=1):
        consensus.push_back(row := _row(number, features))
        for entry in row.getPeptideIdentifications():
            accessions |= entry.getHits()[0].extractProteinAccessionsSet()
    search = search_run(sorted(accessions), spectra_files[0])
    search.setMetaValue("spectra_data", list(spectra_files))
    consensus.setProteinIdentifications([search])
    with openms_name(path.parent) as folder, quiet():
        oms.ConsensusXMLFile().store(f"{folder}/{path.name}", consensus)


def _row(number: int, features: Sequence[Feature]) -> oms.ConsensusFeature:
    row, entries = oms.ConsensusFeature(), oms.PeptideIdentificationList()
    for feature in features:
        if feature.identification is not None:
            entry = oms.PeptideIdentification(feature.identification)
            entry.setIdentifier("simulated")
            entry.setMetaValue("map_index", feature.run)
            entries.push_back(entry)
    for feature in features:
        element = oms.BaseFeature()
        element.setRT(feature.retention_time)
        element.setMZ(entries[0].getMZ())
        element.setCharge(entries[0].getHits()[0].getCharge())
        element.setIntensity(feature.intensity)
        element.setUniqueId(number)
        row.insert(feature.run, element)
    row.computeConsensus()
    row.setUniqueId(number)
    row.setPeptideIdentifications(entries)
    return row


def write_single_run_study(folder: Path) -> None:
    """Add features.consensusXML and design.tsv to a folder of `write_run`: a study of one sample."""
    rng = np.random.default_rng(0)
    entries = load_identifications(str(folder / "ids.idXML"))[1]
    rows = [[Feature(0, entry.getRT(), round(rng.lognormal(14, 1)), entry)] for entry in entries]
    write_features(folder / "features.consensusXML", ["spectra.mzML"], rows)
    (folder / "design.tsv").write_text(
        "Fraction_Group\tFraction\tSpectra_Filepath\tSample\tMSstats_Condition\tMSstats_BioReplicate\n"
        "1\t1\tspectra.mzML\tcontrol_1\tcontrol\t1\n",
        "utf-8",
        newline="\n",
    )
