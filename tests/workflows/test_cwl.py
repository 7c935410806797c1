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
    for_every_tool,
    output_names,
    results_in,
    run,
)


def run_cwl(tool, *arguments):
    description = ROOT / f"tools/cwl/{tool.name}.cwl"
    return json.loads(
        run(require_program("cwltool"), "--no-container", "--outdir", "out", description, *arguments)
    )


@for_every_tool
def test_a_job_file_gives_the_direct_result(tool):
    job = changed_options(tool) | {f"{port}_name": name for port, name in output_names(tool).items()}
    for port, name in example_inputs(tool).items():
        file = {"class": "File", "location": (DATA / name).as_uri()}
        job[input_name(port)] = [file] if port.is_list else file
    Path("job.json").write_text(json.dumps(job))
    run_cwl(tool, "job.json")
    assert results_in(Path("out"), tool) == direct_results(tool)


def test_an_ini_file_is_followed_and_optional_outputs_may_be_left_out():
    tool = all_tools()["PhosLocAscore"]
    Path("a.ini").write_text(ini_text(tool, changed_options(tool)))
    outputs = run_cwl(tool, "--in", DATA / "spectra.mzML", "--ids", DATA / "ids.idXML", "--ini", "a.ini")
    assert outputs["out_tsv"] is None
    assert Path(outputs["out"]["path"]).read_bytes() == direct_results(tool)["out"]
    assert direct_results(tool)["out"] != direct_results(tool, with_options=False)["out"]
