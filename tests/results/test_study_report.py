"""The report of several runs, in headless Chromium."""

import gzip
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from benchmarks.sites import read_rows
from openms_phosloc import localize
from openms_phosloc.admin.simulate import write_run
from openms_phosloc.errors import ExitCode
from openms_phosloc.io.identifications import files
from openms_phosloc.pipeline import held_files, report
from openms_phosloc.report import selection
from tests.results.browser import choose, column
from tests.results.files import report_of, run_tool, sites_of, write_hits
from tests.support import require_program

RUNS = {"first": (90, 0, "HCD"), "second": (90, 1, "HCD"), "third": (80, 0, "HCD"), "poor": (20, 3, "CID")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The spectra and the localized identifications. One protein is named like a formula."""
    folder = tmp_path_factory.mktemp("study")
    for name, (matches, seed, activation) in RUNS.items():
        write_run(folder / name, matches, seed, activation)
        spectra, ids = (
            (folder / name / "spectra.mzML").rename(folder / f"{name}.mzML"),
            folder / name / "ids.idXML",
        )
        text = ids.read_text().replace("spectra.mzML", spectra.name).replace('"SIMULATED_2"', '"=SUM(A1)"')
        text = text.replace("SIMULATED_", f"{name}_").replace('"q-value"', '"Posterior Error Probability"')
        ids.write_text(text)
        options = {"fragment_mass_tolerance": 0.03, "fragment_mass_unit": "Da"} if activation == "HCD" else {}
        localize(spectra, ids, out=folder / f"{name}.idXML", **options)
    return [[folder / f"{name}.{suffix}" for name in RUNS] for suffix in ("mzML", "idXML")]


@pytest.fixture(scope="module")
def study_report(study, tmp_path_factory):
    return report_of(tmp_path_factory.mktemp("report"), study[0][::-1], study[1])


def with_check(path, copy, **values):
    text = path.read_text()
    for key, value in values.items():
        text, count = re.subn(rf'(name="PhosLoc_{key}" value=")[^"]*', rf"\g<1>{value}", text)
        assert count
    copy.write_text(text)
    return copy


def test_a_poor_run_stands_out(visit, study, study_report):
    page = visit(study_report)
    assert column(page, "Run", "#runs") == list(RUNS)
    assert column(page, "First hits", "#runs") == ["90", "90", "80", "20"]
    assert column(page, "Tolerance", "#runs")[:3] == ["0.03 Da"] * 3
    assert [each[:1] for each in column(page, "Tolerance", "#runs")] == ["0", "0", "0", "!"]
    assert "stands out: poor" in page.inner_text("#runs")
    expect(page.locator("#runs svg")).to_have_count(5)
    statuses = re.findall(r'name="PhosLoc_status" value="(\w+)"', study[1][1].read_text())
    share = statuses.count("localized") / (statuses.count("localized") + statuses.count("ambiguous"))
    assert column(page, "Localized", "#runs")[1] == f"{share:.0%}"


def test_a_site_leads_to_its_best_spectrum(visit, tmp_path, study, study_report):
    rows = sites_of(tmp_path, *study[1])
    site = next(row for row in rows if row["Best run"] == "third" and row["Runs"] == "first;third")
    page = visit(study_report)
    page.fill("#site-search", f"{site['Amino acid']}{site['Position']} {site['Peptides']}")
    assert column(page, "q-value", "#site-table") == [f"{float(site['Site q-value']):.4f}"]
    page.click("#site-table tbody tr")
    expect(page.locator("#plot svg")).to_contain_text(f"{site['Best spectrum']} ")
    expect(page.locator("#plot svg")).to_contain_text("tolerance 0.03 Da")
    expect(page.locator("#table [aria-current=true]")).to_contain_text("third")
    assert set(column(page, "Run")) == {"first", "third"} and set(column(page, "Confident")) == {"yes"}
    assert len(column(page, "Run")) == int(site["Matches"]) + int(site["Compatible matches"])
    page.click("#of-site")
    assert len(column(page, "Run")) == 8


def test_the_saved_sites_are_those_of_the_site_table(visit, tmp_path, study, study_report):
    page, rows = visit(study_report), sites_of(tmp_path, *study[1])
    with page.expect_download() as download:
        page.click("#site-save")
    assert download.value.path().read_bytes() == (tmp_path / "sites.tsv").read_bytes()
    page.fill("#site-search", "=sum")
    with page.expect_download() as download:
        page.click("#site-save")
    assert read_rows(download.value.path()) == [row for row in rows if row["Protein"] == "'=SUM(A1)"] != []


def test_files_that_wait_compressed_give_the_same_page(tmp_path, study, study_report, monkeypatch):
    monkeypatch.setattr(held_files, "_PLAIN_MATCHES", 0)
    assert report_of(tmp_path, study[0][::-1], study[1]).read_bytes() == study_report.read_bytes()


def test_workers_give_the_same_page(tmp_path, study, study_report, monkeypatch):
    monkeypatch.setattr(report, "_SPECTRA_PER_PROCESS", 1)
    assert report_of(tmp_path, study[0][::-1], study[1], threads=2).read_bytes() == study_report.read_bytes()


def test_gzipped_spectra_are_unpacked_again(visit, tmp_path, study):
    packed = tmp_path / "poor.mzML.gz"
    packed.write_bytes(gzip.compress(study[0][3].read_bytes()))
    expect(visit(report_of(tmp_path, packed, study[1][3])).locator("#plot")).to_contain_text("run poor")


def test_a_large_study_lists_the_best_matches_of_every_run(visit, tmp_path, study, monkeypatch):
    monkeypatch.setattr(selection, "MAX_LISTED_MATCHES", 10)
    rows = sites_of(tmp_path, *study[1])
    best = {(row["Best run"], row["Best spectrum"]) for row in rows}
    page = visit(report_of(tmp_path, *study, max_spectra=len(best) + 12))
    assert f"best {len(best) + 12} of the 280 matches" in page.inner_text("#unlisted")
    assert f"holds {len(best) + 12} spectra" in page.inner_text("#left-out")
    for run, spectrum in sorted(best)[:: len(best) // 5]:
        choose(page, f"{run} {spectrum}")
        assert set(column(page, "Spectrum") if "Spectrum" in page.inner_text("#table thead") else "●") == {
            "●"
        }


def test_a_run_without_hits_stands_out(visit, tmp_path, study):
    page = visit(report_of(tmp_path, study[0][:1], [study[1][0], write_hits(tmp_path / "failed.idXML", [])]))
    assert column(page, "Matches", "#runs")[1] == "! 0"


def test_high_estimates_are_a_warning_even_if_they_agree(visit, tmp_path, study):
    high = {"model_flr_all": 0.26, "decoy_flr_all": 0.63, "decoy_check": "agrees"}
    high |= {"decoy_flr_all_low": 0.4, "decoy_flr_all_high": 0.8}
    page = visit(report_of(tmp_path, study[0][0], with_check(study[1][0], tmp_path / "run.idXML", **high)))
    assert re.search(r"26.0%\s+63.0% \(40.0\N{EN DASH}80.0%\)", page.inner_text("#decoy-check"))
    assert page.locator("#decoy-check .verdict").all_inner_texts()[0].startswith("! An estimate is high")
    assert "✓" not in page.content()


@pytest.mark.parametrize("is_old", [False, True])
def test_merging_does_not_lend_one_runs_check_to_another(visit, tmp_path, study, is_old):
    inputs = [
        shutil.copy(study[1][0], tmp_path),
        with_check(study[1][1], tmp_path / "b.idXML", decoy_flr_all=0.63),
    ]
    merged = tmp_path / "merged.idXML"
    subprocess.run(
        [require_program("IDMerger"), "-in", *inputs, "-out", merged], check=True, capture_output=True
    )
    if is_old:
        # Release 0.1.0 kept the check in the search parameters alone.
        pattern, own = (
            "(?s)<ProteinIdentification .*?</ProteinIdentification>",
            "<UserParam[^>]*PhosLoc_[^>]*>",
        )
        merged.write_text(re.sub(pattern, lambda found: re.sub(own, "", found[0]), merged.read_text()))
    page = visit(report_of(tmp_path, study[0][:2], merged, max_spectra=1))
    verdicts = dict(zip(column(page, "Run", "#runs"), column(page, "Decoy check", "#runs"), strict=True))
    if is_old:
        assert verdicts == dict.fromkeys(["first", "second"], "none of its own")
        assert "One check is recorded for 2 runs" in page.inner_text("#decoy-check")
    else:
        assert verdicts["second"] == "! high error rate" != verdicts["first"]


def test_max_fdr_is_logged_and_the_file_is_parsed_once(tmp_path, study, capsys, monkeypatch):
    parsed, read = [], files.read_idxml
    monkeypatch.setattr(files, "read_idxml", lambda path: parsed.append(path) or read(path))
    report_of(tmp_path, study[0][3], study[1][3], max_fdr=0.2, max_spectra=0)
    log = capsys.readouterr().out
    assert "20% FDR" in log and "1% FDR" not in log
    assert len(parsed) == 1


def test_an_ini_file_with_one_id_still_runs(tmp_path, study):
    values = {"id": study[1][3], "out": tmp_path / "report.html"}
    items = "".join(f'<ITEM name="{name}" value="{path}" type="string"/>' for name, path in values.items())
    text = f'<PARAMETERS><NODE name="PhosLocReport"><NODE name="1">{items}</NODE></NODE></PARAMETERS>'
    (tmp_path / "old.ini").write_text(text)
    assert run_tool("PhosLocReport", ini=tmp_path / "old.ini", in_=study[0][3], max_spectra=0) == 0
    assert "poor.idXML" in values["out"].read_text(encoding="utf-8")


def test_identifications_without_their_spectra_are_named(tmp_path, study, capsys):
    out = tmp_path / "report.html"
    code = run_tool("PhosLocReport", in_=study[0][:2], id=[study[1][3], study[1][0]], out=out)
    assert code == ExitCode.INCOMPATIBLE_INPUT
    assert "poor.idXML" in capsys.readouterr().err
    assert not out.exists()
