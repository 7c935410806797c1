import logging
import subprocess

import numpy as np
import pytest
from scipy.special import logit

from openms_phosloc import localize
from openms_phosloc.core.error_rates import false_localization_rates
from openms_phosloc.methods.phosloc.flr import DecoyEstimate
from tests.builders import load, run_of, simulated
from tests.support import require_program


def test_rates_worked_by_hand():
    probabilities = np.array([0.9, 0.99, 0.5, 0.9, 0.8])
    rates = false_localization_rates(logit(probabilities), np.array([True, True, True, True, False]))
    assert rates == pytest.approx([0.21 / 3, 0.01, 0.71 / 4, 0.21 / 3, 0.41 / 4])


def test_unambiguous_peptides_do_not_flatter_the_rate():
    blank = simulated("LGAS(Phospho)TEFK")
    blank.set_peaks(([150.0], [1.0]))
    certain = [(simulated("LGAS(Phospho)EFK", seed=seed), "LGAS(Phospho)EFK") for seed in range(20)]
    frame = localize(*run_of((blank, "LGAS(Phospho)TEFK"), *certain))
    assert frame.flr.tolist() == pytest.approx([0.5] + [0] * 20)
    assert frame.status.tolist() == ["ambiguous"] + ["unambiguous"] * 20


def test_decoy_formula_and_when_it_disagrees():
    assert DecoyEstimate(0.01, 1000, 4, 2.5).decoy_flr == pytest.approx(0.01)
    verdicts = [DecoyEstimate(0.01, 1000, decoys, 2.5).disagrees for decoys in (0, 4, 9, 20)]
    assert verdicts == [False, False, False, True]
    assert DecoyEstimate(0.1, 1000, 2, 2.5).disagrees


def test_decoys_compete_fairly_when_there_is_no_evidence():
    blanks = [simulated("S(Phospho)AAAYK") for _ in range(400)]
    for spectrum in blanks:
        spectrum.set_peaks(([20.0], [1.0]))
    spectra, identifications = run_of(*((spectrum, "S(Phospho)AAAYK") for spectrum in blanks))
    localize(spectra, identifications, in_place=True)
    search = identifications[0][0].getSearchParameters()
    assert search.getMetaValue("PhosLoc_model_flr_all") == pytest.approx(0.5)
    assert search.getMetaValue("PhosLoc_decoy_flr_all") == pytest.approx(0.5, abs=0.12)


def test_winning_decoys_give_a_warning_and_never_reach_the_sequence(caplog):
    truth, searched = "LGSEA(PhosphoDecoy)DNVFTK", "LGS(Phospho)EADNVFTK"
    with caplog.at_level(logging.WARNING):
        frame = localize(*run_of(*((simulated(truth, seed=seed), searched) for seed in range(30))))
    assert "estimates disagree" in caplog.text
    assert set(frame.sequence) <= {searched, "LGSEADNVFT(Phospho)K"}


def test_input_searched_with_phosphodecoy():
    frame = localize(*run_of((simulated("ALLSLWY(Phospho)AK"), "ALLSLWYA(PhosphoDecoy)K")))
    assert (frame.sequence[0], frame.candidate_sites[0]) == ("ALLSLWY(Phospho)AK", [4, 7])


def test_the_rate_reaches_mztab(simulated_run, tmp_path):
    out, table = tmp_path / "out.idXML", tmp_path / "out.mzTab"
    frame = localize(simulated_run / "spectra.mzML", simulated_run / "ids.idXML", out=out)
    command = ["env", "-u", "OPENMS_DATA_PATH", require_program("MzTabExporter"), "-in", out, "-out", table]
    subprocess.run(command, check=True, capture_output=True)
    rows = [line for line in table.read_text().splitlines() if line.startswith("PSM")]
    exported = [
        float(row.split("MS:1002380")[1].split("]")[0].split(",")[-1]) for row in rows if "MS:1002380" in row
    ]
    assert exported == pytest.approx(frame.flr.dropna().tolist(), abs=1e-9)


def test_luciphors_own_rate_is_kept(simulated_run, tmp_path):
    spectra, identifications = run_of((simulated("LGAS(Phospho)TEFK"), "LGAS(Phospho)TEFK"))
    entry = identifications[1][0]
    (hit,) = entry.getHits()
    hit.setMetaValue("Luciphor_global_flr", 0.25)
    entry.setHits([hit])
    identifications[1][0] = entry
    for _ in range(2):
        localize(spectra, identifications, in_place=True, out=tmp_path / "out.idXML")
    (hit,) = load(tmp_path / "out.idXML")[1][0].getHits()
    assert hit.getMetaValue("Luciphor_global_flr_original") == 0.25
    assert hit.getMetaValue("Luciphor_global_flr") == hit.getMetaValue("PhosLoc_flr")


def test_a_second_modification_does_not_lend_its_rate_to_the_first(tmp_path, caplog):
    text, out = "LM(Oxidation)GAS(Phospho)TEFMK", tmp_path / "out.idXML"
    spectra, identifications = run_of((simulated(text), text))
    localize(spectra, identifications, out=out)
    localize(spectra, out, out=out, modification="Oxidation", residues="M")
    assert load(out)[0][0].getSearchParameters().getMetaValue("localized_modifications") == ["Oxidation (M)"]
    assert "Phospho was localized before" in caplog.text


def test_mzidentml_can_be_exported_to_mztab_and_keeps_what_was_localized(simulated_run, tmp_path):
    spectra, out, again = simulated_run / "spectra.mzML", tmp_path / "out.mzid", tmp_path / "again.idXML"
    localize(spectra, simulated_run / "ids.idXML", out=out, residues="ST")
    localize(spectra, out, out=again, tool="PhosLocPhosSA")
    listed = load(again)[0][0].getSearchParameters().getMetaValue("localized_modifications")
    assert listed == ["Phospho (S)", "Phospho (T)"]
    command = ["env", "-u", "OPENMS_DATA_PATH", require_program("MzTabExporter"), "-in", out]
    subprocess.run([*command, "-out", tmp_path / "out.mzTab"], check=True, capture_output=True)
