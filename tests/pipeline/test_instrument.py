"""Each analyser gets its own tolerance, and settings that do not fit the spectra draw a warning."""

import numpy as np
import pytest

from benchmarks.datasets import KNOWN_SITES, PHOSPHO, load_matches
from openms_phosloc.core import chemistry
from openms_phosloc.core.calibration import MassErrors
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.spectrum import Analyser
from openms_phosloc.core.tolerance import Tolerance
from openms_phosloc.run.tolerances import Instrument, tolerances_as_text, tolerances_from_text
from tests.builders import match_of
from tests.support import shared_data


def real(folder):
    shared_data()
    return load_matches(folder)


def calibrated(matches, activation=None, **options):
    instrument = Instrument(chemistry.PHOSPHO, activation)
    return instrument, instrument.calibrate("run", matches, **options)


def measured_by(analyser, matches):
    spectra = (match.spectrum for match in matches)
    return [
        match._replace(spectrum=each._replace(header=each.header._replace(analyser=analyser)))
        for match, each in zip(matches, spectra, strict=True)
    ]


@pytest.mark.parametrize(("true", "given"), [("HCD", "ETD"), ("CID", "ETD"), ("ETD", "CID")])
def test_the_wrong_ion_series(caplog, true, given):
    calibrated(real(f"known_sites/transplanted_{true.lower()}"), Activation[given])
    assert f"scored as {given} show the ions of {true}" in caplog.text


@pytest.mark.parametrize("declared", [None, Analyser.FOURIER_TRANSFORM, Analyser.ION_TRAP])
@pytest.mark.parametrize(("accurate", "coarse"), [(600, 10), (200, 200), (20, 300)])
def test_two_analysers_are_told_apart_by_their_precision(declared, accurate, coarse):
    matches = real("unmodified/velos_hcd")[:accurate] + real("unmodified/iontrap_cid")[:coarse]
    _, found = calibrated(measured_by(declared, matches), Activation.HCD)
    in_ppm = np.array([match.tolerance.unit == "ppm" for match in found])
    assert in_ppm[:accurate].mean() >= 0.99
    assert in_ppm[accurate:].mean() <= 0.02


def test_analysers_that_the_file_names_get_a_tolerance_each():
    orbitrap = measured_by(Analyser.FOURIER_TRANSFORM, real("unmodified/velos_hcd")[:200])
    trap = measured_by(Analyser.ION_TRAP, real("phospho/velos_cid")[:2])
    instrument, _ = calibrated(orbitrap + trap, Activation.CID)
    assert [str(tolerance.unit) for tolerance in instrument.tolerances.values()] == ["ppm", "Da"]


@pytest.mark.parametrize(
    "folder",
    [
        *(f"known_sites/{name}" for name in KNOWN_SITES),
        *(f"phospho/{name}" for name in PHOSPHO),
        "unmodified/velos_hcd",
        "unmodified/iontrap_cid",
    ],
)
def test_no_false_alarm(caplog, folder):
    matches = real(folder)
    caplog.clear()
    instrument, _ = calibrated(matches)
    assert not instrument.mixed
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("analyser", "options", "expected"),
    [
        (None, {}, "0.5 Da"),
        (None, {"searched": Tolerance(20, "ppm")}, "20 ppm"),
        (Analyser.ION_TRAP, {"searched": Tolerance(0.09, "Da")}, "0.5 Da"),
        (Analyser.ION_TRAP, {"searched": Tolerance(0.11, "Da")}, "0.11 Da"),
        (Analyser.ION_TRAP, {"given": Tolerance(20, "ppm")}, "20 ppm"),
        (None, {"searched": Tolerance(20, "ppm"), "saved": {"CID": Tolerance(0.3, "Da")}}, "0.3 Da"),
        (None, {"given": Tolerance(0.2, "Da"), "saved": {"CID": Tolerance(0.3, "Da")}}, "0.2 Da"),
    ],
)
def test_the_tolerance_of_spectra_that_cannot_be_measured(analyser, options, expected):
    _, (match,) = calibrated(measured_by(analyser, [match_of("LGAS(Phospho)TEFK", [150.0])]), **options)
    assert str(match.tolerance) == expected


@pytest.mark.parametrize(
    ("offset", "spread", "unit", "expected"),
    [
        (0, 5, "ppm", 20),
        (-1, 5, "ppm", 25),
        (0.09, 0.1, "Da", 0.5),
        (-0.11, 0.1, "Da", 0.6),
        (0, 1, "Da", 0.6),
    ],
)
def test_a_tolerance_holds_the_offset_and_four_spreads(offset, spread, unit, expected):
    assert MassErrors(offset, spread, unit, 100).tolerance == Tolerance(expected, unit)


def test_saved_tolerances_are_read_back_unless_the_files_differ():
    blank = [match_of("LGAS(Phospho)TEFK", [150.0])]
    trap, _ = calibrated(measured_by(Analyser.ION_TRAP, blank), given=Tolerance(0.35, "Da"))
    one, other = (calibrated(blank, given=Tolerance(value, "ppm"))[0] for value in (20, 25))
    text = tolerances_as_text([trap, one, other])
    assert text == "CID (ion trap): 0.35 Da; CID: 20 ppm; CID: 25 ppm"
    assert tolerances_from_text(text) == {"CID (ion trap)": Tolerance(0.35, "Da")}
