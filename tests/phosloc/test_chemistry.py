"""What each residue loses, and what a peak or its absence is worth."""

import numpy as np
import pytest

from openms_phosloc.core.chemistry import (
    AMMONIA,
    HYDROGEN,
    PHOSPHATE,
    PHOSPHO,
    PHOSPHORIC_ACID,
    PROTON,
    WATER,
    Activation,
    Modification,
)
from openms_phosloc.core.spectrum import Header
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.phosloc.accuracy import Accuracy
from openms_phosloc.methods.phosloc.calls import scores_of
from openms_phosloc.methods.phosloc.learning import marker_weights, tilted_shares
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.methods.phosloc.model import WEIGHT_SHAPES, Lability, Profile, Regime
from openms_phosloc.methods.phosloc.storage import built_in_prior
from tests.builders import ion_mz, match_of, peptide_of

BUILT_IN = PhosLoc(0.01, 0.75, "")


def score(match):
    return BUILT_IN.localize([match], PHOSPHO)[0]


def ions(text, series, sizes, shift=0.0):
    return [ion_mz(text, series, size) + shift for size in sizes]


def log_odds_of(candidate, text, mz, **options):
    chance = score(match_of(text, mz, **options)).probabilities[candidate]
    return np.log(chance / (1 - chance))


@pytest.mark.parametrize(
    ("start", "size", "counts"), [("T", 4, False), ("S", 4, False), ("T", 5, True), (".(Acetyl)T", 4, True)]
)
def test_which_b_ions_lose_water_too_readily_to_count(start, size, counts):
    text = f"{start}(Phospho)FAGLVSPEK"
    common = ions(text, "y", (1, 2, 3))
    with_loss, without = (
        log_odds_of(0, text, common + own) for own in (ions(text, "b", [size], -PHOSPHORIC_ACID), [])
    )
    assert (with_loss > without + 0.2) == counts


@pytest.mark.parametrize("lost", [AMMONIA, 27.9949])
def test_a_weaker_peak_below_an_ion_supports_it(lost):
    text = "LNQS(Phospho)SEFK"
    common, b4 = ions(text, "b", (2, 3, 5, 6)), ion_mz(text, "b", 4)
    heights = [9.0] * 5 + [1.0]
    below, above = (
        log_odds_of(0, text, [*common, b4, b4 + each], intensity=heights) for each in (-lost, lost)
    )
    assert below > above + 0.5


def test_a_satellite_of_a_bare_ion_does_not_say_that_the_ion_never_had_a_phosphate():
    text = "LGAS(Phospho)SEFK"
    common, b4 = ions(text, "b", (2, 3, 5, 6)), ion_mz(text, "b", 4)

    def worth_of_a_ion(parent):
        heights = [9.0] * 5 + [1.0]
        below, above = (
            log_odds_of(0, text, [*common, parent, parent + each], intensity=heights)
            for each in (-27.9949, 27.9949)
        )
        return abs(below - above)

    assert worth_of_a_ion(b4 - PHOSPHATE) < worth_of_a_ion(b4) / 2


def test_a_spectrum_that_loses_hpo3_elsewhere_gains_less_from_a_bare_ion():
    text, sizes = "LGVASS(Phospho)EFAGLK", range(8, 12)
    common = ions(text, "y", (*range(1, 7), *sizes)) + ions(text, "y", sizes, -PHOSPHORIC_ACID)
    bare = ions(text, "y", [7], -PHOSPHATE)
    clean, stripping = (
        log_odds_of(0, text, mz + bare) - log_odds_of(0, text, mz)
        for mz in (common, common + ions(text, "y", sizes, -PHOSPHATE))
    )
    assert 0 < stripping < clean - 0.5


def test_the_immonium_ion_of_aspartate_is_no_b1_ion():
    text = "SIS(Phospho)PDAALR"
    common = ions(text, "y", range(1, 7))
    assert log_odds_of(1, text, [88.0393, *common]) < log_odds_of(1, text, [88.5, *common]) + 0.5


@pytest.mark.parametrize(("width", "counts"), [(0.049, True), (0.051, False)])
def test_the_immonium_ion_needs_accurate_masses(width, counts):
    match = match_of("LGAS(Phospho)YEFK", [147.1128, 216.0420], tolerance=Tolerance(width, "Da"))
    assert (score(match).probabilities[1] > 0.7) == counts


def test_a_peak_of_the_precursor_is_no_fragment():
    """The first residue is given the mass of H3PO4, so the rival's y7 at 2+ is the precursor less that."""
    text = "S(Phospho)SAEDVLK"
    peptide = peptide_of(text)
    peptide = peptide._replace(masses=(PHOSPHORIC_ACID, *peptide.masses[1:]))
    loss = (peptide.mass(PHOSPHO) - PHOSPHORIC_ACID) / 2 + PROTON
    with_peak, without = (
        score(match_of(text, [*ions(text, "y", range(1, 7)), own])._replace(peptide=peptide)).probabilities[1]
        for own in (loss, loss + 0.3)
    )
    assert with_peak == pytest.approx(without, abs=0.1)


def test_a_long_lead_grows_ever_more_slowly():
    match = match_of("LGAS(Phospho)SEFK", [150.0])
    profile = Profile(
        match.activation,
        match.tolerance,
        0,
        built_in_prior()[match.activation],
        Accuracy.initial(match.tolerance, None),
    )
    scores = scores_of([match], PHOSPHO, profile)
    assert scores.log_odds_of(np.array([25.0, -25.0])) == pytest.approx([20 * np.log(2), -20 * np.log(2)])


def test_a_modification_that_falls_off_is_placed_only_by_fragments_that_keep_it():
    sugar = Modification("HexNAc", 203.07937, "ST", 203.07937, "ST")
    bare = [ion_mz("LGASDEVTNFK", series, size) for series in "by" for size in range(2, 10)]

    def result(mz):
        match = match_of("LGAS(Phospho)DEVTNFK", mz)
        return BUILT_IN.localize([match], sugar)[0]

    assert result(bare).probabilities == pytest.approx([0.5, 0.5])
    assert result(bare + ions("LGASDEVTNFK", "y", (5, 6), sugar.mass)).probabilities[1] > 0.99


def test_the_immonium_ion_does_not_speak_for_histidine():
    residues = Modification("Phospho", PHOSPHATE, "STYH", PHOSPHORIC_ACID, "ST")
    match = match_of("LGAS(Phospho)HEFK", [147.1128, 216.0420])
    match = match._replace(peptide=match.peptide._replace(candidates=(3, 4)))
    assert BUILT_IN.localize([match], residues)[0].probabilities == pytest.approx([0.5, 0.5], abs=0.02)


def test_in_ms3_short_b_ions_less_water_are_no_sign_of_a_lost_phosphate():
    text = "TFAGT(Dehydrated)PDLIAPEK"
    match = match_of(text, ions(text, "y", range(1, 9)) + ions(text, "b", (2, 3, 4), -WATER))
    assert score(match._replace(peptide=match.peptide.with_dehydrated_as_sites())).probabilities[0] < 0.6


def test_a_loss_peak_is_weaker_evidence_than_the_intact_ion():
    text = "LGAST(Phospho)EFK"
    common = ions(text, "y", (1, 2, 3, 5, 6)) + ions(text, "y", (5, 6), -PHOSPHORIC_ACID)
    nothing, loss, intact = (
        log_odds_of(1, text, common + own)
        for own in ([], ions(text, "y", [4], -PHOSPHORIC_ACID), ions(text, "y", [4]))
    )
    assert nothing + 1 < loss < intact - 1


def test_the_immonium_ion_speaks_for_tyrosine():
    assert score(match_of("LGAS(Phospho)YEFK", [147.1128, 216.0420])).probabilities[1] > 0.7
    assert score(match_of("LGAS(Phospho)YEFK", [147.1128, 216.0520])).probabilities[1] < 0.5


def test_losses_speak_for_serine_but_their_lack_does_not_prove_tyrosine():
    text, sizes = "LGVAEDLVAS(Phospho)YEFK", range(5, 14)
    intact = ions(text, "y", (1, 2, 3, *sizes))
    assert log_odds_of(0, text, intact + ions(text, "y", sizes, -PHOSPHORIC_ACID)) > 2.5
    assert 0.5 < log_odds_of(1, text, intact) < 2.2
    assert log_odds_of(1, text, [*intact, 216.0420]) < np.log(99)


def test_many_losses_say_little_more_than_a_few():
    text = "LGVAEDLVAGNLVAEDLVAS(Phospho)YEFK"
    few, many = (
        log_odds_of(0, text, ions(text, "y", (1, 2, 3, *sizes)) + ions(text, "y", sizes, -PHOSPHORIC_ACID))
        for sizes in (range(5, 11), range(5, 24))
    )
    assert many < few + 2.5


@pytest.mark.parametrize(("y_ions_lose", "letter"), [(True, "S"), (False, "Y")])
def test_among_several_sites_a_fragment_loses_by_the_residue_that_it_holds(y_ions_lose, letter):
    """pS2 is certain and loses H3PO4. No ion tells S10 from Y11, but the y ions hold only that site."""
    text, sizes = "LS(Phospho)VAEDLVAS(Phospho)YEFK", range(5, 13)
    mz = ions(text, "y", (1, 2, 3, *sizes)) + ions(text, "y", sizes, -PHOSPHORIC_ACID) * y_ions_lose
    mz += ions(text, "b", range(2, 9)) + ions(text, "b", range(2, 9), -PHOSPHORIC_ACID)
    result = score(match_of(text, mz))
    assert (result.sites[0], "LSVAEDLVASYEFK"[result.sites[1]]) == (1, letter)


def test_short_b_ions_less_water_do_not_prove_a_phosphate():
    text, rival = "TFAGT(Phospho)PDLIAPEK", "T(Phospho)FAGTPDLIAPEK"
    assert ion_mz(text, "b", 2) - WATER == pytest.approx(ion_mz(rival, "b", 2) - PHOSPHORIC_ACID)
    common = ions(text, "y", range(1, 9))
    assert log_odds_of(0, text, common + ions(text, "b", (2, 3), -WATER) + ions(text, "b", [2])) < 0
    assert log_odds_of(0, text, common + ions(text, "b", (2, 3), PHOSPHATE)) > 5


@pytest.mark.parametrize(("series", "size", "shift"), [("c", 4, -HYDROGEN), ("z", 5, HYDROGEN)])
def test_a_z_ion_takes_a_hydrogen_from_its_c_ion(series, size, shift):
    text = "LGAS(Phospho)SEFVK"
    common = ions(text, "c", (2, 3, 5, 6, 7)) + ions(text, "z", (2, 3, 4, 6, 7))
    right, wrong = (
        log_odds_of(0, text, common + ions(text, series, [size], each), charge=3, activation=Activation.ETD)
        for each in (shift, -shift)
    )
    assert right > 2
    assert wrong == pytest.approx(log_odds_of(0, text, common, charge=3, activation=Activation.ETD), abs=0.2)


def test_an_expected_ion_counts_against_its_placement_only_if_it_was_scanned_for():
    text = "LGAS(Phospho)SPFK"
    common = ions(text, "y", (5, 6, 7)) + ions(text, "b", (5, 6, 7))

    def for_first_serine(lowest_mz):
        match = match_of(text, common)
        spectrum = match.spectrum._replace(header=Header(scan_range=(lowest_mz, 2000.0)))
        return score(match._replace(spectrum=spectrum)).probabilities[0]

    bare = ion_mz(text, "y", 4)
    assert for_first_serine(bare + 1) > for_first_serine(bare - 1) + 0.02


@pytest.mark.parametrize("activation", list(Activation))
def test_no_run_can_make_tyrosine_the_labile_residue(activation):
    prior = built_in_prior()[activation]["regime_shares"].reshape(WEIGHT_SHAPES["regime_shares"])
    upside_down = np.zeros(prior.shape)
    upside_down[Lability.STABLE, Regime.STRONG] = upside_down[Lability.LABILE, Regime.NONE] = 500
    shares = tilted_shares(upside_down, prior)
    for_serine = shares[Lability.LABILE] - shares[Lability.STABLE]
    assert for_serine[Regime.NONE] > -np.log(6)
    assert for_serine[Regime.STRONG] > for_serine[Regime.NONE] + 4


def test_no_run_makes_the_lack_of_losses_or_the_immonium_ion_prove_tyrosine():
    prior = {
        name: built_in_prior()[Activation.HCD][name].reshape(WEIGHT_SHAPES[name]) for name in WEIGHT_SHAPES
    }
    counts = np.zeros(WEIGHT_SHAPES["regime_shares"])
    counts[Lability.LABILE, Regime.STRONG] = counts[Lability.STABLE, Regime.NONE] = 5000
    shares = np.exp(tilted_shares(counts, prior["regime_shares"]))
    assert shares[Lability.STABLE, Regime.NONE] / shares[Lability.LABILE, Regime.NONE] == pytest.approx(
        4.5, abs=0.6
    )
    without, given = marker_weights(np.tile([[5000, 0, 0], [0, 0, 5000.0]], (2, 1, 1)), prior["markers"])[1]
    assert given[-1] - without[-1] == pytest.approx(np.log(4))


def test_no_run_can_turn_a_marker_around():
    prior = built_in_prior()[Activation.HCD]["markers"].reshape(WEIGHT_SHAPES["markers"])
    without, given = np.moveaxis(
        marker_weights(np.tile([[0, 0, 500.0], [500, 0, 0]], (2, 1, 1)), prior), 1, 0
    )
    assert (given[:, -1] >= without[:, -1]).all()
    assert (given[:, 0] <= without[:, 0]).all()
