"""PhosLocSites: the false sites at a Site q-value of 0.01, in simulated studies of 1, 5, 20 and 100 runs.

python -m benchmarks.study [--runs 1 5 20 100] [--max-fdr 0.01] [--recurring]

A run has 900 simulated spectra, which PhosLoc localizes. 70% are matched to their own peptide. The others
are matched to the best of a dozen shuffles of theirs, which is a target or a decoy by the toss of a coin.
"""

import argparse
import logging
from typing import NamedTuple

import numpy as np
import pyopenms as oms
from scipy.optimize import isotonic_regression

from benchmarks.datasets import markdown_table
from openms_phosloc import localize
from openms_phosloc.admin import simulate
from openms_phosloc.core.chemistry import PHOSPHO, PROTON, WATER
from openms_phosloc.core.error_rates import target_decoy_q_values
from openms_phosloc.io.identifications.confidence import mark_confident
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.io.results.localized_files import localized_file
from openms_phosloc.io.results.reader import LocalizersUsed
from openms_phosloc.sites.collection import SiteCollector
from openms_phosloc.sites.table import site_table

MATCHES, RIGHT_SHARE, PEPTIDES, SHUFFLES = 900, 0.7, 2500, 12
SCORINGS = ("scores and decoys", "q-values and decoys", "error probabilities", "mixed")
"""What the files state. In a mixed study they take turns."""
_MASSES = {
    letter: oms.AASequence.fromString(letter).getMonoWeight() - WATER for letter in "ADEFGIKLMNPQRSTVY"
}


class Drawn(NamedTuple):
    entry: oms.PeptideIdentification
    score: float
    error_probability: float
    is_decoy: bool


def search_score(letters, sites, mz):
    """The b and y ions that are found within 0.2 m/z, over the root of their number."""
    masses = np.array([_MASSES[letter] for letter in letters])
    masses[sites] += PHOSPHO.mass
    ions = np.concatenate([np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[:-1] + WATER]) + PROTON
    found = np.searchsorted(mz, ions + 0.2) > np.searchsorted(mz, ions - 0.2)
    return found.sum() / np.sqrt(len(ions))


def best_shuffle(peptide, mz, rng):
    shuffles = []
    for _ in range(SHUFFLES):
        letters = "".join(rng.permutation(list(peptide.letters[:-1]))) + peptide.letters[-1]
        protein = simulate.DECOY_PREFIX * (rng.random() < 0.5) + letters
        sites = simulate.draw_sites(letters, len(peptide.sites), rng)
        shuffles.append(simulate.SimulatedPeptide(letters, protein, 0, sites))
    return max(shuffles, key=lambda each: search_score(each.letters, each.sites, mz))


def simulate_run(peptides, abundance, recurring, rng):
    """(localized identification, score, is it right) for each spectrum. `recurring` keeps wrong peptides."""
    experiment, entries = oms.MSExperiment(), oms.PeptideIdentificationList()
    scores, are_right, proteins = [], rng.random(MATCHES) < RIGHT_SHARE, set()
    for scan, number in enumerate(rng.choice(len(peptides), MATCHES, p=abundance)):
        peptide = peptides[number]
        text = simulate.spelt(peptide.letters, peptide.sites)
        spectrum = simulate.simulate_spectrum(text, 2, "HCD", rng, rng.uniform(0.3, 1))
        spectrum.setNativeID(f"scan={scan + 1}")
        spectrum.setRT(600.0 + scan)
        experiment.addSpectrum(spectrum)
        mz = spectrum.get_peaks()[0]
        if not are_right[scan]:
            wrong = best_shuffle(peptide, mz, rng)
            peptide = wrong if recurring is None else recurring.setdefault(number, wrong)
        scores.append(search_score(peptide.letters, peptide.sites, mz) + rng.normal(0, 0.05))
        proteins.add(peptide.protein)
        entry = simulate.search_result(peptide, spectrum, rng)
        entries.push_back(scored(entry, "hyperscore", scores[-1], True))
    localize(experiment, ([simulate.search_run(sorted(proteins), "run.mzML")], entries), in_place=True)
    return list(zip(map(oms.PeptideIdentification, entries), scores, are_right, strict=True))


def scored(entry, score_type, score, higher_is_better):
    hits = entry.getHits()
    hits[0].setScore(float(score))
    entry.setHits(hits)
    entry.setScoreType(score_type)
    entry.setHigherScoreBetter(higher_is_better)
    return entry


def simulate_study(runs, has_recurring_errors):
    """The runs, and the true (protein, position)."""
    rng = np.random.default_rng(0)
    peptides = [each for each in simulate.draw_proteome(PEPTIDES, rng)[1] if each.sites]
    abundance = rng.lognormal(0, 1, len(peptides))
    recurring = {} if has_recurring_errors else None
    matches = [
        each
        for _ in range(runs)
        for each in simulate_run(peptides, abundance / abundance.sum(), recurring, rng)
    ]
    truth = {(each.protein, each.start + site + 1) for each in peptides for site in each.sites}
    return as_runs(*zip(*matches, strict=True)), truth


def as_runs(entries, scores, are_right):
    """The error probabilities are fitted to the truth, and so are as good as any can be."""
    are_decoys = np.array([entry.getHits()[0].getMetaValue("target_decoy") == "decoy" for entry in entries])
    targets = np.flatnonzero(~are_decoys)[np.argsort(np.array(scores)[~are_decoys])]
    errors = np.ones(len(entries))
    errors[targets] = isotonic_regression(1.0 - np.array(are_right)[targets], increasing=False).x
    drawn = list(map(Drawn, entries, scores, errors, are_decoys))
    return [drawn[start : start + MATCHES] for start in range(0, len(drawn), MATCHES)]


def as_file(number, run, scoring):
    """The run as PhosLocSites would have loaded it."""
    scoring = SCORINGS[number % 3] if scoring == "mixed" else scoring
    if scoring == "error probabilities":
        run = [each for each in run if not each.is_decoy]
        name, values = "Posterior Error Probability", [each.error_probability for each in run]
    elif scoring == "q-values and decoys":
        scores, are_decoys = np.array([each.score for each in run]), np.array([each.is_decoy for each in run])
        name, values = "q-value", target_decoy_q_values(scores, are_decoys, added_decoys=0)
    else:
        name, values = "hyperscore", [each.score for each in run]
    entries, proteins = oms.PeptideIdentificationList(), set()
    for each, value in zip(run, values, strict=True):
        each.entry.setIdentifier("simulated")
        entries.push_back(scored(each.entry, name, value, name == "hyperscore"))
        proteins |= each.entry.getHits()[0].extractProteinAccessionsSet()
    search = simulate.search_run(sorted(proteins), f"run{number}.mzML")
    return Identifications(([search], entries), PHOSPHO, f"run{number}.idXML")


def localized_sites(files, max_fdr):
    """The rows of the site table."""
    collector = SiteCollector("PhosLoc", {})
    for file in files:
        used = LocalizersUsed(["PhosLoc"], "PhosLoc", PHOSPHO)
        collector.add(localized_file(file, used, mark_confident(file, max_fdr)))
    table = site_table(collector, collector.conclude(), PHOSPHO, 0)
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def by_q_value(row):
    return row["Site q-value"] is not None and row["Site q-value"] <= 0.01


def by_flr(row):
    return row["Class"] == "I" and row["Site FLR"] <= 0.01


def measured(files, size, truth, max_fdr):
    """Over the studies of `size` runs that the files make, up to ten of them."""
    counts = []
    for start in range(0, min(len(files), 10 * size), size):
        rows = localized_sites(files[start : start + size], max_fdr)
        is_true = np.array([(row["Protein"], row["Position"]) in truth for row in rows])
        kept = [is_true[list(map(rule, rows))] for rule in (by_flr, by_q_value)]
        counts.append([(len(each), each.sum()) for each in kept])
    (old, old_true), (new, new_true) = np.sum(counts, axis=0)
    worst = max(1 - true / total for _, (total, true) in counts if total)
    shares = 1 - old_true / old, 1 - new_true / new, worst, new_true / old_true
    return [len(counts), round(new / len(counts)), *(f"{share:.1%}" for share in shares)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, nargs="+", default=[1, 5, 20, 100])
    parser.add_argument("--max-fdr", type=float, nargs="+", default=[0.01])
    parser.add_argument(
        "--recurring", action="store_true", help="a peptide is always mistaken for the same one"
    )
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    runs, truth = simulate_study(max(options.runs), options.recurring)
    rows = []
    for scoring in SCORINGS:
        files = [as_file(number, run, scoring) for number, run in enumerate(runs)]
        for max_fdr in options.max_fdr:
            rows += [
                [scoring, max_fdr, size, *measured(files, size, truth, max_fdr)] for size in options.runs
            ]
    columns = ["Files hold", "-max_fdr", "Runs", "Studies", "Sites", "False by FLR", "False by q-value"]
    print(markdown_table([*columns, "Worst study", "True sites, q-value over FLR"], rows))


if __name__ == "__main__":
    main()
