"""Refit PhosLoc's built-in prior: python -m benchmarks.fit_prior

It learns without labels from real spectra only, and from no peptide that occurs in known_sites.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.datasets import KNOWN_SITES, load_matches, peptide_key
from openms_phosloc.core.calibration import measure_mass_errors
from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.ions import Series
from openms_phosloc.methods.phosloc import storage
from openms_phosloc.methods.phosloc.context import STABLE
from openms_phosloc.methods.phosloc.evidence import Channel
from openms_phosloc.methods.phosloc.learning import TrainingBatch, improve_accuracy, improve_weights
from openms_phosloc.methods.phosloc.model import WEIGHT_SHAPES, Accuracy, Profile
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
ROUNDS = 12
COMMON_STIFFNESS = 4.0
OWN_STIFFNESS = 6.0


def starting_weights():
    """Textbook fragmentation, from which the fit starts."""
    tables = {name: np.zeros(shape) for name, shape in WEIGHT_SHAPES.items()}
    tables["series"][:] = [0.0, -1.5, -2.5]
    tables["levels"][0] = -2.2
    small_losses, large_losses = tables["levels"][1:].reshape(2, LEVELS + 1, LEVELS)
    small_losses[:] = np.where(np.arange(1, LEVELS + 1) <= np.arange(LEVELS + 1)[:, None], -2.7, -4.2)
    large_losses[:], large_losses[0] = -2.2, -3.2
    tables["form"][:, Channel.STRIPPED] = -1.5
    tables["form_carried"][Channel.LOSS, :, STABLE] = -2.0
    return {name: table.ravel() for name, table in tables.items()}


def with_electron_ions(weights):
    """Add c and z ions. No real spectra were at hand to fit them, so they start as plain y ions."""
    tables = {name: table.reshape(WEIGHT_SHAPES[name]).copy() for name, table in weights.items()}
    for name in ("series", "position", "short", "protons", "form", "form_charge"):
        tables[name][[Series.c, Series.z]] = tables[name][Series.y]
    tables["form"][Series.z, Channel.WATER] += 1.5
    return {name: table.ravel() for name, table in tables.items()}


def training_sets(excluded=frozenset()):
    scored = {peptide_key(match) for name in KNOWN_SITES for match in load_matches(f"known_sites/{name}")}
    sets = {
        folder: [
            match for match in load_matches(folder, activation) if peptide_key(match) not in scored | excluded
        ]
        for folder, activation in TRAINING_SETS.items()
    }
    return {folder: matches for folder, matches in sets.items() if matches}


def fit_together(trainings, centre, stiffness):
    """One set of weights for several runs, each of which keeps its own mass accuracy."""
    firsts = [training.evidence.matches[0] for training in trainings]
    starts = [
        Accuracy.initial(first.tolerance, measure_mass_errors(training.evidence.matches, PHOSPHO))
        for first, training in zip(firsts, trainings, strict=True)
    ]
    profiles = [
        Profile(m.activation, m.tolerance, 0, centre, start) for m, start in zip(firsts, starts, strict=True)
    ]
    weights = centre
    for _ in range(ROUNDS):
        expected = [training.expect(profile) for training, profile in zip(trainings, profiles, strict=True)]
        weights = improve_weights(expected, weights, centre, stiffness)
        profiles = [
            replace(profile, weights=weights, accuracy=improve_accuracy(each, profile.accuracy, start))
            for profile, each, start in zip(profiles, expected, starts, strict=True)
        ]
    return weights


def fit_prior(excluded=frozenset(), without=frozenset()):
    """The prior by activation, fitted to no peptide whose key is in `excluded`."""
    trainings = {
        folder: TrainingBatch(matches, PHOSPHO, without)
        for folder, matches in training_sets(excluded).items()
    }
    common = fit_together(list(trainings.values()), starting_weights(), COMMON_STIFFNESS)
    cid, hcd = (
        fit_together(
            [training for folder, training in trainings.items() if TRAINING_SETS[folder] == name],
            common,
            OWN_STIFFNESS,
        )
        for name in ("CID", "HCD")
    )
    weights = {Activation.CID: cid, Activation.HCD: hcd, Activation.ETD: common, Activation.EThcD: hcd}
    return {activation: with_electron_ions(tables) for activation, tables in weights.items()}


def main():
    fitted_to = ", ".join(
        f"{len(matches)} spectra of {folder}" for folder, matches in training_sets().items()
    )
    path = Path(storage.__file__).with_name("prior.json")
    path.write_text(storage.prior_to_text(fit_prior(), fitted_to))
    print(f"Wrote {path}, fitted to {fitted_to}.")


if __name__ == "__main__":
    main()
