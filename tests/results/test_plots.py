"""The annotation of a spectrum, seen through the API's figure. The masses come from OpenMS."""

import numpy as np
import pyopenms as oms
import pytest
from matplotlib.colors import to_hex

from openms_phosloc import PhosLocError, localize, plot_spectrum
from openms_phosloc.core.chemistry import PHOSPHORIC_ACID, WATER
from openms_phosloc.report.palette import COLOURS
from tests.builders import ion_mz, load, run_of, simulated

TRUE, RIVAL = "AGS(Phospho)LVTEK", "AGSLVT(Phospho)EK"
ACCURATE = {"fragment_mass_tolerance": 20, "fragment_mass_unit": "ppm"}


def axes_of(figure):
    return {axes.get_label(): axes for axes in figure.axes}


def texts(axes):
    return [text.get_text().strip() for text in axes.texts]


def labels(figure):
    """(m/z, role) by label."""
    roles = {colour.lower(): role for role, colour in COLOURS.items()}
    found = axes_of(figure)["spectrum"].texts
    return {text.get_text(): (text.get_position()[0], roles[to_hex(text.get_color())]) for text in found}


def figure_of(mz, text=TRUE, searched=RIVAL, activation="HCD", tool="PhosLoc", level=2, **options):
    spectrum = simulated(text, activation=activation)
    spectrum.set_peaks((np.sort(mz), np.full(len(mz), 100.0)))
    spectrum.setMSLevel(level)
    experiment, identifications = run_of((spectrum, searched))
    localize(experiment, identifications, tool=tool, in_place=True, **ACCURATE, **options)
    return plot_spectrum(experiment, identifications, "scan=1", **ACCURATE)


@pytest.mark.parametrize("tool", ["PhosLoc", "PhosLocAscore", "PhosLocPhosphoScore", "PhosLocPhosSA"])
def test_each_peak_is_given_to_the_placement_that_explains_it(tool):
    expected = {
        "y2": (ion_mz(TRUE, "y", 2), "common"),
        "b3": (ion_mz(TRUE, "b", 3), "best"),
        "y3": (ion_mz(TRUE, "y", 3), "best"),
        "y5": (ion_mz(TRUE, "y", 5), "best"),
        "b4": (ion_mz(RIVAL, "b", 4), "rival"),
        "y7\N{MINUS SIGN}98": (ion_mz(TRUE, "y", 7) - PHOSPHORIC_ACID, "common"),
        # This is also the rival's y5 after a loss of phosphoric acid.
        "y5\N{MINUS SIGN}18": (ion_mz(TRUE, "y", 5) - WATER, "common"),
    }
    figure = figure_of([mz for mz, _ in expected.values()] + [1000.0], tool=tool)
    assert labels(figure) == {
        name: (pytest.approx(mz, abs=1e-3), role) for name, (mz, role) in expected.items()
    }
    captions = [text for text in texts(axes_of(figure)["ladder"]) if "determining" in text]
    assert captions == ["3 of 6 site-determining ions", "1 of 6 site-determining ions"]
    assert ("depth" in axes_of(figure)) == (tool == "PhosLocAscore")


def test_etd_gets_c_and_z_ions():
    figure = figure_of([ion_mz(TRUE, "c", 3), ion_mz(TRUE, "z", 5), ion_mz(TRUE, "y", 2)], activation="ETD")
    assert {name: role for name, (_, role) in labels(figure).items()} == {"c3": "best", "z5": "best"}


@pytest.mark.parametrize("tool", ["PhosLoc", "PhosLocAscore"])
@pytest.mark.parametrize("searched", ["AGS(Phospho)LVT(Dehydrated)EYK", "AGS(Phospho)LVT(Phospho)EYK"])
def test_ms3_shows_which_site_has_lost_its_phosphate(tool, searched):
    true = "AGS(Dehydrated)LVT(Phospho)EYK"
    expected = {name: ion_mz(true, name[0], int(name[1])) for name in ("b3", "b5", "y2", "y4", "y5")}
    figure = figure_of(list(expected.values()), true, searched, "CID", tool, level=3)
    assert {name: mz for name, (mz, _) in labels(figure).items()} == pytest.approx(expected, abs=1e-3)


def test_another_modification_is_drawn_on_its_own_residues():
    true = "AM(Oxidation)GLS(Phospho)MVK"
    mz = [ion_mz(true, "b", 2), ion_mz(true, "y", 4)]
    figure = figure_of(mz, true, "AMGLS(Phospho)M(Oxidation)VK", modification="Oxidation", residues="M")
    assert {name: role for name, (_, role) in labels(figure).items()} == {"b2": "best", "y4": "best"}
    assert "Underlined: S(Phospho)" in figure.get_supxlabel()


def test_the_depth_plot_is_the_one_behind_the_ascore(demo):
    files = demo / "spectra.mzML", demo / "localized.idXML"
    hit = load(files[1])[1][0].getHits()[0]
    best, rival, _ = axes_of(plot_spectrum(*files, 1, localizer="PhosLocAscore"))["depth"].lines
    weights = [0.5, 0.75, 1, 1, 1, 1, 0.75, 0.5, 0.25, 0.25]
    peptide_score = np.average(best.get_ydata(), weights=weights)
    assert peptide_score == pytest.approx(hit.getMetaValue("AScore_pep_score"), abs=0.05)
    assert np.average(rival.get_ydata(), weights=weights) < peptide_score


def test_files_and_objects_give_one_figure(demo, tmp_path):
    experiment = oms.MSExperiment()
    oms.MzMLFile().load(str(demo / "spectra.mzML"), experiment)
    from_files = plot_spectrum(demo / "spectra.mzML", demo / "localized.idXML", 9)
    from_objects = plot_spectrum(
        experiment, load(demo / "localized.idXML"), "controllerType=0 controllerNumber=1 scan=9"
    )
    assert labels(from_files) == labels(from_objects) != {}
    assert {">99%", "<1%"} < set(texts(axes_of(from_files)["ladder"]))
    from_files.savefig(tmp_path / "figure.svg")
    with pytest.raises(PhosLocError, match="no hit for the spectrum 9999"):
        plot_spectrum(experiment, demo / "localized.idXML", 9999)
