import json
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import validate as benchmark
from benchmarks.fit_validate import ION_TRAP_SETS
from benchmarks.validate import validated, write_false_claims
from openms_phosloc.errors import ExitCode
from openms_phosloc.methods.debunker.features import Measured
from openms_phosloc.methods.debunker.ladders import TyrosineFit
from openms_phosloc.pipeline.validate import _verdict
from openms_phosloc.tools import validate
from tests.builders import peptide_of
from tests.support import shared_data
from tests.validation.runs import (
    first_values,
    hits_after,
    inputs,
    main,
    phosphorylated,
    printed,
    random_letters,
    spectrum_of,
    store,
)

STATUS, PROBABILITY = "PhosLocValidate_status", "PhosLocValidate_probability"


def test_real_phosphopeptides_are_accepted(tmp_path):
    rows = [row for name in ION_TRAP_SETS for row in validated(shared_data() / "phospho" / name, tmp_path)]
    assert len(rows) == 39
    assert np.mean([row["status"] == "accepted" for row in rows]) >= 0.9


@pytest.mark.parametrize("claim", [None, {}, {"agrees": True}, {"wrong": "random"}])
def test_real_unphosphorylated_spectra_are_refused_with_valid_p_values(claim, tmp_path):
    source = shared_data() / "unmodified" / "iontrap_cid"
    rows = validated(source if claim is None else write_false_claims(source, tmp_path, **claim), tmp_path)
    assert len(rows) >= 330
    assert np.mean([float(row["probability"]) <= 0.5 for row in rows]) >= 0.95
    assert (
        np.mean([row["status"] == ("not_modified" if claim is None else "rejected") for row in rows]) >= 0.95
    )
    for alpha in (0.01, 0.05, 0.1, 0.25, 0.5):
        assert np.mean([float(row["p_value"]) <= alpha for row in rows]) <= alpha


@pytest.mark.parametrize(
    ("edit", "status", "draws"),
    [
        (benchmark.without_loss, "accepted", 1),
        (benchmark.random_with_loss, "rejected", 3),
        (benchmark.even_noise_with_loss, "rejected", 3),
    ],
)
def test_the_precursors_loss_alone_decides_nothing(edit, status, draws, tmp_path):
    shared_data()
    folders = benchmark.edited_phosphopeptides(edit, tmp_path, draws)
    assert np.mean([row["status"] == status for each in folders for row in validated(each, tmp_path)]) >= 0.8


def test_phosphotyrosine_that_is_given_as_ps_or_pt_is_not_rejected(tmp_path):
    shared_data()
    rows = benchmark.misplaced_phosphotyrosines(tmp_path)
    assert len(rows) == 42
    assert np.mean([row["status"] == "out_of_scope" for row in rows]) >= 0.9


def test_false_claims_on_peptides_with_a_tyrosine_are_still_rejected(tmp_path):
    source = write_false_claims(shared_data() / "unmodified" / "iontrap_cid", tmp_path, agrees=True)
    hits = hits_after(validate, tmp_path / "out.idXML", *inputs(source))
    hits = [each for each in hits if "Y" in each[0].getSequence().toUnmodifiedString()]
    assert len(hits) > 90
    assert np.mean(first_values(hits, STATUS) == "rejected") >= 0.9


@pytest.mark.parametrize(
    ("claim", "fit", "if_passing", "if_failing"),
    [
        ("AS(Phospho)YK", "NONE", "accepted", "rejected"),
        ("AS(Phospho)YK", "AS_GOOD", "accepted", "out_of_scope"),
        ("AS(Phospho)YK", "BETTER", "out_of_scope", "out_of_scope"),
        ("ASY(Phospho)K", "NONE", "accepted", "out_of_scope"),
        ("ASY(Phospho)K", "BETTER", "accepted", "out_of_scope"),
        ("S(Phospho)" * 3 + "K", "NONE", "accepted", "rejected"),
        ("S(Phospho)" * 4 + "K", "NONE", "accepted", "out_of_scope"),
    ],
)
def test_the_verdict_by_claim_and_tyrosine(claim, fit, if_passing, if_failing):
    peptide = peptide_of(claim)
    hit = SimpleNamespace(sequence=SimpleNamespace(peptide=peptide, fixed_sites=()))
    measured = Measured(np.zeros(8), len(peptide.sites), TyrosineFit[fit])
    assert [_verdict(hit, measured, passes) for passes in (True, False)] == [if_passing, if_failing]


@pytest.fixture
def assorted(tmp_path):
    """The files, and each hit's status."""
    rng, true, bare = np.random.default_rng(0), "ADGLS(Phospho)EGTFVK", "ADGLSEGTFVK"
    empty = spectrum_of(true, rng)
    empty.set_peaks(([], []))
    cases = [
        (spectrum_of(true, rng), true, "accepted"),
        (spectrum_of(bare, rng), true, "rejected"),
        (spectrum_of(bare, rng), bare, "not_modified"),
        (spectrum_of(true, rng), "ADGLS(Phospho)EGT(Phospho)FVK", "precursor_mismatch"),
        (spectrum_of(true, rng), "WWS(Phospho)K", "precursor_mismatch"),
        (spectrum_of("ADGLY(Phospho)EGAFVK", rng), "ADGLY(Phospho)EGAFVK", "out_of_scope"),
        (spectrum_of("ADGLY(Phospho)EGSFVK", rng), "ADGLYEGS(Phospho)FVK", "out_of_scope"),
        (spectrum_of(true, rng, activation="ETD"), true, "out_of_scope"),
        (empty, true, "empty_spectrum"),
        (spectrum_of(true, rng), "ADGLS(Phospho)EXK", "unknown_residue"),
    ]
    return store(tmp_path, [case[:2] for case in cases]), [case[2] for case in cases]


def test_every_hit_gets_a_status_and_keeps_its_score(assorted, tmp_path, capfd):
    files, statuses = assorted
    hits = hits_after(validate, tmp_path / "out.idXML", *files)
    assert first_values(hits, STATUS).tolist() == statuses
    assert [each[0].getScore() for each in hits] == [0.001] * len(statuses)
    assert "loss_count" in printed(capfd).partition("Fisher criterion")[2]


def test_only_rejected_hits_are_removed_and_the_table_keeps_them(assorted, tmp_path):
    (files, statuses), table = assorted, tmp_path / "out.tsv"
    hits = hits_after(validate, tmp_path / "out.idXML", *files, "-remove_rejected", "-out_tsv", table)
    assert first_values(hits, STATUS).tolist() == [status for status in statuses if status != "rejected"]
    assert table.read_text().count("\trejected\t") == 1


def test_either_threshold_can_reject(tmp_path):
    folder = shared_data() / "phospho" / "velos_cid"
    files = "-in", folder / "spectra.mzML", "-id", folder / "ids.idXML"
    hits = hits_after(validate, tmp_path / "out.idXML", *files, "-max_p_value", 0.01, "-min_probability", 0)
    is_accepted = first_values(hits, STATUS) == "accepted"
    assert 0 < is_accepted.sum() < len(is_accepted)
    assert is_accepted.tolist() == (first_values(hits, "PhosLocValidate_p_value") <= 0.01).tolist()
    hits = hits_after(validate, tmp_path / "out.idXML", *files, "-min_probability", 1)
    assert set(first_values(hits, STATUS)) == {"rejected"}


def test_a_p_value_that_nothing_can_reach_is_refused(assorted, tmp_path, capsys):
    out = tmp_path / "out.idXML"
    assert main(validate, *assorted[0], "-out", out, "-max_p_value", 0.001) == ExitCode.BAD_PARAMETER
    assert "p-values down to" in printed(capsys)
    assert not out.exists()


def test_a_promoted_runner_up_is_reported(tmp_path, capsys):
    bare, claim = "ADGLSEGTFVK", "ADGLS(Phospho)EGTFVK"
    files = store(tmp_path, [(spectrum_of(bare, np.random.default_rng(0)), (claim, 0.001), (bare, 0.2))])
    hits = hits_after(validate, tmp_path / "out.idXML", *files, "-remove_rejected")
    assert first_values(hits, STATUS).tolist() == ["not_modified"]
    assert "In 1 identifications a runner-up" in printed(capsys)


def mixed_run(folder, claims_are_true):
    """130 claims, and then 270 unphosphorylated peptides."""
    rng, pairs = np.random.default_rng(1), []
    for number in range(400):
        letters = random_letters(rng)
        claim = phosphorylated(letters) if number < 130 else letters
        spectrum = spectrum_of(claim, rng)
        if not claims_are_true:
            spectrum.set_peaks(spectrum_of(letters, rng).get_peaks())
        pairs.append((spectrum, claim))
    return store(folder, pairs)


def test_a_large_run_teaches_its_own_model_which_can_be_saved(tmp_path):
    files, out, model = mixed_run(tmp_path, claims_are_true=True), tmp_path / "out.idXML", tmp_path / "m.json"
    learned = first_values(hits_after(validate, out, *files, "-out_model", model), PROBABILITY)
    content = json.loads(model.read_text())
    assert content["classifier"]["fitted_to"].startswith("130 pS/pT and 270")
    assert content["null"]["fitted_to"].startswith("270")
    assert np.mean((learned > 0.5) == (np.arange(400) < 130)) > 0.97
    assert (first_values(hits_after(validate, out, *files, "-in_model", model), PROBABILITY) == learned).all()


def test_a_run_of_false_claims_is_not_learned_from(tmp_path, capfd):
    hits = hits_after(validate, tmp_path / "out.idXML", *mixed_run(tmp_path, claims_are_true=False))
    assert "the built-in classifier is used" in printed(capfd)
    assert np.mean(first_values(hits, STATUS)[:130] == "rejected") > 0.95


def test_spectra_of_another_run_are_still_refused(tmp_path):
    rng = np.random.default_rng(0)
    files = store(tmp_path, [(spectrum_of("ADGLSEGTFVK", rng), "AS(Phospho)K") for _ in range(5)])
    assert main(validate, *files, "-out", tmp_path / "out.idXML") == ExitCode.INCOMPATIBLE_INPUT
