import logging

import numpy as np
import pytest
from scipy.stats import binomtest, gamma

from benchmarks import calibration
from benchmarks.datasets import load_matches
from openms_phosloc import localize
from openms_phosloc.methods.phosloc.decoy_check import DecoyEstimate
from tests.builders import run_of, simulated
from tests.support import shared_data


def peptides(ending, count):
    rng = np.random.default_rng(0)
    return ["".join(rng.choice(list("GLVFN"), 5)) + ending for _ in range(count)]


def checked(pairs, **options):
    spectra, identifications = run_of(*pairs)
    frame = localize(spectra, identifications, in_place=True, **options)
    return frame, identifications[0][0].getSearchParameters().getMetaValue


def test_no_decoy_in_150_does_not_read_as_nothing_wrong():
    estimate = DecoyEstimate.of(np.full(150, 0.01), np.zeros(150), 1.0)
    assert (estimate.decoy_flr, estimate.low) == (0, 0)
    assert estimate.high == pytest.approx(3.69 / 150, rel=0.01)


def test_the_interval_is_fay_and_feuers():
    estimate = DecoyEstimate.of(np.full(100, 0.01), np.array([0.5] * 6 + [0.25] * 4), 0.5)
    assert estimate.decoy_flr == pytest.approx(0.04)
    assert estimate.low == pytest.approx(gamma.ppf(0.025, 16 / 1.75, scale=1.75 / 4) / 100, rel=0.01)
    assert estimate.high == pytest.approx(gamma.ppf(0.975, 4.5**2 / 2, scale=2 / 4.5) / 100, rel=0.01)


@pytest.mark.parametrize(
    ("stated", "low", "estimate", "warns"),
    [
        (0.02, 0.019, 0.05, False),
        (0.02, 0.021, 0.05, True),
        (0.02, 0.021, 0.029, False),
        (0.02, 0.021, 0.031, True),
        (0.001, 0.009, 0.05, False),
        (0.001, 0.011, 0.05, True),
    ],
)
def test_either_side_of_a_warning(stated, low, estimate, warns):
    assert DecoyEstimate(500, stated, estimate, low, 0.1).exceeds(0.01) == warns


def test_decoys_compete_fairly_when_there_is_no_evidence():
    def blank(text):
        spectrum = simulated(text)
        spectrum.set_peaks(([20.0], [1.0]))
        return spectrum

    _, value = checked((blank(text), text) for text in peptides("S(Phospho)AAAYK", 40))
    assert value("PhosLoc_model_flr_all") == pytest.approx(0.5)
    assert value("PhosLoc_decoy_flr_all") == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("distinct", "warns"), [(30, True), (1, False)])
def test_winning_decoys_warn_unless_they_are_one_peptide_and_never_reach_the_sequence(
    caplog, distinct, warns
):
    starts = (peptides("", distinct) * 30)[:30]
    pairs = [
        (simulated(f"{start}SEA(PhosphoDecoy)DNTK", seed=n), f"{start}S(Phospho)EADNTK")
        for n, start in enumerate(starts)
    ]
    with caplog.at_level(logging.WARNING):
        frame, value = checked(pairs)
    assert ("estimates disagree" in caplog.text) == warns
    assert value("PhosLoc_decoy_check") == ("disagrees" if warns else "agrees")
    assert value("PhosLoc_decoy_matches") == len(set(starts))
    assert {tuple(sites) for sites in frame.sites} <= {(6,), (11,)}


def test_the_decoy_residues_can_be_chosen():
    pairs = [(simulated(text), text) for text in peptides("S(Phospho)EDTK", 5)]
    assert checked(pairs, decoy_residues="ED")[1]("PhosLoc_decoy_residues") == "ED"
    assert checked(pairs, decoy_residues="A")[1]("PhosLoc_decoy_check") is None


def test_poor_spectra_with_several_sites_do_not_count_against_the_localized_ones():
    shared_data()
    check = calibration.fitted(load_matches("phospho/velos_cid"))[1].decoy_check
    assert not check.disagrees
    assert check.accepted.decoy_flr < 0.06
    assert check.overall.decoy_flr < 0.4


@pytest.mark.parametrize("name", ["grafted_hcd", "rebuilt_hcd", "transplanted_cid"])
def test_the_estimate_tracks_the_truth(name):
    shared_data()
    check, calls = calibration.decoy_check(name)
    assert not check.disagrees
    for estimate, among in ((check.overall, calls), (check.accepted, calls.where(calls.is_localized))):
        true = binomtest(among.wrong, len(among.log_odds)).proportion_ci()
        assert estimate.low <= true.high and true.low <= estimate.high
        assert estimate.high - estimate.low < 0.06


@pytest.mark.parametrize(
    ("name", "spoiler"),
    [
        ("rebuilt_hcd", "every site loses HPO3"),
        ("grafted_hcd", "every site loses HPO3"),
        ("rebuilt_hcd", "no peak matches by chance"),
    ],
)
def test_a_spoiled_model_draws_a_warning(name, spoiler):
    shared_data()
    assert calibration.decoy_check(name, spoiler)[0].disagrees
