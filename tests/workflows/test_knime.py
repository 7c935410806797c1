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
        (etree.SubElement(item, "LISTITEM") if item.tag == "ITEMLIST" else item).set("value", str(value))
    tree.write(path)


@for_every_tool
def test_a_launcher_gives_the_direct_result(tool):
    launchers = unpacked_launchers()
    job = Path("node (1) für R&D").absolute()
    job.mkdir()
    values = {port.name: shutil.copy(DATA / name, job) for port, name in example_inputs(tool).items()}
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
    assert "PhosLocAbsent was not found. Install openms_phosloc" in done.stderr


def test_the_plugin_is_complete():
    unpacked_launchers()
    entries = (
        "plugin.properties",
        "DESCRIPTION",
        "LICENSE",
        "COPYRIGHT",
        "icons/splash.png",
        "contributing-plugins",
    )
    assert all((PLUGIN / entry).exists() for entry in entries)
    for platform, ending in (("lnx", ""), ("mac", ""), ("win", ".bat")):
        with zipfile.ZipFile(PLUGIN / f"payload/binaries_{platform}_64.zip") as archive:
            assert set(archive.namelist()) == {
                "binaries.ini",
                "bin/",
                *(f"bin/{name}{ending}" for name in all_tools()),
            }
    typed = {f"*.{line.split()[1]}" for line in (PLUGIN / "descriptors/mime.types").read_text().splitlines()}
    for descriptor in PLUGIN.glob("descriptors/*.ctd"):
        assert set(",".join(etree.parse(descriptor).xpath("//@supported_formats")).split(",")) <= typed
