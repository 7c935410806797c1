"""Writes mzIdentML through OpenMS, around what its writer drops or leaves unescaped."""

import re
import secrets
from pathlib import Path
from typing import Any

import pyopenms as oms

from openms_phosloc.core.localization import MZTAB_MODIFICATIONS
from openms_phosloc.io.identifications.decoys import TARGET_DECOY
from openms_phosloc.io.identifications.mzidentml.parameters import (
    DIRECTION,
    IS_DECOY,
    JOINED_MODIFICATIONS,
    LOCALIZATION_SCORING,
    OF_ENTRY,
    SCORE,
    SCORE_TYPE,
    SEQUENCE,
    SITE_FLR,
)
from openms_phosloc.io.identifications.mzidentml.site_terms import SITES, site_rates, with_site_terms
from openms_phosloc.io.identifications.origins import searched_paths
from openms_phosloc.io.identifications.search_results import Loaded
from openms_phosloc.io.xml_files import CONTROL_CHARACTERS

# Markup in a text passes through the writer as a private-use character, and is escaped afterwards.
_STAND_INS = {ord(sign): 0xF8E0 + number for number, sign in enumerate('&<>"\n\t')}
_REPLACEMENTS = {ord(sign): " " for sign in CONTROL_CHARACTERS} | _STAND_INS
_MODIFIED_END = re.compile(r"^[A-Z]\((?!Phospho\))|[STY]\((?!Phospho\))[^()]*\)$")


def store_mzidentml(name: str, loaded: Loaded) -> None:
    """`name` is as `openms_name` gives it."""
    # The IDs within the file are drawn at random.
    oms.UniqueIdGenerator.setSeed(1)
    try:
        oms.FileHandler().storeIdentifications(name, *_fit_for_writer(loaded))
    finally:
        oms.UniqueIdGenerator.setSeed(secrets.randbits(63))
    path = Path(name)
    masked = path.rename(path.with_name("masked"))
    escapes = {stand_in: f"&#{sign};" for sign, stand_in in _STAND_INS.items()}
    with (
        masked.open(encoding="utf-8", errors="replace") as source,
        path.open("w", encoding="utf-8", newline="\n") as sink,
    ):
        sink.writelines(
            line if line.isascii() else line.translate(escapes) for line in with_site_terms(source)
        )


def _fit_for_writer(loaded: Loaded) -> Loaded:
    """A copy with one run per file of spectra, since the writer names only a run's first file."""
    given = {run.getIdentifier(): (run, searched_paths(run)) for run in loaded[0]}
    runs: dict[tuple[str, str], oms.ProteinIdentification] = {}
    entries = oms.PeptideIdentificationList()
    for original in loaded[1]:
        if original.getIdentifier() not in given or not original.getHits():
            continue
        run, paths = given[original.getIdentifier()]
        index = original.getMetaValue("id_merge_index") if len(paths) > 1 else 0
        path = paths[index] if isinstance(index, int) and 0 <= index < len(paths) else ""
        if (key := (run.getIdentifier(), path)) not in runs:
            runs[key] = _run(run, f"search_{len(runs)}", path)
        entries.push_back(_entry(original, runs[key].getIdentifier()))
    return list(runs.values()) or [_run(run, "search_0", "") for run in loaded[0][:1]], entries


def _run(original: oms.ProteinIdentification, identifier: str, path: str) -> oms.ProteinIdentification:
    run = oms.ProteinIdentification(original)
    run.setIdentifier(identifier)
    run.setMetaValue("spectra_data", [_masked(path)] if path else ["UNKNOWN"])
    run.setSearchEngine(_masked(run.getSearchEngine()))
    run.setSearchEngineVersion(_masked(run.getSearchEngineVersion()))
    parameters, proteins = run.getSearchParameters(), run.getHits()
    for name in ("db", "db_version", "charges"):
        setattr(parameters, name, _masked(getattr(parameters, name)))
    if isinstance(listed := parameters.getMetaValue(MZTAB_MODIFICATIONS), list):
        parameters.removeMetaValue(MZTAB_MODIFICATIONS)
        parameters.setMetaValue(JOINED_MODIFICATIONS, ";".join(map(str, listed)))
    parameters.removeMetaValue(LOCALIZATION_SCORING)
    keys: list[str] = []
    parameters.getKeys(keys)
    _mask_values(parameters, keys)
    for protein in proteins:
        protein.setAccession(_masked(protein.getAccession()))
        protein.setSequence(_masked(protein.getSequence()))
    run.setSearchParameters(parameters)
    run.setHits(proteins)
    return run


def _entry(original: oms.PeptideIdentification, search: str) -> oms.PeptideIdentification:
    """Its own values and the main score go into its hits, from where our reader takes them back."""
    entry = oms.PeptideIdentification(original)
    entry.setIdentifier(search)
    entry.removeMetaValue("id_merge_index")
    values = {
        OF_ENTRY + key: entry.getMetaValue(key) for key in entry.getKeys() if key != "spectrum_reference"
    }
    values |= {SCORE_TYPE: entry.getScoreType(), DIRECTION: str(entry.isHigherScoreBetter()).lower()}
    hits = entry.getHits()
    for hit in hits:
        for key, value in (values | {SCORE: hit.getScore()}).items():
            hit.setMetaValue(key, value)
        # The writer loses the mass of an unnamed modification of a terminus, and our reader would take what
        # an end residue carries for the terminus's.
        sequence = hit.getSequence().toString()
        if "[" in sequence or _MODIFIED_END.search(sequence):
            hit.setMetaValue(SEQUENCE, sequence)
        hit.removeMetaValue(SITE_FLR)
        if rates := site_rates(hit, sequence):
            hit.setMetaValue(SITES, rates)
        _mask_values(hit, hit.getKeys())
        evidences = hit.getPeptideEvidences()
        if not evidences and hit.getMetaValue(TARGET_DECOY) == "decoy":
            hit.setMetaValue(IS_DECOY, "true")
        for evidence in evidences:
            evidence.setProteinAccession(_masked(evidence.getProteinAccession()))
            evidence.setAABefore(_flank(evidence.getAABefore()))
            evidence.setAAAfter(_flank(evidence.getAAAfter()))
        hit.setPeptideEvidences(evidences)
    entry.setHits(hits)
    entry.setScoreType(_masked(entry.getScoreType()))
    _mask_values(entry, entry.getKeys())
    return entry


def _flank(residue: str) -> str:
    """A flank has room for one byte, so markup there counts as an unknown residue."""
    return residue if _masked(residue) == residue else "X"


def _mask_values(item: Any, keys: list[str]) -> None:
    for key in keys:
        value = item.getMetaValue(key)
        if (_masked(key), _masked(value)) != (key, value):
            item.removeMetaValue(key)
            item.setMetaValue(_masked(key), _masked(value))


def _masked(value: Any) -> Any:
    if isinstance(value, list):
        return [_masked(each) for each in value]
    return value.translate(_REPLACEMENTS) if isinstance(value, str) else value
