import shutil

import pytest

from openms_phosloc.admin.simulate_study import write_study


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def study_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_study(folder, peptides=24, replicates=2)
    return folder


@pytest.fixture
def study(study_folder, tmp_path):
    """A copy of four simulated runs in the working folder."""
    shutil.copytree(study_folder, tmp_path, dirs_exist_ok=True)
