"""PhosLocStudy against the separate tools, and against itself on the same study given in other ways."""

import io
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.isobaric_study import KITS, write_isobaric_study
from openms_phosloc import PhosLocError, run_study
from openms_phosloc.io.identifications import files
from tests.study.commands import QUANTITIES, RUNS, SITES, call, edit, table
from tests.support import require_program
from tests.tables.searches import draw_search, write_spectra, write_table


def localize_separately(runs=RUNS, options=""):
    Path("apart").mkdir()
    for run in runs:
        assert call("PhosLoc", f"-in {run}.mzML -id {run}.idXML -out apart/{run}.idXML {options}") == 0


def separate_sites(options=""):
    assert call("PhosLocSites", f"-in apart/*.idXML -out apart.tsv {options}") == 0
    return Path("apart.tsv").read_text("utf-8")


def intensities(text):
    frame = pd.read_csv(io.StringIO(text), sep="\t", index_col=["Protein", "Position"])
    return frame.filter(regex="^Intensity ").sort_index()


def test_sites_and_report_equal_those_of_the_separate_tools(study, monkeypatch):
    # Large idXML files are edited as text, and PhosLocStudy reads its results from that.
    monkeypatch.setattr(files, "_WORTH_TEXT_BYTES", 0)
    localizing, gathering = "-site_odds even -max_flr 0.05", "-max_fdr 0.2 -window 3"
    localize_separately(options=localizing)
    expected = separate_sites(f"-database proteins.fasta {gathering}")
    assert expected.count("\n") > 20
    assert table(f"{SITES} {localizing} {gathering} -out_report report.html") == expected
    report = f"-in *.mzML -id apart/*.idXML -database proteins.fasta -out apart.html {gathering}"
    assert call("PhosLocReport", report) == 0
    assert Path("report.html").read_bytes() == Path("apart.html").read_bytes()
    assert table(f"{SITES} {gathering} -id apart/*.idXML -localized_by PhosLoc") == expected


def test_every_output_is_the_same_for_any_threads_and_as_from_phoslocquantify(study):
    outputs = "-out_report report.html -out_consensus measured.consensusXML -out_msstats msstats.csv"
    names = ["sites.tsv", *outputs.split()[1::2]]
    table(f"{QUANTITIES} {outputs} -keep kept")
    alone = [Path(name).read_bytes() for name in names]
    table(f"{QUANTITIES} {outputs} -threads 2")
    assert [Path(name).read_bytes() for name in names] == alone

    inputs = "-in measured.consensusXML -id kept/*.idXML -database proteins.fasta -design design.tsv"
    assert call("PhosLocQuantify", f"{inputs} -out apart.tsv") == 0
    apart, together = intensities(Path("apart.tsv").read_text("utf-8")), intensities(alone[0].decode())
    pd.testing.assert_frame_equal(apart, together, rtol=1e-6)
    assert together.notna().to_numpy().mean() > 0.85


def test_searches_find_their_runs_in_any_order_and_under_any_name(study):
    expected = intensities(table(QUANTITIES))
    for number, run in enumerate(reversed(RUNS)):
        edit(f"{run}.idXML", rf"\[{run}.mzML\]", "[converted.mzML]" if number % 2 else "[]")
        Path(f"{run}.idXML").rename(f"search_{number}.idXML")
    pd.testing.assert_frame_equal(intensities(table(QUANTITIES)), expected)


def test_a_merged_file_gives_each_run_its_own_intensities(study):
    expected = intensities(table(QUANTITIES))
    merge = [require_program("IDMerger"), "-in", *(f"{run}.idXML" for run in RUNS), "-out", "merged.idXML"]
    subprocess.run(merge, check=True, capture_output=True)
    found = intensities(table(f"{QUANTITIES} -id merged.idXML"))
    shared = found.index.intersection(expected.index)
    assert len(shared) > 20
    assert (found.loc[shared] / expected.loc[shared]).median().tolist() == pytest.approx([1] * 4)


def test_a_table_of_two_runs_equals_phosloc_on_each(tmp_path):
    psms = draw_search(3)
    spectra = [Path(path).name for path in write_spectra(tmp_path, psms)]
    write_table(tmp_path / "msms.txt", "maxquant", psms)
    Path("apart").mkdir()
    for name in spectra:
        assert call("PhosLoc", f"-in {name} -id msms.txt -out apart/{name}.idXML") == 0
    assert table(f"-in {' '.join(spectra[::-1])} -id msms.txt -out sites.tsv") == separate_sites()
    assert "HeLa_rep_2" in Path("sites.tsv").read_text("utf-8")
    assert call("PhosLocStudy", "-in *.mzML -id msms.txt -out sites.tsv -localized_by PhosLoc") == 6


def test_a_blank_run_does_not_stop_an_isobaric_study(tmp_path):
    write_isobaric_study(tmp_path, *KITS["tmt6plex"], peptides=18, fractions=1)
    edit("plex1_fraction1.idXML", "<PeptideIdentification.*</PeptideIdentification>", "")
    found = intensities(table(QUANTITIES)).notna().mean().tolist()
    assert found[:6] == [0] * 6 and min(found[6:]) > 0.5


def test_the_api_returns_the_table_and_writes_only_what_is_named(study):
    before = set(Path().iterdir())
    frame = run_study(
        sorted(Path().glob("*.mzML")), "*.idXML", database="proteins.fasta", design="design.tsv"
    )
    assert set(Path().iterdir()) == before
    written = pd.read_csv(io.StringIO(table(QUANTITIES)), sep="\t")
    assert list(frame.columns) == list(written.columns)
    columns = ["Protein", "Position", "Class", "Site probability", *(f"Intensity {run}" for run in RUNS)]
    pd.testing.assert_frame_equal(frame[columns], written[columns])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spectra": []}, "spectra takes a file or a list"),
        ({"identifications": 3}, "identifications takes a file or a list"),
        ({"identifications": "*.pepXML"}, "identifications: .* does not exist"),
        ({"desing": "design.tsv"}, "Did you mean 'design'"),
    ],
)
def test_the_api_names_a_bad_argument(study, arguments, message):
    with pytest.raises(PhosLocError, match=message):
        run_study(**{"spectra": "*.mzML", "identifications": "*.idXML"} | arguments)
