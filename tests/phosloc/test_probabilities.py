import csv

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc import localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.core.chemistry import PHOSPHO, Activation
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.methods.phosloc.localizer import PhosLoc
from tests.builders import edit_hits, ion_mz, load, match_of, run_of, simulated

BUILT_IN = PhosLoc(0.01, 0.75, "")


def score(match):
    return BUILT_IN.localize([match], PHOSPHO)[0]


@pytest.mark.parametrize("tolerance", [Tolerance(20, "ppm"), Tolerance(0.5, "Da")])
@pytest.mark.parametrize("activation", list(Activation))
@pytest.mark.parametrize("text", ["LGAS(Phospho)SSEFK", "LGASS(Phospho)SEFK", "LGASSS(Phospho)EFK"])
def test_no_site_determining_peak_gives_about_even_odds_and_a_tie_keeps_the_input(
    text, activation, tolerance
):
    mz = [ion_mz(text, series, size) for series in "by" for size in (2, 3, 6, 7)]
    result = score(match_of(text, mz, activation=activation, tolerance=tolerance))
    assert result.probabilities == pytest.approx([1 / 3] * 3, abs=0.1)
    blank = match_of(text, [20.0], activation=activation, tolerance=tolerance)
    assert tuple(score(blank).sites) == blank.peptide.sites


def test_one_site_determining_ion_decides():
    text = "LGAS(Phospho)TEFK"
    common = [ion_mz(text, "y", size) for size in (1, 2, 3, 5, 6)]
    assert score(match_of(text, [*common, ion_mz("LGAST(Phospho)EFK", "y", 4)])).probabilities[1] > 0.95
    assert score(match_of(text, [*common, ion_mz(text, "y", 4)])).probabilities[0] > 0.95


def test_six_phosphates_on_thirty_serines():
    sites = (2, 7, 11, 18, 22, 27)
    truth = "".join("S(Phospho)" if i in sites else "S" for i in range(30)) + "K"
    mz = [ion_mz(truth, series, size) for series in "by" for size in range(1, 31)]
    result = score(match_of("S(Phospho)" * 6 + "S" * 24 + "K", mz, charge=3))
    assert tuple(result.sites) == sites
    assert sum(result.probabilities) == pytest.approx(6)


def test_the_input_placement_has_no_influence(simulated_run):
    spectra, given = simulated_run / "spectra.mzML", load(simulated_run / "ids.idXML")
    first = localize(spectra, given, in_place=True)
    assert (first.sequence.dropna() != first.search_engine_sequence[first.sequence.notna()]).sum() > 30
    second = localize(spectra, given)
    assert second.site_probabilities.tolist() == first.site_probabilities.tolist()


def test_isomers_in_one_run_are_called_on_their_own_spectra():
    common, rare = "LGAS(Phospho)DETNVFK", "LGASDET(Phospho)NVFK"
    spectra, identifications = run_of(
        *((simulated(rare if n == 0 else common, seed=n), common) for n in range(40))
    )
    assert localize(spectra, identifications).sequence.tolist() == [rare] + [common] * 39


@pytest.mark.parametrize("activation", ["CID", "HCD", "ETD", "EThcD", "CID,HCD,ETD,EThcD"])
def test_every_activation_is_calibrated_on_simulated_spectra(tmp_path, activation):
    write_run(tmp_path, matches=240, seed=3, activation=activation)
    frame = localize(tmp_path / "spectra.mzML", tmp_path / "ids.idXML")
    with (tmp_path / "truth.tsv").open() as file:
        frame["truth"] = [row["sequence"] for row in csv.DictReader(file, delimiter="\t")]
    contested = frame[frame.status.isin(["localized", "ambiguous"])]
    wrong, error = contested.sequence != contested.truth, 1 - contested.probability
    assert wrong.sum() <= error.sum() + 3 * np.sqrt(error.sum())
    assert (contested.status == "localized").mean() > 0.6


@pytest.mark.parametrize("spelling", ["Dehydrated", "Phospho"])
def test_ms3_places_the_lost_phosphate(spelling):
    spectrum = simulated("LGASDET(Dehydrated)NVS(Phospho)FYK", activation="CID")
    spectrum.setMSLevel(3)
    row = localize(*run_of((spectrum, f"LGAS({spelling})DETNVSFY(Phospho)K"))).iloc[0]
    assert (row.sequence, row.sites) == (f"LGASDET({spelling})NVS(Phospho)FYK", [7, 10])
    assert row.probability > 0.9


def test_another_modification_on_residues_that_unimod_does_not_list():
    frame = localize(
        *run_of((simulated("LFESPATNYK"), "LFES(Methyl)PGTNYK")), modification="Methyl", residues="GS"
    )
    assert frame.sites[0] == [6]
    assert (
        oms.AASequence.fromString(frame.sequence[0]).getFormula()
        == oms.AASequence.fromString("LFESPATNYK").getFormula()
    )


def test_proforma_lists_every_candidate():
    text = ".(Acetyl)IC(Carbamidomethyl)DFGS(Phospho)ASHVADNDIT(Phospho)PYIVSR"
    row = localize(*run_of((simulated(text, 3), text))).iloc[0]
    assert row.candidate_sites == [6, 8, 16, 18, 21]
    assert row.proforma.startswith("[Acetyl]-IC[Carbamidomethyl]DFGS[")
    assert all(f"({p:.4f})" in row.proforma for p in row.site_probabilities)
    assert (
        oms.ProForma.toString(oms.ProForma.parse(row.proforma), oms.ProForma.WriteMode.LOSSLESS).count("#g")
        == 5
    )


@pytest.mark.parametrize("how", ["decoy", "poor score"])
def test_nothing_is_learned_from_doubtful_identifications(simulated_run, tmp_path, how):
    identifications = load(simulated_run / "ids.idXML")
    edit_hits(
        identifications,
        lambda _, hit: hit.setMetaValue("target_decoy", "decoy") if how == "decoy" else hit.setScore(0.4),
    )
    frame = localize(simulated_run / "spectra.mzML", identifications, out_model=tmp_path / "model.json")
    assert '"profiles": []' in (tmp_path / "model.json").read_text()
    assert frame.probability.notna().sum() > 100
