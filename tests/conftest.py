import signal

import pytest

from openms_phosloc.admin.simulate import write_run

# A test run in the background inherits Ctrl-C as ignored, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def simulated_run(tmp_path_factory):
    """A folder with spectra.mzML, ids.idXML, proteins.fasta and truth.tsv. Tests must not change it."""
    folder = tmp_path_factory.mktemp("simulated")
    write_run(folder, matches=150)
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Some tests log file names that are not UTF-8, which pytest-xdist could not send between processes."""
    report = yield
    report.sections = [(name, text.encode(errors="replace").decode()) for name, text in report.sections]
    return report
