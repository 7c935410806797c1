"""Every generated file, by its path in the source tree.

Renew them with `openms-phosloc descriptors .` in the source folder. Declare a tool's new file port after its
existing ones, because KNIME connects ports by their number.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from openms_phosloc.export.galaxy import galaxy_files
from openms_phosloc.export.knime import site_files
from openms_phosloc.export.rendering import render
from openms_phosloc.export.toppas_examples import example_workflows
from openms_phosloc.output_files import StagedOutputs, make_folder
from openms_phosloc.tools import all_tools
from openms_phosloc.topp.command_line import ACTIONS
from openms_phosloc.topp.cwl import cwl_text
from openms_phosloc.topp.declaration import ToolDeclaration
from openms_phosloc.topp.ini import ctd_text
from openms_phosloc.topp.parameters import COMMON

# conda's own matplotlib brings Qt along.
_CONDA_NAMES = {"matplotlib": "matplotlib-base", "isal": "python-isal"}
_NOT_IN_CONDA = "pyopenms"
"""Bioconda lacks the version that we need, so the recipe puts its wheel into our own package."""


def generated_files(root: Path) -> dict[str, str | bytes]:
    """The conda recipe follows pyproject.toml, so it is only included if `root` is the source tree."""
    tools = list(all_tools().values())
    files = {
        **{f"tools/ctd/{tool.name}.ctd": ctd_text(tool) for tool in tools},
        **{f"tools/cwl/{tool.name}.cwl": cwl_text(tool) for tool in tools},
        **{f"tools/galaxy/{name}": text for name, text in galaxy_files(tools).items()},
        **{f"knime/{name}": content for name, content in site_files(tools).items()},
        **{f"tools/toppas/{name}": text for name, text in example_workflows(tools).items()},
        "docs/parameters.md": _parameter_reference(tools),
    }
    if (root / "openms_phosloc").is_dir() and (root / "pyproject.toml").is_file():
        files["tools/conda/meta.yaml"] = _conda_recipe(
            tomllib.loads((root / "pyproject.toml").read_text("utf-8"))
        )
    return files


def write_files(root: Path, files: Mapping[str, str | bytes]) -> None:
    with StagedOutputs() as outputs:
        for name, content in files.items():
            make_folder((root / name).parent)
            outputs.path_for(root / name).write_bytes(
                content.encode() if isinstance(content, str) else content
            )


def _parameter_reference(tools: Sequence[ToolDeclaration]) -> str:
    """Of the declarations that share a name, the most used one is listed once for all its tools."""
    # A check of the value does not show in the reference, and so makes no other option.
    tools = [
        tool._replace(parameters=tuple(p._replace(check=None) for p in tool.parameters)) for tool in tools
    ]
    uses = Counter(parameter for tool in tools for parameter in tool.parameters)
    most_used = {parameter.name: parameter for parameter, _ in reversed(uses.most_common())}
    shared = [each for each in uses if uses[each] > 1 and most_used[each.name] == each]
    return render("parameters.md.j2", tools=tools, shared=shared, common=(*COMMON, *ACTIONS))


def _conda_recipe(pyproject: dict[str, Any]) -> str:
    def for_conda(requirement: str) -> str:
        name, *versions = re.split(r"(?=[<>=!~])", requirement, maxsplit=1)
        return " ".join([_CONDA_NAMES.get(name, name), *versions])

    requirements = list(pyproject["project"]["dependencies"])
    wheel = next(each for each in requirements if each.startswith(_NOT_IN_CONDA))
    requirements.remove(wheel)
    return render(
        "conda_meta.yaml.j2",
        project=pyproject["project"],
        build_requirements=map(for_conda, pyproject["build-system"]["requires"]),
        requirements=map(for_conda, requirements),
        wheel=wheel,
    )
