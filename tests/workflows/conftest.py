import os

import pytest

from openms_phosloc.export.installation import installed_command


@pytest.fixture(autouse=True)
def tools_on_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(installed_command("openms-phosloc").parent), prepend=os.pathsep)
