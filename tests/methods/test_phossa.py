"""PhosSA on cases worked out from the paper's formulas."""

import pytest

from openms_phosloc.api.localize import localize
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.tolerance import Tolerance
from tests.builders import ion_mz, match_of, run_of, simulated
from tests.methods.cases import AMMONIA, HYDROGEN, PHOSPHORIC_ACID, WATER, localized

# The peptide of the paper's figure 1. b3 to b5 and y2 to y4 tell S from T.
TRUE, RIVAL = "PQS(Phospho)VLTK", "PQSVLT(Phospho)K"
B3, Y4, RIVAL_Y3 = ion_mz(TRUE, "b", 3), ion_mz(TRUE, "y", 4), ion_mz(RIVAL, "y", 3)


def scored(mz, intensity=None, text=RIVAL, **circumstances):
    result = localized("PhosLocPhosSA", match_of(text, mz, intensity, **circumstances))
    return result.sites, result.values["PhosLocPhosSA_phi"], result.score


def test_phi_sums_the_determining_peaks_and_dcn_is_the_relative_lead():
    common = ion_mz(TRUE, "b", 2)
    assert scored([B3, Y4, RIVAL_Y3, common], [50, 30, 20, 100]) == ([2], 80, pytest.approx((80 - 20) / 80))


def test_an_ion_takes_the_highest_peak_of_its_window():
    peaks = [B3, B3 + 0.04, B3 + 0.06], [10, 30, 90]
    assert scored(*peaks, tolerance=Tolerance(0.05, "Da")) == ([2], 30, 1)


@pytest.mark.parametrize(
    ("activation", "series", "floor"),
    [("HCD", "y", 30), ("EThcD", "y", 30), ("CID", "y", 50), ("ETD", "z", 50)],
)
def test_peaks_below_the_floor_do_not_count(activation, series, floor):
    mz, activation = [ion_mz(TRUE, series, 4), 1500.0], Activation[activation]
    assert scored(mz, [floor, 1000], activation=activation) == ([2], floor, 1)
    assert scored(mz, [floor - 1, 1000], activation=activation) == ([5], 0, 0)


@pytest.mark.parametrize("series", ["b", "y"])
@pytest.mark.parametrize("loss", [0, WATER, AMMONIA, PHOSPHORIC_ACID + WATER, PHOSPHORIC_ACID + AMMONIA])
def test_losses_count(series, loss):
    text, site = (TRUE, 2) if series == "b" else (RIVAL, 5)
    assert scored([ion_mz(text, series, 4) - loss], [7], text=RIVAL if series == "b" else TRUE) == (
        [site],
        7,
        1,
    )


def test_a_loss_of_phosphoric_acid_is_also_the_rivals_loss_of_water():
    assert pytest.approx(ion_mz(RIVAL, "b", 3) - WATER) == B3 - PHOSPHORIC_ACID
    assert scored([B3, B3 - PHOSPHORIC_ACID], [10, 90]) == ([2], 10, 1)


def test_a_peak_that_only_some_placements_share_counts_for_each_of_them():
    text = "AS(Phospho)GTGSK"
    # b4 fits the phosphate on S2 or T4, and b2 only on S2.
    assert scored([ion_mz(text, "b", 2), ion_mz(text, "b", 4)], [10, 30], text=text) == ([1], 40, 0.25)


def test_tyrosine_loses_no_phosphoric_acid():
    text = "PQY(Phospho)VLTK"
    assert scored([ion_mz(text, "b", 3) - PHOSPHORIC_ACID - AMMONIA], text=text)[1] == 0


def test_electron_transfer_moves_hydrogen_and_loses_nothing():
    c3, z4 = ion_mz(TRUE, "c", 3), ion_mz(TRUE, "z", 4)
    mz = [c3 - HYDROGEN, z4 + HYDROGEN, c3 - WATER, c3 - PHOSPHORIC_ACID - WATER, Y4]
    assert scored(mz, [1, 2, 4, 8, 16], activation=Activation.ETD) == ([2], 3, 1)


def with_last_residue_shifted(shift):
    """Every y ion, and the precursor, move by `shift`, while the b ions stay."""
    return f"PQSVLT(Phospho)K[{shift:+.6f}]"


def test_rule_2_discards_a_peak_that_a_common_ion_explains():
    text = with_last_residue_shifted(B3 - ion_mz(TRUE, "y", 1))
    assert scored([B3], text=text) == ([5], 0, 0)


def test_rule_2_covers_the_whole_peptide_and_its_losses():
    shift = 2 * (B3 - ion_mz(TRUE, "y", 7, 2)) + PHOSPHORIC_ACID
    assert scored([B3], text=with_last_residue_shifted(shift)) == ([5], 0, 0)


def test_rule_3_counts_a_peak_under_two_determining_ions_once():
    assert scored([B3], [7], text=with_last_residue_shifted(B3 - ion_mz(TRUE, "y", 2))) == ([2], 7, 1)


def test_rule_3_holds_for_ions_on_either_side_of_a_candidate():
    """With pS1, 482.21 is both b4 and y4. Counted twice, it would beat the 150 of pT6."""
    ion_trap = {"activation": Activation.CID, "tolerance": Tolerance(0.5, "Da")}
    found = scored([482.21, 475.195], [100, 150], text="SNLS(Phospho)FTK", **ion_trap)
    assert found == ([5], 150, pytest.approx(1 / 3))


def test_a_peptide_with_billions_of_placements_is_scored():
    text = "S(Phospho)G" * 12 + "SA" * 28 + "K"
    mz = [ion_mz(text, series, length) for series in "by" for length in range(1, 81)]
    sites, phi, _ = scored(mz, text=text, tolerance=Tolerance(0.5, "Da"))
    assert len(sites) == 12
    assert 0 < phi <= len(mz)


@pytest.mark.parametrize(("precursor", "fragment", "phi"), [(1, 2, 0), (2, 2, 1), (3, 3, 1), (4, 4, 0)])
def test_fragment_charges_go_up_to_the_precursors_and_to_three(precursor, fragment, phi):
    assert scored([ion_mz(TRUE, "y", 4, fragment)], charge=precursor)[1] == phi


def table_of(*spectra, hits=(RIVAL,), **options):
    """One row per hit; each spectrum is given as the heights of TRUE's b3 and of RIVAL's y3."""
    pairs = []
    for heights in spectra:
        spectrum = simulated(TRUE)
        spectrum.set_peaks(([B3, RIVAL_Y3], [float(height) for height in heights]))
        pairs.append((spectrum, *hits))
    tolerance = {"fragment_mass_tolerance": 0.02, "intensity_floor_hcd": 0}
    return localize(*run_of(*pairs), tool="PhosLocPhosSA", **tolerance, **options)


def test_dcn_passes_above_0_99():
    assert list(table_of((1000, 9), (1000, 10), (1000, 11)).status) == ["localized", "ambiguous", "ambiguous"]


@pytest.mark.parametrize(("count", "status"), [(6, "ambiguous"), (7, "localized")])
def test_seven_spectra_with_one_placement_pass_whatever_their_dcn(count, status):
    table = table_of(*[(10, 9)] * count, (9, 10))
    assert list(table.status) == [status] * count + ["ambiguous"]
    assert list(table.redundancy) == [count] * count + [1]


def test_ties_and_further_hits_have_no_vote():
    assert set(table_of(*[(10, 10)] * 7).status) == {"ambiguous"}
    assert set(table_of(*[(10, 9)] * 4, hits=(RIVAL, TRUE)).redundancy) == {4}


def test_redundancy_can_be_turned_off():
    assert set(table_of(*[(10, 9)] * 7, redundancy=0).status) == {"ambiguous"}


def test_a_tie_does_not_pass_on_the_votes_of_others():
    assert list(table_of(*[(10, 9)] * 7, (10, 10), hits=(TRUE,)).status) == ["localized"] * 7 + ["ambiguous"]


@pytest.mark.parametrize("loss", [PHOSPHORIC_ACID + 2 * WATER, PHOSPHORIC_ACID + WATER + AMMONIA])
def test_rule_2_covers_the_last_b_ion_and_its_losses(loss):
    shift = 3 * (B3 - ion_mz(TRUE, "y", 7, 3)) + loss
    assert scored([B3], text=with_last_residue_shifted(shift), charge=3) == ([5], 0, 0)
    assert scored([B3], text=with_last_residue_shifted(shift + 0.3), charge=3) == ([2], 1, 1)
