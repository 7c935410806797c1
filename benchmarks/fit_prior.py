"""Refit PhosLoc's built-in prior: python -m benchmarks.fit_prior

It learns from real spectra, without labels, and from the library entries whose sites are beyond doubt. No
peptide of the sets with known sites, or of the run that grafted_hcd is made from, takes part.
"""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import library
from benchmarks.datasets import is_held_out, load_matches, peptide_key
from openms_phosloc.core.calibration import measure_mass_errors
from openms_phosloc.core.chemistry import AMMONIA, PHOSPHO, PHOSPHORIC_ACID, PROTON, WATER, Activation
from openms_phosloc.core.ions import Series
from openms_phosloc.core.match import Match
from openms_phosloc.core.spectrum import Header, Spectrum
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.phosloc import storage
from openms_phosloc.methods.phosloc.accuracy import Accuracy
from openms_phosloc.methods.phosloc.evidence import Channel, Pairs, PeakEvidence
from openms_phosloc.methods.phosloc.expectation import TrainingBatch
from openms_phosloc.methods.phosloc.learning import (
    improve_accuracy,
    improve_weights,
    isotope_weights,
    marker_weights,
    with_stable_spectra,
)
from openms_phosloc.methods.phosloc.model import WEIGHT_SHAPES, Profile, Regime
from openms_phosloc.methods.phosloc.peak_traits import LEVELS

# qtof is labelled CID but is beam-type. qtrap is left out because its peaks are not picked.
TRAINING_SETS = {
    "phospho/velos_cid": "CID",
    "phospho/inspect_cid": "CID",
    "phospho/ascorepro_cid": "CID",
    "unmodified/iontrap_cid": "CID",
    "phospho/qexactive_hcd": "HCD",
    "phospho/modanovo_hcd": "HCD",
    "phospho/qtof": "HCD",
    "unmodified/velos_hcd": "HCD",
}
ENTRIES_PER_KIND = 400
"""Of the library, for each of pS, pT, pY and several phosphates."""
ROUNDS = 12
COMMON_STIFFNESS = 4.0
OWN_STIFFNESS = 30.0
PRIOR_MATCHES = 40.0

# By regime, what is added to the strength of the intact ion, of its loss of H3PO4, and of its loss of HPO3.
REGIME_START = [
    [0.0, 0.0, 0.0, -0.4, -1.2, -1.0],
    [-3.5, -1.5, -0.5, 0.6, 1.5, 0.6],
    [-1.0, 1.0, -0.3, -0.3, -0.3, 1.5],
]
SHARES_START = [
    [0.6, 0.35, 0.04, 0.007, 0.003, 0.01],
    [0.08, 0.05, 0.32, 0.35, 0.2, 0.1],
    [0.05, 0.03, 0.24, 0.38, 0.3, 0.1],
]
# By marker, the chances of no, a weak and a strong peak: without a site that gives it, and with one.
IMMONIUM = [[0.95, 0.04, 0.01], [0.4, 0.3, 0.3]]
MARKERS_START = {
    "HCD": [[[0.85, 0.12, 0.03], [0.6, 0.25, 0.15]], IMMONIUM],
    "CID": [[[0.4, 0.45, 0.15], [0.08, 0.22, 0.7]], IMMONIUM],
}


def starting_weights():
    """Textbook fragmentation, from which the fit starts."""
    tables = {name: np.zeros(shape) for name, shape in WEIGHT_SHAPES.items()}
    tables["coverage"][:] = 0.6
    tables["series"][:] = [0.0, -0.5, -1.0]
    tables["levels"][0] = -1.5
    small_losses, large_losses = tables["levels"][1:].reshape(2, LEVELS + 1, LEVELS)
    small_losses[:] = np.where(np.arange(1, LEVELS + 1) <= np.arange(LEVELS + 1)[:, None], -2.2, -3.7)
    large_losses[:], large_losses[0] = -1.8, -2.8
    tables["form"][:, Channel.STRIPPED] = -1.5
    tables["regime"][:] = np.array(REGIME_START)[:, None]
    tables["regime_shares"], tables["markers"] = np.log(SHARES_START), np.log(MARKERS_START["HCD"])
    return {name: table.ravel() for name, table in tables.items()}


def with_electron_ions(weights):
    """Add c and z ions. No real spectra were at hand to fit them, so they start as plain y ions."""
    tables = {name: table.reshape(WEIGHT_SHAPES[name]).copy() for name, table in weights.items()}
    for name in ("coverage", "neighbours", "form", "form_charge"):
        tables[name][[Series.c, Series.z]] = tables[name][Series.y]
    tables["series"][[Series.c, Series.z]] = [0.0, -1.2, -2.2]
    tables["form"][[Series.c, Series.z], Channel.WATER] = [[-0.5], [1.0]]
    return {name: table.ravel() for name, table in tables.items()}


def training_sets(excluded=frozenset()):
    sets = {
        folder: [
            match
            for match in load_matches(folder, activation)
            if not is_held_out(match.peptide.residues) and peptide_key(match) not in excluded
        ]
        for folder, activation in TRAINING_SETS.items()
    }
    return {folder: matches for folder, matches in sets.items() if matches}


class LibraryEvidence(PeakEvidence):
    """What the library does not record is unobservable."""

    def __init__(self, matches):
        super().__init__(matches, PHOSPHO)
        kept = np.zeros(len(self.pairs.peak), bool)
        for channel in Channel:
            own = self.pairs.channel == channel
            kept[own] = self.is_observable(self.pairs.fragment[own], channel)
        self.pairs = Pairs._make(column[kept] for column in self.pairs)

    def is_observable(self, fragment, channel):
        fragments = self.fragments.where(fragment)
        cut = self.lattice.cut[fragments.node]
        size = np.where(fragments.is_prefix, cut, self.lattice.length[fragments.owner] - cut)
        is_recorded = channel in (Channel.INTACT, Channel.LOSS, Channel.WATER, Channel.AMMONIA)
        return super().is_observable(fragment, channel) & (size >= library.SHORTEST_ION) & is_recorded


def library_matches(donors, excluded):
    """Library entries among the unexplained peaks of real spectra, from barely above them to far above."""
    evidence, rng = PeakEvidence(donors, PHOSPHO), np.random.default_rng(0)
    is_noise = np.ones(len(evidence.peaks.mz), bool)
    is_noise[evidence.pairs.peak] = False
    by_kind = defaultdict(list)
    for entry in library.load_library():
        letters, sites = entry.peptide.residues, entry.peptide.sites
        if entry.has_sure_sites() and letters.replace("I", "L") not in excluded:
            by_kind[letters[sites[0]] if len(sites) == 1 else "several"].append(entry)
    matches = []
    for entries in by_kind.values():
        for index in rng.permutation(len(entries))[:ENTRIES_PER_KIND]:
            entry, noise = (
                entries[index],
                evidence.peaks.where(is_noise & (evidence.peaks.owner == rng.integers(len(donors)))),
            )
            mz, percent = _peaks_of(entry)
            scale = np.median(noise.intensity) * 10 ** rng.uniform(-1.3, -0.3)
            peaks = (
                np.r_[mz * rng.normal(1, 3e-6, len(mz)), noise.mz],
                np.r_[percent * scale, noise.intensity],
            )
            spectrum = Spectrum.from_peaks(Header(scan_range=library.MZ_RANGE), *peaks)
            matches.append(Match(entry.peptide, entry.charge, spectrum, Activation.HCD, Tolerance(20, "ppm")))
    return matches


def _peaks_of(entry):
    masses = np.array(entry.peptide.masses)
    masses[list(entry.peptide.sites)] += PHOSPHO.mass
    prefix = np.cumsum(masses)[:-1]
    cut, series, charge, form = np.nonzero(entry.intensity)
    mass = np.where(series, masses.sum() - prefix[cut] + WATER, prefix[cut])
    losses = np.array([0, PHOSPHORIC_ACID, WATER, AMMONIA])
    return (mass - losses[form]) / (charge + 1) + PROTON, entry.intensity[cut, series, charge, form]


def fit_together(batches, centre, stiffness, with_regimes=True):
    """One set of weights for several runs, each of which keeps its own mass accuracy."""
    firsts = [batch.evidence.matches[0] for batch in batches]
    starts = [
        Accuracy.initial(first.tolerance, measure_mass_errors(batch.evidence.matches, PHOSPHO))
        for first, batch in zip(firsts, batches, strict=True)
    ]
    profiles = [
        Profile(m.activation, m.tolerance, 1000, centre, start)
        for m, start in zip(firsts, starts, strict=True)
    ]
    weights = centre
    for _ in range(ROUNDS):
        expected = [batch.expect(profile) for batch, profile in zip(batches, profiles, strict=True)]
        real = [each for each in expected if not isinstance(each.evidence, LibraryEvidence)]
        weights = improve_weights(expected, weights, centre, stiffness, with_regimes)
        weights["isotopes"] = isotope_weights(real, centre["isotopes"], stiffness)
        markers = centre["markers"].reshape(WEIGHT_SHAPES["markers"])
        weights["markers"] = marker_weights(sum(each.marker_counts for each in real), markers).ravel()
        counts = sum(each.regime_counts for each in expected)
        counts += PRIOR_MATCHES * np.exp(centre["regime_shares"]).reshape(-1, len(Regime))
        weights["regime_shares"] = np.log(counts / counts.sum(axis=1, keepdims=True)).ravel()
        profiles = [
            replace(profile, weights=weights, accuracy=improve_accuracy(each, start))
            for profile, each, start in zip(profiles, expected, starts, strict=True)
        ]
    return weights


def fit_prior(excluded=frozenset()):
    """The prior by activation, fitted to no peptide whose key is in `excluded`."""
    sets, real = training_sets(excluded), defaultdict(list)
    for folder, matches in sets.items():
        real[TRAINING_SETS[folder]].append(TrainingBatch(PeakEvidence(matches, PHOSPHO), absence_weight=1))
    entries = TrainingBatch(
        LibraryEvidence(library_matches(sets["unmodified/velos_hcd"], excluded)), absence_weight=1
    )
    common = fit_together([entries, *real["HCD"]], starting_weights(), COMMON_STIFFNESS)
    hcd = fit_together(real["HCD"], common, OWN_STIFFNESS, with_regimes=False)
    cid = fit_together(real["CID"], hcd | {"markers": np.log(MARKERS_START["CID"]).ravel()}, COMMON_STIFFNESS)
    weights = {Activation.CID: cid, Activation.HCD: hcd, Activation.ETD: cid, Activation.EThcD: hcd}
    return {
        activation: with_electron_ions(
            tables | {"regime_shares": with_stable_spectra(tables["regime_shares"].reshape(-1, len(Regime)))}
        )
        for activation, tables in weights.items()
    }


def main():
    spectra = (f"{len(matches)} spectra of {folder}" for folder, matches in training_sets().items())
    fitted_to = f"{', '.join(spectra)}, and entries of the RPE1 library of DeepPhospho"
    path = Path(storage.__file__).with_name("prior.json")
    path.write_text(storage.prior_to_text(fit_prior(), fitted_to))
    print(f"Wrote {path}, fitted to {fitted_to}.")


if __name__ == "__main__":
    main()
