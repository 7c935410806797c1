import re
import tomllib
from pathlib import Path

import yaml

from openms_phosloc.admin.command import main
from openms_phosloc.export.descriptors import generated_files
from openms_phosloc.tools import all_tools
from tests.support import ROOT


def test_no_generated_file_is_stale():
    stale = [
        name
        for name, content in generated_files(ROOT).items()
        if not (ROOT / name).is_file()
        or (ROOT / name).read_bytes() != (content.encode() if isinstance(content, str) else content)
    ]
    assert not stale, "run: openms-phosloc descriptors ."


def test_no_descriptor_outlives_its_tool():
    patterns = ("tools/ctd/*", "tools/cwl/*.cwl", "tools/galaxy/*.xml", "knime/**/*")
    present = {
        path.relative_to(ROOT).as_posix()
        for pattern in patterns
        for path in ROOT.glob(pattern)
        if path.is_file()
    }
    assert present <= set(generated_files(ROOT))


def test_descriptors_can_be_written_anywhere_and_equal_the_tools_own():
    assert main(["descriptors", "new folder"]) == 0
    assert all_tools()["PhosLoc"].main(["-write_ctd", ".", "-write_cwl", "."]) == 0
    for kind in ("ctd", "cwl"):
        assert (
            Path(f"PhosLoc.{kind}").read_text() == Path(f"new folder/tools/{kind}/PhosLoc.{kind}").read_text()
        )


def test_every_tool_is_a_command_of_the_package_and_of_the_conda_recipe(capsys):
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    recipe = yaml.safe_load((ROOT / "tools/conda/meta.yaml").read_text())
    assert set(scripts) == {"openms-phosloc", *all_tools()}
    assert [entry.split()[0] for entry in recipe["build"]["entry_points"]] == list(scripts)
    assert main([]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(all_tools())


def test_the_conda_recipe_has_what_bioconda_asks_short_of_a_public_address():
    recipe = yaml.safe_load((ROOT / "tools/conda/meta.yaml").read_text())
    assert recipe["build"]["run_exports"] == ['{{ pin_subpackage("openms_phosloc", max_pin="x.x") }}']
    assert {f"{name} --version" for name in all_tools()} <= set(recipe["test"]["commands"])


def test_the_conda_recipe_asks_conda_only_for_what_conda_forge_has():
    recipe = yaml.safe_load((ROOT / "tools/conda/meta.yaml").read_text())
    # Look a new dependency up there before adding it to this list.
    known = """jinja2 matplotlib-base numpy pandas pybase64 python python-isal pyyaml scikit-learn scipy tqdm
        zstandard"""
    assert {each.split()[0] for each in recipe["requirements"]["run"]} == set(known.split())
    assert '"pyopenms>=3.6,<4"' in recipe["build"]["script"][0]


def test_the_container_file_suits_nextflow_and_copies_what_the_package_is_built_from():
    text = (ROOT / "Dockerfile").read_text()
    assert "ENTRYPOINT" not in text
    assert re.search("apt-get install .* bash procps", text)
    copied = {name for line in re.findall("^COPY (.*) ", text, re.MULTILINE) for name in line.split()}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert copied == {"pyproject.toml", project["name"], project["readme"], *project["license-files"]}
    assert copied == set(re.findall("^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
