"""PhosLocSites on isomers that elute together: how often both sites are listed, and how many are false.

python -m benchmarks.mixed_sites [--peptides 300] [--repeats 10] [--seed 1]

The spectra are simulated. Every second peptide is an even mixture of two isomers in all its spectra.
"""

import argparse
import logging
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyopenms as oms

from benchmarks.datasets import markdown_table
from benchmarks.sites import read_rows
from benchmarks.study import scored
from openms_phosloc import localize
from openms_phosloc.admin import simulate
from openms_phosloc.tools.sites import TOOL
from openms_phosloc.topp.settings import resolve

_RESOLVED_PPM = 20


class Shares(NamedTuple):
    both_listed: float
    both_accepted: float
    """Of the mixed peptides."""
    false_accepted: float
    """Of the sites with a q-value up to 0.01."""


def mixed_spectrum(letters, isomers, rng):
    quality = rng.uniform(0.4, 1)
    spectra = [
        simulate.simulate_spectrum(simulate.spelt(letters, [site]), 2, "HCD", rng, quality)
        for site in isomers
    ]
    mz, heights = np.concatenate([spectrum.get_peaks() for spectrum in spectra], axis=1)
    mz, heights = mz[order := np.argsort(mz)], heights[order]
    peak_of = np.cumsum(np.diff(mz, prepend=mz[0]) > mz * _RESOLVED_PPM / 1e6)
    sums = np.bincount(peak_of, heights)
    spectra[0].set_peaks((np.bincount(peak_of, mz * heights) / sums, sums))
    return spectra[0]


def write_localized(path, peptide_count, repeats, seed):
    """Returns the true (protein, position) of each peptide."""
    rng = np.random.default_rng(seed)
    proteins, peptides = simulate.draw_proteome(2 * peptide_count, rng)
    peptides = [each for each in peptides if sum(map(each.letters.count, "STY")) > 1][:peptide_count]
    experiment, entries, truth = oms.MSExperiment(), oms.PeptideIdentificationList(), []
    for number, peptide in enumerate(peptides):
        isomers = simulate.draw_sites(peptide.letters, 1 + number % 2, rng)
        truth.append({(peptide.protein, peptide.start + site + 1) for site in isomers})
        for _ in range(repeats):
            spectrum = mixed_spectrum(peptide.letters, isomers, rng)
            spectrum.setNativeID(f"scan={len(entries) + 1}")
            spectrum.setRT(600.0 + len(entries))
            experiment.addSpectrum(spectrum)
            entry = simulate.search_result(peptide._replace(sites=isomers[:1]), spectrum, rng)
            entries.push_back(scored(entry, "Posterior Error Probability", 1e-4, False))
    localize(experiment, ([simulate.search_run(proteins, "run.mzML")], entries), out=path)
    return truth


def measured(folder, peptide_count, repeats, seed):
    files = {"in": folder / "localized.idXML", "out": folder / "sites.tsv"}
    truth = write_localized(files["in"], peptide_count, repeats, seed)
    TOOL.run(resolve(TOOL.parameters, files))
    q_values = {
        (row["Protein"], int(row["Position"])): row["Site q-value"] for row in read_rows(files["out"])
    }
    accepted = {site for site, q_value in q_values.items() if float(q_value) <= 0.01}
    pairs = [sites for sites in truth if len(sites) == 2]
    return Shares(
        np.mean([sites <= q_values.keys() for sites in pairs]),
        np.mean([sites <= accepted for sites in pairs]),
        len(accepted.difference(*truth)) / len(accepted),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peptides", type=int, default=300)
    parser.add_argument("--repeats", type=int, default=10, help="spectra of each peptide")
    parser.add_argument("--seed", type=int, default=1, help="the rules for sites were worked out on 0")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        shares = measured(Path(scratch), options.peptides, options.repeats, options.seed)
    columns = ["Both sites listed", "Both at q 0.01", "False sites at q 0.01"]
    print(markdown_table(columns, [[f"{share:.1%}" for share in shares]]))


if __name__ == "__main__":
    main()
