"""Refit PhosLocPrecursor's built-in model: python -m benchmarks.fit_precursor"""

from pathlib import Path

import numpy as np

from benchmarks.datasets import load_matches, peptide_key
from benchmarks.fit_validate import real_phosphopeptides
from openms_phosloc.core.chemistry import PHOSPHO, PROTON
from openms_phosloc.core.spectrum import Precursor
from openms_phosloc.methods.inspect import precursor
from openms_phosloc.methods.inspect.convolution import Parents
from openms_phosloc.methods.inspect.fragment_offset import defect_phases, shared_offset, without_offset

DISTURBANCE_DA = 2.0
# The few phosphopeptides count this many times, to weigh about as much as the others.
PHOSPHO_WEIGHT = 5


def with_precursor(match, error_da, charge):
    """The spectrum with the peptide's true m/z, but for an error of the parent mass."""
    mz = (match.peptide.mass(PHOSPHO) + error_da) / match.charge + PROTON
    header = match.spectrum.header._replace(precursors=(Precursor(mz, charge),))
    return match.spectrum._replace(header=header)


def disturbed(matches, seed):
    errors = np.random.default_rng(seed).uniform(-DISTURBANCE_DA, DISTURBANCE_DA, len(matches))
    return [with_precursor(m, error, m.charge) for m, error in zip(matches, errors, strict=True)]


def calibrated(spectra):
    """One run's spectra, as the tool sees them."""
    return without_offset(spectra, shared_offset(defect_phases(Parents(spectra).peaks).tolist()))


def calibrated_matches(folder):
    matches = load_matches(folder)
    spectra = calibrated([match.spectrum for match in matches])
    return [match._replace(spectrum=spectrum) for match, spectrum in zip(matches, spectra, strict=True)]


def fit(excluded=frozenset()):
    """A model fitted to no peptide whose key is in `excluded`."""
    distinct = {
        (peptide_key(m), m.charge): m for m in calibrated_matches("unmodified/iontrap_cid") if m.charge > 1
    }
    phosphorylated, unmodified = (
        [match for match in matches if peptide_key(match) not in excluded]
        for matches in (real_phosphopeptides(calibrated_matches), distinct.values())
    )
    matches = phosphorylated * PHOSPHO_WEIGHT + unmodified
    masses = np.array([match.peptide.mass(PHOSPHO) for match in matches])
    two_or_three = [match for match in matches if match.charge < 4]
    return precursor.PrecursorModel(
        f"{len(phosphorylated)} phosphorylated and {len(unmodified)} unphosphorylated real ion-trap spectra",
        precursor.fit_mass_weights(disturbed(matches, 0), masses),
        precursor.fit_charge_machine(disturbed(two_or_three, 0), np.array([m.charge for m in two_or_three])),
    )


def main():
    path, fitted = Path(precursor.__file__).with_name("precursor.json"), fit()
    path.write_text(precursor.model_to_text(fitted))
    print(f"Wrote {path}, fitted to {fitted.fitted_to}.")


if __name__ == "__main__":
    main()
