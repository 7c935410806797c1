import csv
import json

import numpy as np
import pyopenms as oms
import pytest

from benchmarks.comet_search import search, topp, true_sequences
from benchmarks.rescore import accepted
from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.io.identifications.enzymes import Enzymes
from openms_phosloc.io.identifications.hits import Identifications
from openms_phosloc.methods.folds import peptide_keys
from openms_phosloc.methods.inspect.scoring import FEATURES, FOLDS, fit_model, model_to_text
from openms_phosloc.tools import ascore, phosloc, rescore, validate
from tests.builders import edit_hits, load, match_of, run_of, simulated
from tests.support import require_program, shared_data
from tests.validation.runs import (
    first_values,
    hits_after,
    main,
    phosphorylated,
    printed,
    random_letters,
    spectrum_of,
    store,
)

STATUS, SCORE = "PhosLocRescore_status", "PhosLocRescore_score"


def searched_run(folder, size, activation="CID"):
    """The engine prefers a decoy for every fifth spectrum. Returns the files and the true sequences."""
    rng, pairs, decoys = np.random.default_rng(0), [], set()
    for number in range(size):
        letters = random_letters(rng)
        true = phosphorylated(letters)
        # Asparagine has the mass of two glycines, so the decoy is no anagram.
        decoy = phosphorylated("".join(rng.permutation(list(letters[:-1]))) + "K").replace("N", "GG")
        decoys.add(decoy)
        scores = (1.0, 2.0) if number % 5 == 0 else (5.0, 1.0)
        spectrum = spectrum_of(true, rng, 2 + number % 2, activation)
        pairs.append((spectrum, *zip((true, decoy), scores, strict=True)))
    return store(folder, pairs, decoys, score_type="XCorr", higher_is_better=True), [p[1][0] for p in pairs]


def first_sequences(hits):
    return np.array([each[0].getSequence().toString() for each in hits])


@pytest.mark.parametrize(
    ("size", "activation", "is_learned"), [(20, "CID", False), (140, "CID", True), (140, "ETD", True)]
)
def test_the_true_peptide_comes_first_and_keeps_its_old_score(size, activation, is_learned, tmp_path, capfd):
    (files, truth), out, model = (
        searched_run(tmp_path, size, activation),
        tmp_path / "o.idXML",
        tmp_path / "m.json",
    )
    hits = hits_after(rescore, out, *files, "-out_model", model)
    assert ("The built-in model is used" not in printed(capfd)) == is_learned
    assert np.mean(first_sequences(hits) == truth) >= 0.98
    assert first_values(hits, "XCorr_score")[:2].tolist() == [1.0, 5.0]
    assert {(entry.getScoreType(), entry.isHigherScoreBetter()) for entry in load(out)[1]} == {(SCORE, True)}
    again = hits_after(rescore, tmp_path / "again.idXML", *files, "-in_model", model)
    assert [each[0].getScore() for each in again] == first_values(hits, SCORE).tolist()


def test_a_folds_model_has_seen_none_of_its_peptides():
    rng = np.random.default_rng(0)
    letters = [random_letters(rng) for _ in range(24)]

    def fitted(seed):
        seeds = np.where(peptide_keys(letters) % FOLDS == 1, seed, 0)
        peaks = [simulated(text, seed=each).get_peaks() for text, each in zip(letters, seeds, strict=True)]
        pairs = zip(letters + [text[::-1] for text in letters], peaks * 2, strict=True)
        matches = [match_of(text, *each, activation=Activation.CID) for text, each in pairs]
        return json.loads(model_to_text(fit_model(matches, np.full(48, 2), np.arange(48) < 24, "")))["folds"]

    assert [a == b for a, b in zip(fitted(1), fitted(2), strict=True)] == [False, True, False]


def test_a_hit_that_cannot_be_scored_ranks_last_with_all_features(tmp_path):
    true = "ADGLS(Phospho)EGTFVK"
    files = store(tmp_path, [(spectrum_of(true, np.random.default_rng(0)), ("WWK", 0.001), (true, 0.5))])
    [[first, last]] = hits_after(rescore, tmp_path / "out.idXML", *files)
    assert (first.getMetaValue(STATUS), last.getMetaValue(STATUS)) == ("rescored", "precursor_mismatch")
    assert last.getScore() == -1000
    assert [last.getMetaValue(f"PhosLocRescore_{name}") for name in FEATURES] == [0.0] * 6


@pytest.mark.parametrize(
    ("enzyme", "before", "text", "after", "start", "ends"),
    [
        ("Trypsin", "R", "ASDK", "A", 9, 2),
        ("Trypsin", "R", "PSDK", "P", 9, 0),
        ("Trypsin/P", "R", "PSDK", "P", 9, 2),
        ("Trypsin", "M", "ASDE", "]", 1, 2),
        ("Trypsin", "M", "ASDE", "A", 9, 0),
        ("Asp-N", "A", "DSAE", "A", 9, 1),
        (None, "[", "ASDE", "A", 0, 1),
    ],
)
def test_enzymatic_ends(enzyme, before, text, after, start, ends):
    loaded, evidence = run_of((simulated(text), text))[1], oms.PeptideEvidence()
    evidence.setAABefore(before)
    evidence.setAAAfter(after)
    evidence.setStart(start)
    edit_hits(loaded, lambda _, hit: hit.setPeptideEvidences([evidence]))
    if enzyme:
        parameters = loaded[0][0].getSearchParameters()
        parameters.digestion_enzyme = oms.ProteaseDB().getEnzyme(enzyme)
        loaded[0][0].setSearchParameters(parameters)
    identifications = Identifications(loaded, PHOSPHO, "")
    assert Enzymes(identifications).enzymatic_ends(identifications.hits[0]) == ends


@pytest.mark.parametrize(
    "tools",
    [(rescore, validate, ascore, phosloc), (ascore, phosloc, validate, rescore), (rescore, ascore, rescore)],
)
def test_the_tools_chain_in_any_order(tools, tmp_path):
    (files, truth), out = searched_run(tmp_path, 10), tmp_path / "ids.idXML"
    for tool in tools:
        hits = hits_after(tool, out, *files, "-out_tsv", tmp_path / f"{tool.TOOL.name}.tsv")
    assert (first_sequences(hits) == truth).all()
    assert all(hit.metaValueExists(f"{t.TOOL.name}_status") for t in tools for each in hits for hit in each)
    assert first_values(hits, "XCorr_score")[:2].tolist() == [1.0, 5.0]
    if tools[-1] is phosloc:
        with (tmp_path / "PhosLoc.tsv").open() as file:
            row = next(csv.DictReader(file, delimiter="\t"))
        assert float(row["identification_score"]) == pytest.approx(first_values(hits, SCORE)[0])


def test_percolator_adapter_passes_the_features_on(tmp_path):
    require_program("PercolatorAdapter")
    folder = shared_data() / "formats" / "engines" / "velos"
    extracted, out, pin = tmp_path / "extracted.idXML", tmp_path / "out.idXML", tmp_path / "pin.tsv"
    topp("PSMFeatureExtractor", "-in", folder / "comet.idXML", "-out", extracted)
    hits = hits_after(rescore, out, "-in", folder / "spectra.mzML", "-id", extracted)
    # Debian has no Percolator. The adapter writes its input table before it finds that this one fails.
    stand_in = tmp_path / "percolator"
    stand_in.write_text("#!/bin/sh\nexit 1\n")
    stand_in.chmod(0o755)
    options = ("-out", tmp_path / "none.idXML", "-out_pin", pin, "-percolator_executable", stand_in)
    with pytest.raises(RuntimeError):
        topp("PercolatorAdapter", "-in", out, *options)
    with pin.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert len(rows) == sum(map(len, hits))
    assert "COMET:deltCn" in rows[0]
    for name in ("score", *FEATURES):
        key = f"PhosLocRescore_{name}"
        assert float(rows[0][key]) == pytest.approx(hits[0][0].getMetaValue(key), rel=1e-4)


def test_more_correct_matches_than_comet_at_one_percent_fdr(tmp_path):
    for program in ("comet-ms", "CometAdapter", "FalseDiscoveryRate"):
        require_program(program)
    spectra = shared_data() / "known_sites" / "transplanted_cid" / "spectra.mzML"
    truth, out = true_sequences("transplanted_cid"), tmp_path / "out.idXML"
    searched = search(spectra, truth.values(), tmp_path, other_proteins=300, max_variable_mods_in_peptide=2)
    assert main(rescore, "-in", spectra, "-id", searched, "-out", out) == 0
    (by_comet, _), (correct, false) = accepted(searched, truth), accepted(out, truth)
    assert correct > by_comet > 200
    # Of about 280 matches at 1%, more than 7 are false in fewer than one run in a hundred.
    assert false <= 7
