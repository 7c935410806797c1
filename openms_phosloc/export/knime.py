"""The source of a GenericKnimeNodes plugin, and its payloads of launchers."""

import shlex
import sys
import zipfile
from collections.abc import Sequence
from importlib.metadata import distributions
from importlib.resources import files
from io import BytesIO
from pathlib import Path

from openms_phosloc.errors import ExitCode, PhosLocError
from openms_phosloc.export.rendering import render
from openms_phosloc.formats import FORMATS
from openms_phosloc.topp.ini import ctd_text
from openms_phosloc.topp.tool import Tool, with_plain_files_only

# GenericKnimeNodes drops PATH unless it is handed on here.
_ENVIRONMENT = "PATH=${PATH}\n"


def plugin_source(tools: Sequence[Tool]) -> dict[str, str | bytes]:
    """Everything but the payloads, by path in the plugin folder."""
    licence = _licence()
    typed = {name: each for name, each in FORMATS.items() if each.mime_type}
    icons = files("openms_phosloc.export") / "icons"
    return {
        "plugin.properties": render("knime_plugin.properties.j2"),
        "DESCRIPTION": render("knime_description.j2", tools=tools),
        "LICENSE": licence,
        "COPYRIGHT": next(line for line in licence.splitlines(keepends=True) if line.startswith("Copyright")),
        "descriptors/mime.types": "".join(f"{each.mime_type} {name}\n" for name, each in typed.items()),
        **{f"descriptors/{tool.name}.ctd": ctd_text(with_plain_files_only(tool)) for tool in tools},
        **{f"icons/{name}": (icons / name).read_bytes() for name in ("category.png", "splash.png")},
    }


def payloads(tools: Sequence[Tool], installed_in: Path | None) -> dict[str, bytes]:
    """One archive per platform. On this platform, the launchers also look in `installed_in`."""
    here = {"win32": "win", "darwin": "mac"}.get(sys.platform, "lnx")
    archives = {}
    for platform in ("lnx", "mac", "win"):
        folder = str(installed_in) if installed_in and platform == here else ""
        if platform == "win":
            launcher = render("knime_launcher.bat.j2", folder=folder.replace("%", "%%")).replace("\n", "\r\n")
        else:
            launcher = render("knime_launcher.sh.j2", folder=shlex.quote(folder))
        members = {f"bin/{tool.name}{'.bat' * (platform == 'win')}": launcher for tool in tools}
        archives[f"payload/binaries_{platform}_64.zip"] = _zipped(members | {"binaries.ini": _ENVIRONMENT})
    return archives


def _zipped(members: dict[str, str]) -> bytes:
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.mkdir("bin", mode=0o755)
        for name, text in members.items():
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # Unix, or the mode would be ignored
            member.external_attr = (0o100755 if name.startswith("bin/") else 0o100644) << 16
            archive.writestr(member, text)
    return buffer.getvalue()


def _licence() -> str:
    for distribution in distributions(name="openms_phosloc"):
        if text := distribution.read_text("licenses/LICENSE"):
            return text
    raise PhosLocError(
        ExitCode.INPUT_NOT_FOUND, "The licence text is missing. Install openms_phosloc with pip."
    )
