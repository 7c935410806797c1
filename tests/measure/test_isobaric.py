"""The choice of a kit, and reporter ions in spectra made by hand."""

import logging
from pathlib import Path

import numpy as np
import pyopenms as oms
import pytest

from benchmarks.isobaric_study import KITS, TMT10
from openms_phosloc.admin.simulate_study import write_scans
from openms_phosloc.admin.simulate_survey import survey_scan
from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.io.design import DesignEntry
from openms_phosloc.measure.confident_matches import RunToMeasure
from openms_phosloc.measure.kits import Kit, choose_kit
from openms_phosloc.measure.options import Options
from tests.measure.cases import Ion, confident_matches, measure, rows_of

TMT6 = KITS["tmt6plex"][1]
SIX = Kit("TMT 6-plex")
HEIGHTS = [100.0, 200.0, 300.0, 400.0, 500.0, 600.0]


def design(labels, path="run.mzML", channels=()):
    names = channels or [""] * labels
    return [DesignEntry(path, label, 1, 1, str(label), {}, name) for label, name in enumerate(names, start=1)]


def kit_of(sequences, entries, *corrections):
    return choose_kit(sequences, entries, Options(isotope_corrections=corrections))


@pytest.mark.parametrize(
    ("tag", "labels", "name"),
    [
        ("(TMT6plex)", 6, "TMT 6-plex"),
        ("(TMT6plex)", 7, "TMT 10-plex"),
        ("[+229.1629]", 11, "TMT 11-plex"),
        ("(TMTpro)", 6, "TMTpro 16-plex"),
        ("[+304.2071]", 18, "TMTpro 18-plex"),
        ("(iTRAQ4plex)", 4, "iTRAQ 4-plex"),
        ("(iTRAQ8plex)", 4, "iTRAQ 8-plex"),
    ],
)
def test_the_tag_and_the_labels_tell_the_kit(tag, labels, name):
    assert kit_of([f".{tag}PEPS(Phospho)R", f"PEPK{tag}", "PEPR"], design(labels)).name == name


def test_named_channels_and_the_lots_values_tell_a_larger_kit():
    sequences, entries = [".(TMT6plex)PEPR"], design(2, channels=["127C", "131N"])
    kit = kit_of(sequences, entries)
    assert (kit.name, [kit.channel_of(each) for each in entries]) == ("TMT 10-plex", [2, 9])
    assert kit_of(sequences, design(6), *["0/0/5/0"] * 10).name == "TMT 10-plex"


LIGHT = [f"PEP{'A' * n}K" for n in range(30)]
HEAVY = [f"{each}(Label:13C(6)15N(2))" for each in LIGHT]


@pytest.mark.parametrize(
    ("sequences", "labels", "message"),
    [
        (LIGHT + HEAVY, 1, "with and without Label:13C.* SILAC"),
        (LIGHT + [f"{each}[+8.0142]" for each in LIGHT[:2]], 2, "SILAC"),
        ([".(Dimethyl)PEPR", ".(Dimethyl:2H(4))PEPR"], 1, "dimethyl"),
        (LIGHT, 2, "2 labels, but .* no TMT"),
        ([".(TMT6plex)PEPR"], 1, "design is that of a label-free study"),
        ([".(TMT6plex)PEPR"], 16, "16 labels do not fit .* 131C"),
    ],
)
def test_what_cannot_be_measured_is_refused(sequences, labels, message):
    with pytest.raises(PhosLocError, match=message) as raised:
        kit_of(sequences, design(labels))
    assert raised.value.exit_code == ExitCode.INCOMPATIBLE_INPUT


@pytest.mark.parametrize("sequences", [LIGHT, HEAVY, LIGHT + HEAVY[:1], [*LIGHT, ".(TMT6plex)PEPR"], []])
def test_one_form_of_each_peptide_is_label_free(sequences, caplog):
    assert kit_of(sequences, design(1)) is None
    assert ("A few peptides carry Label:13C" in caplog.text) == (sequences == LIGHT + HEAVY[:1])


@pytest.mark.parametrize("last", [[], ["0/0/5"], ["0/0/5,5/0"], ["0/0/-5/0"], ["30/0/30/0"], ["0//5/0"]])
def test_the_lots_values_are_checked_before_the_work(last):
    with pytest.raises(PhosLocError, match="each of the 6 channels of TMT 6-plex") as raised:
        kit_of([".(TMT6plex)PEPR"], design(6), *["0/NA/5.5/0"] * 5, *last)
    assert raised.value.exit_code == ExitCode.BAD_PARAMETER


def fragment_scan(mz=(), heights=(), level=2, precursors=(700.0,), window=(0.7, 0.7), parent=""):
    scan, selected = survey_scan(0.0, [*mz, 300.0], [*heights, 1e4]), []
    for precursor_mz in precursors:
        selected.append(oms.Precursor())
        selected[-1].setMZ(precursor_mz)
        selected[-1].setIsolationWindowLowerOffset(window[0])
        selected[-1].setIsolationWindowUpperOffset(window[1])
        if parent:
            selected[-1].setMetaValue("spectrum_ref", f"controllerType=0 controllerNumber=1 scan={parent}")
    scan.setMSLevel(level)
    scan.setPrecursors(selected)
    return scan


def reporters(scans, identified, kit=SIX, entries=None, **options):
    write_scans(Path("run.mzML"), scans)
    matches = confident_matches([(Ion(), "A")] * len(identified), identified)
    run = RunToMeasure("run.mzML", entries or design(len(kit.channels())), matches)
    return rows_of(measure([run], kit, **options)).tolist()


@pytest.mark.parametrize("name", KITS)
def test_every_kits_reporters_are_read_and_a_missing_one_stays_missing(name):
    tag, mz = KITS[name]
    heights = [100.0 * channel for channel in range(len(mz))]
    kit = kit_of([f".({tag})PEPR"], design(len(mz)))
    assert reporters([fragment_scan([mz[0] + 0.004, *mz[1:]], [5.0, *heights[1:]])], [0], kit) == [heights]


@pytest.mark.parametrize("offsets", [[0, 0.0063, 0, 0.0063, 0, 0], [0.1, -0.05, 0.02, 0.15, 0.08, -0.1]])
def test_an_old_lot_of_tmt_and_an_ion_trap_widen_the_tolerance(offsets):
    assert reporters([fragment_scan(np.add(TMT6, offsets), HEIGHTS)], [0]) == [HEIGHTS]


def test_six_labels_of_a_larger_kit_are_refused():
    with pytest.raises(PhosLocError, match="both the reporters 127N and 127C"):
        reporters([fragment_scan(TMT10[:6], HEIGHTS)], [0])


def test_channels_that_disagree_with_the_design_get_a_warning(caplog):
    entries, scans = design(6)[:5], [fragment_scan(TMT6, [1.0, 1.0, *HEIGHTS[2:]])]
    entries[0].factors["MSstats_Condition"] = "Empty"
    assert reporters(scans, [0], entries=entries) == [[1, 1, 300, 400, 500]]
    assert "hardly any signal at 127 of TMT" in caplog.text and "has signal at 131 of TMT" in caplog.text


def test_isotopes_are_corrected_only_with_the_lots_values():
    # A tenth of 126 shows at 127, and a twentieth of 128 does too.
    scans = [fragment_scan(TMT6, [900.0, 250.0, 950.0, 400.0, 500.0, 600.0])]
    kit = Kit("TMT 6-plex", ("0/0/10/0", "0/0/0/0", "0/5/0/0", *["0/0/0/0"] * 3))
    np.testing.assert_allclose(reporters(scans, [0], kit), [[1000, 100, 1000, 400, 500, 600]], 1e-5)
    assert reporters(scans, [0])[0][:3] == [900, 250, 950]


@pytest.mark.parametrize(
    ("peaks", "window", "options", "is_kept"),
    [
        ({700.2: 95.0}, (0.7, 0.7), {}, True),
        ({700.2: 105.0}, (0.7, 0.7), {}, False),
        ({700.2: 105.0}, (0.7, 0.7), {"min_purity": 0.0}, True),
        ({}, (0.7, 0.7), {"min_purity": 0.99}, True),
        ({700.9: 900.0}, (0.7, 0.7), {}, True),
        ({700.2: 900.0}, (0.0, 0.0), {}, True),
        ({700.0: 0.0, 700.5017: 0.0, 700.2: 900.0}, (0.7, 0.7), {}, True),
    ],
)
def test_an_impure_spectrum_is_left_out_where_the_survey_scan_tells(peaks, window, options, is_kept, caplog):
    caplog.set_level(logging.INFO)
    survey = {700.0: 40.0, 700.5017: 60.0} | peaks
    scans = [
        survey_scan(0.0, list(survey), list(survey.values())),
        fragment_scan(TMT6, HEIGHTS, window=window),
    ]
    assert reporters(scans, [1], **options) == [HEIGHTS] * is_kept
    assert ("1 have a precursor purity below 0.5" in caplog.text) != is_kept


@pytest.mark.parametrize("link", [{"parent": "1"}, {"precursors": (900.0, 700.0)}])
def test_an_ms3_scan_finds_its_ms2_scan_behind_another(link, caplog):
    scans = [fragment_scan(TMT6, [7.0] * 6, precursors=(mz,)) for mz in (700.0, 800.0)]
    scans.append(fragment_scan(TMT6, HEIGHTS, **{"level": 3, "precursors": (900.0,)} | link))
    assert reporters(scans, [0]) == [HEIGHTS]
    assert reporters(scans, [1]) == []
    assert "1 have no reporter ions in MS3" in caplog.text


def test_the_order_links_ms3_scans_only_if_they_take_turns_with_ms2():
    ms2 = [fragment_scan(precursors=(mz,)) for mz in (700.0, 800.0, 850.0)]
    # The last selects a fragment that happens to weigh what the first precursor does.
    ms3 = [fragment_scan(TMT6, [n] * 6, 3, (mz,)) for n, mz in enumerate((900.0, 950.0, 700.0), start=1)]
    in_turn = [scan for pair in zip(ms2, ms3, strict=True) for scan in pair]
    assert reporters(in_turn, [0, 2, 4]) == [[1] * 6, [2] * 6, [3] * 6]
    with pytest.raises(PhosLocError, match="does not tell which MS2 scan"):
        reporters(ms2 + ms3, [0])


def test_mgf_serves_for_reporters_and_two_matches_of_a_spectrum_share_its_row():
    peaks = "".join(f"{mz} {height}\n" for mz, height in zip(TMT6, HEIGHTS, strict=True))
    Path("run.mgf").write_text(f"BEGIN IONS\nPEPMASS=700\nCHARGE=2+\n{peaks}END IONS\n")
    matches = confident_matches([(Ion(), "A"), (Ion(letters="OTHER"), "B")], [0, 0])
    measurement = measure([RunToMeasure("run.mgf", design(6), matches)], SIX)
    assert rows_of(measurement).tolist() == [HEIGHTS] and len(measurement.consensus.row_ids) == 1
    assert not measure([RunToMeasure("run.mgf", design(6), confident_matches([]))], SIX).consensus.row_ids
