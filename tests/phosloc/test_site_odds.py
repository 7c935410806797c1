import json
import logging

import numpy as np
import pytest

from openms_phosloc import localize
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.methods.phosloc.placements import promising_placements
from openms_phosloc.methods.phosloc.site_odds import learn_site_odds
from tests.builders import peptide_of, run_of, simulated


def learned_from(text, first, second, with_motifs=False):
    """Of a peptide with two candidates, whose spectra prove each so many times."""
    listed = promising_placements(Lattice([peptide_of(text)] * (first + second), PHOSPHO), None)
    return learn_site_odds([(listed, np.array([0.0, -50] * first + [-50, 0] * second))], "STY", with_motifs)


@pytest.mark.parametrize(("serines", "threonines", "odds"), [(4000, 1000, 4.0), (4, 1, 1.9), (5, 5, 1.0)])
def test_odds_are_the_counts_shrunk_towards_even(serines, threonines, odds):
    """With 4 to 1, the log odds d solve 4 - 5 / (1 + exp(-d)) = d / 0.98, which gives 0.68."""
    learned = learned_from("AS(Phospho)ATK", serines, threonines).residues
    assert np.exp(learned["S"] - learned["T"]) == pytest.approx(odds, abs=0.08)


def test_motif_odds_go_to_the_neighbour_that_the_sites_have():
    assert learned_from("AAAS(Phospho)PAAAASAAAA", 900, 100, True).motifs["P at +1"] == pytest.approx(
        np.log(9), abs=0.1
    )
    assert learned_from("AAAY(Phospho)PAAAAYAAAA", 900, 100, True).motifs["P at +1"] == 0


@pytest.mark.parametrize(("before_proline", "is_kept"), [(59, False), (62, True)])
def test_a_motif_that_chance_explains_gets_no_odds(before_proline, is_kept):
    """Of 100, the standard error of the log odds is 0.2, and 60 to 40 lies two of those from even."""
    odds = learned_from("AAAS(Phospho)PAAAASAAAA", before_proline, 100 - before_proline, True)
    assert (odds.motifs["P at +1"] > 0) == is_kept


def serine_run(repeats=False):
    """A spectrum without peaks that the search has put on T, among 60 that are on S before P."""
    rng = np.random.default_rng(0)
    texts = ["".join(rng.choice(list("AGLVF"), 4)) + "S(Phospho)PEVLTGSAK" for _ in range(60)]
    blank = simulated("LGAST(Phospho)EFK")
    blank.set_peaks(([20.0], [1.0]))
    texts = texts[:1] * 60 if repeats else texts
    return run_of(
        (blank, "LGAST(Phospho)EFK"), *((simulated(text, seed=n), text) for n, text in enumerate(texts))
    )


def test_odds_choose_the_site_but_never_localize_it(caplog, tmp_path):
    with caplog.at_level(logging.INFO):
        row = localize(*serine_run(), out_model=tmp_path / "model.json").iloc[0]
    assert row.sites == [4]
    assert row.probability > 0.85
    assert row.flr < 0.01
    assert (row.spectrum_probability, row.status) == (pytest.approx(0.5), "ambiguous")
    odds = json.loads((tmp_path / "model.json").read_text())["site_odds"]["residues"]
    assert row.score == pytest.approx(odds["S"] - odds["T"])
    assert f"S 1, T {np.exp(-row.score):.2g}" in caplog.text
    assert localize(*serine_run(), in_model=tmp_path / "model.json").probability[0] == row.probability
    assert localize(*serine_run(), in_model=tmp_path / "model.json", site_odds="even").probability[
        0
    ] == pytest.approx(0.5)


def test_even_odds_leave_the_spectrum_alone():
    frame = localize(*serine_run(), site_odds="even")
    assert frame.sites[0] == [5]
    assert frame.probability.tolist() == frame.spectrum_probability.tolist()


def test_repeats_of_one_peptide_count_once():
    assert localize(*serine_run(repeats=True)).probability[0] < 0.62


def test_a_saved_model_brings_its_motif_odds_only_when_they_are_asked_for(tmp_path, caplog):
    localize(*serine_run(), site_odds="motif", out_model=tmp_path / "model.json")
    for kind in ("residue", "motif"):
        with caplog.at_level(logging.INFO):
            localize(*serine_run(), site_odds=kind, in_model=tmp_path / "model.json")
        assert ("P at +1" in caplog.text) == (kind == "motif")


@pytest.mark.parametrize(("factor", "warns"), [(18, False), (22, True)])
def test_saved_odds_that_do_not_fit_the_run_draw_a_warning(tmp_path, caplog, factor, warns):
    path = tmp_path / "model.json"
    localize(*serine_run(), out_model=path)
    content = json.loads(path.read_text())
    content["site_odds"]["residues"]["T"] += np.log(factor)
    path.write_text(json.dumps(content))
    localize(*serine_run(), in_model=path)
    assert ("far from those of -in_model" in caplog.text) == warns
