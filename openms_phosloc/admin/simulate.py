"""Simulated phosphopeptide runs with known sites, for the demo and for tests.

The spectra are drawn from a simple model of fragmentation. They show that the tools work, and say
nothing of their accuracy on real data.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from openms_phosloc.core.arrays import Floats
from openms_phosloc.core.chemistry import ISOTOPE_STEP, PHOSPHORIC_ACID, PROTON, WATER
from openms_phosloc.io.openms import openms_name

DECOY_PREFIX = "DECOY_"
_LETTERS = "ADEFGILMNPQSTVY"
_FREQUENCIES = np.array([8, 6, 8, 3, 7, 4, 9, 1, 4, 7, 4, 13, 7, 6, 3]) / 90
_SITE_ODDS = {"S": 1.0, "T": 0.35, "Y": 0.15}
_PEPTIDES_PER_PROTEIN = 6
_SERIES = {
    "CID": {"BIon": 0.6, "YIon": 0.75},
    "HCD": {"BIon": 0.35, "YIon": 0.8},
    "ETD": {"CIon": 0.65, "Zp1Ion": 0.7},
    "EThcD": {"BIon": 0.25, "YIon": 0.55, "CIon": 0.5, "Zp1Ion": 0.5},
}
"""The share of each series' ions that a good spectrum shows."""
_LOSS_SHARE = {"CID": 0.55, "HCD": 0.4, "ETD": 0.0, "EThcD": 0.25}
_LOW_RESOLUTION = ("CID", "ETD")


class SimulatedPeptide(NamedTuple):
    letters: str
    protein: str
    start: int
    sites: list[int]


def simulate_spectrum(
    sequence: str, charge: int, activation: str, rng: np.random.Generator, quality: float = 1.0
) -> oms.MSSpectrum:
    """A noisy MS2 spectrum; a `quality` below 1 drops fragments. The masses come from OpenMS."""
    peptide = oms.AASequence.fromString(sequence)
    precursor_mz = peptide.getMZ(charge)
    peaks = _fragment_peaks(peptide, charge, activation, rng, quality)
    if activation == "CID" and _is_labile(peptide):
        peaks.append((precursor_mz - PHOSPHORIC_ACID / charge, 12.0))
    mz, height = np.array(peaks).reshape(-1, 2).T
    is_coarse = activation in _LOW_RESOLUTION
    mz = mz + rng.normal(0, 0.09 if is_coarse else 3e-6 * mz, len(mz))
    noise = 150 if is_coarse else 70
    mz = np.concatenate([mz, rng.uniform(120, min(precursor_mz * charge, 2000), noise)])
    height = np.concatenate([height, rng.lognormal(-2.0, 0.7, noise)])
    return _spectrum(mz, height * 1e4, precursor_mz, charge, activation)


def _is_labile(part: oms.AASequence) -> bool:
    return any(f"{letter}(Phospho)" in part.toString() for letter in "ST")


def _fragment_peaks(
    peptide: oms.AASequence, charge: int, activation: str, rng: np.random.Generator, quality: float
) -> list[tuple[float, float]]:
    peaks = []
    letters = peptide.toUnmodifiedString()
    for cut in range(1, len(letters)):
        for series, share in _SERIES[activation].items():
            is_collisional = series in ("BIon", "YIon")
            if not is_collisional and letters[cut] == "P":
                continue
            is_prefix = series in ("BIon", "CIon")
            part = peptide.getPrefix(cut) if is_prefix else peptide.getSuffix(len(letters) - cut)
            mass = part.getMonoWeight(getattr(oms.Residue.ResidueType, series), 0)
            for z in range(1, min(max(charge, 2), 3)):
                if rng.random() > quality * share / z:
                    continue
                height = rng.lognormal(1.0 if letters[cut] == "P" else 0.0, 0.8)
                forms = [(0.0, 1.0, 1.0), (ISOTOPE_STEP, 0.6, mass / 2000)]
                if is_collisional:
                    forms += [
                        (-WATER, 0.15, 0.3),
                        (-PHOSPHORIC_ACID, _LOSS_SHARE[activation] * _is_labile(part), 0.6),
                    ]
                peaks += [
                    ((mass + shift) / z + PROTON, height * scale)
                    for shift, odds, scale in forms
                    if rng.random() < odds
                ]
    return peaks


def _spectrum(
    mz: Floats, height: Floats, precursor_mz: float, charge: int, activation: str
) -> oms.MSSpectrum:
    spectrum, precursor = oms.MSSpectrum(), oms.Precursor()
    precursor.setMZ(precursor_mz)
    precursor.setCharge(charge)
    precursor.setActivationMethods({getattr(oms.Precursor.ActivationMethod, activation)})
    spectrum.setPrecursors([precursor])
    spectrum.setMSLevel(2)
    spectrum.setType(oms.SpectrumSettings.SpectrumType.CENTROID)
    spectrum.set_peaks((mz, height))
    spectrum.sortByPosition()
    return spectrum


def draw_sites(letters: str, count: int, rng: np.random.Generator) -> list[int]:
    odds = np.array([_SITE_ODDS.get(letter, 0.0) for letter in letters])
    return sorted(rng.choice(len(letters), count, replace=False, p=odds / odds.sum()).tolist())


def draw_proteome(
    peptide_count: int, rng: np.random.Generator
) -> tuple[dict[str, str], list[SimulatedPeptide]]:
    proteins: dict[str, str] = {}
    peptides: list[SimulatedPeptide] = []
    while len(peptides) < peptide_count:
        letters = "".join(rng.choice(list(_LETTERS), rng.integers(8, 20), p=_FREQUENCIES)) + rng.choice(
            ["K", "R"]
        )
        candidates = sum(letter in _SITE_ODDS for letter in letters)
        if candidates == 0 or letters[0] == "P":
            continue
        protein = f"SIMULATED_{len(peptides) // _PEPTIDES_PER_PROTEIN + 1}"
        start = len(proteins.setdefault(protein, "MAEK"))
        proteins[protein] += letters
        count = min(int(rng.choice(3, p=[0.08, 0.74, 0.18])), candidates)
        peptides.append(SimulatedPeptide(letters, protein, start, draw_sites(letters, count, rng)))
    return proteins, peptides


def spelt(letters: str, sites: Sequence[int]) -> str:
    return "".join(f"{letter}(Phospho)" if i in sites else letter for i, letter in enumerate(letters))


def search_result(
    peptide: SimulatedPeptide, spectrum: oms.MSSpectrum, rng: np.random.Generator
) -> oms.PeptideIdentification:
    """A search result with the right peptide and a guessed placement."""
    hit, evidence, entry = oms.PeptideHit(), oms.PeptideEvidence(), oms.PeptideIdentification()
    guess = draw_sites(peptide.letters, len(peptide.sites), rng)
    hit.setSequence(oms.AASequence.fromString(spelt(peptide.letters, guess)))
    hit.setCharge(spectrum.getPrecursors()[0].getCharge())
    hit.setScore(0.001)
    hit.setMetaValue("target_decoy", "decoy" if peptide.protein.startswith(DECOY_PREFIX) else "target")
    evidence.setProteinAccession(peptide.protein)
    evidence.setStart(peptide.start)
    evidence.setEnd(peptide.start + len(peptide.letters) - 1)
    hit.setPeptideEvidences([evidence])
    entry.setHits([hit])
    entry.setIdentifier("simulated")
    entry.setScoreType("q-value")
    entry.setHigherScoreBetter(False)
    entry.setRT(spectrum.getRT())
    entry.setMZ(spectrum.getPrecursors()[0].getMZ())
    entry.setMetaValue("spectrum_reference", spectrum.getNativeID())
    return entry


def search_run(accessions: Iterable[str], spectra_file: str) -> oms.ProteinIdentification:
    run, parameters, date = oms.ProteinIdentification(), oms.SearchParameters(), oms.DateTime()
    parameters.variable_modifications = [f"Phospho ({letter})" for letter in _SITE_ODDS]
    parameters.db = "proteins.fasta"
    date.set("2026-01-01 00:00:00")
    run.setIdentifier("simulated")
    run.setSearchEngine("simulated")
    run.setDateTime(date)
    run.setSearchParameters(parameters)
    run.setMetaValue("spectra_data", [spectra_file])
    for accession in accessions:
        protein = oms.ProteinHit()
        protein.setAccession(accession)
        protein.setMetaValue("target_decoy", "decoy" if accession.startswith(DECOY_PREFIX) else "target")
        run.insertHit(protein)
    return run


def store_spectra(path: Path, experiment: oms.MSExperiment) -> None:
    writer = oms.MzMLFile()
    options = writer.getOptions()
    options.setCompression(True)
    writer.setOptions(options)
    with openms_name(path.parent) as folder:
        writer.store(f"{folder}/{path.name}", experiment)


def store_search(path: Path, run: oms.ProteinIdentification, entries: oms.PeptideIdentificationList) -> None:
    with openms_name(path.parent) as folder:
        oms.IdXMLFile().store(f"{folder}/{path.name}", [run], entries)


def write_run(folder: str | Path, matches: int = 200, seed: int = 0, activation: str = "HCD") -> None:
    """Write spectra.mzML, ids.idXML, proteins.fasta and truth.tsv.

    `activation` may list several, as "HCD,ETD".
    """
    folder, rng = Path(folder), np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    proteins, peptides = draw_proteome(-(-2 * matches // 3), rng)
    experiment, entries = oms.MSExperiment(), oms.PeptideIdentificationList()
    truth = ["spectrum_reference\tsequence\tsites"]
    activations = activation.split(",")
    for scan in range(1, matches + 1):
        peptide = peptides[(scan - 1) % len(peptides)]
        sequence = spelt(peptide.letters, peptide.sites)
        charge = 2 + int(rng.random() < len(peptide.letters) / 40)
        spectrum = simulate_spectrum(
            sequence, charge, activations[scan % len(activations)], rng, rng.uniform(0.5, 1)
        )
        spectrum.setNativeID(f"controllerType=0 controllerNumber=1 scan={scan}")
        spectrum.setRT(600.0 + 2 * scan)
        spectrum.setName("simulated")
        experiment.addSpectrum(spectrum)
        entries.push_back(search_result(peptide, spectrum, rng))
        truth.append(
            f"{spectrum.getNativeID()}\t{sequence}\t{';'.join(str(site + 1) for site in peptide.sites)}"
        )
    store_spectra(folder / "spectra.mzML", experiment)
    store_search(folder / "ids.idXML", search_run(proteins, "spectra.mzML"), entries)
    fasta = "".join(f">{accession} simulated protein\n{letters}\n" for accession, letters in proteins.items())
    (folder / "proteins.fasta").write_text(fasta, "utf-8", newline="\n")
    (folder / "truth.tsv").write_text("\n".join(truth) + "\n", "utf-8", newline="\n")
