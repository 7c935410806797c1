"""Two isomers, a phosphate on a residue that is no candidate, and a sulfate."""

import json
import logging

import numpy as np
import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHATE, PHOSPHO, Activation
from openms_phosloc.methods.phosloc.accuracy import Accuracy
from openms_phosloc.methods.phosloc.alternatives.isomers import IsomerPairs
from openms_phosloc.methods.phosloc.alternatives.likelihood import Alternatives, AlternativeShares
from openms_phosloc.methods.phosloc.alternatives.other_residues import OtherResidues
from openms_phosloc.methods.phosloc.calls import Calls, Listed
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from openms_phosloc.methods.phosloc.model import Profile
from openms_phosloc.methods.phosloc.results import log_findings
from openms_phosloc.methods.phosloc.site_odds import EVEN
from openms_phosloc.methods.phosloc.storage import built_in_prior
from tests.builders import ion_mz, load, match_of, peptide_of, run_of, simulated

BUILT_IN = PhosLoc(0.01, 0.75, "")


def ladder(text, height=100.0):
    """Both series, with heights that depend only on the bond, over a floor of noise."""
    length = len(peptide_of(text).residues)
    ions = [(series, size) for series in "by" for size in range(2, length)]
    heights = [height * (1 + size % 3) * (2 if series == "y" else 1) for series, size in ions]
    return [ion_mz(text, *ion) for ion in ions], heights


def result_of(text, *ladders, **options):
    peaks = dict.fromkeys(np.arange(150.6, 1400, 31.3).tolist(), 5.0)
    for mz, heights in ladders:
        for place, height in zip(np.round(mz, 4).tolist(), heights, strict=True):
            peaks[place] = peaks.get(place, 0) + height
    return BUILT_IN.localize([match_of(text, list(peaks), list(peaks.values()), **options)], PHOSPHO)[0]


FIRST, SECOND = "LGAS(Phospho)VEFGTNLR", "LGASVEFGT(Phospho)NLR"


@pytest.mark.parametrize(("height", "sites", "second"), [(0, [3], []), (35, [3], [8]), (300, [8], [3])])
def test_the_less_abundant_isomer_is_the_second(height, sites, second):
    result = result_of(FIRST, ladder(FIRST), *([ladder(SECOND, height)] if height else []))
    assert (result.status, result.sites, list(result.second_sites)) == ("localized", sites, second)


def test_equal_amounts_leave_both_sites_sure():
    result = result_of(FIRST, ladder(FIRST), ladder(SECOND))
    assert sorted([*result.sites, *result.second_sites]) == [3, 8]
    assert min(result.score, *result.values["PhosLoc_second_site_scores"]) > np.log(999)
    assert sum(result.probabilities) == pytest.approx(1)


def test_bare_ions_are_no_second_isomer_if_the_whole_spectrum_loses_hpo3():
    result = result_of(FIRST, ladder(FIRST), ladder("LGASVEFGTNLR", 20))
    assert (result.sites, list(result.second_sites)) == ([3], [])


def test_no_placement_is_sure_if_two_pairs_have_the_same_ions():
    """Both isomers have one phosphate before the E, so the two mixed placements give the same ions."""
    first, second = "LS(Phospho)GVTAEFS(Phospho)GVTAR", "LSGVT(Phospho)AEFSGVT(Phospho)AR"
    assert result_of(first, ladder(first)).values["PhosLoc_probability"] > 0.999
    assert result_of(first, ladder(first), ladder(second)).values["PhosLoc_probability"] < 0.8


@pytest.mark.parametrize("letter", "HKD")
@pytest.mark.parametrize("start", ["LGAS(Phospho)", "TGAS(Phospho)"], ids=["alone", "with a rival"])
def test_a_phosphate_on_another_residue(start, letter):
    text, truth = f"{start}VEF{letter}GNLR", f"{start[:4]}VEF{letter}(Phospho)GNLR"
    result = result_of(text, ladder(truth))
    assert (result.status, result.values["PhosLoc_doubt"]) == ("ambiguous", "other_residue")
    assert (result.sites, result.values["PhosLoc_doubt_site"]) == ([3], 8)
    assert max(*result.probabilities, *result.values["PhosLoc_spectrum_site_probabilities"]) < 0.01
    sound = result_of(text, ladder(text))
    assert sound.status != "ambiguous" and "PhosLoc_doubt" not in sound.values


def test_a_residue_with_another_modification_is_not_weighed():
    text = "LGAS(Phospho)VEFK(Acetyl)GNLR"
    truth = f"LGASVEFK[+{42.010565 + PHOSPHATE:.5f}]GNLR"
    assert result_of(text, ladder(truth)).values.get("PhosLoc_doubt") != "other_residue"


@pytest.mark.parametrize(
    ("activation", "doubt"), [(Activation.HCD, "no_phosphate_on_fragments"), (Activation.ETD, None)]
)
def test_fragments_without_the_phosphate(activation, doubt):
    result = result_of("LGAVY(Phospho)EFGNLR", ladder("LGAVYEFGNLR"), activation=activation)
    assert result.values.get("PhosLoc_doubt") == doubt
    assert result.status == ("ambiguous" if doubt else "unambiguous")


def calls_with(gain=None, other=-np.inf):
    """Two placements, the first far ahead; each alternative has half the odds of a single placement."""
    match = match_of(FIRST, [100.0])
    weights, accuracy = built_in_prior()[match.activation], Accuracy.initial(match.tolerance, None)
    profile = Profile(match.activation, match.tolerance, 0, weights, accuracy)
    listed = Listed.of([match], PHOSPHO, profile, AlternativeShares())
    count = int(gain is not None)
    pairs = IsomerPairs(np.zeros(count, int), np.ones(count, int), np.full(count, gain, float))
    alternatives = Alternatives(pairs, OtherResidues(np.array([other]), np.array([5])), np.array([-np.inf]))
    listed = listed._replace(scores=np.array([0.0, -50.0]), alternatives=alternatives)
    return Calls(listed, EVEN, AlternativeShares(0.25, 0.25, 0.0))


@pytest.mark.parametrize(("ratio", "is_named"), [(5.9, False), (6.1, True)])
def test_either_side_of_naming_a_second_isomer(ratio, is_named):
    """Alone the first weighs 1/2, and the pair 1/2 x 1/2 x its ratio. That is 3 to 1 at a ratio of 6."""
    found = list(calls_with(gain=np.log(ratio)).second_isomers())
    assert found == [(0, [8], pytest.approx([np.log(ratio / 2)]))] * is_named


@pytest.mark.parametrize(("ratio", "probability"), [(0.33, 1.0), (0.34, 1 / 1.34)])
def test_either_side_of_a_doubt(ratio, probability):
    calls = calls_with(other=np.log(ratio))
    assert calls.is_doubted[0] == (probability < 1)
    assert 1 / (1 + np.exp(-calls.overall.log_odds[0])) == pytest.approx(probability)


@pytest.mark.parametrize(("doubts", "total", "warns"), [(2, 9, False), (3, 300, True), (3, 301, False)])
def test_either_side_of_many_doubts(caplog, doubts, total, warns):
    with caplog.at_level(logging.INFO):
        log_findings(["H"] * doubts + [""] * (total - doubts))
    assert [each.levelname for each in caplog.records] == ["WARNING" if warns else "INFO"]


def test_a_run_is_written_warned_of_and_mended_as_the_warning_says(tmp_path, caplog):
    starts = ["LGA", "VFN", "GLE", "NAV"]
    pairs = [(simulated(f"{each}SVEFH(Phospho)GNLR"), f"{each}S(Phospho)VEFHGNLR") for each in starts]
    mixed = simulated(FIRST)
    mixed.set_peaks(tuple(map(np.concatenate, zip(ladder(FIRST), ladder(SECOND, 40), strict=True))))
    mixed.sortByPosition()
    run = run_of((mixed, SECOND), *pairs)
    frame = localize(*run, out=tmp_path / "out.idXML", out_model=tmp_path / "model.json")
    assert (frame.sequence[0], frame.second_sequence[0]) == (FIRST, SECOND)
    assert load(tmp_path / "out.idXML")[1][0].getHits()[0].getMetaValue("PhosLoc_second_sites") == [9]
    assert frame.doubt[1:].tolist() == ["other_residue"] * 4
    assert "(4 on H)" in caplog.text and "add H to -residues" in caplog.text
    shares = json.loads((tmp_path / "model.json").read_text())["alternative_shares"]
    assert shares["other_residue"] == pytest.approx((4 + 0.2) / 105, abs=1e-3)

    again = localize(run[0], tmp_path / "out.idXML", residues="STYH")
    assert again.sites[1:].tolist() == [[8]] * 4
    assert again.doubt.isna().all()


@pytest.mark.parametrize("text", ["S(Phospho)", "S(Phospho)K", "HY(Phospho)"])
def test_the_shortest_peptides_stay_unambiguous(text):
    assert BUILT_IN.localize([match_of(text, [20.0])], PHOSPHO)[0].status == "unambiguous"
