"""Labels, other modifications, activations and MS levels through the whole tools, on simulated spectra."""

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc.api.localize import localize
from tests.builders import run_of, simulated
from tests.methods.cases import PHOSPHORIC_ACID, TOOLS

pytestmark = pytest.mark.parametrize("tool", TOOLS)


def ladder(text, activation="HCD", charge=2, level=2):
    """Every 1+ ion from OpenMS's spectrum generator, among weaker noise."""
    generator, ions = oms.TheoreticalSpectrumGenerator(), oms.MSSpectrum()
    parameters = generator.getParameters()
    for series in ("b", "y", "c", "zp1"):
        is_shown = activation == "EThcD" or (activation == "ETD") == (series in ("c", "zp1"))
        parameters.setValue(f"add_{series}_ions", str(is_shown).lower())
    generator.setParameters(parameters)
    generator.getSpectrum(ions, oms.AASequence.fromString(text), 1, 1)
    rng, spectrum = np.random.default_rng(0), simulated(text, charge, activation)
    mz = np.concatenate([ions.get_peaks()[0], rng.uniform(150, 1500, 40)])
    spectrum.set_peaks((mz, np.concatenate([rng.uniform(50, 100, ions.size()), rng.uniform(1, 10, 40)])))
    spectrum.sortByPosition()
    spectrum.setMSLevel(level)
    return spectrum


def row_of(tool, spectrum, given, **options):
    return localize(*run_of((spectrum, given)), tool=tool, fragment_mass_tolerance=0.02, **options).iloc[0]


def assert_placed(row, text):
    assert row.sequence == oms.AASequence.fromString(text).toString()
    # With more than two candidates, PhosSA's second best shares many of the best one's ions.
    assert row.status == "localized" or ("phi" in row and row.score > 0.1)


@pytest.mark.parametrize("activation", ["CID", "HCD", "ETD", "EThcD"])
@pytest.mark.parametrize(
    "template",
    [
        "AGLS{}EVT{}DAK",
        ".(TMT6plex)AGLS{}EVT{}DAK(TMT6plex)",
        ".(TMTpro)S{}GLEVDAT{}K(TMTpro)",
        ".(iTRAQ4plex)AK(iTRAQ4plex)LS{}EVY{}DAR",
        "AK(Label:13C(6)15N(2))LS{}EVT{}DAR(Label:13C(6)15N(4))",
        ".(Acetyl)S{}GLEVM(Oxidation)DAT{}.(Amidated)",
        ".[+100.5]AGLS{}E[-3.25]VT{}DAK",
        "AGLS{}ES(HexNAc)VT{}DAK",
    ],
)
def test_the_phosphate_moves_and_all_else_stays(tool, template, activation):
    first, second = template.format("(Phospho)", ""), template.format("", "(Phospho)")
    assert_placed(row_of(tool, ladder(first, activation), second), first)
    assert_placed(row_of(tool, ladder(second, activation), first), second)


@pytest.mark.parametrize("shift", ["[+79.966]", "[+79.97]", "[+80]"])
def test_a_phosphate_may_be_given_as_a_mass_shift(tool, shift):
    true = "AGLS(Phospho)EVYDAK"
    assert_placed(row_of(tool, ladder(true), f"AGLSEVY{shift}DAK"), true)


@pytest.mark.parametrize(
    ("modification", "residues", "template"),
    [
        ("Phospho", "STYH", "AGLH{}EVT{}DAK"),
        ("Oxidation", "M", "AGLM{}EVM{}DSK"),
        ("Acetyl", "K", ".(Acetyl)AGLK{}EVK{}DSR"),
        ("GG", "K", "AGLK{}EVK{}DSR"),
        ("HexNAc", "ST", "AGLS{}EY(Phospho)VT{}DAK"),
        ("Deamidated", "NQ", "AGLN{}EVQ{}DAK"),
    ],
)
def test_other_modifications_and_residues(tool, modification, residues, template):
    true, given = template.format(f"({modification})", ""), template.format("", f"({modification})")
    assert_placed(row_of(tool, ladder(true), given, modification=modification, residues=residues), true)


def test_a_phosphate_outside_the_residues_stays(tool):
    true = "AGLS(Phospho)EY(Phospho)VTDAK"
    row = row_of(tool, ladder(true), "AGLSEY(Phospho)VT(Phospho)DAK", residues="ST")
    assert_placed(row, true)
    assert list(row.sites) == [4]


def test_each_spectrum_is_scored_by_its_own_activation(tool):
    true, given = "AGLS(Phospho)EVTDAK", "AGLSEVT(Phospho)DAK"
    run = run_of(*[(ladder(true, activation), given) for activation in ("HCD", "ETD")])
    options = {"tool": tool, "fragment_mass_tolerance": 0.005}
    assert list(localize(*run, **options).sequence) == [true, true]
    assert list(localize(*run, activation="ETD", **options).status) == ["ambiguous", "localized"]


@pytest.mark.parametrize(
    ("level", "true", "given"),
    [
        (3, "AGS(Dehydrated)LEVTDAK", "AGSLEVT(Dehydrated)DAK"),
        (3, "AGS(Dehydrated)LETVDS(Phospho)AK", "AGS(Phospho)LET(Dehydrated)VDSAK"),
        (4, "AGS(Dehydrated)LETVDS(Dehydrated)AK", "AGSLET(Dehydrated)VDS(Dehydrated)AK"),
    ],
)
def test_dehydrated_residues_move_in_ms3_and_ms4(tool, level, true, given):
    assert_placed(row_of(tool, ladder(true, "CID", level=level), given), true)


@pytest.mark.parametrize(
    ("level", "seen", "given"),
    [
        (3, "AGS(Dehydrated)LEVTDAK", "AGSLEVT(Phospho)DAK"),
        (3, "AGS(Phospho)LETVDS(Dehydrated)AK", "AGS(Phospho)LET(Phospho)VDSAK"),
        (4, "AGS(Dehydrated)LETVDS(Dehydrated)AK", "AGSLET(Phospho)VDS(Phospho)AK"),
    ],
)
def test_a_precursor_that_lost_phosphoric_acid_is_scored_as_dehydrated(tool, level, seen, given):
    spectrum = ladder(seen, "CID", level=level)
    lost = oms.AASequence.fromString(given).getMZ(2) - spectrum.getPrecursors()[0].getMZ()
    assert lost == pytest.approx((level - 2) * PHOSPHORIC_ACID / 2, abs=1e-4)
    assert_placed(row_of(tool, spectrum, given), seen.replace("Dehydrated", "Phospho"))


def test_in_ms2_a_dehydrated_residue_stays(tool):
    true = "AGS(Phospho)LET(Dehydrated)VDSAK"
    assert_placed(row_of(tool, ladder(true), "AGSLET(Dehydrated)VDS(Phospho)AK"), true)


def test_the_only_residue_that_can_have_lost_its_phosphate_has_no_rival(tool):
    certain = 1 if tool == "PhosLocPhosSA" else 1000
    alone = "AGS(Dehydrated)LEYVDAK"
    row = row_of(tool, ladder(alone, "CID", level=3), alone)
    assert (row.sequence, row.score) == (alone, certain)
    assert row.status in ("localized", "unambiguous")
    true = "AGS(Dehydrated)LEYVDY(Phospho)AK"
    row = row_of(tool, ladder(true, "CID", level=3), "AGS(Dehydrated)LEY(Phospho)VDYAK")
    assert_placed(row, true)
    assert row.site_scores[0] == certain
