"""Refit PhosLocRescore's built-in model: python -m benchmarks.fit_rescore"""

from pathlib import Path

import numpy as np

from benchmarks.datasets import load_matches
from benchmarks.fit_validate import real_phosphopeptides
from openms_phosloc.methods.folds import rearranged
from openms_phosloc.methods.inspect import scoring
from openms_phosloc.methods.inspect.cuts import read_cuts

# The few phosphopeptides count this many times, or the networks would hardly learn their losses.
PHOSPHO_WEIGHT = 4
SHUFFLES = 40


def hardest_decoy(match, rng):
    """The best of many shuffles, as a search would find it. Both end residues stay."""
    last = len(match.peptide.residues) - 1
    orders = ([0, *(1 + rng.permutation(last - 1)), last] for _ in range(SHUFFLES))
    decoys = [match._replace(peptide=rearranged(match.peptide, order)) for order in orders]
    decoys = [decoy for decoy in decoys if decoy.peptide.masses != match.peptide.masses]
    return decoys[read_cuts(decoys)[1].sum(axis=1).argmax()]


def fit():
    phosphorylated, unmodified = real_phosphopeptides(), load_matches("unmodified/iontrap_cid")
    right, rng = phosphorylated * PHOSPHO_WEIGHT + unmodified, np.random.default_rng(0)
    matches = right + [hardest_decoy(match, rng) for match in right]
    source = (
        f"built in, from {len(phosphorylated)} real phosphorylated and {len(unmodified)} real "
        "unphosphorylated ion-trap spectra against shuffled peptides"
    )
    return scoring.fit_model(matches, np.full(len(matches), 2), np.arange(len(matches)) < len(right), source)


def main():
    path, fitted = Path(scoring.__file__).with_name("scoring.json"), fit()
    path.write_text(scoring.model_to_text(fitted))
    print(f"Wrote {path}: {fitted.fitted_to}.")


if __name__ == "__main__":
    main()
