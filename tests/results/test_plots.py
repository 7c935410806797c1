"""The annotation of a spectrum, seen through the API's figure. The masses come from OpenMS."""

from itertools import combinations

import numpy as np
import pyopenms as oms
import pytest
from matplotlib.colors import to_hex

from openms_phosloc import PhosLocError, localize, plot_spectrum
from openms_phosloc.core.chemistry import PHOSPHORIC_ACID, WATER
from openms_phosloc.report.palette import COLOURS
from tests.builders import ion_mz, load, run_of, simulated
from tests.support import shared_data

TRUE, RIVAL = "AGS(Phospho)LVTEK", "AGSLVT(Phospho)EK"
ACCURATE = {"fragment_mass_tolerance": 20, "fragment_mass_unit": "ppm"}


def axes_of(figure):
    return {axes.get_label(): axes for axes in figure.axes}


def texts(axes):
    return [text.get_text().strip() for text in axes.texts]


def labels(figure):
    """(m/z of the nearest labelled peak, role) by label."""
    roles = {colour.lower(): role for role, colour in COLOURS.items()}
    axes = axes_of(figure)["spectrum"]
    peaks = [
        (to_hex(each.get_color()[0]), path[0, 0])
        for each in axes.collections
        for path in each.get_segments()
        if path[0, 1] == 0
    ]
    found = {}
    for text in axes.texts:
        colour, x = to_hex(text.get_color()), text.get_position()[0]
        found[text.get_text()] = (
            min((mz for own, mz in peaks if own == colour), key=lambda mz: abs(mz - x)),
            roles[colour],
        )
    return found


def words(figure):
    """The heading, the details, the sentences and the footnote."""
    return " ".join(text.get_text().replace("\n", " ") for text in figure.texts)


def figure_of(mz, text=TRUE, searched=RIVAL, activation="HCD", tool="PhosLoc", level=2, **options):
    spectrum = simulated(text, activation=activation)
    spectrum.set_peaks((np.sort(mz), np.full(len(mz), 100.0)))
    spectrum.setMSLevel(level)
    experiment, identifications = run_of((spectrum, searched))
    localize(experiment, identifications, tool=tool, in_place=True, **ACCURATE, **options)
    return plot_spectrum(experiment, identifications, "scan=1", **ACCURATE)


@pytest.mark.parametrize("tool", ["PhosLoc", "PhosLocAscore", "PhosLocPhosphoScore", "PhosLocPhosSA"])
def test_each_peak_is_given_to_the_placement_that_it_favours(tool):
    expected = {
        "y2": (ion_mz(TRUE, "y", 2), "common"),
        "b3": (ion_mz(TRUE, "b", 3), "best"),
        "y3": (ion_mz(TRUE, "y", 3), "best"),
        "y5": (ion_mz(TRUE, "y", 5), "best"),
        "b4": (ion_mz(RIVAL, "b", 4), "rival"),
    }
    figure = figure_of([mz for mz, _ in expected.values()] + [1000.0], tool=tool)
    assert labels(figure) == {
        name: (pytest.approx(mz, abs=1e-3), role) for name, (mz, role) in expected.items()
    }
    captions = [text for text in texts(axes_of(figure)["ladder"]) if "its favour" in text]
    assert captions == ["3 peaks in its favour", "1 peak in its favour"]
    assert " on 3 peaks" in words(figure)
    assert ("depth" in axes_of(figure)) == (tool == "PhosLocAscore")


@pytest.mark.parametrize(("tool", "label"), [("PhosLocPhosSA", "y5-18 / y5-98"), ("PhosLocAscore", "y5-18")])
def test_a_loss_that_both_placements_can_give_favours_neither(tool, label):
    figure = figure_of([ion_mz(TRUE, "y", 5), ion_mz(TRUE, "y", 5) - WATER, 1000.0], tool=tool)
    assert roles_of(figure) == {"y5": "best", label: "common"}
    assert "one peak, y5 at 100% of the base peak" in words(figure)


def roles_of(figure):
    return {name.replace("\N{MINUS SIGN}", "-"): role for name, (_, role) in labels(figure).items()}


def test_a_spectrum_that_does_not_tell_says_so():
    figure = figure_of([ion_mz(TRUE, "y", 2), ion_mz(TRUE, "y", 7) - PHOSPHORIC_ACID], tool="PhosLocAscore")
    assert roles_of(figure) == {"y2": "common", "y7-98": "common"}
    assert "No peak speaks for the best placement" in words(figure)


@pytest.fixture(scope="module")
def jurkat(tmp_path_factory):
    folder, out = shared_data() / "phospho" / "jurkat_hcd", tmp_path_factory.mktemp("jurkat") / "run.idXML"
    localize(folder / "spectra.mzML", folder / "ids.idXML", out=out)
    return folder / "spectra.mzML", out


def test_the_immonium_ion_of_phosphotyrosine_is_named(jurkat):
    assert labels(plot_spectrum(*jurkat, 5))["pY immonium"][0] == pytest.approx(216.042, abs=0.005)


def test_a_call_from_losses_with_two_readings_says_so(jurkat):
    figure = plot_spectrum(*jurkat, 7)
    assert {"b3-98 / b3-18", "b4-98 / b4-18"} < roles_of(figure).keys()
    assert "only neutral losses" in words(figure) and "with two readings" in words(figure)


def test_a_lead_from_the_odds_of_the_residue_says_so(simulated_run, tmp_path):
    """The run has far more pS than pY, and this spectrum has no peak that tells them apart."""
    model, text = tmp_path / "model.json", "AGS(Phospho)YVAEK"
    localize(simulated_run / "spectra.mzML", simulated_run / "ids.idXML", out_model=model)
    figure = figure_of([ion_mz(text, "c", 6), ion_mz(text, "z", 2)], text, text, "ETD", in_model=model)
    assert "rests only on how often this kind of site is modified in the run (odds" in words(figure)


@pytest.mark.parametrize(
    ("tag", "method", "channel", "label"),
    [
        ("TMT6plex", oms.TMTTenPlexQuantitationMethod, 1, "TMT 127N"),
        ("TMT6plex", oms.TMTTenPlexQuantitationMethod, 2, "TMT 127C"),
        ("TMTpro", oms.TMTEighteenPlexQuantitationMethod, 17, "TMT 135N"),
        ("iTRAQ8plex", oms.ItraqEightPlexQuantitationMethod, 7, "iTRAQ 121"),
    ],
)
def test_reporter_ions_are_named(tag, method, channel, label):
    text, mz = f".({tag}){TRUE}", method().getChannelInformation()[channel].center
    assert roles_of(figure_of([mz, ion_mz(text, "y", 5)], text, text)) == {label: "common", "y5": "best"}
    assert roles_of(figure_of([mz, ion_mz(TRUE, "y", 5)])) == {"y5": "best"}


def test_the_figure_names_its_spectrum(demo):
    figure = plot_spectrum(
        demo / "spectra.mzML", demo / "localized.idXML", 9, database=demo / "proteins.fasta"
    )
    entry = load(demo / "ids.idXML")[1][8]
    score = f"{entry.getScoreType()} {entry.getHits()[0].getScore():.4g}"
    for part in ("SIMULATED_2 S36", "run spectra", "scan=9", f"m/z {entry.getMZ():.4f} measured", score):
        assert part in words(figure)


def assert_nothing_collides(figure):
    figure.draw_without_rendering()
    boxes = [
        text.get_window_extent().padded(-0.4)
        for text in figure.texts + [each for axes in figure.axes for each in axes.texts]
        if text.get_text()
    ]
    assert all(figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max) for box in boxes)
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]


@pytest.mark.parametrize("scan", [4149, 5310])
def test_no_text_collides_in_a_crowded_ion_trap_spectrum(tmp_path, scan):
    folder = shared_data() / "phospho" / "velos_cid"
    localize(folder / "spectra.mzML", folder / "ids.idXML", out=tmp_path / "run.idXML")
    figure = plot_spectrum(folder / "spectra.mzML", tmp_path / "run.idXML", scan)
    assert_nothing_collides(figure)
    caption = next(text for text in texts(axes_of(figure)["ladder"]) if "its favour" in text)
    colours = [to_hex(text.get_color()) for text in axes_of(figure)["spectrum"].texts]
    assert caption == f"{colours.count(COLOURS['best'].lower())} peaks in its favour"


def test_many_modifications_fit_into_the_figure():
    text = ".(Acetyl)M(Oxidation)C(Carbamidomethyl)N(Deamidated)Q(Deamidated)"
    text += "AGS(Phospho)LVTEAGLDEK(GG)AK(Label:13C(6)15N(2))"
    figure = figure_of(simulated(text).get_peaks()[0], text, text)
    assert_nothing_collides(figure)
    assert "K(Label:13C(6)15N(2))." in words(figure)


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
    assert "Underlined: S(Phospho)" in words(figure)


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
