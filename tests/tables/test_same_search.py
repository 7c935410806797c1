"""One search gives the same matches and sites in every format."""

import subprocess
from collections import defaultdict

import pandas as pd
import pytest

from openms_phosloc import localize
from openms_phosloc.tools.sites import TOOL
from tests.support import require_program
from tests.tables.searches import KINDS, draw_search, write_idxml, write_spectra, write_table

MATCHES = ["search_engine_sequence", "sequence", "status", "sites", "charge", "is_decoy", "confident", "run"]
SITES = ["Protein", "Position", "Class", "Site q-value"]


class Search:
    def __init__(self, folder, seed):
        self.folder, self.psms = folder, draw_search(seed)
        if seed % 2 == 0:
            self.psms = [psm for psm in self.psms if not psm.is_decoy]
        self.spectra = write_spectra(folder, self.psms)
        proteins = defaultdict(str)
        for psm in self.psms:
            proteins[psm.protein] += psm.letters
        (folder / "a.fasta").write_text("".join(f">{name}\nM{each}\n" for name, each in proteins.items()))
        self.matches, self.sites = self.results(write_idxml(folder / "ids.idXML", self.psms))

    def results(self, path):
        out, sites = path.with_name("localized.idXML"), path.with_name("sites.tsv")
        matches = localize(self.spectra[::-1], path, out=out)
        assert (
            TOOL.main(list(map(str, ["-in", out, "-database", self.folder / "a.fasta", "-out", sites]))) == 0
        )
        table = pd.read_csv(sites, sep="\t")[SITES]
        # Only some formats have q-values, and these decide how many of the poorest decoys are counted.
        return matches[MATCHES], table.assign(**{"Site q-value": table["Site q-value"].clip(upper=0.02)})


@pytest.fixture(scope="module", params=[1, 2], ids=["with decoys", "without decoys"])
def search(request, tmp_path_factory):
    search = Search(tmp_path_factory.mktemp("search"), request.param)
    assert (search.matches.status == "localized").sum() > 12
    assert search.sites["Site q-value"].notna().all() and (search.sites["Site q-value"] <= 0.01).sum() > 20
    return search


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_gives_what_idxml_gives(search, kind, tmp_path):
    matches, sites = search.results(write_table(tmp_path / "table.txt", kind, search.psms))
    pd.testing.assert_frame_equal(matches, search.matches)
    pd.testing.assert_frame_equal(sites, search.sites)


def test_the_mztab_that_openms_exports(search, tmp_path):
    command = [
        require_program("MzTabExporter"),
        "-in",
        search.folder / "localized.idXML",
        "-out",
        tmp_path / "a.mzTab",
    ]
    subprocess.run(command, check=True, capture_output=True)
    matches, _ = search.results(tmp_path / "a.mzTab")
    pd.testing.assert_frame_equal(matches[MATCHES[1:]], search.matches[MATCHES[1:]])
