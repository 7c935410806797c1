import numpy as np
import pytest

from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.io.confidence import mark_confident, target_decoy_q_values
from openms_phosloc.io.identifications import Identifications
from tests.builders import edit_hits, run_of, simulated


def confident(scores, score_type, higher_is_better, decoys=()):
    pairs = [(simulated("ASK"), ("ASK", score)) for score in scores]
    _, loaded = run_of(*pairs, score_type=score_type, higher_is_better=higher_is_better)
    edit_hits(
        loaded, lambda index, hit: hit.setMetaValue("target_decoy", "decoy" if index in decoys else "target")
    )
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
    assert target_decoy_q_values(np.array([9, 8, 8, 6, 5, 4.0]), is_decoy) == pytest.approx(
        [0, *[0.25] * 4, 0.5]
    )
