import json

import pyopenms as oms
import pytest

from openms_phosloc import PhosLocError, localize
from tests.builders import load, run_of, simulated


@pytest.fixture(scope="module")
def learned(simulated_run, tmp_path_factory):
    model = tmp_path_factory.mktemp("model") / "model.json"
    return model, localize(simulated_run / "spectra.mzML", simulated_run / "ids.idXML", out_model=model)


def test_a_saved_model_gives_a_part_of_the_run_the_same_scores(simulated_run, learned):
    model, whole = learned
    runs, entries = load(simulated_run / "ids.idXML")
    part = oms.PeptideIdentificationList()
    for index in range(8):
        part.push_back(entries[index])
    spectra, expected = simulated_run / "spectra.mzML", pytest.approx(whole.score[:8].tolist(), nan_ok=True)
    assert localize(spectra, (runs, part), in_model=model).score.tolist() == expected
    assert localize(spectra, (runs, part)).score.tolist() != expected


def test_spectra_that_the_model_does_not_know_get_the_prior(learned, caplog):
    text = "LGAS(Phospho)DETNVFK"
    frame = localize(*run_of((simulated(text, 3, "ETD"), text)), in_model=learned[0])
    assert "knows no ETD spectra" in caplog.text
    assert frame.sequence[0] == text


@pytest.mark.parametrize(
    ("damage", "code", "cause"),
    [
        (lambda model: model.update(format_version=99), 11, "format version 99"),
        (lambda model: model.update(format_version="1"), 3, "no positive whole number"),
        (lambda model: model.update(model="PhosLocValidate"), 11, "a PhosLocValidate model"),
        (lambda model: model.update(modification="Methyl"), 11, "learned for Methyl"),
        (lambda model: model["profiles"][0].pop("accuracy"), 3, "accuracy"),
        (lambda model: model["profiles"][0]["weights"]["levels"].pop(), 3, "wrong size"),
        (lambda model: model["profiles"][0]["accuracy"].update(scatter=float("nan")), 3, "out of range"),
        (lambda model: model.update(profiles=7), 3, "damaged"),
    ],
)
def test_an_unusable_model_is_refused(simulated_run, learned, tmp_path, damage, code, cause):
    content = json.loads(learned[0].read_text())
    damage(content)
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(PhosLocError, match=cause) as raised:
        localize(simulated_run / "spectra.mzML", simulated_run / "ids.idXML", in_model=tmp_path / "bad.json")
    assert raised.value.exit_code == code
