"""A simulated label-free study of two conditions, whose sites and fold changes are known."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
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
from openms_phosloc.admin.simulate_survey import Acquisition, ElutingIons, drifted, survey_scans
from openms_phosloc.core.arrays import Floats

CONDITIONS = ("control", "treated")
_LOG2_FOLD_CHANGES = {0.0: 0.66, 2.0: 0.14, -2.0: 0.14, math.inf: 0.03, -math.inf: 0.03}
"""Each with its share of the peptides. An infinite change is a peptide that one condition lacks."""
_PEPTIDES_PER_ISOMER = 10
_ISOMER_DELAY_WIDTHS = (2.5, 6.0)
_GRADIENT_START_S, _GRADIENT_S_PER_PEPTIDE = 660.0, 3.2
_POORLY_FRAGMENTING_SHARE = 0.15
_REPLICATE_SIGMA_LOG2 = 0.08
_FRAGMENTED_TWICE_SHARE = 0.25
_DECOY_SHARE = 0.06
_SHARE_IN_NEXT_FRACTION = 0.2


class SimulatedPrecursor(NamedTuple):
    """A phosphopeptide as it elutes. Its positional isomer is another precursor."""

    peptide: SimulatedPeptide
    charge: int
    retention_time: float
    abundance: float
    log2_fold_change: float
    quality: float
    """Of its best spectra, from 0 to 1."""

    @property
    def sequence(self) -> str:
        return spelt(self.peptide.letters, self.peptide.sites)

    @property
    def mz(self) -> float:
        return oms.AASequence.fromString(self.sequence).getMZ(self.charge)

    def draw_intensity(self, condition: str, rng: np.random.Generator) -> float:
        change, is_treated = self.log2_fold_change, condition == "treated"
        if math.isinf(change):
            change = 0.0 if is_treated == (change > 0) else -math.inf
        elif not is_treated:
            change = 0.0
        return self.abundance * 2 ** (change + rng.normal(0, _REPLICATE_SIGMA_LOG2))


class SimulatedStudy(NamedTuple):
    proteins: dict[str, str]
    precursors: list[SimulatedPrecursor]
    background: ElutingIons
    """What elutes too, and is never identified."""


def draw_study(
    peptide_count: int, rng: np.random.Generator, peak_width: float = Acquisition().peak_width
) -> SimulatedStudy:
    proteins, peptides = draw_proteome(peptide_count, rng)
    accessions = {name: f"sp|SIM{n:03}|SIM{n}_SIMUL" for n, name in enumerate(proteins, start=1)}
    gradient = _GRADIENT_START_S, _GRADIENT_START_S + min(_GRADIENT_S_PER_PEPTIDE * peptide_count, 3600)
    precursors: list[SimulatedPrecursor] = []
    for number, peptide in enumerate(peptides):
        isomers, time = [peptide._replace(protein=accessions[peptide.protein])], rng.uniform(*gradient)
        quality = 0.25 if rng.random() < _POORLY_FRAGMENTING_SHARE else 1.0
        rivals = [n for n, letter in enumerate(peptide.letters) if letter in "ST" and n not in peptide.sites]
        is_isomer_due = len(precursors) - number <= number / _PEPTIDES_PER_ISOMER
        if is_isomer_due and rivals and len(peptide.sites) == 1:
            isomers.append(isomers[0]._replace(sites=[int(rng.choice(rivals))]))
        for isomer in isomers:
            change = float(rng.choice(list(_LOG2_FOLD_CHANGES), p=list(_LOG2_FOLD_CHANGES.values())))
            charge, abundance = 2 + int(len(peptide.letters) > 15), rng.lognormal(15, 1.0)
            precursors.append(SimulatedPrecursor(isomer, charge, time, abundance, change, quality))
            time += rng.uniform(*_ISOMER_DELAY_WIDTHS) * peak_width
    background = ElutingIons(
        rng.uniform(400, 1200, peptide_count),
        rng.choice([2.0, 3.0], peptide_count),
        rng.uniform(*gradient, peptide_count),
        rng.lognormal(14, 1.0, peptide_count),
    )
    return SimulatedStudy({accessions[name]: text for name, text in proteins.items()}, precursors, background)


def write_study(
    folder: Path, peptides: int = 150, replicates: int = 3, seed: int = 0, fractions: int = 1
) -> list[str]:
    """Write each run's mzML and idXML, and return the runs' names.

    Beside them go proteins.fasta, design.tsv, features.consensusXML and truth.tsv.
    """
    rng = np.random.default_rng(seed)
    return write_runs(folder, draw_study(peptides, rng), Acquisition(), replicates, fractions, rng)


def write_runs(
    folder: Path,
    study: SimulatedStudy,
    acquisition: Acquisition,
    replicates: int,
    fractions: int,
    rng: np.random.Generator,
) -> list[str]:
    """As `write_study`, for a study and an acquisition of one's own."""
    names: list[str] = []
    shares = _fraction_shares(study, fractions, rng)
    rows = defaultdict[tuple[int, int], list[Feature]](list)
    design = [
        "Fraction_Group\tFraction\tSpectra_Filepath\tLabel\tSample\tMSstats_Condition\tMSstats_BioReplicate"
    ]
    for group, (condition, replicate) in enumerate(product(CONDITIONS, range(1, replicates + 1)), start=1):
        sample = f"{condition}_{replicate}"
        amounts = np.array([each.draw_intensity(condition, rng) for each in study.precursors])
        for fraction, share in enumerate(shares, start=1):
            name, run = sample if fractions == 1 else f"{sample}_fraction{fraction}", len(names)
            for number, feature in _write_run(folder / name, run, study, amounts * share, acquisition, rng):
                rows[fraction, number].append(feature)
            design.append(f"{group}\t{fraction}\t{name}.mzML\t1\t{sample}\t{condition}\t{group}")
            names.append(name)
    write_features(
        folder / "features.consensusXML",
        [f"{name}.mzML" for name in names],
        [row for row in rows.values() if any(each.identification is not None for each in row)],
    )
    (folder / "design.tsv").write_text("\n".join(design) + "\n", "utf-8", newline="\n")
    write_truth(folder, study)
    return names


def _fraction_shares(study: SimulatedStudy, fractions: int, rng: np.random.Generator) -> Floats:
    """By fraction and precursor. Isomers go together, and some peptides spill into the next fraction."""
    shares = np.zeros((fractions, len(study.precursors)))
    places: dict[str, tuple[int, float]] = {}
    for number, precursor in enumerate(study.precursors):
        drawn = int(rng.integers(fractions)), 0.4 * (rng.random() < _SHARE_IN_NEXT_FRACTION)
        fraction, spilt = places.setdefault(precursor.peptide.letters, drawn)
        shares[fraction, number] = 1 - spilt
        shares[(fraction + 1) % fractions, number] += spilt
    return shares


def write_truth(folder: Path, study: SimulatedStudy) -> None:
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
    stem: Path,
    run: int,
    study: SimulatedStudy,
    areas: Floats,
    acquisition: Acquisition,
    rng: np.random.Generator,
) -> list[tuple[int, Feature]]:
    """Returns a feature for each precursor that the run holds, with the precursor's number."""
    precursors = study.precursors
    own = np.array([(each.mz, each.charge, each.retention_time, 0.0) for each in precursors]).T
    own[-1] = areas
    ions = ElutingIons(*np.concatenate([own, study.background], axis=1))
    ions = ions._replace(times=drifted(ions.times, acquisition, rng))
    fragments = []
    for number, each in enumerate(precursors):
        if areas[number] and rng.random() < acquisition.fragmented_share:
            for _ in range(1 + (rng.random() < _FRAGMENTED_TWICE_SHARE)):
                quality = each.quality * rng.uniform(0.4, 1)
                spectrum = simulate_spectrum(each.sequence, each.charge, "HCD", rng, quality)
                spectrum.setRT(ions.times[number] + acquisition.peak_width * rng.uniform(-0.6, 0.6))
                fragments.append((number, spectrum))
    decoys = _decoy_spectra(precursors, ions.times, rng)
    surveys = survey_scans(ions, acquisition, rng)
    write_scans(stem.with_suffix(".mzML"), [*surveys, *(spectrum for _, spectrum in [*fragments, *decoys])])
    right = [
        (number, scored_match(precursors[number].peptide, spectrum, 10 ** rng.uniform(-6, -2.5), rng))
        for number, spectrum in fragments
    ]
    wrong = [scored_match(peptide, spectrum, rng.uniform(0.3, 1), rng) for peptide, spectrum in decoys]
    write_search(stem.with_suffix(".idXML"), study, [*(match for _, match in right), *wrong])
    matches = dict(right)
    return [(n, Feature(run, own[2, n], area, matches.get(n))) for n, area in enumerate(areas) if area]


def _decoy_spectra(
    precursors: Sequence[SimulatedPrecursor], times: Floats, rng: np.random.Generator
) -> list[tuple[SimulatedPeptide, oms.MSSpectrum]]:
    """Poor spectra, each with the reversed peptide that a search would take it for."""
    decoys = []
    for each in precursors:
        letters, protein, start, sites = each.peptide
        if rng.random() < _DECOY_SHARE:
            letters = _reversed(letters)
            sites = draw_sites(letters, len(sites), rng)
            decoy = SimulatedPeptide(letters, DECOY_PREFIX + protein, start, sites)
            spectrum = simulate_spectrum(spelt(letters, sites), each.charge, "HCD", rng, quality=0.02)
            spectrum.setRT(rng.uniform(times.min(), times.max()))
            decoys.append((decoy, spectrum))
    return decoys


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


def write_search(path: Path, study: SimulatedStudy, matches: Sequence[oms.PeptideIdentification]) -> None:
    entries = oms.PeptideIdentificationList()
    for entry in sorted(matches, key=oms.PeptideIdentification.getRT):
        entries.push_back(entry)
    accessions = [prefix + accession for prefix in ("", DECOY_PREFIX) for accession in study.proteins]
    store_search(path, search_run(accessions, path.with_suffix(".mzML").name), entries)
