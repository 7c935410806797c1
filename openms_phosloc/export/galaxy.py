"""Galaxy wrappers. The markup is in templates/galaxy_*.j2."""

from collections.abc import Sequence

from openms_phosloc.export.examples import example_inputs
from openms_phosloc.export.rendering import render
from openms_phosloc.formats import FORMATS
from openms_phosloc.topp.declaration import OPENMS, ToolDeclaration, with_plain_files_only
from openms_phosloc.topp.parameters import COMMON, Kind, Parameter

_ALSO_AT_TOP_LEVEL = {("PhosLocReport", "id")}
"""Inputs that took one file in 0.1.0. Workflows of that release connect to them by their bare name."""
_WHOLE_STUDY = {"PhosLocStudy"}
"""Tools that always take all runs in one job."""


def galaxy_files(tools: Sequence[ToolDeclaration]) -> dict[str, str]:
    wrappers = {f"{tool.name}.xml": _wrapper(with_plain_files_only(tool)) for tool in tools}
    return wrappers | {
        "macros.xml": render("galaxy_macros.xml.j2", openms=OPENMS),
        ".shed.yml": render("galaxy_shed.yml.j2"),
    }


def _wrapper(tool: ToolDeclaration) -> str:
    inputs = [port for port in tool.parameters if port.kind is Kind.INPUT_FILE]
    outputs = [port for port in tool.parameters if port.kind is Kind.OUTPUT_FILE]
    options = [p for p in tool.parameters if not p.is_port] + [p for p in COMMON if p.name == "force"]
    return render(
        "galaxy_tool.xml.j2",
        tool=tool,
        inputs=inputs,
        switchable=_switchable(tool, inputs),
        also_at_top_level=[port for port in inputs if (tool.name, port.name) in _ALSO_AT_TOP_LEVEL],
        outputs=outputs,
        optional_outputs=[port for port in outputs if not port.required],
        options=options,
        examples=example_inputs(tool),
        datatypes_of=lambda formats: list(dict.fromkeys(FORMATS[each].galaxy_datatype for each in formats)),
        datatypes={extension: each.galaxy_datatype for extension, each in FORMATS.items()},
    )


def _switchable(tool: ToolDeclaration, inputs: list[Parameter]) -> list[Parameter]:
    """The inputs for which the user chooses between one file per job and several.

    Galaxy hands a whole collection to a port that takes several files. Where another input has to be matched
    run by run, the user must be able to map over the collection instead.
    """
    per_run = [port for port in inputs if port.required and FORMATS[port.formats[0]].read_as]
    if len(per_run) < 2 or tool.name in _WHOLE_STUDY:
        return []
    return [port for port in inputs if port.is_list]
