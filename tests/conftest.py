import pytest

from openms_phosloc.admin.simulate import write_run


@pytest.fixture(scope="session")
def simulated_run(tmp_path_factory):
    """A folder with spectra.mzML, ids.idXML, proteins.fasta and truth.tsv. Tests must not change it."""
    folder = tmp_path_factory.mktemp("simulated")
    write_run(folder, matches=150)
    return folder
