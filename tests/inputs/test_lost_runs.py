"""A run is not swapped for its replicate, and does not drop out of a study, without a word."""

import shutil

import pytest

from openms_phosloc.admin.simulate_study import write_study
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.errors import PhosLocError
from openms_phosloc.io.identifications.confidence import mark_confident
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.run.belonging import HitsChecked, check_belonging
from tests.builders import edit_hits, run_of, simulated
from tests.results.files import by_probability, run_tool, sites_of, write_hits


def test_a_replicate_is_refused_and_a_renamed_file_is_not(tmp_path, capsys):
    write_study(tmp_path, peptides=40, replicates=1)
    options = {"id": tmp_path / "control_1.idXML", "out": tmp_path / "out.idXML"}
    assert run_tool("PhosLocAscore", in_=tmp_path / "treated_1.mzML", **options) == 11
    assert "The search names its spectra 'control_1.mzML'" in capsys.readouterr().err
    assert run_tool("PhosLocAscore", "-force", in_=tmp_path / "treated_1.mzML", **options) == 0
    assert "belong to another run" in capsys.readouterr().err
    shutil.copy(tmp_path / "control_1.mzML", tmp_path / "treated_1.mzML")
    assert run_tool("PhosLocAscore", in_=tmp_path / "treated_1.mzML", **options) == 0
    assert "another run" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("has_other_name", "passing", "failing"),
    [
        (False, {"other_precursor": 6}, {"other_precursor": 7}),
        (False, {"other_mass": 18}, {"other_mass": 19}),
        (True, {"other_precursor": 2}, {"other_precursor": 3}),
        (True, {"other_mass": 18, "same_scan": 6}, {"other_mass": 19, "same_scan": 6}),
        (True, {"missing": 6}, {"missing": 7}),
        (True, {"missing": 50, "same_scan": 3}, {"missing": 50, "same_scan": 2}),
    ],
)
def test_how_many_hits_may_fail_beside_six_that_fit(has_other_name, passing, failing):
    assert HitsChecked(fitting=6, **passing).show_the_same_run(has_other_name)
    assert not HitsChecked(fitting=6, **failing).show_the_same_run(has_other_name)


def test_a_missing_label_is_not_blamed_on_the_spectra():
    with pytest.raises(PhosLocError, match="Is a label or a fixed modification missing") as error:
        check_belonging(HitsChecked(other_mass=9), "a.mzML", "a.idXML", ["a.raw"], force=False)
    assert "another run" not in str(error.value)


def test_a_run_whose_confident_hits_were_not_localized(tmp_path, capsys):
    good, lost = by_probability("ASATK", 1, 0), by_probability("ASATK", 1, 0)
    for key in lost.getKeys():
        if key.startswith("PhosLoc_"):
            lost.removeMetaValue(key)
    lost.setMetaValue("PhosLoc_status", "no_spectrum")
    sites_of(tmp_path, write_hits(tmp_path / "a.idXML", [good]), write_hits(tmp_path / "b.idXML", [lost]))
    (warning,) = (line for line in capsys.readouterr().err.splitlines() if "gives no site" in line)
    assert "b.idXML" in warning and "1 no_spectrum" in warning


def warnings_for(caplog, targets, decoys, score_type="q-value", runs=()):
    """Each hit is its score and its error probability, if any. The last one is from the last of `runs`."""
    spectrum, hits = simulated("ASK"), [*targets, *decoys]
    _, loaded = run_of(*((spectrum, ("ASK", score)) for score, *_ in hits), score_type=score_type)

    def mark(index, hit):
        hit.setMetaValue("target_decoy", "target" if index < len(targets) else "decoy")
        for error in hits[index][1:]:
            hit.setMetaValue("Posterior Error Probability_score", error)

    edit_hits(loaded, mark)
    loaded[0][0].setMetaValue("spectra_data", list(runs))
    identifications = Identifications(loaded, PHOSPHO, "ids")
    for index, entry in enumerate(identifications.entries):
        entry.native.setMetaValue("id_merge_index", (len(runs) - 1) * (index == len(hits) - 1))
    caplog.clear()
    mark_confident(identifications)
    return " ".join(caplog.messages)


def test_q_values_of_zero_and_poor_error_probabilities(caplog):
    said = warnings_for(caplog, [(0.0, 0.3)] * 20, [(0.0, 0.9)])
    assert "Every q-value in 'ids' is 0, also those of its 1 decoys" in said
    assert "none of its 20 targets passes (1% FDR by their error probabilities)" in said
    assert "the best reaches only 30%" in said


@pytest.mark.parametrize(
    ("targets", "decoys", "cause"),
    [([], [], "nothing was identified"), ([], [(0.5,)], "first hits are decoys")],
)
def test_other_runs_that_give_nothing(caplog, targets, decoys, cause):
    assert cause in warnings_for(caplog, targets, decoys)


def test_each_run_of_a_merged_file_is_judged(caplog):
    said = warnings_for(caplog, [(0.001,), (0.5,)], [], runs=("a.mzML", "b.mzML", "c.mzML"))
    assert "a.mzML" not in said
    assert "'b.mzML' in 'ids' has no confident hit, so it gives no site: nothing was identified" in said
    assert "'c.mzML' in 'ids' has no confident hit, so it gives no site: none of its 1 targets" in said


@pytest.mark.parametrize(("count", "is_contradicted"), [(7, False), (8, True)])
def test_too_many_decoys_pass(caplog, count, is_contradicted):
    said = warnings_for(caplog, [(0.001,)] * 100, [(0.001,)] * count + [(0.002,)] * 9)
    assert (f"100 targets pass, but so do {count} decoys" in said) == is_contradicted


@pytest.mark.parametrize(("sure", "is_contradicted"), [(4, False), (3, True)])
def test_error_probabilities_that_contradict_the_q_values(caplog, sure, is_contradicted):
    said = warnings_for(caplog, [(0.001, 0.001)] * sure + [(0.001, 0.5)] * (12 - sure), [])
    assert (f"12 targets pass, but {sure} by their error probabilities" in said) == is_contradicted


def test_decoys_that_contradict_the_error_probabilities(caplog):
    said = warnings_for(caplog, [(0.001,)] * 5 + [(0.2,)] * 120, [(0.9,)] * 3, score_type="pep")
    assert "5 targets pass, but 125 by the decoys" in said
