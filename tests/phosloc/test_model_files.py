import json
import shutil

import pyopenms as oms
import pytest

from openms_phosloc import PhosLocError, localize
from tests.builders import ion_mz, load, run_of, simulated
from tests.support import ROOT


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
        (lambda model: model["site_odds"]["motifs"].update(unheard_of=1), 3, "unheard_of"),
        (lambda model: model["site_odds"]["residues"].update(S=1e6), 3, "out of range"),
        (lambda model: model["alternative_shares"].update(two_isomers=1), 3, "out of range"),
    ],
)
def test_an_unusable_model_is_refused(simulated_run, learned, tmp_path, damage, code, cause):
    content = json.loads(learned[0].read_text())
    damage(content)
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(PhosLocError, match=cause) as raised:
        localize(simulated_run / "spectra.mzML", simulated_run / "ids.idXML", in_model=tmp_path / "bad.json")
    assert raised.value.exit_code == code


def test_the_tolerance_that_is_logged_is_the_one_that_is_used(tmp_path, caplog):
    text = "LGAS(Phospho)DETNVFK"
    run = run_of(*((simulated(text, 2, "CID", seed), text) for seed in range(10)))
    localize(*run, fragment_mass_tolerance=0.5, out_model=tmp_path / "m.json")
    # The only site-determining peak is a y ion with the phosphate on T, and 0.22 Da off.
    probe, common = simulated(text, 2, "CID"), [ion_mz(text, "y", size) for size in (2, 3, 4, 8, 9, 10)]
    probe.set_peaks((sorted([*common, ion_mz("LGASDET(Phospho)NVFK", "y", 6) + 0.22]), [1.0] * 7))
    with caplog.at_level("INFO"):
        wide, narrow = (
            localize(
                *run_of((probe, text)),
                in_model=tmp_path / "m.json",
                fragment_mass_tolerance=each,
                site_odds="even",
            ).site_probabilities[0][1]
            for each in (0.5, 0.2)
        )
    assert "0.2 Da, as given" in caplog.text
    assert "knows no" not in caplog.text
    assert narrow + 0.1 < wide


@pytest.mark.parametrize(("release", "version"), [("0.1.0", 1), ("0.2.0", 2)])
def test_an_older_model_is_saved_as_it_was_read(tmp_path, caplog, release, version):
    shutil.unpack_archive(ROOT / "tests" / "stored" / f"{release}.zip", tmp_path)
    files = tmp_path / "spectra.mzML", tmp_path / "ids.idXML"
    first = localize(*files, in_model=tmp_path / "PhosLoc.json", out_model=tmp_path / "again.json")
    assert f"from release {release}" in caplog.text
    assert json.loads((tmp_path / "again.json").read_text())["format_version"] == version
    assert localize(*files, in_model=tmp_path / "again.json").score.equals(first.score)
    text = "LGAS(Phospho)EFK"
    alone = localize(*run_of((simulated(text), text)), in_model=tmp_path / "again.json")
    assert alone.status[0] == "unambiguous"


def test_extreme_weights_give_numbers(simulated_run, learned, tmp_path):
    content = json.loads(learned[0].read_text())
    weights = content["profiles"][0]["weights"]
    weights.update({name: [30.0] * len(table) for name, table in weights.items()})
    (tmp_path / "odd.json").write_text(json.dumps(content))
    frame = localize(
        simulated_run / "spectra.mzML", simulated_run / "ids.idXML", in_model=tmp_path / "odd.json"
    )
    assert frame.probability.notna().sum() == learned[1].probability.notna().sum()


@pytest.mark.parametrize(("ppm", "knows"), [(59, True), (61, False)])
def test_a_model_serves_tolerances_within_a_factor_of_three(learned, caplog, ppm, knows):
    text = "LGAS(Phospho)DETNVFK"
    localize(
        *run_of((simulated(text), text)),
        in_model=learned[0],
        fragment_mass_tolerance=ppm,
        fragment_mass_unit="ppm",
    )
    assert ("knows no HCD spectra" not in caplog.text) == knows
