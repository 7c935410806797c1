import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.error_rates import target_decoy_q_values
from openms_phosloc.io.identifications.confidence import mark_confident
from openms_phosloc.io.identifications.hits import Identifications
from tests.builders import edit_hits, run_of, simulated


def confident(scores, score_type, higher_is_better, decoys=(), edit=None):
    """`edit` takes the place of marking the decoys."""

    def mark(index, hit):
        hit.setMetaValue("target_decoy", "decoy" if index in decoys else "target")

    spectrum = simulated("ASK")
    pairs = [(spectrum, ("ASK", score)) for score in scores]
    _, loaded = run_of(*pairs, score_type=score_type, higher_is_better=higher_is_better)
    edit_hits(loaded, edit or mark)
    identifications = Identifications(loaded, PHOSPHO, "test")
    mark_confident(identifications)
    return [hit.is_confident for hit in identifications.hits]


@pytest.mark.parametrize(
    ("score_type", "higher_is_better", "scores"),
    [
        ("q-value", False, [0.0, 0.01, 0.02]),
        ("MS:1001491", False, [0.0, 0.01, 0.02]),
        ("pep", False, [0.001, 0.015, 0.5]),
        ("Posterior Error Probability", False, [0.001, 0.015, 0.5]),
        ("PeptideProphet probability", True, [0.999, 0.985, 0.5]),
    ],
)
def test_scores_that_state_an_error_rate(score_type, higher_is_better, scores):
    assert confident(scores, score_type, higher_is_better) == [True, True, False]


@pytest.mark.parametrize(("score_type", "sign"), [("XCorr", 1), ("expect", -1)])
def test_other_scores_go_by_the_decoys(score_type, sign):
    assert confident([5 * sign, 4 * sign, 3 * sign, 2 * sign], score_type, sign > 0, {2}) == [
        True,
        True,
        False,
        False,
    ]


def test_without_decoys_every_target_counts():
    assert confident([5, 1], "XCorr", True) == [True, True]


def test_q_values_worked_by_hand():
    is_decoy = np.array([False, False, True, False, False, True])
    scores = np.array([9, 8, 8, 6, 5, 4.0])
    assert target_decoy_q_values(scores, is_decoy) == pytest.approx([*[0.5] * 5, 0.75])
    assert target_decoy_q_values(scores, is_decoy, added_decoys=0) == pytest.approx([0, *[0.25] * 4, 0.5])


@pytest.mark.parametrize(
    ("before", "after", "passing", "is_rough"),
    [
        (150, 10, 150, False),
        (100, 10, 100, False),
        (150, 50, 200, False),
        (99, 0, 99, True),
        (60, 40, 100, True),
    ],
)
def test_one_decoy_is_added_unless_a_small_file_then_lets_nothing_pass(
    before, after, passing, is_rough, caplog
):
    assert sum(confident(range(before + 1 + after), "expect", False, {before})) == passing
    assert ("the rate is rough" in caplog.text) == is_rough


@pytest.mark.parametrize(("count", "passing"), [(999, 3), (1000, 0)])
def test_a_large_search_that_found_nothing_gets_no_benefit_of_the_doubt(count, passing):
    assert sum(confident(range(count), "expect", False, range(3, count, 2))) == passing


@pytest.mark.parametrize("name", ["DECOY_P1", "rev_sp|P1|A", "sp|REV_P1|A", "P1_REVERSED", "##P1"])
def test_unmarked_decoys_are_known_by_their_proteins(name):
    def name_proteins(index, hit):
        evidences = []
        for accession in [["sp|P04618|REV_HV1H2"], ["P2", name], [name], []][index]:
            evidences.append(oms.PeptideEvidence())
            evidences[-1].setProteinAccession(accession)
        hit.setPeptideEvidences(evidences)

    assert confident([1, 2, 3, 4], "expect", False, edit=name_proteins) == [True, True, False, False]


@pytest.mark.parametrize("main", ["PhosphoScore", "Luciphor_delta_score", "PhosLoc_probability", "AScore_1"])
@pytest.mark.parametrize(("kept", "sign"), [("expect_score", 1), ("MS:1002257", 1), ("hyperscore", -1)])
def test_the_searchs_score_is_found_when_another_tool_has_replaced_it(main, kept, sign):
    def keep_score(index, hit):
        hit.setMetaValue("target_decoy", "decoy" if index == 2 else "target")
        hit.setMetaValue("AScore_pep_score", float(index))
        hit.setMetaValue(kept, float(sign * index))

    assert confident([1, 2, 3, 4], main, True, edit=keep_score) == [True, True, False, False]


def test_decoys_without_the_searchs_score_draw_a_warning(caplog):
    assert confident([4, 3, 2], "PhosphoScore", True, {1}) == [True, False, True]
    assert "PhosphoScore has replaced the search's score" in caplog.text


def test_unfiltered_e_values_without_decoys_draw_a_warning(caplog):
    confident([1e-5, 0.01], "expect", False)
    assert not caplog.text
    confident([1e-5, 30], "expect", False)
    assert "E-value of 1 or more" in caplog.text


@pytest.mark.parametrize(("weak", "e_value", "warns"), [(2, 0.1, True), (2, 0.09, False), (1, 30, False)])
def test_a_file_looks_unfiltered_if_over_a_tenth_of_its_hits_are_weak(weak, e_value, warns, caplog):
    assert all(confident([1e-5] * (10 - weak) + [e_value] * weak, "expect", False))
    assert ("looks unfiltered" in caplog.text) == warns


@pytest.mark.parametrize("key", ["q-value", "MS:1002054", "Posterior Error Probability_score"])
def test_a_rate_among_the_meta_values_counts_even_if_the_first_hit_lacks_it(key):
    def rate(index, hit):
        if index:
            hit.setMetaValue(key, [0.001, 0.5][index - 1])

    assert confident([9, 8, 7], "XCorr", True, edit=rate) == [False, True, False]


def test_a_name_overrules_the_mark_of_an_indexer_that_knew_no_decoys():
    _, loaded = run_of((simulated("ASK"), "ASK"))
    loaded[0][0].setHits([oms.ProteinHit(0.0, 0, "rev_P1", "")])

    def mark(_, hit):
        evidence = oms.PeptideEvidence()
        evidence.setProteinAccession("rev_P1")
        hit.setPeptideEvidences([evidence])
        hit.setMetaValue("target_decoy", "target")

    edit_hits(loaded, mark)
    assert Identifications(loaded, PHOSPHO, "test").hits[0].is_decoy


@pytest.mark.parametrize(("search", "right"), [("search", [True, False]), ("another", [True, True])])
def test_a_hit_that_its_searchs_error_rate_passed_over_is_not_confident(search, right):
    _, (runs, entries) = run_of(*[(simulated("ASK"), "ASK")] * 2)
    entry = entries[1]
    entry.setScoreType("XCorr")
    entry.setIdentifier(search)
    entries[1] = entry
    identifications = Identifications((runs, entries), PHOSPHO, "test")
    mark_confident(identifications)
    assert [hit.is_confident for hit in identifications.hits] == right
