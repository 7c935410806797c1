"""What a set of matches amounts to, with numbers worked by hand."""

import math

import pytest

from benchmarks.mixed_sites import measured
from benchmarks.sites import judged_sites
from tests.results.files import by_probability, by_score, doubted, sites_of, with_second_isomer, write_hits
from tests.support import shared_data

PEPTIDE = "ASATK"  # S12 and T14 of P1


@pytest.fixture
def table(tmp_path):
    def columns(hits, *names):
        rows = sites_of(tmp_path, write_hits(tmp_path / "run.idXML", hits))
        return [tuple(row[name] for name in ("Position", *names)) for row in rows]

    return columns


def test_the_same_doubt_fifty_times_is_still_that_doubt(table):
    hits = [by_probability(PEPTIDE, 0.7, 0.3)] * 50
    names = "Site probability", "Class", "Site FLR", "Matches", "Alternative sites"
    assert table(hits, *names) == [("12", "0.7", "II", "0.3", "50", "T14(0.30)")]


def test_one_lucky_spectrum_among_many_ties_is_not_sure(table):
    hits = [by_probability(PEPTIDE, 0.99, 0.01)] + [by_probability(PEPTIDE, 0.5, 0.5)] * 97
    # The mean odds are (99 + 97) / 98.
    assert table(hits, "Localization prob", "Site probability", "Class") == [("12", "0.99", "0.666667", "II")]


def test_a_stray_spectrum_makes_no_second_site(table):
    hits = [by_probability(PEPTIDE, 0.9999, 0.0001)] * 99 + [by_probability(PEPTIDE, 0.02, 0.98)]
    assert table(hits, "Class", "Matches", "Compatible matches") == [("12", "I", "99", "1")]


def test_a_rare_isomer_with_firm_evidence_is_a_site(table):
    hits = [by_probability(PEPTIDE, 1, 0)] * 99 + [by_probability(PEPTIDE, 1e-9, 1 - 1e-9)]
    assert table(hits, "Class", "Matches") == [("12", "I", "99"), ("14", "I", "1")]


def test_an_isomer_has_to_overcome_the_known_site(table):
    hits = [by_probability(PEPTIDE, 1, 0), by_probability(PEPTIDE, 1 / 81, 80 / 81)]
    # Odds of 80 in one of two spectra, against a prior of 1 to 20.
    assert table(hits, "Site probability") == [("12", "1"), ("14", "0.666667")]


def test_spectra_that_contradict_each_other_cancel(table):
    hits = [by_probability(PEPTIDE, 0.9, 0.1), by_probability(PEPTIDE, 0.1, 0.9)]
    assert table(hits * 5, "Class") == [("12", "III"), ("14", "III")]
    assert table(hits, "Site probability", "Class", "Alternative sites") == [
        ("12", "0.5", "III", "T14(0.90)")
    ]


def test_an_ambiguous_phosphate_counts_once_across_peptides(table):
    hits = [
        by_probability(PEPTIDE, 0.6, 0.4),
        by_probability("K" + PEPTIDE, 0.45, 0.55, proteins=[("P1", 9)]),
    ]
    assert table(hits, "Matches", "Compatible matches", "Alternative sites") == [
        ("12", "1", "1", "T14(0.55)")
    ]


def test_an_ambiguous_isomer_that_rules_out_the_known_site_is_listed(table):
    hits = [by_probability("SAAATSK", 1, 0, 0), by_probability("SAAATSK", 0, 0.5, 0.5)]
    assert table(hits, "Class", "Alternative sites") == [("11", "I", ""), ("15", "III", "S16(0.50)")]


def test_two_ambiguous_phosphates_are_two_sites(table):
    hits = [
        by_probability("SATAYASK", 0.6, 0.6, 0.4, 0.4),
        by_probability("SATAYASK", 0.45, 0.45, 0.55, 0.55),
    ]
    assert table(hits, "Matches", "Compatible matches") == [("11", "1", "1"), ("13", "1", "1")]


def test_singly_modified_spectra_do_not_drown_the_second_site(table):
    hits = [by_probability("SAAATSK", 1, 0, 0)] * 200 + [by_probability("SAAATSK", 1, 0.99, 0.01)]
    found = table(hits, "Class", "Number of Phospho (STY)", "Alternative sites")
    assert found == [("11", "I", "1;2", ""), ("15", "I", "2", "")]


def test_flr_counts_each_site_once_and_only_those_with_rivals(table):
    hits = [by_probability(PEPTIDE, 0.98, 0.02)] * 30
    hits += [
        by_probability("GSGTK", 0.8, 0.2, proteins=[("P1", 20)]),
        by_probability("GSK", 1, proteins=[("P1", 30)]),
    ]
    assert table(hits, "Site FLR") == [("12", "0.02"), ("22", "0.11"), ("32", "0")]


@pytest.mark.parametrize(
    ("scores", "grade", "alternatives"),
    [([19], "I", ""), ([18.9] * 30, "II", "T14"), ([0], "III", "T14"), ([25] + [3] * 30, "II", "T14")],
)
def test_published_scores_get_a_class_but_no_flr(table, scores, grade, alternatives):
    names = "Class", "Alternative sites", "Site probability", "Site FLR", "Localization prob"
    hits = [by_score(PEPTIDE, {2: score}) for score in scores]
    assert table(hits, *names) == [("12", grade, alternatives, "", "", "")]


def test_phossa_redundancy_does_not_make_class_i(table):
    hit = by_score(PEPTIDE, {2: 0.2}, "PhosLocPhosSA")
    hit.setMetaValue("PhosLocPhosSA_status", "localized")
    assert table([hit] * 10, "Class") == [("12", "II")]


def test_ties_under_a_published_score_count_once(table):
    hits = [by_score(PEPTIDE, {2: 0}), by_score(PEPTIDE, {4: 0})]
    assert table(hits, "Alternative sites", "Compatible matches") == [("12", "T14", "1")]


@pytest.mark.parametrize(("name", "fewest"), [("hcd", 550), ("cid", 200), ("etd", 15)])
def test_stated_flr_holds_on_semi_synthetic_spectra(tmp_path, name, fewest):
    shared_data()
    judged = judged_sites(f"transplanted_{name}", tmp_path)
    accepted = [is_true for row, is_true in judged if float(row["Site FLR"]) <= 0.01]
    assert len(accepted) >= fewest
    assert accepted.count(False) <= 0.02 * len(accepted)


def with_learned_odds(learned, own):
    hit, alone = by_probability(PEPTIDE, learned, 1 - learned), by_probability(PEPTIDE, own, 1 - own)
    for key in ("site_scores", "site_probabilities"):
        hit.setMetaValue(f"PhosLoc_spectrum_{key}", alone.getMetaValue(f"PhosLoc_{key}"))
    return hit


@pytest.mark.parametrize(("learned", "own"), [(0.99, 0.6), (0.6, 0.99)])
def test_learned_odds_can_cast_doubt_on_a_site_but_not_prove_it(table, learned, own):
    found = table([with_learned_odds(learned, own)], "Localization prob", "Site probability", "Class")
    assert found == [("12", str(own), "0.6", "II")]


@pytest.mark.parametrize(("chance", "grade"), [(0.75, "I"), (0.749, "II"), (0.501, "II"), (0.5, "III")])
def test_the_limits_of_the_classes(table, chance, grade):
    assert table([by_probability(PEPTIDE, chance, 1 - chance)], "Class") == [("12", grade)]


@pytest.mark.parametrize(("others", "grade"), [(19, "I"), (20, "II")])
def test_a_published_score_must_pass_in_one_spectrum_of_twenty(table, others, grade):
    hits = [by_score(PEPTIDE, {2: score}) for score in [25] + [3] * others]
    assert table(hits, "Class") == [("12", grade)]


@pytest.mark.parametrize(("chance", "alternatives"), [(0.94, "T14(0.06)"), (0.96, "")])
def test_an_alternative_is_listed_from_five_percent(table, chance, alternatives):
    assert table([by_probability(PEPTIDE, chance, 1 - chance)], "Alternative sites") == [("12", alternatives)]


@pytest.mark.parametrize("others", [1, 300])
@pytest.mark.parametrize(
    ("odds", "positions"),
    [
        ([49], ["12"]),
        ([51], ["12", "14"]),
        ([7, 7], ["12"]),
        ([7.1, 7.1], ["12", "14"]),
        ([2.9] * 50, ["12"]),
        ([3.1] * 4, ["12", "14"]),
    ],
)
def test_a_sites_own_spectra_decide_whether_it_stands_beside_a_proven_one(table, odds, positions, others):
    own = [by_probability(PEPTIDE, 1 / (each + 1), each / (each + 1)) for each in odds]
    assert [position for (position,) in table([by_probability(PEPTIDE, 1, 0)] * others + own)] == positions


@pytest.mark.parametrize(("chance", "positions"), [(0.013, ["11"]), (0.011, ["11", "15"])])
def test_a_doubtful_placement_goes_to_a_listed_site_that_it_does_not_rule_out(table, chance, positions):
    # The limit is a fiftieth of its own 0.6.
    hits = [by_probability("SAAATSK", 1, 0, 0), by_probability("SAAATSK", chance, 0.6, 0.4 - chance)]
    assert [position for (position,) in table(hits)] == positions


@pytest.mark.parametrize(("chance", "alternatives"), [(0.7, "T14(0.70)"), (0.6, "")])
def test_a_sure_site_names_an_absorbed_rival_whose_odds_are_above_one(table, chance, alternatives):
    hits = [by_probability(PEPTIDE, 1, 0), by_probability(PEPTIDE, 1 - chance, chance)]
    assert table(hits, "Alternative sites") == [("12", alternatives)]


def test_learned_odds_do_not_raise_a_rival_either(table):
    hits = [with_learned_odds(0.6, 0.9), by_probability(PEPTIDE, 0.2, 0.8)]
    # T14 has odds of (1 / 9 + 4) / 2, and S12, which it absorbs, less than 1.
    assert table(hits, "Site probability") == [("14", "0.672727")]


@pytest.mark.parametrize(("on_s", "on_t"), [(5, 5), (6, 6), (200, 200), (200, 6), (6, 200)])
def test_two_isomers_stay_class_i_however_many_spectra_they_have(table, on_s, on_t):
    hits = [by_probability("ASATAYK", 0.999, 0.001, 0)] * on_s
    hits += [by_probability("ASATAYK", 0.004, 0.93, 0.066)] * on_t
    assert table(hits, "Class") == [("12", "I"), ("14", "I")]


def test_as_many_strays_as_chance_gives_make_a_row_but_no_sure_site(table):
    hits = [by_probability(PEPTIDE, 1, 0)] * 500 + [by_probability(PEPTIDE, 0.005, 0.995)] * 2
    assert table(hits, "Class") == [("12", "I"), ("14", "III")]


@pytest.mark.parametrize(
    ("odds", "expected"), [(49, [("12", "I", "1")]), (51, [("12", "I", "0"), ("14", "I", "0")])]
)
def test_a_second_isomer_is_listed_on_its_own_evidence(table, odds, expected):
    mixture = with_second_isomer(by_probability(PEPTIDE, 0.9999, 0.0001), {4: math.log(odds)})
    assert table([mixture], "Class", "Compatible matches") == expected


def test_a_doubted_hit_supports_no_class_i_site_even_without_a_rival(table):
    assert table([doubted(by_probability("ASK", 1))] * 9, "Class", "Site FLR") == [("12", "III", "0.5")]


@pytest.mark.parametrize(
    ("is_mixture", "between", "grade"), [(True, 3, "III"), (True, 4, "I"), (False, 3, "I")]
)
def test_a_site_between_two_isomers_of_one_spectrum_needs_more_spectra_than_both(
    table, is_mixture, between, grade
):
    on_s, on_t, on_y = (by_probability("ASATAYK", *chances) for chances in ((1, 0, 0), (0, 1, 0), (0, 0, 1)))
    both = [with_second_isomer(by_probability("ASATAYK", 1, 0, 0), {6: 20.0})] if is_mixture else [on_s, on_y]
    assert table([on_s, on_y, *both, *[on_t] * between], "Class") == [("12", "I"), ("14", grade), ("16", "I")]


def test_simulated_mixtures_give_both_sites_and_few_false_ones(tmp_path):
    shares = measured(tmp_path, peptide_count=60, repeats=10, seed=2)
    assert shares.both_accepted >= 0.5
    assert shares.false_accepted <= 0.02
