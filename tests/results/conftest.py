import pytest

from openms_phosloc import localize
from openms_phosloc.admin.demo import run_demo
from tests.support import shared_data


@pytest.fixture(scope="package")
def demo(tmp_path_factory):
    """The demo's folder. Tests must not change it."""
    folder = tmp_path_factory.mktemp("demo")
    run_demo(folder)
    return folder


@pytest.fixture(scope="package")
def engines():
    return shared_data() / "formats" / "engines"


@pytest.fixture(scope="package")
def comet(engines, tmp_path_factory):
    """Comet's results for real spectra after all four localizers, by instrument."""
    folder, paths = tmp_path_factory.mktemp("comet"), {}
    for name in ("velos", "qe"):
        source, paths[name] = engines / name / "comet.idXML", folder / f"{name}.idXML"
        for tool in ("PhosLoc", "PhosLocPhosSA", "PhosLocPhosphoScore", "PhosLocAscore"):
            localize(engines / name / "spectra.mzML", source, tool=tool, out=paths[name])
            source = paths[name]
    return paths
