"""Faults that users of other localizers have reported, each with an input that would show it here."""

import csv
import math
import re
from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.core.chemistry import PHOSPHO
from openms_phosloc.core.ions import fragments_of
from openms_phosloc.core.lattice import Lattice
from openms_phosloc.methods.binomial import binomial_score
from openms_phosloc.tools import LOCALIZERS
from tests.builders import edit_hits, ion_mz, load, match_of, run_of, simulated
from tests.inputs.running import TOOLS, assert_same_result, edited, every_tool, load_spectra, msconvert

every_localizer = pytest.mark.parametrize("tool", LOCALIZERS)
TRUTH, SEARCHED = "LGASDET(Phospho)NVFK", "LGAS(Phospho)DETNVFK"
ACCURATE = {"fragment_mass_tolerance": 0.02}


def ladder(text, charge=1):
    lengths = range(1, oms.AASequence.fromString(text).size())
    return [ion_mz(text, series, length, charge) for series in "by" for length in lengths]


def spectrum_with(text, mz, charge=2):
    spectrum = simulated(text, charge)
    spectrum.set_peaks((np.sort(mz), np.full(len(mz), 100.0)))
    return spectrum


def result(tool, truth, searched=None, mz=None, charge=2, **options):
    spectrum = spectrum_with(truth, ladder(truth) if mz is None else mz, charge)
    return localize(*run_of((spectrum, searched or truth)), tool=tool, **(ACCURATE | options)).iloc[0]


@every_localizer
def test_decoy_sites_and_phosphohistidine_do_not_crash(tool):
    assert result(tool, "ALSAT(Phospho)K", "ALSA(PhosphoDecoy)TK").sequence == "ALSAT(Phospho)K"
    found = result(tool, "PEH(Phospho)T(Phospho)K")
    assert (found.sequence, found.status) == ("PEH(Phospho)T(Phospho)K", "unambiguous")


@every_localizer
def test_a_decoy_residue_is_scored_when_it_is_listed(tool):
    options = {"decoy_residues": "none"} if tool == "PhosLoc" else {}
    found = result(tool, "ALLSLWYA(PhosphoDecoy)K", residues="STYA", **options)
    assert (found.sites, found.score > 0) == ([8], True)


@every_localizer
def test_a_certain_site_and_a_bare_peptide_are_told_apart(tool):
    certain, bare = result(tool, "AS(Phospho)K"), result(tool, "ASK")
    assert (certain.status, bare.status) == ("unambiguous", "not_modified")
    assert certain.score > 0 and not bare.score


@every_localizer
def test_a_tie_is_scored_and_keeps_the_input_site(tool):
    one, other = "LGAS(Phospho)SNVFK", "LGASS(Phospho)NVFK"
    shared = sorted(set(np.round(ladder(one), 5)) & set(np.round(ladder(other), 5)))
    for searched in (one, other):
        found = result(tool, searched, mz=shared)
        assert found.status == "ambiguous"
        if tool == "PhosLoc":
            # Its model expects some ions more than others, so their absence is no exact tie.
            assert 0.5 <= found.probability < 0.75
        else:
            assert (found.score, found.sequence) == (0, searched)


def test_the_chance_of_a_match_follows_the_tolerance():
    truth = "LGAS(Phospho)SNVFK"
    deciding = [ion_mz(truth, "b", 4), ion_mz(truth, "y", 5)]
    for tolerance in (0.5, 0.02):
        found = result("PhosLocAscore", truth, mz=deciding, fragment_mass_tolerance=tolerance)
        # Two of two ions at depth 1, against none.
        assert found.score == pytest.approx(-10 * math.log10((2 * tolerance / 100) ** 2))


def test_the_binomial_tail_does_not_overflow():
    p = Fraction(1, 16)
    tail = sum(math.comb(1200, k) * p**k * (1 - p) ** (1200 - k) for k in range(600, 1201))
    exact = -10 * (math.log10(tail.numerator) - math.log10(tail.denominator))
    assert binomial_score(np.array([600]), np.array([1200]), np.array([1 / 16]))[0] == pytest.approx(exact)


@every_localizer
def test_six_phosphates_on_thirty_serines_do_not_explode(tool):
    truth = "SSSSS(Phospho)" * 6 + "K"
    found = result(tool, truth, "S(Phospho)" * 6 + "S" * 24 + "K", charge=3)
    if tool == "PhosLocAscore":
        assert found.status == "over_limit"
    elif tool == "PhosLocPhosSA":
        # Its twelve ion types coincide all along a run of serines.
        assert (found.status, len(found.sites)) == ("ambiguous", 6)
    else:
        assert found.sequence == truth


def test_two_peaks_near_one_ion_count_once():
    truth = "LGAS(Phospho)SNVFK"
    ion = ion_mz(truth, "y", 5)
    once, twice = (result("PhosLocAscore", truth, mz=mz).score for mz in ([ion], [ion - 0.005, ion + 0.005]))
    assert twice == once > 0


def test_shifted_and_shared_retention_times_do_not_mislead(clean, expected, tmp_path):
    unnamed = edited(clean.ids, tmp_path / "a.idXML", 'spectrum_reference="[^"]*"', "")
    edited(unnamed, unnamed, r'RT="([\d.]+)"', lambda found: f'RT="{float(found[1]) + 0.03}"')
    assert_same_result(localize(clean.spectra, unnamed), expected)
    experiment = load_spectra(clean.spectra)
    spectra = experiment.getSpectra()
    spectra[1].setRT(spectra[0].getRT())
    experiment.setSpectra(spectra)
    assert_same_result(localize(experiment, clean.ids), expected)


@pytest.mark.parametrize("count", [10, 0])
def test_too_few_matches_for_a_model_is_no_failure(count, clean, caplog):
    searches, entries = load(clean.ids)
    few = oms.PeptideIdentificationList()
    for entry in list(entries)[:count]:
        few.push_back(entry)
    with caplog.at_level("INFO", "openms_phosloc"):
        assert len(localize(clean.spectra, (searches, few))) == count
    assert ("Learned the model for HCD" if count else "the built-in model is used") in caplog.text


def test_a_sparse_run_is_localized(tmp_path):
    write_run(tmp_path, matches=49, seed=1)
    frame = localize(tmp_path / "spectra.mzML", tmp_path / "ids.idXML")
    with (tmp_path / "truth.tsv").open() as file:
        frame["truth"] = [row["sequence"] for row in csv.DictReader(file, delimiter="\t")]
    accepted = frame[frame.status == "localized"]
    assert len(accepted) > 24
    assert (accepted.sequence == accepted.truth).mean() > 0.9


@pytest.mark.parametrize(
    ("score_type", "higher_is_better", "best", "worse"),
    [("pep", False, 0.001, 0.9), ("q-value", False, 0.001, 0.9), ("XCorr", True, 4.0, 1.0)],
)
def test_any_score_type_is_understood(score_type, higher_is_better, best, worse, caplog):
    hits = ("LGAT(Phospho)DESNVFK", worse), (SEARCHED, best)
    run = run_of((simulated(TRUTH), *hits), score_type=score_type, higher_is_better=higher_is_better)
    with caplog.at_level("INFO", "openms_phosloc"):
        first = localize(*run).iloc[0]
    assert (first.sequence, first.identification_score) == (TRUTH, best)
    assert "1 are confident" in caplog.text


def test_arrays_may_differ_in_precision(clean, expected, tmp_path):
    for number, options in enumerate((["--mz64", "--inten32"], ["--mz32", "--inten64", "--noindex"])):
        path = msconvert(clean.spectra, tmp_path / str(number), *options)
        assert_same_result(localize(path, clean.ids), expected, rel=0.02)


def test_plain_mzml_is_read_like_indexed(clean, expected, tmp_path):
    path = edited(clean.spectra, tmp_path / "a.mzML", "<indexedmzML[^>]*>|<indexList .*", "")
    assert_same_result(localize(path, clean.ids), expected)


@pytest.mark.parametrize("spelling", ["Y(Phospho)", "Y[+79.966]"])
def test_phosphotyrosine_survives_a_round_trip(spelling, tmp_path):
    truth = "LGASDEY(Phospho)NVFK"
    localize(*run_of((simulated(truth), f"LGASDE{spelling}NVFK")), out=tmp_path / "a.idXML")
    assert load(tmp_path / "a.idXML")[1][0].getHits()[0].getSequence().toString() == truth


def test_activations_are_taken_per_spectrum_from_their_full_names(tmp_path, caplog):
    write_run(tmp_path, matches=20, activation="HCD,ETD")
    text = (tmp_path / "spectra.mzML").read_text()
    assert "electron transfer dissociation" in text and "beam-type collision-induced dissociation" in text
    with caplog.at_level("INFO", "openms_phosloc"):
        frame = localize(tmp_path / "spectra.mzML", tmp_path / "ids.idXML")
    assert sorted(re.findall(r"Fragment tolerance for (\w+)", caplog.text)) == ["ETD", "HCD"]
    assert all((frame.status[start::2] == "localized").sum() >= 5 for start in (0, 1))


@every_tool
def test_every_port_names_its_formats(tool, tmp_path):
    assert TOOLS[tool].main(["-write_ctd", str(tmp_path)]) == 0
    items = ElementTree.parse(tmp_path / f"{tool}.ctd").iter()
    ports = [item for item in items if item.get("type") in ("input-file", "output-file")]
    assert len(ports) >= 2
    assert all(port.get("supported_formats", "").startswith("*.") for port in ports)


def test_either_container_of_identifications_is_taken(clean, expected):
    """pyOpenMS 3.4 and 3.5 cannot be installed with this package, but scripts for 3.4 hold plain lists."""
    searches, entries = load(clean.ids)
    for container in (entries, list(entries)):
        assert_same_result(localize(clean.spectra, (searches, container)), expected)


def test_decoy_residues_compete_on_equal_terms():
    """Without site-determining ions, each of the five candidates is as likely to hold a phosphate."""
    found = result(
        "PhosLoc", "S(Phospho)AAAY(Phospho)K", mz=[147.1128], residues="STYA", decoy_residues="none"
    )
    assert found.candidate_sites == [1, 2, 3, 4, 5]
    assert sum(found.site_probabilities) == pytest.approx(2, abs=1e-3)
    assert min(found.site_probabilities) > 0.15


def test_results_of_chained_tools_stay_with_their_peptide_when_a_match_is_dropped(clean):
    searches, entries = load(clean.ids)
    localize(clean.spectra, (searches, entries), tool="PhosLocPhosSA", in_place=True)
    fewer = list(entries)[1:]
    localize(clean.spectra, (searches, fewer), in_place=True)
    hits = [hit for entry in fewer for hit in entry.getHits() if hit.metaValueExists("PhosLoc_sequence")]
    assert len(hits) > 10
    for hit in hits:
        for tool in ("PhosLoc", "PhosLocPhosSA"):
            letters = hit.getMetaValue(f"{tool}_sequence").replace("(Phospho)", "")
            assert letters == hit.getSequence().toUnmodifiedString()


def test_no_fragment_has_the_precursors_charge():
    """PhosphoScore and PhosSA do read such fragments, as their papers say; they count no trials."""
    matches = [match_of(TRUTH, [100.0], charge=3)]
    assert set(fragments_of(Lattice([matches[0].peptide], PHOSPHO), matches).charge) == {1, 2}
    assert result("PhosLocAscore", TRUTH, SEARCHED, mz=ladder(TRUTH, 3), charge=3).score == 0


@every_localizer
def test_an_occupied_residue_is_no_candidate(tool):
    found = result(tool, "AS(HexNAc)TS(Phospho)K", "AS(HexNAc)T(Phospho)SK")
    assert found.sequence == "AS(HexNAc)TS(Phospho)K"
    assert result(tool, "AS(HexNAc)T(Phospho)K").status == "unambiguous"


@every_localizer
def test_doubly_charged_fragments_decide_for_a_triply_charged_precursor(tool):
    found = result(tool, TRUTH, SEARCHED, mz=ladder(TRUTH, 2), charge=3)
    assert (found.sequence, found.score > 0) == (TRUTH, True)


def test_probabilities_stay_within_bounds_in_a_dense_spectrum():
    mz = [*np.random.default_rng(0).uniform(100, 1300, 5000), ion_mz(TRUTH, "y", 5)]
    found = result("PhosLoc", TRUTH, mz=mz, fragment_mass_tolerance=0.5)
    assert all(0 <= value <= 1 for value in (found.probability, found.flr, *found.site_probabilities))
    assert (
        result("PhosLocAscore", TRUTH, mz=mz, fragment_mass_tolerance=10, fragment_mass_unit="Da").score >= 0
    )


def test_every_candidate_is_exported(tmp_path):
    result("PhosLoc", "ICDFGSASHVADNDITPY(Phospho)IVSR", out_tsv=tmp_path / "a.tsv")
    with (tmp_path / "a.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert row["candidate_sites"] == "6;8;16;18;21"
    assert [round(float(each)) for each in row["site_probabilities"].split(";")] == [0, 0, 0, 1, 0]


def test_two_peptides_on_one_site_make_one_row(tmp_path):
    spectra, identifications = run_of(
        *((spectrum_with(text, ladder(text)), text) for text in (TRUTH, TRUTH + "R"))
    )
    protein, evidence = oms.ProteinHit(), oms.PeptideEvidence()
    protein.setAccession("P1")
    evidence.setProteinAccession("P1")
    identifications[0][0].insertHit(protein)
    edit_hits(identifications, lambda _, hit: hit.setPeptideEvidences([evidence]))
    localize(spectra, identifications, out=tmp_path / "a.idXML", **ACCURATE)
    (tmp_path / "a.fasta").write_text(">P1\nMKLGASDETNVFKRAA\n")
    words = ["-in", tmp_path / "a.idXML", "-database", tmp_path / "a.fasta", "-out", tmp_path / "a.tsv"]
    assert TOOLS["PhosLocSites"].main(words) == 0
    with (tmp_path / "a.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert (row["Position"], row["Amino acid"], row["Matches"]) == ("9", "T", "2")
    assert row["Peptides"] == "LGASDETNVFK;LGASDETNVFKR"
    assert float(row["Site probability"]) > 0.99
