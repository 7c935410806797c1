"""Runs the Windows launcher of the KNIME nodes in Wine's cmd: `pytest tools/wine`.

Wine is too large for CI. Its own cmd.exe, under the tool's name, stands in for the tool. Unlike that of
Windows, it expands no wildcard within quotes, so those quotes are removed, and no such folder has a space.
"""

import os
import re
import shutil
import subprocess
import zipfile
from io import BytesIO
from pathlib import Path

import pytest

from openms_phosloc.export.knime import payloads
from openms_phosloc.tools import all_tools

HOME = "Jürgen"
VARIABLES = {
    "USERPROFILE": HOME,
    "APPDATA": f"{HOME}/AppData/Roaming",
    "LOCALAPPDATA": f"{HOME}/AppData/Local",
    "ProgramFiles": "Programs",
    "OPENMS_PHOSLOC_BIN": "my tools (R&D)",
}


def windows_name(path):
    return "Z:" + str(path).replace("/", "\\")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = Path(os.environ.get("WINEPREFIX") or tmp_path_factory.mktemp("wine"))
    subprocess.run(["wineboot"], env=os.environ | {"WINEPREFIX": str(folder)}, check=True)
    return folder


@pytest.fixture
def launch(prefix, tmp_path, monkeypatch):
    def run(installed_in, recorded=None):
        with monkeypatch.context() as patch:
            patch.setattr("sys.platform", "win32")
            archives = payloads([all_tools()["PhosLoc"]], recorded and windows_name(tmp_path / recorded))
        zipfile.ZipFile(BytesIO(archives["payload/binaries_win_64.zip"])).extractall(tmp_path)
        launcher = tmp_path / "bin/PhosLoc.bat"
        launcher.write_bytes(re.sub(rb'in \("(.*?)"\)', rb"in (\1)", launcher.read_bytes()))
        (tmp_path / installed_in).mkdir(parents=True)
        shutil.copy(prefix / "drive_c/windows/system32/cmd.exe", tmp_path / installed_in / "PhosLoc.exe")
        # Wine sets these variables itself, so they are changed from within.
        lines = [f'@set "{name}=%TEST_{name}%"' for name in VARIABLES]
        lines += ['@set "PATH="', r"@bin\PhosLoc.bat /c exit 7", ""]
        (tmp_path / "node.bat").write_text("\n".join(lines), newline="\r\n")
        values = {f"TEST_{name}": windows_name(tmp_path / place) for name, place in VARIABLES.items()}
        environment = (
            os.environ | values | {"WINEPREFIX": str(prefix), "WINEDEBUG": "-all", "LC_ALL": "C.UTF-8"}
        )
        command = ["wine", "cmd", "/c", "node.bat"]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=120)

    return run


@pytest.mark.parametrize(
    "folder",
    [
        "my tools (R&D)",
        f"{HOME}/.local/bin",
        f"{HOME}/AppData/Roaming/Python/Python312/Scripts",
        f"{HOME}/AppData/Local/Programs/Python/Python311/Scripts",
        "Programs/Python313/Scripts",
        f"{HOME}/miniforge3/Scripts",
        f"{HOME}/miniconda3/envs/phospho/Scripts",
        f"{HOME}/anaconda3/envs/my tools/Scripts",
    ],
)
def test_the_tool_is_found_and_gets_its_arguments(folder, launch):
    assert launch(folder).returncode == 7


def test_the_recorded_installation_is_found(launch):
    assert launch("my venv/Scripts", recorded="my venv/Scripts").returncode == 7


def test_a_missing_tool_gets_one_line(launch):
    done = launch("elsewhere")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, line.startswith(b"Error: PhosLoc was not found. Install")) == (9, True)
