import json
from pathlib import Path

import pytest

from tests.topp.probe import PROBE
from tests.topp.windows import (  # noqa: F401
    ansi_file_names,
    excel,
    file_system,
    inherited_access,
    unwritable_folder,
)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENMS_HOME_PATH", str(tmp_path))


@pytest.fixture
def settings_of():
    """The settings that a command line leads to."""

    def run(*words):
        assert PROBE.main(["-out", "out.json", *words]) == 0
        return json.loads(Path("out.json").read_text())

    return run
