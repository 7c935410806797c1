"""What the commands and the API functions refuse before they start."""

import re
from pathlib import Path

import numpy as np
import pyopenms as oms
import pytest

from openms_phosloc import PhosLocError, __version__, localize, plot_spectrum
from openms_phosloc.formats import FORMATS
from openms_phosloc.tools import LOCALIZERS, all_tools
from openms_phosloc.topp.ini import ini_text
from openms_phosloc.topp.ini_reader import read_values
from openms_phosloc.topp.parameters import Kind
from tests.support import ROOT
from tests.topp.probe import PROBE

DATA = ROOT / "tools/galaxy/test-data"
FILES = {"spectra": DATA / "spectra.mzML", "identifications": DATA / "localized.idXML"}
TOOLS = all_tools()
WITH_TOLERANCE = [
    name for name, tool in TOOLS.items() if any(p.name == "fragment_mass_tolerance" for p in tool.parameters)
]
BAD_FOR_BOTH = {
    "spectra": [None, 3, "", [], b"a.mzML", "a\0", [None], "absent.mzML", DATA],
    "identifications": [None, 3, "", "absent.idXML", ([], None), ([1], []), ([], ["a"]), ["a", "b"]],
    "force": ["no", None, 2, [True]],
    "id": ["a.idXML"],
    "fragment_mass_tolerance": [-1, "wide", float("nan"), True, [1, 2], np.array(1j), 20],
    "fragment_mass_unit": ["Th", 1],
    "activation": ["UVPD", 0],
    "unheard_of": [1],
}
BAD_FOR_LOCALIZE = {
    "threads": ["2", None, -1, 1.5, True, [2]],
    "tool": [None, "Ascore", ["PhosLoc"], "PhosLocSites"],
    "in_place": ["no", None, True],
    "residues": ["", "S1", 3],
    "modification": ["", "Unheard", 21],
    "decoy_residues": ["1"],
    "out": [3, b"a"],
}
BAD_FOR_PLOT = {"spectrum": [None, 1.5, True, [1], -1, ""], "localizer": ["Ascore", 1]}


def cases(bad):
    return [(name, value) for name, values in (BAD_FOR_BOTH | bad).items() for value in values]


def assert_names(argument, function, arguments):
    with pytest.raises(PhosLocError) as caught:
        function(**arguments)
    assert re.search(rf"(?<![\w/]){argument}(?![\w.]\w)", str(caught.value))


@pytest.mark.parametrize(("name", "value"), cases(BAD_FOR_LOCALIZE))
def test_localize_names_a_bad_argument(name, value):
    assert_names(name, localize, FILES | {name: value})


@pytest.mark.parametrize(("name", "value"), cases(BAD_FOR_PLOT))
def test_plot_spectrum_names_a_bad_argument(name, value):
    assert_names(name, plot_spectrum, FILES | {"spectrum": 1, name: value})


@pytest.mark.parametrize("tool", LOCALIZERS)
def test_every_option_of_a_localizer_is_checked(tool):
    for parameter in TOOLS[tool].parameters:
        assert_names(parameter.name, localize, FILES | {"tool": tool, parameter.name: object()})


def test_numpy_values_and_a_plain_list_of_identifications_are_good_arguments():
    proteins, peptides = [], oms.PeptideIdentificationList()
    oms.IdXMLFile().load(str(FILES["identifications"]), proteins, peptides)
    options = {"tool": "PhosLocPhosSA", "threads": np.int64(0), "force": np.False_, "out": None}
    assert len(localize(FILES["spectra"], (proteins, list(peptides)), **options)) >= len(peptides)


@pytest.mark.parametrize("tool", WITH_TOLERANCE)
def test_a_tolerance_of_20_without_a_unit_suggests_ppm(tool, capsys):
    assert TOOLS[tool].main(["-fragment_mass_tolerance", "20"]) == 6
    assert "If you mean 20 ppm, set -fragment_mass_unit ppm" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("in_file", "line", "is_refused"),
    [
        ({}, "-fragment_mass_tolerance 2", False),
        ({}, "-fragment_mass_tolerance 2.1", True),
        ({}, "-fragment_mass_tolerance 20 -force", False),
        ({}, "-fragment_mass_tolerance 20 -fragment_mass_unit Da", False),
        ({}, "-fragment_mass_tolerance 20 -fragment_mass_unit ppm", False),
        # An INI file or a CTD says Da even if nobody has touched the unit.
        ({"fragment_mass_tolerance": 20}, "", True),
        ({"fragment_mass_tolerance": 20, "force": True}, "", False),
        ({"fragment_mass_unit": "ppm"}, "-fragment_mass_tolerance 20", False),
    ],
)
def test_which_tolerances_are_taken_for_a_slip(in_file, line, is_refused):
    Path("a.ini").write_text(ini_text(TOOLS["PhosLoc"], in_file))
    # What passes goes on to the complaint that the files are missing.
    assert TOOLS["PhosLoc"].main(["-ini", "a.ini", *line.split()]) == (6 if is_refused else 7)
    assert TOOLS["PhosLoc"].main(["-ini", "a.ini", "-write_ini", "b.ini"]) == 0


def test_a_forced_tolerance_is_in_da(caplog):
    caplog.set_level("INFO", "openms_phosloc")
    localize(**FILES, tool="PhosLocPhosSA", fragment_mass_tolerance=20, force=True)
    assert "20 Da, as given" in caplog.text


@pytest.mark.parametrize("option", ["-write_ini", "-write_ctd"])
@pytest.mark.parametrize(("value", "expected"), [("run 1.idXML", ["run 1.idXML"]), ("", [])])
def test_a_single_item_from_an_earlier_release_fills_a_list(option, value, expected):
    tool = TOOLS["PhosLocReport"]
    assert tool.main([option, "PhosLocReport.ctd" if option == "-write_ini" else "."]) == 0
    item = f'<ITEM name="id" value="{value}" type="input-file" required="true"/>'
    text = Path("PhosLocReport.ctd").read_text()
    text, count = re.subn(r'<ITEMLIST name="id".*?</ITEMLIST>', item, text, flags=re.DOTALL)
    Path("old").write_text(text)
    assert (count, tool.main(["-ini", "old", "-write_ini", "new"])) == (1, 0)
    assert read_values(tool, "old")["id"] == read_values(tool, "new")["id"] == expected


@pytest.mark.parametrize(
    ("entry", "given", "vendor"),
    [
        ("run.RAW", "run.RAW", "Thermo"),
        ("dataset_1.dat", "dataset_1.dat", "Thermo"),
        ("run.wiff", "run.wiff", "SCIEX"),
        ("run.d/analysis.tdf", "run.d/", "Bruker"),
        ("run.d/analysis.tdf", "run.d/analysis.tdf", "Bruker"),
        ("renamed/AcqData/MSScan.bin", "renamed", "Agilent"),
        ("run.raw/_FUNC001.DAT", "run.raw", "Waters"),
    ],
)
def test_raw_data_gets_the_command_that_converts_it(entry, given, vendor, capsys):
    Path(entry).parent.mkdir(parents=True, exist_ok=True)
    Path(entry).write_bytes(b"\x01\xa1" + "Finnigan".encode("utf-16-le") if "dataset" in entry else b"\0\1")
    assert PROBE.main(["-in", given, "-out", "o"]) == 6
    assert re.search(f'{vendor}.*msconvert "{Path(given)}" --mzML', capsys.readouterr().err)
    with pytest.raises(PhosLocError, match="msconvert"):
        localize(given, FILES["identifications"])
    assert PROBE.main(["-id", given, "-out", "o"]) == 6
    assert "-id takes idXML" in capsys.readouterr().err


def test_an_output_may_replace_only_the_input_that_it_updates(capsys):
    design = PROBE.parameters[3]._replace(name="design", kind=Kind.INPUT_FILE)
    Path("a.tsv").write_text("design")
    tool = PROBE._replace(parameters=(*PROBE.parameters, design))
    assert tool.main(["-design", "a.tsv", "-out", "o", "-out_tsv", "a.tsv"]) == 6
    assert "the same file" in capsys.readouterr().err


@pytest.mark.parametrize("tool", TOOLS)
def test_every_tool_tells_its_version_and_has_its_formats_in_the_table(tool, capsys):
    assert TOOLS[tool].main(["--version"]) == 0
    assert capsys.readouterr() == (f"{__version__}\n", "")
    for extension in {each for port in TOOLS[tool].parameters for each in port.formats} - {"idparquet"}:
        assert FORMATS[extension].mime_type and FORMATS[extension].galaxy_datatype
