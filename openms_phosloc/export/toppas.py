"""Registers the tools with an OpenMS installation, so that TOPPAS lists and runs them."""

import logging
import shutil
from collections.abc import Sequence
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.export.installation import installed_command
from openms_phosloc.export.rendering import render
from openms_phosloc.output_files import StagedOutputs, make_folder, write_failure
from openms_phosloc.topp.declaration import CATEGORY, ToolDeclaration

log = logging.getLogger(__name__)

_OLD_REGISTRY = "openms_phosloc.ttd"
_NEW_REGISTRY = "openms_phosloc.tsv"


def register(tools: Sequence[ToolDeclaration], binaries: Path, registry: Path | None = None) -> None:
    """TOPPAS ignores PATH, so the commands are copied into `binaries`, the folder of the TOPP tools."""
    texts = {
        _OLD_REGISTRY: render("toppas_registry.xml.j2", tools=tools),
        _NEW_REGISTRY: "".join(f"{tool.name}\t{CATEGORY}\n" for tool in tools),
    }
    copies, entries = _copies(tools, binaries), _registry_files(binaries, registry)
    with StagedOutputs() as outputs:
        for copy, command in copies.items():
            shutil.copy(command, outputs.path_for(copy))
        for path in entries:
            make_folder(path.parent)
            outputs.write_text(path, texts[path.name])
    log.info("Registered %d tools in '%s'. Restart TOPPAS.", len(tools), binaries)
    if registry:
        log.info("For OpenMS 3.6 and later, set OPENMS_TOOL_REGISTRY_PATH to '%s'.", registry.absolute())
        log.info("For older versions, set OPENMS_TTD_INTERNAL_PATH to it instead.")


def unregister(tools: Sequence[ToolDeclaration], binaries: Path, registry: Path | None = None) -> None:
    present = [
        path for path in (*_copies(tools, binaries), *_registry_files(binaries, registry)) if path.exists()
    ]
    for path in present:
        try:
            path.unlink()
        except OSError as error:
            raise write_failure(path, error) from error
    log.info("Removed %d files.", len(present))


def _copies(tools: Sequence[ToolDeclaration], binaries: Path) -> dict[Path, Path]:
    """Each copy and its original. In a conda environment that also holds OpenMS, none is needed."""
    if not any(shutil.which(program, path=binaries) for program in ("TOPPAS", "ExecutePipeline")):
        message = f"'{binaries}' holds neither TOPPAS nor ExecutePipeline. Give the folder of the TOPP tools."
        raise PhosLocError(ExitCode.INPUT_NOT_FOUND, message)
    commands = [installed_command(tool.name) for tool in tools]
    copies = {binaries / command.name: command for command in commands}
    return {copy: command for copy, command in copies.items() if copy.resolve() != command.resolve()}


def _registry_files(binaries: Path, registry: Path | None) -> list[Path]:
    if registry:
        return [registry / _OLD_REGISTRY, registry / _NEW_REGISTRY]
    for name in ("OpenMS", "openms"):
        folder = binaries.resolve().parent / "share" / name / "TOOLS"
        if folder.is_dir():
            # Never both: a tool that is listed twice stops every TOPP tool.
            return [
                folder / _NEW_REGISTRY if any(folder.glob("*.tsv")) else folder / "INTERNAL" / _OLD_REGISTRY
            ]
    message = f"No share/OpenMS/TOOLS lies beside '{binaries}'. Give the tool list a folder with --registry."
    raise PhosLocError(ExitCode.INPUT_NOT_FOUND, message)
