"""The Ascore on cases worked out from the paper's formulas."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binom

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.spectrum import Header
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.ascore import Listing
from openms_phosloc.methods.binomial import binomial_score
from tests.builders import ion_mz, match_of
from tests.methods.cases import PHOSPHORIC_ACID, PROTON, WATER, localized, method_of
from tests.support import shared_data

ION_TRAP = Tolerance(0.5, "Da")
EXAMPLE, EXAMPLE_MISPLACED = "QSSVTQVTEQS(Phospho)PK", "QS(Phospho)SVTQVTEQSPK"
# b3 rules out the first two serines. The others are five of the six ions that tell S11 from T8.
EXAMPLE_IONS = [ion_mz(EXAMPLE, ion[0], int(ion[1:])) for ion in ("b3", "y3", "y4", "y5", "b9", "b10")]
# Only b3 and y5 tell these two apart.
TRUE, RIVAL = "AGS(Phospho)TLEAK", "AGST(Phospho)LEAK"
Y5 = ion_mz(TRUE, "y", 5)
ONE_OF_TWO_AT_DEPTH_1 = -10 * math.log10(1 - 0.99**2)


def ascore(text, mz, intensity=None, charge=2, tolerance=ION_TRAP, **options):
    return localized("PhosLocAscore", match_of(text, mz, intensity, charge, tolerance=tolerance), **options)


def tail(successes, trials, chance):
    return float(binomial_score(np.array([successes]), np.array([trials]), np.array([chance]))[0])


def test_five_of_six_ions_at_depth_six_is_53_53():
    assert tail(5, 6, 0.06) == pytest.approx(-10 * math.log10(6 * 0.06**5 * 0.94 + 0.06**6))
    assert round(tail(5, 6, 0.06), 2) == 53.53


def test_the_binomial_tail_is_scipys():
    rng = np.random.default_rng(0)
    trials = rng.integers(1, 120, 3000)
    successes, chance = rng.integers(0, trials + 1), 10 ** rng.uniform(-2.3, 0, 3000)
    expected = -10 * np.log10(binom.sf(successes - 1, trials, chance))
    assert binomial_score(successes, trials, chance) == pytest.approx(expected, rel=1e-9, abs=1e-9)


def test_the_binomial_tail_is_exact_where_floats_overflow():
    ways = sum(math.comb(1200, k) * 99 ** (1200 - k) for k in range(600, 1201))
    assert float(Fraction(ways, 100**1200)) == 0
    assert tail(600, 1200, 0.01) == pytest.approx(-10 * (math.log10(ways) - 2400))
    assert tail(0, 0, 0.01) == tail(0, 9, 0.01) == tail(9, 9, 1.0) == 0


def test_the_papers_example_scores_53_53_when_its_ions_rank_sixth():
    stronger = [100 * (mz // 100) + offset for mz in EXAMPLE_IONS[1:] for offset in (91, 93, 95, 97, 99)]
    match = match_of(EXAMPLE_MISPLACED, EXAMPLE_IONS + stronger, [1] * 6 + [9] * 25, tolerance=ION_TRAP)
    result, listing = localized("PhosLocAscore", match), Listing([match], PHOSPHO)
    assert (result.sites, result.status, round(result.score, 2)) == ([10], "localized", 53.53)
    rivals = listing.rivals(listing.best())
    assert listing.lattice.position[0, listing.marks[rivals.placement[0]].argmax()] == 7
    assert rivals.depth.tolist() == [5]


@pytest.mark.parametrize("source", ["rebuilt", "ascore_paper_example.dta"])
def test_the_papers_example_localizes_to_its_last_serine(source):
    mz = EXAMPLE_IONS if source == "rebuilt" else np.loadtxt(shared_data() / "phospho" / source)[1:, 0]
    result = ascore(EXAMPLE_MISPLACED, mz)
    assert (result.sites, result.status) == ([10], "localized")
    # Each peak is alone in its window, so the placements are furthest apart at depth 1.
    assert result.score == pytest.approx(-10 * math.log10(6 * 0.01**5 * 0.99 + 0.01**6))
    by_depth = -10 * np.log10(binom.sf(5, 24, np.arange(1, 11) / 100))
    mean = np.average(by_depth, weights=[0.5, 0.75, 1, 1, 1, 1, 0.75, 0.5, 0.25, 0.25])
    assert result.values == pytest.approx({"AScore_pep_score": mean, "AScore_1": result.score})


@pytest.mark.parametrize(
    ("tolerance", "chance"),
    [(ION_TRAP, 0.01), (Tolerance(0.02, "Da"), 0.0004), (Tolerance(20, "ppm"), 2 * 20e-6 * 1000 / 100)],
)
def test_the_chance_of_a_match_follows_the_tolerance(tolerance, chance):
    result = ascore(RIVAL, [Y5, 1000.0], tolerance=tolerance)
    assert result.sites == [2]
    assert result.score == pytest.approx(-10 * math.log10(1 - (1 - chance) ** 2))


def test_the_rivals_own_ion_is_subtracted():
    result = ascore(RIVAL, [Y5, ion_mz(TRUE, "b", 3), ion_mz(RIVAL, "y", 5)])
    assert result.score == pytest.approx(-10 * math.log10(0.01**2) - ONE_OF_TWO_AT_DEPTH_1)


def test_two_peaks_near_one_ion_are_one_match():
    assert ascore(RIVAL, [Y5 - 0.3, Y5 + 0.3]).score == pytest.approx(ONE_OF_TWO_AT_DEPTH_1)


@pytest.mark.parametrize("text", [TRUE, RIVAL])
def test_without_determining_ions_the_input_stays_with_a_score_of_0(text):
    result = ascore(text, [ion_mz(TRUE, "y", 2), ion_mz(TRUE, "y", 3)])
    assert (result.sites, result.status, result.score) == ([text.index("(") - 1], "ambiguous", 0)


def test_a_tie_at_one_site_leaves_the_other_its_score():
    text = "AS(Phospho)GLEVDT(Phospho)SK"
    first, second = ascore(text, [ion_mz(text, "b", length) for length in range(2, 8)]).site_scores
    assert first > 19
    assert second == 0


@pytest.mark.parametrize(
    ("distance", "is_kept"), [(-1.00335, False), (0.4, False), (0.7, True), (1.00335, True)]
)
def test_a_peak_yields_to_its_lighter_isotope_and_within_its_unit(distance, is_kept):
    result = ascore(RIVAL, [Y5, Y5 + distance], [1, 2], tolerance=Tolerance(0.02, "Da"))
    assert (result.score > 0) == is_kept


@pytest.mark.parametrize("loss", [WATER, PHOSPHORIC_ACID, PHOSPHORIC_ACID + WATER])
def test_the_precursors_losses_take_up_no_depth(loss):
    text = "AAS(Phospho)TLEAG"
    b3, lost = ion_mz(text, "b", 3), (ion_mz(text, "y", 8) + PROTON - loss) / 2
    assert b3 // 100 == lost // 100
    assert ascore(text, [b3, lost], [1, 100]).score == pytest.approx(ONE_OF_TWO_AT_DEPTH_1)
    assert ascore(text, [b3, lost + 2], [1, 100]).score == pytest.approx(-10 * math.log10(1 - 0.98**2))


@pytest.mark.parametrize(
    ("precursor", "fragment", "trials"), [(1, 1, 2), (2, 2, 0), (3, 2, 4), (3, 3, 0), (4, 3, 6), (6, 3, 6)]
)
def test_fragment_charges_stay_below_the_precursors(precursor, fragment, trials):
    result = ascore(TRUE, [ion_mz(TRUE, "y", 5, fragment)], charge=precursor)
    assert result.score == pytest.approx(-10 * math.log10(1 - 0.99**trials) if trials else 0)


def test_ions_from_2000_on_or_outside_the_scan_range_are_no_trials():
    long = "AGS(Phospho)T" + "W" * 11 + "K"
    assert ascore(long, [ion_mz(long, "b", 3), ion_mz(long, "y", 13)]).score == pytest.approx(20)
    match = match_of(TRUE, [Y5], tolerance=ION_TRAP)
    match = match._replace(spectrum=match.spectrum._replace(header=Header(scan_range=(350.0, 1500.0))))
    assert localized("PhosLocAscore", match).score == pytest.approx(20)


def test_a_spectrum_that_was_never_centroided_keeps_its_strongest_point():
    mz = np.linspace(500.001, 599.999, 90_000)
    intensity = np.random.default_rng(0).uniform(1, 2, len(mz))
    intensity[np.searchsorted(mz, Y5)] = 5
    result = ascore(RIVAL, mz, intensity)
    assert (result.sites, result.score) == ([2], pytest.approx(ONE_OF_TWO_AT_DEPTH_1))


def test_a_spectrum_that_the_clean_up_empties_scores_0():
    assert ascore(TRUE, [ion_mz(TRUE, "y", 8, 2) - PHOSPHORIC_ACID / 2]).score == 0


def test_the_threshold_is_19_and_inclusive():
    score = ascore(TRUE, [Y5]).score
    assert method_of("PhosLocAscore").threshold == 19
    assert [ascore(TRUE, [Y5], threshold=t).status for t in (score, score + 0.01)] == [
        "localized",
        "ambiguous",
    ]


def test_limits_give_a_status_and_can_be_lifted():
    long, crowded = "S(Phospho)T" + "G" * 39, "S(Phospho)" * 6 + "S" * 13 + "K"
    assert ascore(long, [500.0]).status == ascore(crowded, [500.0]).status == "over_limit"
    assert ascore(long, [500.0], max_peptide_length=0).score == 0
    assert ascore(crowded, [5000.0], max_num_perm=math.comb(19, 6)).sites == list(range(6))
    assert ascore("S(Phospho)" * 15 + "S" * 15, [500.0], max_num_perm=0).status == "over_limit"


def test_forty_residues_are_within_the_limit():
    assert ascore("S(Phospho)T" + "G" * 38, [500.0]).status == "ambiguous"


@pytest.mark.parametrize(("mz", "is_tried"), [(1999.0, True), (2001.0, False)])
def test_an_ion_is_tried_up_to_2000(mz, is_tried):
    text = "AGS(Phospho)T" + "W" * 9 + "K"
    text += f"[{mz - ion_mz(text, 'y', 11):+.4f}]"
    assert (ascore(text, [mz]).score > 0) == is_tried


@pytest.mark.parametrize(("off_by", "height", "is_kept"), [(0.24, 2, False), (0.26, 2, True), (0, 1, True)])
def test_an_isotope_is_weaker_and_within_a_quarter_of_its_place(off_by, height, is_kept):
    assert (ascore(RIVAL, [Y5 - 1.00335 - off_by, Y5], [height, 1]).score > 0) == is_kept


def test_the_depth_is_where_the_rival_is_furthest_behind_not_where_both_score_most():
    rival_b3 = ion_mz(RIVAL, "b", 3)
    stronger = 100 * (rival_b3 // 100) + 95
    # The rival's own ion appears at depth 2 only.
    assert ascore(RIVAL, [Y5, rival_b3, stronger], [9, 1, 9]).score == pytest.approx(ONE_OF_TWO_AT_DEPTH_1)
