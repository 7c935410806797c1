import pytest

from openms_phosloc import localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.admin.simulate_features import write_single_run_study
from tests.inputs.running import Files


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """A small simulated run."""
    folder = tmp_path_factory.mktemp("clean")
    write_run(folder, matches=16, seed=3)
    return Files(folder / "spectra.mzML", folder / "ids.idXML")


@pytest.fixture(scope="session")
def expected(clean):
    frame = localize(*clean)
    assert (frame.status == "localized").sum() > 8
    return frame


@pytest.fixture(scope="session")
def localized(tmp_path_factory):
    """A small run of ion-trap spectra that has been through PhosLoc, and so suits every tool."""
    folder = tmp_path_factory.mktemp("localized")
    write_run(folder, matches=12, seed=4, activation="CID")
    write_single_run_study(folder)
    files = Files(folder / "spectra.mzML", folder / "localized.idXML")
    localize(files.spectra, folder / "ids.idXML", out=files.ids)
    return files
