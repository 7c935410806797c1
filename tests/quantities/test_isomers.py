"""Signal goes only to a site that its own spectra leave open."""

import math

import pytest

from tests.quantities.cases import (
    ON_S,
    ON_T,
    ON_Y,
    Peak,
    Scan,
    hit,
    intensities,
    isobaric,
    label_free,
    read_table,
)
from tests.results.files import doubted, with_second_isomer


def evidence(*columns):
    return [
        tuple(line[column] for column in ("Position", "Sample", *columns)) for line in read_table("e.tsv")
    ]


@pytest.mark.parametrize("chance", [0.6, 0.9, 0.98])
def test_an_isomer_that_elutes_apart_gets_its_own_row(chance):
    late = Peak(1000, hit(1 - chance, chance, 0), 400)
    label_free([Peak(10, hit(*ON_S))] * 3, [None, None, late], runs="abc")
    assert intensities() == {"S12": [10, 10, 10], "T14": [None, None, 1000]}


@pytest.mark.parametrize(("chance", "late"), [(0.949, 0), (0.951, 1000)])
def test_a_second_peak_counts_for_a_proven_site_only_if_it_is_sure_too(chance, late, capfd):
    label_free([Peak(10, hit(*ON_S))] * 2, [None, Peak(1000, hit(chance, 1 - chance, 0), 116)])
    assert intensities() == {"S12": [10, 10 + late]}
    assert ("1 of 3 peaks are left out" in capfd.readouterr().err) == (not late)


@pytest.mark.parametrize(("time", "expected"), [(160, [11, 11]), (160.1, [1, 1])])
def test_a_guess_from_another_peak_does_not_add_its_reporters(time, expected):
    isobaric(Scan("a", (1, 1), hit(*ON_S)), Scan("a", (10, 10), hit(0.6, 0.4, 0), time))
    assert intensities() == {"S12": expected}


@pytest.mark.parametrize(
    ("first", "second", "late"),
    [(0.9, 0.2, 0), (0.7, 0.4, 0), (0.751, 0.749, 0), (0.9, 0.751, 1000), (0.749, 0.6, 1000)],
)
def test_of_two_doubtful_peaks_the_one_with_the_weaker_claim_is_left_out(first, second, late):
    early, other = hit(first, 1 - first, 0), hit(second, 1 - second, 0)
    label_free([Peak(10, early)] * 2, [None, Peak(1000, other, 140)])
    assert intensities() == {"S12": [10, 10 + late]}


@pytest.mark.parametrize(("time", "expected"), [(115, [11, 11]), (115.1, [1, 1])])
def test_reporters_that_prefer_another_site_count_only_if_they_are_close(time, expected):
    isobaric(Scan("a", (1, 1), hit(*ON_S)), Scan("a", (10, 10), hit(0.1, 0.9, 0), time))
    assert intensities() == {"S12": expected}


@pytest.mark.parametrize(("time", "expected"), [(110, [11, 1001]), (400, [1, 1])])
def test_a_guess_at_another_charge_must_elute_with_the_sure_peak(time, expected):
    sure, guess = hit(*ON_S), hit(0.55, 0.45, 0, charge=3)
    label_free([Peak(1, sure)] * 2, [Peak(10, guess, time), Peak(1000, guess, time)])
    assert intensities(roll_up="sum") == {"S12": expected}
    isobaric(Scan("a", (1, 1), sure), Scan("a", (10, 1000), guess, time))
    assert intensities(id="a.idXML") == {"S12": expected}


@pytest.mark.parametrize(("chance", "stay_apart"), [(0.87, False), (0.88, True)])
def test_rows_stay_apart_if_their_spectra_together_rule_each_other_out(chance, stay_apart):
    on_s, on_y = Peak(1, hit(chance, 0, 1 - chance)), Peak(2, hit(1 - chance, 0, chance), 112)
    label_free([on_s, on_s, None, None], [None, None, on_y, on_y], runs="abcd")
    apart = {"S12": [1, 1, None, None], "Y16": [None, None, 2, 2]}
    assert intensities() == (apart if stay_apart else {"S12": [1, 1, 2, 2]})


@pytest.mark.parametrize(("time", "moves"), [(115, False), (115.1, True)])
def test_a_guess_that_was_linked_to_the_wrong_isomer_goes_to_the_row_that_it_elutes_with(time, moves):
    on_s, on_t = Peak(1, hit(*ON_S)), Peak(500, hit(*ON_T), 130)
    label_free([on_s, on_s, Peak(7, hit(0.6, 0.4, 0), time)], [on_t, on_t, None], runs="abc")
    assert intensities() == {"S12": [1, 1, None if moves else 7], "T14": [500, 500, 7 if moves else None]}


def test_a_guess_leaves_its_row_if_its_run_has_another_peak_at_the_time_of_that_row():
    sure, wrong, right = Peak(1, hit(*ON_S)), Peak(500, hit(0.6, 0.4, 0), 140), Peak(2, hit(0.45, 0, 0.55))
    label_free([sure, sure, wrong], [None, None, right], runs="abc")
    assert intensities() == {"S12": [1, 1, 2]}


def test_rows_that_are_sure_of_different_sites_stay_apart_with_their_matched_peaks():
    label_free(
        [Peak(1, hit(*ON_S)), Peak(2), None, None],
        [None, None, Peak(3, hit(*ON_Y), 101), Peak(4, time=101)],
        runs="abcd",
    )
    assert intensities() == {"S12": [1, 2, None, None], "Y16": [None, None, 3, 4]}


@pytest.mark.parametrize(("on_s", "matched"), [(2, None), (3, 9)])
def test_one_row_is_parted_if_its_runs_are_sure_of_different_sites(on_s, matched):
    peaks = [*[Peak(1, hit(*ON_S))] * on_s, Peak(5, hit(*ON_Y)), Peak(9)]
    label_free(peaks, runs="abcde"[: len(peaks)])
    assert intensities() == {"S12": [*[1] * on_s, None, matched], "Y16": [*[None] * on_s, 5, None]}


@pytest.mark.parametrize(("odds", "expected"), [(18.9, 2), (19.1, None)])
def test_a_stray_spectrum_gives_its_peak_only_to_a_site_that_it_leaves_open(odds, expected):
    label_free([Peak(1, hit(*ON_S)), Peak(2, hit(1 / (1 + odds), odds / (1 + odds), 0))])
    assert intensities() == {"S12": [1, expected]}


def test_reporters_do_not_follow_a_neighbour_that_they_rule_out():
    isobaric(Scan("a", (1, 1), hit(*ON_Y), 90), Scan("a", (100, 900), hit(0.9, 0.1, 0)))
    assert intensities() == {"S12": [100, 900], "Y16": [1, 1]}


def test_three_fair_spectra_outvote_one_better_one():
    on_s, on_t = hit(0.8, 0.2, 0), hit(0.1, 0.9, 0)
    isomers = [[Peak(100, hit(*each), time), None, None, None] for each, time in ((ON_S, 90), (ON_T, 110))]
    label_free([Peak(1, on_s), Peak(2, on_s), Peak(3, on_s), Peak(4, on_t)], *isomers, runs="abcd")
    assert intensities() == {"S12": [101, 2, 3, 4], "T14": [100, None, None, None]}


def test_a_peak_of_two_isomers_counts_whole_for_both_and_is_marked():
    mixture = with_second_isomer(hit(*ON_S), {4: 8.0})
    label_free([Peak(10, mixture), Peak(20, hit(*ON_S)), Peak(30)], runs="abc")
    assert intensities(out_evidence="e.tsv") == {"S12": [10, 20, 30], "T14": [10, None, None]}
    assert [line["Samples with a shared peak"] for line in read_table("out.tsv")] == ["A", "A"]
    assert evidence("Shared peak", "Matched between runs", "Localization prob") == [
        ("12", "A", "True", "False", "0.999"),
        ("12", "B", "False", "False", "0.999"),
        ("12", "C", "False", "True", ""),
        ("14", "A", "True", "False", str(round(1 / (1 + math.exp(-8)), 6))),
    ]


def test_a_matched_peak_is_marked_if_most_identified_ones_are_shared():
    label_free([Peak(10, with_second_isomer(hit(*ON_S), {4: 8.0})), Peak(20)])
    assert intensities() == {"S12": [10, 20], "T14": [10, 20]}
    assert read_table("out.tsv")[0]["Samples with a shared peak"] == "A;B"


def test_the_common_site_of_two_isomers_gets_their_peak_once():
    label_free([Peak(10, with_second_isomer(hit(0.999, 0.999, 0.002), {2: 9.0, 6: 9.0})), None])
    assert intensities() == {"S12": [10, None], "T14": [10, None], "Y16": [10, None]}


def test_the_reporters_of_two_isomers_are_marked():
    isobaric(
        Scan("a", (1, 2), with_second_isomer(hit(*ON_S), {4: 8.0})), Scan("b", (3, 4), hit(*ON_S)), runs="ab"
    )
    assert intensities() == {"S12": [1, 2, 3, 4], "T14": [1, 2, None, None]}
    assert read_table("out.tsv")[0]["Samples with a shared peak"] == "a1;a2"


def test_a_doubted_hit_gives_no_accepted_site():
    label_free([Peak(10, doubted(hit(1, letters="LLSLLK"))), None])
    assert intensities() == {"S20": [10, None]}
    assert read_table("out.tsv")[0]["Class"] == "III"
