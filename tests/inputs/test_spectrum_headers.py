"""What the formats say of a spectrum: analyser, activation, time, and the limits on its size."""

import base64
import re
import subprocess
import zlib

import numpy as np
import pytest

from openms_phosloc import PhosLocError
from openms_phosloc.core.chemistry import Activation
from openms_phosloc.core.spectrum import Analyser, Precursor
from openms_phosloc.core.status import Status
from openms_phosloc.io.spectra.records import MAX_POINTS
from tests.inputs.running import load_spectra
from tests.inputs.spectra import fragment_spectra
from tests.support import require_program, shared_data

TRAP, FT, TOF = Analyser.ION_TRAP, Analyser.FOURIER_TRANSFORM, Analyser.TIME_OF_FLIGHT
NAMES = {1003294: "electron activated dissociation", 1000514: "m/z array", 1000515: "intensity array"}
QUADRUPOLE, ORBITRAP, LINEAR_TRAP, ASTRAL = 1000081, 1000484, 1000083, 1003379


def term(number, value="", more=""):
    return (
        f'<cvParam cvRef="MS" accession="MS:{number}" name="{NAMES.get(number, "")}" value="{value}" {more}/>'
    )


def precursor(mz=500.0, methods=(), more=""):
    ion = f"<selectedIonList><selectedIon>{term(1000744, mz)}</selectedIon></selectedIonList>"
    activation = f"<activation>{''.join(map(term, methods))}</activation>"
    return f"<precursor><isolationWindow>{more}</isolationWindow>{ion}{activation}</precursor>"


def write_mzml(folder, scan="<scan>", analysers=(), precursors=None, level=2, points=1, packing=1000574):
    def configuration(name, numbers):
        parts = [f'<analyzer order="{n}">{term(each)}</analyzer>' for n, each in enumerate(numbers)][::-1]
        components = f"<componentList>{''.join(parts)}</componentList>"
        return f'<instrumentConfiguration id="{name}">{components}</instrumentConfiguration>'

    data = base64.b64encode(zlib.compress(np.full(points, 200, "<f4").tobytes())).decode()
    arrays = "".join(
        f'<binaryDataArray encodedLength="0">{term(kind)}{term(1000521)}{term(packing)}'
        f"<binary>{data}</binary></binaryDataArray>"
        for kind in (1000514, 1000515)
    )
    text = (
        '<?xml version="1.0"?><mzML version="1.1.0"><instrumentConfigurationList>'
        f"{configuration('trap', [LINEAR_TRAP])}{configuration('main', analysers)}"
        '</instrumentConfigurationList><run id="r" defaultInstrumentConfigurationRef="main">'
        '<spectrumList count="1" defaultDataProcessingRef="p">'
        f'<spectrum id="scan=1" index="0" defaultArrayLength="{points}">{term(1000511, level)}'
        f"<scanList>{scan}</scan></scanList><precursorList>{precursors or precursor()}</precursorList>"
        f"<binaryDataArrayList>{arrays}</binaryDataArrayList></spectrum></spectrumList></run></mzML>"
    )
    (path := folder / "a.mzML").write_text(re.sub(r"(<\w+List)>", r'\1 count="2">', text))
    return path


def header(source):
    (spectrum,) = fragment_spectra(source)
    return spectrum.header


def from_file_and_object(path):
    return header(path), header(load_spectra(path))


@pytest.mark.parametrize(
    ("scan", "analysers", "expected"),
    [
        ("<scan>", [], None),
        ("<scan>", [QUADRUPOLE, ORBITRAP], FT),
        ("<scan>", [LINEAR_TRAP, 1000079], FT),
        ("<scan>", [QUADRUPOLE, QUADRUPOLE, 1000084], TOF),
        ("<scan>", [QUADRUPOLE, ASTRAL], TOF),
        ("<scan>", [QUADRUPOLE, QUADRUPOLE], TRAP),
        ("<scan>", [QUADRUPOLE], None),
        ('<scan instrumentConfigurationRef="trap">', [ORBITRAP], TRAP),
        (f"<scan>{term(1000512, 'ITMS + c NSI d Full ms2')}", [ORBITRAP], TRAP),
        (f"<scan>{term(1000512, 'FTMS + c NSI d Full ms2')}", [LINEAR_TRAP], FT),
        (f"<scan>{term(1000512, 'ASTMS + c NSI d Full ms2')}", [ORBITRAP], TOF),
        ('<scan><userParam name="filter string" value="ITMS + c NSI d Full ms2"/>', [ORBITRAP], TRAP),
        ('<scan><userParam name="other string" value="ITMS + c NSI d Full ms2"/>', [ORBITRAP], FT),
        (f"<scan>{term(1000512, '+ c d Full ms2')}", [ORBITRAP], FT),
    ],
)
def test_the_analyser_is_the_filter_strings_or_the_configurations_last(scan, analysers, expected, tmp_path):
    assert {each.analyser for each in from_file_and_object(write_mzml(tmp_path, scan, analysers))} == {
        expected
    }


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        ('unitAccession="UO:0000031"', 90),
        ('unitAccession="MS:1000038"', 90),
        ('unitAccession="UO:0000031" unitName="second"', 90),
        ('unitAccession="UO:0000010" unitName="minute"', 1.5),
        ('unitName="minute"', 90),
        ("", 1.5),
    ],
)
def test_the_unit_of_time_goes_by_its_accession(unit, seconds, tmp_path):
    assert header(write_mzml(tmp_path, f"<scan>{term(1000016, 1.5, unit)}")).retention_time == seconds


def test_ead_gives_the_ions_of_electron_capture(tmp_path):
    path = write_mzml(tmp_path, precursors=precursor(methods=[1003294]))
    assert {each.activation for each in from_file_and_object(path)} == {Activation.ETD}


@pytest.mark.parametrize(("methods", "expected"), [([], Activation.HCD), ([1000133], Activation.CID)])
def test_the_filter_string_gives_an_activation_that_is_not_stated(methods, expected, tmp_path):
    scan = f"<scan>{term(1000512, 'FTMS + c NSI d Full ms2 500.00@hcd28.00')}"
    path = write_mzml(tmp_path, scan, precursors=precursor(methods=methods))
    assert {each.activation for each in from_file_and_object(path)} == {expected}


def test_a_real_file_that_topp_converted_has_the_same_headers_as_a_file_and_as_an_object(tmp_path):
    original, converted = shared_data() / "formats/qexactive/test_spectra.mzML", tmp_path / "a.mzML"
    command = [require_program("FileConverter"), "-in", original, "-out", converted]
    subprocess.run(command, check=True, capture_output=True)
    headers = [
        [each.header for each in fragment_spectra(source)] for source in (converted, load_spectra(converted))
    ]
    assert headers[0] == headers[1]
    assert {each.analyser for each in headers[0]} == {FT}


def test_an_ms3_has_the_activation_of_its_last_stage(tmp_path):
    def stage(level):
        return f'<userParam name="ms level" value="{level}"/>'

    for listed in (
        precursor(451, [1000422]) + precursor(500, [1000598]),
        precursor(500, [1000598], stage(1)) + precursor(451, [1000422], stage(2)),
    ):
        for found in from_file_and_object(write_mzml(tmp_path, precursors=listed, level=3)):
            assert (found.activation, found.precursors) == (Activation.HCD, (Precursor(451), Precursor(500)))


def test_arrays_with_prediction_are_refused_by_name(tmp_path):
    with pytest.raises(PhosLocError, match=r"a\.mzML.*delta prediction"):
        fragment_spectra(write_mzml(tmp_path, packing=1003089))


def test_an_array_is_inflated_only_up_to_the_limit(tmp_path):
    assert fragment_spectra(write_mzml(tmp_path, points=MAX_POINTS + 1)) == [Status.OVER_LIMIT]
    assert fragment_spectra(write_mzml(tmp_path, points=MAX_POINTS)) != [Status.OVER_LIMIT]


@pytest.mark.parametrize(
    ("analyser", "scan", "method", "expected"),
    [
        ("ITMS", "", "CID", (TRAP, Activation.CID)),
        ("orbitrap", "", "ETD+SA", (FT, Activation.ETD)),
        ("TOF", "", "", (TOF, None)),
        ("quadrupole", "", "HCD", (None, Activation.HCD)),
        ("quadrupole", 'filterLine="FTMS ms2 500.1@etd50.0@hcd25.0"', "ETD+SA", (FT, Activation.EThcD)),
        ("orbitrap", 'filterLine="ITMS ms3 500.1@etd50.0 451.1@cid35.0 [1-2]"', "", (TRAP, Activation.CID)),
    ],
)
def test_a_nested_mzxml_scan(analyser, scan, method, expected, tmp_path):
    (path := tmp_path / "a.mzXML").write_text(
        f'<mzXML xmlns="a"><msRun><msInstrument><msMassAnalyzer value="{analyser}"/></msInstrument>'
        '<scan num="1" msLevel="1" peaksCount="0"><peaks/>'
        f'<scan num="2" msLevel="2" peaksCount="1" retentionTime="PT1M30.5S" {scan}>'
        f'<precursorMz precursorCharge="2" activationMethod="{method}" windowWideness="2">500</precursorMz>'
        '<peaks precision="32">QsgAAD+AAAA=</peaks></scan></scan></msRun></mzXML>'
    )
    (spectrum,) = fragment_spectra(path)
    assert (spectrum.header.analyser, spectrum.header.activation) == expected
    assert spectrum.header[:3] == ("scan=2", 90.5, 2)
    assert spectrum.header.precursors == (Precursor(500, 2, (499, 501)),)
    assert (spectrum.mz.tolist(), spectrum.intensity.tolist()) == ([100], [1])
