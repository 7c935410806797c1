import pytest

from openms_phosloc import localize
from openms_phosloc.admin.demo import run_demo
from tests.results.browser import chromium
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


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser):
    """Opens a report. The test fails on any console message, script error, dialog or request."""
    page, incidents = browser.new_page(viewport={"width": 1280, "height": 1000}), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda incident: incidents.append(str(incident)))
    reports = set()
    page.on("request", lambda request: request.url in reports or incidents.append(request.url))

    def opened(path):
        reports.add(path.as_uri())
        page.goto(path.as_uri())
        page.wait_for_selector("#notice", state="detached")
        return page

    yield opened
    page.close()
    assert incidents == []
