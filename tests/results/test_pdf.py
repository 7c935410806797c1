"""The PDF of annotated spectra, as another library reads it."""

import pyopenms as oms
import pytest
from pypdf import PdfReader

from openms_phosloc import localize
from tests.builders import run_of, simulated
from tests.results.files import report_of, sites_of, write_hits
from tests.results.test_plots import ACCURATE

GENE, RUN = r"<b>$\alpha$(1)", "$a_1$ 試"
PEPTIDES = "AS(Phospho)GTLVAEGLS(Phospho)AVTEK", "LLY(Phospho)GDEK", "GGSSPLK"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """The last hit's spectrum cannot tell its two serines apart, so its site is not accepted."""
    folder = tmp_path_factory.mktemp("pdf")
    texts = *PEPTIDES[:2], "GGS(Phospho)SPLK"
    spectra = list(map(simulated, texts))
    spectra[-1].set_peaks(([147.1128, 260.1969], [1.0, 1.0]))
    experiment, identifications = run_of(*zip(spectra, texts, strict=True))
    oms.MzMLFile().store(str(folder / "run.mzML"), experiment)
    localize(experiment, identifications, out=folder / f"{RUN}.idXML", **ACCURATE)
    letters = "".join(PEPTIDES).replace("(Phospho)", "")
    (folder / "proteins.fasta").write_text(f">sp|P1|ODD A protein GN={GENE}\nMK{letters}\n")
    return folder / "run.mzML", folder / f"{RUN}.idXML", folder / "proteins.fasta"


def pages_of(path):
    return ["".join(page.extract_text().split()) for page in PdfReader(path).pages]


def test_each_accepted_site_gets_a_page_and_names_stay_text(run, tmp_path, capsys):
    options = {"database": run[2], "max_spectra": 0}
    report_of(tmp_path, *run[:2], out_pdf=tmp_path / "a.pdf", **options)
    assert "letters that the PDF's font lacks" in capsys.readouterr().err
    sites = [row for row in sites_of(tmp_path, run[1], database=run[2]) if row["Class"] == "I"]
    pages = pages_of(tmp_path / "a.pdf")
    assert len(pages) == len(sites) == 3
    for page, site in zip(pages, sites, strict=True):
        name = f"{GENE}{site['Amino acid']}{site['Position']}(sp|P1|ODD)"
        for part in (
            name,
            site["Best peptide"],
            "run$a_1$",
            site["Best spectrum"],
            "measured",
            "q-value0.001",
        ):
            assert part in page
    # The two sites of one spectrum are each drawn against their own rival.
    assert pages[0].partition("Thecall")[2] != pages[1].partition("Thecall")[2]
    report_of(tmp_path, *run[:2], out_pdf=tmp_path / "b.pdf", **options)
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()


def test_without_accepted_sites_it_says_so(run, tmp_path):
    report_of(tmp_path, run[0], write_hits(tmp_path / "none.idXML", []), out_pdf=tmp_path / "a.pdf")
    assert pages_of(tmp_path / "a.pdf") == ["Noacceptedsitehasaspectrum."]
