"""PhosLocPrecursor's signs and thresholds, on cases worked out by hand."""

import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHORIC_ACID, PROTON, Activation
from openms_phosloc.core.spectrum import Header, Precursor, Spectrum
from openms_phosloc.methods.inspect.convolution import (
    CHARGE_FEATURES,
    MASS_FEATURES,
    OFFSETS,
    Parents,
    mass_defect,
    shifts_up_to,
)
from openms_phosloc.methods.inspect.fragment_offset import defect_phases, shared_offset, without_offset
from openms_phosloc.methods.inspect.precursor import (
    PrecursorAccuracy,
    PrecursorEstimate,
    built_in_model,
    is_covered,
)
from openms_phosloc.methods.svm import Svm
from tests.builders import ion_mz

# The peptide of the paper's figure 2.
PRECURSOR_MZ = ion_mz("RGS(Phospho)DVEDASNAK", "y", 12, charge=2)
B7, Y5, Y5_LESS_WATER = 839.293, 490.262, 472.251


def spectrum_with(mz, intensity=None, precursor_mz=PRECURSOR_MZ, charge=2, **header):
    intensity = np.ones(len(mz)) if intensity is None else intensity
    return Spectrum.from_peaks(Header(precursors=(Precursor(precursor_mz, charge),), **header), mz, intensity)


def convolution(mz, offsets, shifts=(0.0,)):
    return Parents([spectrum_with(mz)]).convolution(np.array([2]), np.array(shifts), offsets)[0]


def test_a_loss_of_water_is_a_negative_offset_in_equation_2():
    lighter, heavier = convolution([B7, Y5_LESS_WATER], [-18.01, 18.01])[0]
    assert lighter > 0.9
    assert heavier == 0


@pytest.mark.parametrize(
    ("name", "change"),
    [("pairs", 0), ("isotope", 1.003), ("ammonia", -17.027), ("water", -18.011), ("phosphate", -97.977)],
)
def test_each_offset_finds_its_own_pair(name, change):
    found = convolution([B7 + change, Y5], list(OFFSETS.values()))[0]
    assert [each for each, value in zip(OFFSETS, found, strict=True) if value > 0.5] == [name]


def test_heavier_fragments_mean_a_heavier_parent():
    shifts = shifts_up_to(3)
    assert shifts[convolution([B7 + 1.2, Y5], [0.0], shifts).argmax()] == pytest.approx(1.2)


@pytest.mark.parametrize(("offset", "found"), [(-0.45, -0.45), (-0.06, -0.06), (0.04, 0), (0.3, 0.3)])
def test_the_offset_is_read_from_the_fragments_mass_defect(offset, found):
    mz = 0.005 + 1.0005 * np.arange(200, 800, 20) + offset
    assert shared_offset(defect_phases(Parents([spectrum_with(mz)]).peaks)) == pytest.approx(found)


@pytest.mark.parametrize(("peaks", "found"), [(9, 0), (11, 0.3)])
def test_few_peaks_show_no_offset(peaks, found):
    mz = 0.305 + 1.0005 * np.array([*range(200, 200 + peaks), 810, 820])
    assert shared_offset(defect_phases(Parents([spectrum_with(mz)]).peaks)) == pytest.approx(found)


def test_random_peaks_and_no_peaks_show_no_offset():
    spectra = [spectrum_with(mz) for mz in np.random.default_rng(0).uniform(200, 800, (200, 50))]
    assert shared_offset(defect_phases(Parents(spectra).peaks)) == 0
    assert shared_offset([]) == 0


@pytest.mark.parametrize(("shift", "mz"), [(0.2, 500), (-0.2, 500), (0.3, 500.15), (-0.3, 499.85)])
def test_a_mass_moves_only_by_more_than_a_quarter_of_a_dalton(shift, mz):
    assert PrecursorEstimate(500, 2, 2, shift, 10).corrected_mz == pytest.approx(mz)


@pytest.mark.parametrize(
    ("typical", "confirmed", "strength", "verdict"),
    [
        (0.84, 1, 10, "inexact"),
        (0.85, 1, 10, "accurate"),
        # A hundred spectra must confirm 0.35 + 0.6 / 10.
        (1, 0.42, 10, "accurate"),
        (1, 0.40, 7, "inexact"),
        (1, 0.40, 6.9, "undecided"),
    ],
)
def test_the_verdict_on_a_run(typical, confirmed, strength, verdict):
    assert PrecursorAccuracy(typical, confirmed, 100, strength).verdict == verdict


def test_the_shares_behind_the_verdict():
    typical_mass = 1000 * 1.00048 - 0.08
    rows = [(0.29, 0.5, 9), (-0.29, -0.6, 8), (0.31, 0, 2), (0, 0, 1)]
    estimates = [
        PrecursorEstimate((typical_mass + defect) / 2 + PROTON, 2, 2, *rest) for defect, *rest in rows
    ]
    assert PrecursorAccuracy.of([*estimates, PrecursorEstimate(500, 0, 0, 0, 99)]) == (0.75, 0.5, 4, 5)


def charge_found(decision, recorded, charges, mz=(300.0, 900.0), intensity=None):
    size = len(CHARGE_FEATURES)
    constant = Svm("linear", np.zeros(size), np.ones(size), np.zeros((1, size)), np.ones(1), decision)
    model = built_in_model()._replace(charge_machine=constant)
    return model.estimates([spectrum_with(mz, intensity, charge=recorded)], 3, charges)[0].charge


@pytest.mark.parametrize(
    ("decision", "recorded", "charges", "found"),
    [
        (0.26, 0, "missing", 3),
        (-0.26, 0, "missing", 2),
        (0.24, 0, "missing", 0),
        (9, 0, "keep", 0),
        (9, 2, "missing", 2),
        (1.01, 2, "all", 3),
        (0.99, 2, "all", 2),
        (-9, 3, "all", 2),
        (-9, 4, "all", 4),
    ],
)
def test_filling_in_a_charge_takes_less_than_overruling_one(decision, recorded, charges, found):
    assert charge_found(decision, recorded, charges) == found


@pytest.mark.parametrize(("below", "found"), [(18, 3), (21, 0)])
def test_a_spectrum_with_next_to_nothing_above_its_precursor_may_be_singly_charged(below, found):
    """The weakest peak has 3.3% of the weight among 19, and 2.7% among 22."""
    mz = [*np.linspace(200, 500, below), 900]
    assert charge_found(9, 0, "missing", mz, [*[2] * below, 1]) == found


@pytest.mark.parametrize(("height", "found"), [(0.24, 3), (0.26, 0)])
def test_a_strong_loss_from_four_charges_leaves_the_charge_open(height, found):
    assert charge_found(9, 0, "missing", [PRECURSOR_MZ - PHOSPHORIC_ACID / 4, 900], [height, 1]) == found


@pytest.mark.parametrize(
    ("peaks", "options", "covered"),
    [
        (20, {}, True),
        (19, {}, False),
        (20, {"charge": 1}, False),
        (20, {"charge": 4}, True),
        (20, {"charge": 5}, False),
        (20, {"precursor_mz": 0.0}, False),
        (20, {"ms_level": 3}, False),
        (20, {"activation": Activation.HCD}, False),
    ],
)
def test_which_spectra_are_covered(peaks, options, covered):
    assert is_covered(spectrum_with(200.0 + np.arange(peaks), **options)) == covered


def test_taking_an_offset_out_moves_the_peaks_the_other_way():
    assert without_offset([spectrum_with([500.3])], 0.3)[0].mz == pytest.approx([500])


def test_a_typical_phosphopeptide_lies_a_little_below_other_peptides():
    assert mass_defect(np.array([1000.40, 1000.60])) == pytest.approx([0, 0.2], abs=1e-3)


def test_multiply_charged_fragments_are_expected_heavier():
    """A 1+ and a 2+ fragment of a 3+ precursor. The merged isotopes of the second add 0.25 Da."""
    parents = Parents([spectrum_with([400 + PROTON, 550.125 + PROTON], precursor_mz=500 + PROTON, charge=3)])
    shifts = shifts_up_to(3)
    assert shifts[parents.convolution(np.array([3]), shifts, [0.0]).argmax()] == 0


def test_the_precursors_loss_points_to_the_parent_mass():
    """It is 1 Da heavier than the recorded precursor implies, beyond the 0.25 Da of its merged isotopes."""
    parents, shifts = Parents([spectrum_with([PRECURSOR_MZ + (1.25 - PHOSPHORIC_ACID) / 2])]), shifts_up_to(3)
    feature = parents.mass_features(np.array([2]), shifts)[0, :, MASS_FEATURES.index("loss_intensity")]
    assert shifts[feature.argmax()] == pytest.approx(1)


def test_without_evidence_the_recorded_mass_stays():
    model = built_in_model()._replace(mass_weights=np.zeros(len(MASS_FEATURES)))
    assert model.estimates([spectrum_with([B7])], 3, "keep")[0].shift == 0
