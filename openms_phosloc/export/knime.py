"""The source of a GenericKnimeNodes plugin with its launchers, alone or within an update site."""

import shlex
import stat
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
from openms_phosloc.topp.declaration import ToolDeclaration, with_plain_files_only
from openms_phosloc.topp.ini import ctd_text

_FEATURE = "openms_phosloc.feature"
_PLUGIN = "openms_phosloc.nodes"
# GenericKnimeNodes drops PATH unless it is handed on here, but it fails on the backslashes of Windows.
_ENVIRONMENTS = {"lnx": "PATH=${PATH}\n", "mac": "PATH=${PATH}\n", "win": ""}


def site_files(tools: Sequence[ToolDeclaration], installed_in: Path | None = None) -> dict[str, str | bytes]:
    """The tree of an update site, by path: one feature that holds the plugin."""
    plugin = plugin_source(tools) | payloads(tools, installed_in)
    return {
        "updatesite.properties": render("knime_updatesite.properties.j2"),
        f"{_FEATURE}/feature.properties": render("knime_feature.properties.j2"),
        **{f"{_FEATURE}/{name}": text for name, text in _texts(tools).items()},
        **{f"{_FEATURE}/{_PLUGIN}/{name}": each for name, each in plugin.items()},
    }


def plugin_source(tools: Sequence[ToolDeclaration]) -> dict[str, str | bytes]:
    """Everything but the payloads, by path in the plugin folder."""
    typed = {name: each for name, each in FORMATS.items() if each.mime_type}
    icons = files("openms_phosloc.export") / "icons"
    return {
        "plugin.properties": render("knime_plugin.properties.j2"),
        **_texts(tools),
        "descriptors/mime.types": "".join(f"{each.mime_type} {name}\n" for name, each in typed.items()),
        **{f"descriptors/{tool.name}.ctd": ctd_text(with_plain_files_only(tool)) for tool in tools},
        **{f"icons/{name}": (icons / name).read_bytes() for name in ("category.png", "splash.png")},
    }


def _texts(tools: Sequence[ToolDeclaration]) -> dict[str, str]:
    licence = _licence()
    return {
        "DESCRIPTION": render("knime_description.j2", tools=tools),
        "LICENSE": licence,
        "COPYRIGHT": next(line for line in licence.splitlines(keepends=True) if line.startswith("Copyright")),
    }


def payloads(tools: Sequence[ToolDeclaration], installed_in: Path | None) -> dict[str, bytes]:
    """One archive per platform. On this platform, the launchers also look in `installed_in`."""
    here = {"win32": "win", "darwin": "mac"}.get(sys.platform, "lnx")
    archives = {}
    for platform, environment in _ENVIRONMENTS.items():
        folder = str(installed_in) if installed_in and platform == here else ""
        if platform == "win":
            launcher = render("knime_launcher.bat.j2", folder=folder.replace("%", "%%")).replace("\n", "\r\n")
        else:
            launcher = render("knime_launcher.sh.j2", folder=shlex.quote(folder))
        members = {f"bin/{tool.name}{'.bat' * (platform == 'win')}": launcher for tool in tools}
        archives[f"payload/binaries_{platform}_64.zip"] = _zipped(members | {"binaries.ini": environment})
    return archives


def _zipped(members: dict[str, str]) -> bytes:
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in {"bin/": "", **members}.items():
            member = zipfile.ZipInfo(name)
            member.create_system = 3  # Unix, or the mode would be ignored
            kind = stat.S_IFDIR if member.is_dir() else stat.S_IFREG
            member.external_attr = (kind | (0o755 if name.startswith("bin/") else 0o644)) << 16
            archive.writestr(member, text)
    return buffer.getvalue()


def _licence() -> str:
    for distribution in distributions(name="openms_phosloc"):
        if text := distribution.read_text("licenses/LICENSE"):
            return text
    raise PhosLocError(
        ExitCode.INPUT_NOT_FOUND, "The licence text is missing. Install openms_phosloc with pip."
    )
