"""A tool as a CWL CommandLineTool. It needs neither a shell nor JavaScript."""

from typing import Any

import yaml

from openms_phosloc.topp.command_line import ACTIONS
from openms_phosloc.topp.declaration import NOTICE, ToolDeclaration, with_plain_files_only
from openms_phosloc.topp.parameters import COMMON, Kind, Parameter
from openms_phosloc.version import __version__

_TYPES = {
    Kind.INT: "int",
    Kind.DOUBLE: "double",
    Kind.STRING: "string",
    Kind.FLAG: "boolean",
    Kind.INPUT_FILE: "File",
    Kind.OUTPUT_FILE: "string",
}


def cwl_text(tool: ToolDeclaration) -> str:
    tool = with_plain_files_only(tool)
    shared = [parameter for parameter in (*ACTIONS, *COMMON) if parameter.name in ("ini", "force")]
    inputs = {input_name(parameter): _input(tool, parameter) for parameter in (*tool.parameters, *shared)}
    document = {
        "cwlVersion": "v1.2",
        "class": "CommandLineTool",
        "label": f"{tool.name}: {tool.description}",
        "doc": tool.manual,
        "hints": {
            "SoftwareRequirement": {"packages": {"openms_phosloc": {"version": [__version__]}}},
            "ResourceRequirement": {"coresMin": "$(inputs.threads)"},
        },
        "baseCommand": tool.name,
        "arguments": ["-no_progress", "-threads", "$(runtime.cores)"],
        "inputs": inputs | {"threads": {"type": "int", "default": 1, "doc": "Cores to ask the runner for"}},
        "outputs": {port.name: _output(port) for port in tool.parameters if port.kind is Kind.OUTPUT_FILE},
    }
    return f"# {NOTICE}\n" + yaml.safe_dump(document, sort_keys=False, width=110)


def input_name(parameter: Parameter) -> str:
    """An input must not share its name with an output, and `id` is reserved in a job file."""
    if parameter.kind is Kind.OUTPUT_FILE:
        return f"{parameter.name}_name"
    return "ids" if parameter.name == "id" else parameter.name


def _input(tool: ToolDeclaration, parameter: Parameter) -> dict[str, Any]:
    entry = {"type": _type(parameter), "doc": _doc(parameter)}
    # Other defaults stay with the tool, since on the command line they would overrule an INI file.
    if parameter.kind is Kind.OUTPUT_FILE and parameter.required:
        entry["default"] = f"{tool.name}_{parameter.name}.{parameter.formats[0]}"
    return entry | {"inputBinding": {"prefix": f"-{parameter.name}"}}


def _output(port: Parameter) -> dict[str, Any]:
    return {
        "type": "File" if port.required else "File?",
        "doc": port.description,
        "outputBinding": {"glob": f"$(inputs.{input_name(port)})"},
    }


def _type(parameter: Parameter) -> Any:
    if not parameter.choices:
        return _TYPES[parameter.kind] + "[]" * parameter.is_list + "?" * (not parameter.required)
    choice = {"type": "enum", "symbols": list(parameter.choices)}
    given = {"type": "array", "items": choice} if parameter.is_list else choice
    return given if parameter.required else ["null", given]


def _doc(parameter: Parameter) -> str:
    if parameter.formats:
        lead = f"Name of the output {parameter.name}. " if parameter.kind is Kind.OUTPUT_FILE else ""
        return f"{lead}{parameter.description} ({', '.join(parameter.formats)})"
    has_default = parameter.kind is not Kind.FLAG and parameter.initial not in ("", [])
    return parameter.description + f" (default {parameter.initial})" * has_default
