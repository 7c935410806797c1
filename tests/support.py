"""What tests need from outside the project. Without it they skip, but in CI they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

os.environ["OPENMS_DISABLE_UPDATE_CHECK"] = "ON"


def require(available, reason):
    if available:
        return
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def require_program(name):
    path = shutil.which(name)
    require(path is not None, f"{name} is not installed")
    return path


def shared_data():
    folder = ROOT.parent / "shared" / "data"
    require(folder.is_dir(), "the public test data is not in ../shared/data")
    return folder
