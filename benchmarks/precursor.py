"""PhosLocPrecursor's figures, on peptides that the model has not seen: python -m benchmarks.precursor"""

from functools import cache

import numpy as np

from benchmarks.datasets import load_matches, markdown_table, peptide_key
from benchmarks.fit_precursor import calibrated, disturbed, fit, with_precursor
from benchmarks.fit_validate import real_phosphopeptides
from openms_phosloc.core.chemistry import PHOSPHO, PROTON
from openms_phosloc.methods.folds import peptide_keys
from openms_phosloc.methods.inspect.fragment_offset import without_offset
from openms_phosloc.methods.inspect.precursor import DEFAULT_SHIFT_DA, PrecursorAccuracy, is_covered

SETS = (
    "phospho/velos_cid",
    "phospho/inspect_cid",
    "phospho/ascorepro_cid",
    "known_sites/transplanted_cid",
    "unmodified/iontrap_cid",
)
FOLDS = 10
DRAWS = 20
OFFSETS_MZ = (-0.3, -0.1, 0.0, 0.1, 0.3)


def folds_of(matches):
    return peptide_keys(match.peptide.residues for match in matches) % FOLDS


@cache
def model_without(fold):
    known = real_phosphopeptides() + load_matches("unmodified/iontrap_cid")
    return fit({peptide_key(m) for m, own in zip(known, folds_of(known), strict=True) if own == fold})


def covered(folder):
    return [match for match in load_matches(folder) if is_covered(match.spectrum)]


def held_out_estimates(matches, spectra, charges="keep"):
    spectra = calibrated(spectra)
    estimates, folds = [None] * len(matches), folds_of(matches)
    for fold in np.unique(folds):
        own = np.flatnonzero(folds == fold)
        found = model_without(fold).estimates([spectra[i] for i in own], DEFAULT_SHIFT_DA, charges)
        for index, estimate in zip(own, found, strict=True):
            estimates[index] = estimate
    return estimates


def mass_errors(matches, spectra):
    """In Da, as [before, after]. A run that does not look inexact is left alone, as by the tool."""
    estimates = held_out_estimates(matches, spectra)
    is_left = PrecursorAccuracy.of(estimates).verdict != "inexact"
    mz = np.array([(each.mz, each.mz if is_left else each.corrected_mz) for each in estimates]).T
    return np.abs((mz - PROTON) * [m.charge for m in matches] - [m.peptide.mass(PHOSPHO) for m in matches])


def shares(errors):
    before, after = errors
    return [f"{100 * np.mean(each):.1f}%" for each in (before <= 0.5, *(after <= d for d in (0.5, 0.3, 0.1)))]


def mass_rows():
    for folder in SETS:
        matches = covered(folder)
        errors = np.stack(
            [mass_errors(matches, disturbed(matches, 1 + draw)) for draw in range(DRAWS)], axis=1
        )
        within = (errors[1] <= 0.5).sum(axis=1)
        yield [f"{folder}, {within.min()} to {within.max()} a draw", len(matches), *shares(errors)]
        if folder == SETS[0]:
            charge = np.array([match.charge for match in matches])
            for each in np.unique(charge):
                yield [f"  of these {each}+", (charge == each).sum(), *shares(errors[:, :, charge == each])]
    matches = covered("phospho/inspect_cid")
    yield [
        "inspect_cid as recorded",
        len(matches),
        *shares(mass_errors(matches, [m.spectrum for m in matches])),
    ]


def offset_rows():
    """With every fragment moved: the exact precursors that move, and the disturbed ones that are mended."""
    for folder in (SETS[0], *SETS[3:]):
        matches, cells = covered(folder), []
        for offset in OFFSETS_MZ:
            before, after = mass_errors(matches, without_offset([m.spectrum for m in matches], -offset))
            draws = (without_offset(disturbed(matches, 1 + draw), -offset) for draw in range(5))
            mended = np.mean([mass_errors(matches, spectra)[1] <= 0.5 for spectra in draws])
            cells.append(f"{(before != after).sum()} moved, {100 * mended:.1f}% mended")
        yield [folder, *cells]


def charge_rows():
    for folder in SETS:
        matches = covered(folder)
        errors = np.random.default_rng(1).uniform(-2, 2, len(matches))
        spectra = [with_precursor(match, error, 0) for match, error in zip(matches, errors, strict=True)]
        found = np.array([each.charge for each in held_out_estimates(matches, spectra, "missing")])
        true = np.array([match.charge for match in matches])
        accuracy = PrecursorAccuracy.of(held_out_estimates(matches, [match.spectrum for match in matches]))
        counts = ((found == true).sum(), (found == 0).sum(), ((found != true) & (found > 0)).sum())
        yield [folder, len(matches), (true > 3).sum(), *counts, accuracy.verdict]


def main():
    print(
        markdown_table(["Set", "Spectra", "0.5 Da before", "0.5 Da", "0.3 Da", "0.1 Da"], list(mass_rows()))
    )
    print()
    print(markdown_table(["Fragment offset", *OFFSETS_MZ], list(offset_rows())))
    print()
    header = ["Set", "Spectra", "4+", "Charge right", "Left open", "Wrong", "Recorded precursors look"]
    print(markdown_table(header, list(charge_rows())))


if __name__ == "__main__":
    main()
