import json
from pathlib import Path

from openms_phosloc.export.examples import example_inputs
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.cwl import input_name
from openms_phosloc.topp.ini import ini_text
from tests.support import ROOT, require_program
from tests.workflows.engines import (
    DATA,
    changed_options,
    direct_results,
    output_names,
    result_at,
    run,
)


def description_of(tool):
    return ROOT / f"tools/cwl/{tool.name}.cwl"


def run_cwl(*arguments):
    return json.loads(run(require_program("cwltool"), "--no-container", "--outdir", "out", *arguments))


def step_of(tool):
    values = changed_options(tool) | {f"{port}_name": name for port, name in output_names(tool).items()}
    for port, names in example_inputs(tool).items():
        files = [{"class": "File", "location": (DATA / name).as_uri()} for name in names]
        values[input_name(port)] = files if port.is_list else files[0]
    inputs = {name: {"default": value} for name, value in values.items()}
    return {"run": description_of(tool).as_uri(), "in": inputs, "out": list(output_names(tool))}


def test_every_tool_gives_the_direct_result_as_a_step_of_a_workflow():
    """One workflow for all, since cwltool takes longer to start than a tool to run."""
    tools = all_tools().values()
    outputs = {
        f"{tool.name}_{port}": {"type": "File?", "outputSource": f"{tool.name}/{port}"}
        for tool in tools
        for port in output_names(tool)
    }
    steps = {tool.name: step_of(tool) for tool in tools}
    workflow = {"cwlVersion": "v1.2", "class": "Workflow", "inputs": {}, "outputs": outputs, "steps": steps}
    Path("workflow.cwl").write_text(json.dumps(workflow))
    files = run_cwl("workflow.cwl")
    for tool in tools:
        found = {port: result_at(files[f"{tool.name}_{port}"]["path"]) for port in output_names(tool)}
        assert found == direct_results(tool), tool.name


def test_an_ini_file_is_followed_and_optional_outputs_may_be_left_out():
    tool = all_tools()["PhosLocAscore"]
    Path("a.ini").write_text(ini_text(tool, changed_options(tool)))
    files = ["--in", DATA / "spectra.mzML", "--ids", DATA / "ids.idXML", "--ini", "a.ini"]
    outputs = run_cwl(description_of(tool), *files)
    assert outputs["out_tsv"] is None
    assert Path(outputs["out"]["path"]).read_bytes() == direct_results(tool)["out"]
    assert direct_results(tool)["out"] != direct_results(tool, with_options=False)["out"]
