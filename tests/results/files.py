"""Localized identifications with chosen values, and runs of the tools on files."""

import math
import re

import pyopenms as oms

from benchmarks.sites import read_rows
from openms_phosloc.tools import all_tools


def run_tool(name, *words, **options):
    for option, value in options.items():
        words += (f"-{option.rstrip('_')}", *(value if isinstance(value, list) else [value]))
    return all_tools()[name].main([str(word) for word in words])


def sites_of(tmp_path, *inputs, **options):
    assert run_tool("PhosLocSites", in_=list(inputs), out=tmp_path / "sites.tsv", **options) == 0
    return read_rows(tmp_path / "sites.tsv")


def _hit(tool, letters, site_scores, proteins, q_value, is_decoy):
    text = "".join(
        f"{each}(Phospho)" if n in site_scores else each for n, each in enumerate(letters, start=1)
    )
    hit, evidences = oms.PeptideHit(), []
    hit.setSequence(oms.AASequence.fromString(text))
    hit.setCharge(2)
    hit.setScore(q_value)
    for accession, start in proteins:
        evidence = oms.PeptideEvidence()
        evidence.setProteinAccession(accession)
        if start is not None:
            evidence.setStart(start)
            evidence.setEnd(start + len(letters) - 1)
        evidences.append(evidence)
    hit.setPeptideEvidences(evidences)
    hit.setMetaValue("target_decoy", "decoy" if is_decoy else "target")
    hit.setMetaValue(f"{tool}_status", "ambiguous")
    hit.setMetaValue(f"{tool}_sequence", text)
    hit.setMetaValue(f"{tool}_score", float(min(site_scores.values())))
    hit.setMetaValue(f"{tool}_sites", sorted(site_scores))
    hit.setMetaValue(f"{tool}_site_scores", [float(site_scores[site]) for site in sorted(site_scores)])
    return hit


def by_probability(letters, *probabilities, proteins=(("P1", 10),), q_value=0.001, is_decoy=False):
    """A hit as PhosLoc writes it, from the probability of each S, T and Y."""
    candidates = [found.end() for found in re.finditer("[STY]", letters)]
    ranked = sorted(zip(candidates, probabilities, strict=True), key=lambda each: -each[1])
    scores = {
        site: math.log(chance / (1 - chance)) if chance < 1 else 1000
        for site, chance in ranked[: round(sum(probabilities))]
    }
    hit = _hit("PhosLoc", letters, scores, proteins, q_value, is_decoy)
    hit.setMetaValue("PhosLoc_candidate_sites", candidates)
    hit.setMetaValue("PhosLoc_site_probabilities", list(map(float, probabilities)))
    return hit


def with_second_isomer(hit, site_scores):
    """`site_scores` are log odds, by position in the peptide."""
    letters = hit.getSequence().toUnmodifiedString()
    second = _hit("PhosLoc_second", letters, site_scores, [], 0, False)
    for key in ("sequence", "sites", "site_scores"):
        hit.setMetaValue(f"PhosLoc_second_{key}", second.getMetaValue(f"PhosLoc_second_{key}"))
    return hit


def doubted(hit):
    hit.setMetaValue("PhosLoc_status", "ambiguous")
    hit.setMetaValue("PhosLoc_doubt", "other_residue")
    return hit


def unmodified(letters, q_value):
    hit = oms.PeptideHit(q_value, 0, 2, oms.AASequence.fromString(letters))
    hit.setMetaValue("PhosLoc_status", "not_modified")
    return hit


def by_score(letters, site_scores, tool="PhosLocAscore"):
    return _hit(tool, letters, site_scores, [("P1", 10)], 0.001, False)


def write_hits(path, hits, score_type="q-value", references=()):
    search, entries = oms.ProteinIdentification(), oms.PeptideIdentificationList()
    search.setIdentifier("search")
    search.setDateTime(oms.DateTime.now())
    for accession in sorted({name for hit in hits for name in hit.extractProteinAccessionsSet()}):
        protein = oms.ProteinHit()
        protein.setAccession(accession)
        search.insertHit(protein)
    for scan, hit in enumerate(hits, start=1):
        entry = oms.PeptideIdentification()
        entry.setIdentifier("search")
        entry.setScoreType(score_type)
        entry.setHigherScoreBetter(score_type == "hyperscore")
        entry.setMetaValue("spectrum_reference", references[scan - 1] if references else f"scan={scan}")
        entry.setHits([hit])
        entries.push_back(entry)
    path.parent.mkdir(exist_ok=True)
    oms.IdXMLFile().store(str(path), [search], entries)
    return path


def report_of(tmp_path, spectra, identifications, **options):
    out = tmp_path / "report.html"
    assert run_tool("PhosLocReport", in_=spectra, id=identifications, out=out, **options) == 0
    return out
