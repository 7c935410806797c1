import json
import subprocess
from pathlib import Path

import pyopenms as oms
import pytest
from lxml import etree

from openms_phosloc.tools import all_tools
from openms_phosloc.topp.ini import ini_text
from openms_phosloc.topp.ini_reader import read_values
from tests.support import require, require_program
from tests.topp.probe import PROBE

SCHEMAS = Path("/usr/share/openms/SCHEMAS")
AWKWARD = 'Müller\'s <5 µg> & "more"\tthan\nthat'


def node(name, *children, **items):
    inner = "".join(f'<ITEM name="{key}" value="{value}" type="string"/>' for key, value in items.items())
    return f'<NODE name="{name}">{inner}{"".join(children)}</NODE>'


def write_ini(name, *nodes):
    Path(name).write_text(f"<PARAMETERS>{''.join(nodes)}</PARAMETERS>")
    return name


def test_precedence(settings_of):
    write_ini(
        "Probe.ini", node("Probe", node("1", label="user", depth=9, shift=0.9, strict="true", test="true"))
    )
    common = node(
        "common", node("Probe", label="tool", depth=7, shift=0.7), label="all", shift=0.8, test="false"
    )
    write_ini("a.ini", common, node("Probe", node("1", label="instance", depth=6), node("2", depth=2)))
    settings = settings_of("-ini", "a.ini", "-label", "line")
    assert [settings[name] for name in ("label", "depth", "shift", "test", "strict")] == [
        "line",
        6,
        0.7,
        False,
        True,
    ]
    assert settings_of("-ini", "a.ini", "-instance", "2")["depth"] == 2


def test_a_file_for_another_tool_gives_a_warning_and_the_defaults(settings_of, capsys):
    write_ini("a.ini", node("common", unheard_of=1), node("Other", node("1", depth=1)))
    assert settings_of("-ini", "a.ini")["depth"] == 3
    assert "no section Probe:1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("encoding", "label", "line_end"),
    [
        ("utf-8", "UTF-8", "\n"),
        ("utf-8", "ISO-8859-1", "\n"),
        ("latin-1", "ISO-8859-1", "\r"),
        ("cp1252", "UTF-8", "\r\n"),
        ("utf-8-sig", "UTF-8", "\r\n"),
        ("utf-16", "UTF-8", "\r\n"),
        ("utf-16-be", "UTF-16", "\n"),
        ("utf-32", "UTF-32", "\n"),
    ],
)
def test_values_survive_however_the_file_is_saved(settings_of, encoding, label, line_end):
    text = ini_text(PROBE, {"label": AWKWARD, "shift": 1e-7}).replace("UTF-8", label)
    Path("a.ini").write_bytes(text.replace("\n", line_end).encode(encoding))
    settings = settings_of("-ini", "a.ini")
    assert (settings["label"], settings["shift"]) == (AWKWARD, 1e-7)


def test_openms_can_edit_our_ini(settings_of):
    assert PROBE.main(["-write_ini", "a.ini"]) == 0
    parameters = oms.Param()
    oms.ParamXMLFile().load("a.ini", parameters)
    parameters.setValue("Probe:1:label", "Müller")
    parameters.setValue("Probe:1:strict", "true")
    oms.ParamXMLFile().store("b.ini", parameters)
    settings = settings_of("-ini", "b.ini")
    assert (settings["label"], settings["strict"], settings["shift"]) == ("Müller", True, 0.5)


def test_json_is_read(settings_of):
    Path("a.mzML").write_text("x")
    Path("a.json").write_text(
        json.dumps({"in": [{"class": "File", "path": "a.mzML"}], "depth": 5, "id": None})
    )
    settings = settings_of("-ini", "a.json")
    assert (settings["in"], settings["depth"]) == (["a.mzML"], 5)


def test_write_ini_merges_an_old_file_and_ignores_the_command_line(capsys):
    write_ini("old.ini", node("Predecessor", node("1", depth=8)))
    assert PROBE.main(["-ini", "old.ini", "-shift", "1", "-write_ini", "-"]) == 0
    assert capsys.readouterr().out == ini_text(PROBE, {"depth": 8})


@pytest.mark.parametrize(
    ("content", "code", "message"),
    [
        (None, 1, "does not exist"),
        (" \n", 4, "is empty"),
        ("<PARAMETERS><NODE", 3, "not a valid INI"),
        ("<mzML/>", 3, "no PARAMETERS"),
        ("<PARAMETERS><ITEM/></PARAMETERS>", 3, "lacks the attribute"),
        ('<!DOCTYPE p [<!ENTITY e "text">]><PARAMETERS>&e;</PARAMETERS>', 3, "DOCTYPE"),
        ("PK\3\4\0\0", 3, "binary"),
        ("{broken", 3, "not valid JSON"),
        (f"<PARAMETERS>{node('Probe', node('1', dept=1))}</PARAMETERS>", 6, "Unknown parameter 'dept'"),
        (f"<PARAMETERS>{node('Probe', node('1', shift=9))}</PARAMETERS>", 6, "at most 2"),
    ],
)
def test_a_bad_file(content, code, message, capsys):
    if content is not None:
        Path("a.ini").write_text(content)
    assert PROBE.main(["-ini", "a.ini", "-out", "out.json"]) == code
    error = capsys.readouterr().err
    assert message in error
    assert "a.ini" in error


@pytest.mark.parametrize(("option", "target"), [("-write_ini", "PhosphoScoring.ctd"), ("-write_ctd", ".")])
def test_ascore_reads_what_phosphoscoring_writes(option, target):
    subprocess.run([require_program("PhosphoScoring"), option, target], check=True, capture_output=True)
    path = Path("PhosphoScoring.ctd")
    path.write_text(path.read_text().replace('name="in" value=""', 'name="in" value="a.mzML"'))
    values = read_values(all_tools()["PhosLocAscore"], str(path))
    assert (values["in"], values["fragment_mass_tolerance"], values["max_num_perm"]) == (
        ["a.mzML"],
        0.05,
        16384,
    )


@pytest.mark.parametrize("tool", [PROBE, *all_tools().values()], ids=lambda tool: tool.name)
def test_descriptors_fit_the_schemas_and_read_back(tool):
    require(SCHEMAS.is_dir(), "OpenMS's schemas are not installed")
    assert tool.main(["-write_ini", "tool.ini", "-write_ctd", "."]) == 0
    for name, schema in (("tool.ini", "Param_1_7_0.xsd"), (f"{tool.name}.ctd", "CTD_0_3.xsd")):
        etree.XMLSchema(file=str(SCHEMAS / schema)).assertValid(etree.parse(name))
        assert read_values(tool, name) == {
            parameter.name: parameter.initial for parameter in tool.all_parameters
        }
    assert not etree.parse(name).xpath("//*[contains(@type, '-file') and not(@supported_formats)]")
