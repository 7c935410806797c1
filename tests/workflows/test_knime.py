import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest
from lxml import etree

from openms_phosloc.admin.command import main
from openms_phosloc.export.examples import example_inputs
from openms_phosloc.export.installation import installed_command
from openms_phosloc.tools import all_tools
from openms_phosloc.version import __version__
from tests.support import ROOT
from tests.workflows.engines import (
    DATA,
    changed_options,
    direct_results,
    for_every_tool,
    output_names,
    results_in,
    run,
)

PLUGIN = Path("the plugin")
SITE = ROOT / "knime"
FEATURE = SITE / "openms_phosloc.feature"
NODES = FEATURE / "openms_phosloc.nodes"
TEXTS = {"DESCRIPTION", "LICENSE", "COPYRIGHT"}


def unpacked_launchers(*options):
    assert main(["knime", str(PLUGIN), *options]) == 0
    with zipfile.ZipFile(PLUGIN / "payload/binaries_lnx_64.zip") as archive:
        for member in archive.infolist():
            Path(archive.extract(member, "the payload")).chmod(member.external_attr >> 16 & 0o777)
    return Path("the payload/bin").absolute()


def write_parameters(tool, values, path):
    """The node's descriptor with its values filled in, which is what GenericKnimeNodes passes."""
    tree = etree.parse(PLUGIN / f"descriptors/{tool.name}.ctd")
    del tree.getroot().attrib["ctdVersion"]
    for name, value in values.items():
        (item,) = tree.xpath("//NODE[@name='1']/*[@name=$name]", name=name)
        for each in value if isinstance(value, list) else [value]:
            (etree.SubElement(item, "LISTITEM") if item.tag == "ITEMLIST" else item).set("value", str(each))
    tree.write(path)


@for_every_tool
def test_a_launcher_gives_the_direct_result(tool):
    launchers = unpacked_launchers()
    job = Path("node (1) für R&D").absolute()
    job.mkdir()
    values = {
        port.name: [shutil.copy(DATA / name, job) for name in names]
        for port, names in example_inputs(tool).items()
    }
    values |= {port: job / name for port, name in output_names(tool).items()}
    write_parameters(tool, values | changed_options(tool), job / "params.ini")
    run(launchers / tool.name, "-ini", "params.ini", cwd=job, env={"PATH": ""})
    assert results_in(job, tool) == direct_results(tool)


@pytest.mark.parametrize("variable", ["PATH", "OPENMS_PHOSLOC_BIN"])
def test_a_portable_launcher_finds_the_tool_and_hands_on_its_exit_code(variable):
    launchers = unpacked_launchers("--portable")
    environment = {"PATH": str(launchers), variable: str(installed_command("PhosLoc").parent)}
    done = subprocess.run([launchers / "PhosLoc", "-threads", "1"], env=environment, capture_output=True)
    assert done.returncode == 7


def test_a_launcher_says_how_to_install_a_missing_tool():
    launchers = unpacked_launchers("--portable")
    absent = (launchers / "PhosLoc").rename(launchers / "PhosLocAbsent")
    done = subprocess.run([absent], env={"PATH": str(launchers)}, capture_output=True, text=True, timeout=60)
    assert done.returncode == 9
    (line,) = done.stderr.splitlines()
    assert "PhosLocAbsent was not found. Install openms_phosloc" in line


def tree(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def entries(folder):
    return {path.name for path in folder.iterdir()}


def properties(path):
    return dict(line.split("=", 1) for line in path.read_text("ascii").splitlines() if line[0] != "#")


def payload(platform, plugin=NODES):
    with zipfile.ZipFile(plugin / f"payload/binaries_{platform}_64.zip") as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def test_the_command_writes_a_lone_plugin_or_the_site():
    assert (
        main(["knime", "lone", "--portable"]) == main(["knime", "site", "--portable", "--update-site"]) == 0
    )
    assert (tree(Path("lone")), tree(Path("site"))) == (tree(NODES), tree(SITE))
    assert Path("lone/contributing-plugins").is_dir()
    assert entries(Path("site")) == entries(SITE)


def test_the_site_holds_one_feature_with_one_plugin():
    """The generator takes every other folder for a further feature or plugin."""
    assert entries(SITE) == {"updatesite.properties", FEATURE.name}
    assert entries(FEATURE) == {"feature.properties", NODES.name, *TEXTS}
    assert entries(NODES) == {"plugin.properties", "descriptors", "icons", "payload", *TEXTS}
    assert entries(NODES / "icons") == {"category.png", "splash.png"}
    assert all((FEATURE / name).read_text() == (NODES / name).read_text() != "" for name in TEXTS)


def test_the_properties_are_those_that_the_generator_needs():
    site = properties(SITE / "updatesite.properties")
    assert site.pop("phosloc_Label") and site.pop("phosloc_Description")
    assert site == {
        "groupId": "openms_phosloc",
        "artifactId": "openms_phosloc.update",
        "categories": "phosloc",
    }
    assert re.fullmatch(r"\d+\.\d+\.\d+", __version__)
    assert properties(FEATURE / "feature.properties") == {
        "featureId": FEATURE.name,
        "featureName": "PhosLoc",
        "featureVersion": __version__,
        "groupId": "openms_phosloc",
        "category": "phosloc",
    }
    plugin = properties(NODES / "plugin.properties")
    assert (plugin["pluginPackage"], plugin["pluginVersion"]) == (NODES.name, __version__)
    assert plugin["executor"].endswith(".impl.LocalToolExecutor")
    assert plugin["commandGenerator"].endswith(".impl.OpenMSCommandGenerator")


def test_the_descriptors_have_names_and_ports_that_knime_takes():
    assert entries(NODES / "descriptors") == {"mime.types", *(f"{name}.ctd" for name in all_tools())}
    typed = {f"*.{line.split()[1]}" for line in (NODES / "descriptors/mime.types").read_text().splitlines()}
    for path in NODES.glob("descriptors/*.ctd"):
        descriptor = etree.parse(path)
        assert re.fullmatch("[A-Za-z][A-Za-z0-9]*", descriptor.getroot().get("name"))
        assert not descriptor.xpath("//PARAMETERS//*[contains(@name, '.') or @type='output-dir']")
        for port in descriptor.xpath("//*[contains(@type, '-file')]"):
            assert set(port.get("supported_formats").split(",")) <= typed


@pytest.mark.parametrize(
    ("platform", "ending", "environment"),
    [("lnx", "", "PATH=${PATH}\n"), ("mac", "", "PATH=${PATH}\n"), ("win", ".bat", "")],
)
def test_a_payload_has_every_launcher_and_its_environment(platform, ending, environment):
    members = payload(platform)
    assert set(members) == {"binaries.ini", "bin/", *(f"bin/{name}{ending}" for name in all_tools())}
    assert members["binaries.ini"] == environment


def test_the_windows_launcher_needs_no_path():
    """tools/wine/ runs it."""
    text = payload("win")["bin/PhosLoc.bat"]
    assert text.isascii() and text.count("\n") == text.count("\r\n")
    assert not re.search("[%$]PATH", text)
    searched = set(re.findall(r'^for /d %%D in \("(.*?)"\) do .* exist "%%~D\\Scripts', text, re.MULTILINE))
    condas = [rf"%USERPROFILE%\{name}" for name in ("miniforge3", "miniconda3", "anaconda3")]
    assert searched >= {
        r"%APPDATA%\Python\Python3*",
        r"%LOCALAPPDATA%\Programs\Python\Python3*",
        r"%ProgramFiles%\Python3*",
        *(rf"{conda}\envs\*" for conda in condas),
    }
    assert all(rf'exist "{conda}\Scripts' in text for conda in condas)
    (message,) = re.findall("^echo (.*)", text, re.MULTILINE)
    assert "pip install" in message
