"""What the tests of all engines share: example files, and the results of the direct command."""

import re
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from openms_phosloc.export.examples import example_inputs
from openms_phosloc.export.installation import installed_command
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.parameters import Kind
from tests.support import ROOT

DATA = ROOT / "tools/galaxy/test-data"

for_every_tool = pytest.mark.parametrize("tool", all_tools().values(), ids=all_tools())


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def output_names(tool):
    return {p.name: f"{p.name}.{p.formats[0]}" for p in tool.parameters if p.kind is Kind.OUTPUT_FILE}


def changed_options(tool):
    """Options that change the result, so that an engine which loses them is found out."""
    options = {"fragment_mass_tolerance": 4.0, "fragment_mass_unit": "ppm"}
    return options if set(options) <= {parameter.name for parameter in tool.parameters} else {}


def result_at(path):
    """Without the folders of the runs that a consensusXML file records, since engines move the inputs."""
    return re.sub(rb'(<map id="\d+" name=")[^"]*/', rb"\1", Path(path).read_bytes())


def results_in(folder, tool):
    return {port: result_at(folder / name) for port, name in output_names(tool).items()}


@cache
def direct_results(tool, with_options=True):
    values = output_names(tool) | (changed_options(tool) if with_options else {})
    with TemporaryDirectory() as folder:
        words = [word for name, value in values.items() for word in (f"-{name}", str(value))]
        for port, names in example_inputs(tool).items():
            words += [f"-{port.name}", *(DATA / name for name in names)]
        run(installed_command(tool.name), *words, cwd=folder)
        return results_in(Path(folder), tool)
