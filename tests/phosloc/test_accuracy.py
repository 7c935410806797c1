"""PhosLoc's targets on the public data; docs/accuracy.md has the figures."""

import numpy as np
import pytest

from benchmarks import calibration, fit_prior
from benchmarks.datasets import KNOWN_SITES, correct_at, load_matches, peptide_key
from openms_phosloc.core.error_rates import probability
from openms_phosloc.methods.phosloc.storage import built_in_prior
from tests.support import shared_data


@pytest.fixture(autouse=True)
def _needs_data():
    shared_data()


@pytest.mark.parametrize(("name", "target"), list(zip(KNOWN_SITES, (25, 625, 310, 19), strict=True)))
def test_correct_matches_at_one_percent_flr(name, target):
    calls = calibration.on_known_sites(name)
    assert correct_at(0.01, calls.log_odds, calls.is_correct) >= target


@pytest.mark.parametrize("piece", [None, 10])
@pytest.mark.parametrize(
    ("judge", "names"),
    [(calibration.on_known_sites, KNOWN_SITES), (calibration.on_methyl, calibration.UNMODIFIED)],
)
def test_probabilities_are_true(judge, names, piece):
    calls = calibration.Calls.pooled([judge(name, piece=piece) for name in names])
    error, wrong = probability(-calls.log_odds), ~calls.is_correct
    assert abs(wrong.sum() - error.sum()) <= 2 * np.sqrt((error * (1 - error)).sum())
    assert wrong[calls.flr <= 0.01].mean() <= 0.015


def test_agrees_with_ascore_on_real_phosphopeptides():
    agreeing, confident = calibration.agreement_with_ascore()
    assert confident >= 40
    assert agreeing >= 0.97 * confident


def test_the_built_in_prior_is_the_scripts_and_has_seen_no_scored_peptide():
    trained = {peptide_key(match) for matches in fit_prior.training_sets().values() for match in matches}
    assert not trained & {
        peptide_key(match) for name in KNOWN_SITES for match in load_matches(f"known_sites/{name}")
    }
    for activation, weights in fit_prior.fit_prior().items():
        for name, table in weights.items():
            assert built_in_prior()[activation][name] == pytest.approx(table, abs=0.02)
