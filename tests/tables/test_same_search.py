"""One search gives the same result in every format."""

import pandas as pd
import pytest

from openms_phosloc import localize
from tests.tables.searches import KINDS, draw_search, write_idxml, write_spectra, write_table

COMPARED = ["search_engine_sequence", "sequence", "status", "sites", "charge"]


@pytest.fixture(scope="module", params=[1, 2])
def search(request, tmp_path_factory):
    folder, psms = tmp_path_factory.mktemp("search"), draw_search(request.param)
    spectra = write_spectra(folder, psms)
    return psms, spectra, localize(spectra, write_idxml(folder / "ids.idXML", psms))


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_gives_what_idxml_gives(search, kind, tmp_path):
    psms, spectra, expected = search
    assert (expected.status == "localized").sum() > 12
    found = localize(spectra[::-1], write_table(tmp_path / "table.txt", kind, psms))
    pd.testing.assert_frame_equal(found[COMPARED], expected[COMPARED])
