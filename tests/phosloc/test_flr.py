import subprocess

import numpy as np
import pytest
from scipy.special import logit

from openms_phosloc import localize
from openms_phosloc.core.error_rates import false_localization_rates
from openms_phosloc.core.localization import Outcome
from openms_phosloc.core.status import Status
from openms_phosloc.methods.phosloc.localizer import PhosLoc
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


def concluded(probabilities, max_flr, confident=None):
    """The FLR and the status of hits whose spectra are sure enough."""
    confident = confident or [True] * len(probabilities)
    outcomes = [
        Outcome(Status.LOCALIZED, logit(p), "", None, True, c)
        for p, c in zip(probabilities, confident, strict=True)
    ]
    values = [each for _, each in PhosLoc(max_flr, 0.75, "").conclude(outcomes)]
    return [each["PhosLoc_flr"] for each in values], [
        each.get("PhosLoc_status", "localized") for each in values
    ]


@pytest.mark.parametrize(
    ("second", "flr", "status"), [(0.9812, 0.0099, "localized"), (0.9808, 0.0101, "ambiguous")]
)
def test_either_side_of_max_flr(second, flr, status):
    rates, statuses = concluded([0.999, second], 0.01)
    assert rates == pytest.approx([0.001, flr])
    assert statuses == ["localized", status]


def test_only_confident_hits_count_towards_the_rate():
    rates, statuses = concluded([0.9999, 0.9999, 0.9999, 0.97], 0.01, [False, False, False, True])
    assert (rates[3], statuses[3]) == (pytest.approx(0.03), "ambiguous")
    assert concluded([0.9999, 0.9999, 0.9999, 0.97], 0.01)[1][3] == "localized"


@pytest.mark.parametrize(("minimum", "status"), [(0.49, "localized"), (0.51, "ambiguous")])
def test_either_side_of_min_probability(minimum, status):
    """Among 60 sure hits a coin toss passes an FLR of 1%: 0.5 / 61 is 0.8%."""
    text, blank = "LGAS(Phospho)DEVNSFK", simulated("LGAS(Phospho)SEFK")
    blank.set_peaks(([20.0], [1.0]))
    sure = [(simulated(text, seed=seed), text) for seed in range(60)]
    row = localize(*run_of((blank, "LGAS(Phospho)SEFK"), *sure), min_probability=minimum).iloc[0]
    assert (row.spectrum_probability, row.status) == (pytest.approx(0.5), status)
    assert row.flr < 0.01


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
