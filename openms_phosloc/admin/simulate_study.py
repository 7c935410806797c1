"""A simulated label-free study of two conditions, whose sites and fold changes are known."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.admin.simulate import (
    DECOY_PREFIX,
    SimulatedPeptide,
    draw_proteome,
    draw_sites,
    search_result,
    search_run,
    simulate_spectrum,
    spelt,
    store_search,
    store_spectra,
)
from openms_phosloc.admin.simulate_features import Feature, write_features
from openms_phosloc.core.chemistry import ISOTOPE_STEP

CONDITIONS = ("control", "treated")
_LOG2_FOLD_CHANGES = {0.0: 0.7, 2.0: 0.15, -2.0: 0.15}
"""Each with its share of the peptides."""
_ISOMER_SHARE = 0.1
_ISOMER_DELAY_S = 90.0
_GRADIENT_S = (660.0, 1140.0)
_PEAK_SIGMA_S = 4.0
_SURVEY_INTERVAL_S = 2.0
_REPLICATE_SIGMA_LOG2 = 0.08
_FRAGMENTED_TWICE_SHARE = 0.25
_DECOY_SHARE = 0.06


class Precursor(NamedTuple):
    """A phosphopeptide as it elutes. Its positional isomer is another precursor."""

    peptide: SimulatedPeptide
    charge: int
    retention_time: float
    abundance: float
    log2_fold_change: float

    @property
    def sequence(self) -> str:
        return spelt(self.peptide.letters, self.peptide.sites)

    def draw_intensity(self, condition: str, rng: np.random.Generator) -> float:
        change = self.log2_fold_change if condition == "treated" else 0.0
        return self.abundance * 2 ** rng.normal(change, _REPLICATE_SIGMA_LOG2)


class Study(NamedTuple):
    proteins: dict[str, str]
    precursors: list[Precursor]


def draw_study(peptide_count: int, rng: np.random.Generator) -> Study:
    proteins, peptides = draw_proteome(peptide_count, rng)
    accessions = {name: f"sp|SIM{n:03}|SIM{n}_SIMUL" for n, name in enumerate(proteins, start=1)}
    precursors = []
    for peptide in peptides:
        isomers = [peptide._replace(protein=accessions[peptide.protein])]
        other_sites = draw_sites(peptide.letters, len(peptide.sites), rng)
        if rng.random() < _ISOMER_SHARE and set(other_sites) - set(peptide.sites) and len(other_sites) == 1:
            isomers.append(isomers[0]._replace(sites=other_sites))
        charge, time = 2 + int(len(peptide.letters) > 15), rng.uniform(*_GRADIENT_S)
        for number, isomer in enumerate(isomers):
            change = rng.choice(list(_LOG2_FOLD_CHANGES), p=list(_LOG2_FOLD_CHANGES.values()))
            elution = time + number * _ISOMER_DELAY_S
            precursors.append(Precursor(isomer, charge, elution, rng.lognormal(15, 0.8), float(change)))
    return Study({accessions[name]: letters for name, letters in proteins.items()}, precursors)


def write_study(folder: Path, peptides: int = 150, replicates: int = 3, seed: int = 0) -> list[str]:
    """Write each run's mzML and idXML, and return the runs' names.

    Beside them go proteins.fasta, design.tsv, features.consensusXML and truth.tsv.
    """
    rng = np.random.default_rng(seed)
    study = draw_study(peptides, rng)
    conditions = {f"{each}_{n}": each for each in CONDITIONS for n in range(1, replicates + 1)}
    # As in ProteomicsLFQ, each guess at a placement gets a row of its own.
    rows = defaultdict[tuple[int, str], dict[int, Feature]](dict)
    design = [
        "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition\tMSstats_BioReplicate"
    ]
    for run, (name, condition) in enumerate(conditions.items()):
        for number, feature in _write_run(folder / name, run, study, condition, rng):
            rows[number, feature.identification.getHits()[0].getSequence().toString()][run] = feature
        design.append(f"{run + 1}\t1\t{name}.mzML\t1\t{name}\t{condition}\t{run + 1}")
    spectra_files = [f"{name}.mzML" for name in conditions]
    write_features(
        folder / "features.consensusXML", spectra_files, [list(row.values()) for row in rows.values()]
    )
    (folder / "design.tsv").write_text("\n".join(design) + "\n", "utf-8", newline="\n")
    write_truth(folder, study)
    return list(conditions)


def write_truth(folder: Path, study: Study) -> None:
    """Write proteins.fasta, and truth.tsv with one row for each site."""
    entries = []
    for number, (accession, letters) in enumerate(study.proteins.items(), start=1):
        entries.append(f">{accession} Simulated protein {number} GN=SIM{number}\n{letters}\n")
        entries.append(f">{DECOY_PREFIX}{accession}\n{_reversed(letters)}\n")
    (folder / "proteins.fasta").write_text("".join(entries), "utf-8", newline="\n")
    lines = ["Protein\tPosition\tAmino acid\tPeptide\tLog2 fold change"]
    for precursor in study.precursors:
        letters, protein, start, sites = precursor.peptide
        sequence, change = precursor.sequence, precursor.log2_fold_change
        lines += [f"{protein}\t{start + site + 1}\t{letters[site]}\t{sequence}\t{change:g}" for site in sites]
    (folder / "truth.tsv").write_text("\n".join(lines) + "\n", "utf-8", newline="\n")


def _reversed(letters: str) -> str:
    """Each tryptic peptide reversed, but for its first and last residue."""
    return re.sub("(?<=[^KR])[^KR]+", lambda found: found[0][::-1], letters)


def _write_run(
    stem: Path, run: int, study: Study, condition: str, rng: np.random.Generator
) -> list[tuple[int, Feature]]:
    """Returns a feature for each right match, with the number of its precursor."""
    precursors = study.precursors
    intensities = [each.draw_intensity(condition, rng) for each in precursors]
    times = [rng.normal(each.retention_time, 1.0) for each in precursors]
    fragments = []
    for number, each in enumerate(precursors):
        for _ in range(1 + (rng.random() < _FRAGMENTED_TWICE_SHARE)):
            spectrum = simulate_spectrum(each.sequence, each.charge, "HCD", rng, rng.uniform(0.3, 1))
            spectrum.setRT(rng.normal(times[number], 1.5))
            fragments.append((number, spectrum))
    decoys = _decoy_spectra(precursors, rng)
    surveys = _survey_scans(precursors, times, intensities, rng)
    write_scans(stem.with_suffix(".mzML"), [*surveys, *(spectrum for _, spectrum in [*fragments, *decoys])])
    right = [
        (number, scored_match(precursors[number].peptide, spectrum, 10 ** rng.uniform(-6, -2.5), rng))
        for number, spectrum in fragments
    ]
    wrong = [scored_match(peptide, spectrum, rng.uniform(0.3, 1), rng) for peptide, spectrum in decoys]
    write_search(stem.with_suffix(".idXML"), study, [*(match for _, match in right), *wrong])
    return [(number, Feature(run, times[number], intensities[number], match)) for number, match in right]


def _decoy_spectra(
    precursors: Sequence[Precursor], rng: np.random.Generator
) -> list[tuple[SimulatedPeptide, oms.MSSpectrum]]:
    """Poor spectra, each with the reversed peptide that a search would take it for."""
    decoys = []
    for each in precursors:
        letters, protein, start, sites = each.peptide
        decoy = SimulatedPeptide(_reversed(letters), DECOY_PREFIX + protein, start, sites)
        if rng.random() < _DECOY_SHARE:
            spectrum = simulate_spectrum(each.sequence, each.charge, "HCD", rng, quality=0.1)
            spectrum.setRT(rng.uniform(*_GRADIENT_S))
            decoys.append((decoy, spectrum))
    return decoys


def _survey_scans(
    precursors: Sequence[Precursor],
    times: Sequence[float],
    intensities: Sequence[float],
    rng: np.random.Generator,
) -> list[oms.MSSpectrum]:
    """Three isotope peaks of each precursor, whose areas over time add up to its intensity."""
    sequences = [oms.AASequence.fromString(each.sequence) for each in precursors]
    charges = np.array([each.charge for each in precursors])
    first_mz = np.array([each.getMZ(int(z)) for each, z in zip(sequences, charges, strict=True)])
    mz = first_mz[:, None] + ISOTOPE_STEP * np.arange(3) / charges[:, None]
    # Heavy atoms follow a Poisson distribution, with about one in 1,900 Da.
    shares = (first_mz * charges / 1900)[:, None] ** np.arange(3) / [1, 1, 2]
    areas = np.array(intensities)[:, None] * shares / shares.sum(axis=1, keepdims=True)
    scans = []
    for time in np.arange(_GRADIENT_S[0] - 60, _GRADIENT_S[1] + _ISOMER_DELAY_S + 60, _SURVEY_INTERVAL_S):
        distance = (time - np.array(times)) / _PEAK_SIGMA_S
        eluting = np.abs(distance) < 4
        profile = np.exp(-(distance[eluting] ** 2) / 2) / (_PEAK_SIGMA_S * np.sqrt(2 * np.pi))
        heights = (areas[eluting] * profile[:, None]).ravel()
        all_mz = np.append(
            mz[eluting].ravel() * rng.normal(1, 1e-6, len(heights)), rng.uniform(350, 1500, 10)
        )
        all_heights = np.append(heights * rng.lognormal(0, 0.05, len(heights)), rng.lognormal(6, 0.5, 10))
        scans.append(survey_scan(float(time), all_mz.tolist(), all_heights.tolist()))
    return scans


def survey_scan(retention_time: float, mz: list[float], heights: list[float]) -> oms.MSSpectrum:
    scan = oms.MSSpectrum()
    scan.setMSLevel(1)
    scan.setRT(retention_time)
    scan.setType(oms.SpectrumSettings.SpectrumType.CENTROID)
    scan.set_peaks((np.array(mz), np.array(heights)))
    scan.sortByPosition()
    return scan


def write_scans(path: Path, spectra: Sequence[oms.MSSpectrum]) -> None:
    """Number the spectra in the order of time, and write them."""
    experiment = oms.MSExperiment()
    for scan, spectrum in enumerate(sorted(spectra, key=oms.MSSpectrum.getRT), start=1):
        spectrum.setNativeID(f"controllerType=0 controllerNumber=1 scan={scan}")
        experiment.addSpectrum(spectrum)
    store_spectra(path, experiment)


def scored_match(
    peptide: SimulatedPeptide, spectrum: oms.MSSpectrum, error_probability: float, rng: np.random.Generator
) -> oms.PeptideIdentification:
    """A search result with the score that ProteomicsLFQ asks for."""
    entry = search_result(peptide, spectrum, rng)
    hits = entry.getHits()
    hits[0].setScore(error_probability)
    hits[0].setMetaValue("protein_references", "unique")
    entry.setHits(hits)
    entry.setScoreType("Posterior Error Probability")
    return entry


def write_search(path: Path, study: Study, matches: Sequence[oms.PeptideIdentification]) -> None:
    entries = oms.PeptideIdentificationList()
    for entry in sorted(matches, key=oms.PeptideIdentification.getRT):
        entries.push_back(entry)
    accessions = [prefix + accession for prefix in ("", DECOY_PREFIX) for accession in study.proteins]
    store_search(path, search_run(accessions, path.with_suffix(".mzML").name), entries)
