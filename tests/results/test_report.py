"""The report in headless Chromium."""

import re
from collections import Counter
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pyopenms as oms
import pytest
from playwright.sync_api import expect

from benchmarks.sites import read_rows
from openms_phosloc import localize, plot_spectrum
from tests.builders import load, run_of, simulated
from tests.quantities import cases
from tests.results.browser import choose, colliding_labels, column, cut_off
from tests.results.files import report_of, sites_of, write_hits
from tests.results.test_plots import ACCURATE, labels


def test_the_overview_agrees_with_the_tables(visit, demo):
    page = visit(demo / "report.html")
    hits, others = read_rows(demo / "PhosLoc.tsv"), read_rows(demo / "PhosLocAscore.tsv")
    for status, count in Counter(row["status"] for row in hits).items():
        assert f"\n{status.replace('_', ' ')}\n{count}\n" in page.inner_text("#statuses")
    sites = read_rows(demo / "sites.tsv")
    assert f"{sum(float(row['Site FLR']) <= 0.01 for row in sites)} at 1%" in page.text_content("#site-curve")
    for letter, count in Counter(row["Amino acid"] for row in sites if row["Class"] == "I").items():
        assert f"\n{letter}\n{count}\n" in page.inner_text("#sites")
    moved = sum(row["sequence"] not in ("", row["search_engine_sequence"]) for row in hits)
    assert f"\n{moved}\nmoved" in page.inner_text(".tiles")
    pairs = zip(hits, others, strict=True)
    same = [a["sites"] == b["sites"] for a, b in pairs if a["status"] in ("localized", "ambiguous")]
    assert f"and Ascore\n\n{sum(same) / len(same):.0%} of all {len(same)}" in page.inner_text("#agreement")
    assert "by decoys" in page.inner_text("#decoy-check")
    assert abs(float(re.search(r"Median \N{MINUS SIGN}?(\S+) ppm", page.inner_text("#mass-errors"))[1])) < 0.5


def test_search_sort_and_pages(visit, demo):
    page = visit(demo / "report.html")
    hits = [row for row in read_rows(demo / "PhosLoc.tsv") if row["sequence"]]
    ascending = sorted(float(row["precursor_mz"]) for row in hits)

    def shown():
        return pytest.approx(list(map(float, column(page, "m/z"))), abs=1e-3)

    page.get_by_role("button", name="m/z").click()
    assert ascending[:8] == shown()
    page.click("#next")
    assert ascending[8:16] == shown()
    page.get_by_role("button", name="m/z").click()
    assert ascending[:-9:-1] == shown()
    page.fill("#search", "simulated_1 S30 qqpi")
    assert column(page, "Protein site") == ["SIMULATED_1 S30"] * 2
    page.fill("#search", "no such thing")
    expect(page.locator("#range")).to_have_text("0 matches")


def test_a_spectrum_opens_zooms_and_is_saved(visit, demo, tmp_path):
    page = visit(demo / "report.html")
    choose(page, "EDGPNSPGLSR")
    expect(page.locator("#detail-title")).to_contain_text("EDGPNSPGLS(Phospho)R")
    expect(page.locator("#plot .depths polyline")).to_have_count(2)
    figure = labels(plot_spectrum(demo / "spectra.mzML", demo / "localized.idXML", 9))
    tips = page.locator("#plot g.best title").all_text_contents()
    drawn = {
        found[1]: float(found[2]) for tip in tips if (found := re.match(r"(.+), error.*\nm/z (\S+),", tip))
    }
    assert drawn == {name: round(mz, 4) for name, (mz, role) in figure.items() if role == "best"} != {}
    with page.expect_download() as download:
        page.click("#save")
    saved = ElementTree.parse(download.value.path()).getroot()
    assert saved.tag == "{http://www.w3.org/2000/svg}svg"
    assert {"Runner-up", ">99%", *drawn} < set(saved.itertext())
    for part in ("SIMULATED_2 S36", "run spectra", "scan=9", "measured", "The call rests on"):
        assert part in "".join(saved.itertext())
    peaks, box = page.locator("#plot .unexplained").count(), page.locator("#plot svg").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 400)
    page.mouse.down()
    page.mouse.move(box["x"] + 600, box["y"] + 400)
    page.mouse.up()
    assert 0 < page.locator("#plot .unexplained").count() < peaks
    page.click("#reset")
    page.check("#lift")
    expect(page.locator("#plot .unexplained")).to_have_count(peaks)
    expect(page.locator("#plot")).to_contain_text("square-root")


@pytest.mark.parametrize(
    ("name", "localizer"), [("velos", "PhosLoc"), ("qe", "PhosLocAscore"), ("qe", "PhosLocPhosSA")]
)
def test_every_real_spectrum_can_be_walked_through(visit, tmp_path, engines, comet, name, localizer):
    options = {"database": engines / "db_td.fasta", "localizer": localizer}
    page = visit(report_of(tmp_path, engines / name / "spectra.mzML", comet[name], **options))
    assert ("no FLR" in page.inner_text("#site-curve")) == (localizer != "PhosLoc")
    assert ("FLR" in page.inner_text("#table thead")) == (localizer == "PhosLoc")
    choose(page, "")
    for _ in range({"velos": 31, "qe": 10}[name]):
        scan = page.locator("#table [aria-current=true] td").last.inner_text()
        expect(page.locator("#plot svg")).to_contain_text(f"scan={scan} ")
        assert colliding_labels(page) == []
        page.keyboard.press("ArrowDown")
    expect(page.locator("#next")).to_be_disabled()
    page.set_viewport_size({"width": 420, "height": 800})
    expect(page.locator("#plot svg")).to_have_attribute("width", re.compile("^3"))
    assert colliding_labels(page) == cut_off(page) == []


def test_the_moved_matches_can_be_listed(visit, demo):
    page, hits = visit(demo / "report.html"), read_rows(demo / "PhosLoc.tsv")
    moved = [row for row in hits if row["sequence"] not in ("", row["search_engine_sequence"])]
    page.click("#list-moved")
    expect(page.locator("#range")).to_have_text(f"1\N{EN DASH}8 of {len(moved)}")
    listed = zip(column(page, "Protein site"), column(page, "Moved from"), strict=True)
    row, (site, searched) = next(
        each for each in zip(moved, listed, strict=False) if each[0]["sequence"].count("(") == 1
    )
    distance = row["sequence"].index("(") - row["search_engine_sequence"].index("(")
    assert int(site.split()[1][1:]) - int(searched[1:]) == distance


@pytest.fixture(scope="module")
def hard_cases(tmp_path_factory):
    """Hits without proteins, whose spectra hold two isomers, a phosphate on H, or a sulfate."""
    folder = tmp_path_factory.mktemp("hard")
    mixed, other = (
        simulated(text).get_peaks() for text in ("AGS(Phospho)LVAEGLTAEK", "AGSLVAEGLT(Phospho)AEK")
    )
    peaks_by_hit = {
        "AGS(Phospho)LVAEGLTAEK": (np.r_[mixed[0], other[0]], np.r_[mixed[1], 0.7 * other[1]]),
        "AGS(Phospho)LVAEGLHAEK": simulated("AGSLVAEGLH(Phospho)AEK").get_peaks(),
        "AGELVAY(Phospho)GLDAEK": simulated("AGELVAYGLDAEK").get_peaks(),
    }
    pairs = [(simulated(text), text) for text in (*peaks_by_hit, "AS(Phospho)GLVS(Phospho)AEK", "AGLVDEK")]
    for (spectrum, _), peaks in zip(pairs, peaks_by_hit.values(), strict=False):
        spectrum.set_peaks(peaks)
        spectrum.sortByPosition()
    experiment, identifications = run_of(*pairs)
    oms.MzMLFile().store(str(folder / "run.mzML"), experiment)
    localize(experiment, identifications, out=folder / "run.idXML", **ACCURATE)
    return report_of(folder, folder / "run.mzML", folder / "run.idXML")


def test_second_isomers_and_doubts_are_counted_listed_and_drawn(visit, hard_cases):
    page = visit(hard_cases)
    shares = {
        "Phosphopeptides": "80%",
        "One site": "75%",
        "Several sites": "25%",
        "Two isomers": "25%",
        "In doubt": "50%",
    }
    assert {name: column(page, name, "#runs")[0] for name in shares} == shares
    for menu, row, role, heading, sentence in (
        ("Two isomers (1)", 0, "second", "Second isomer", "holds two isomers"),
        ("In doubt (2)", 0, "rival", "Other residue", "may be on H, residue 10 of the peptide"),
        ("In doubt (2)", 1, "doubt", "lacks the phosphate", "should carry the phosphate lack it"),
    ):
        page.select_option("#filter", label=menu)
        page.locator("#table tbody tr").nth(row).click()
        expect(page.locator("#plot")).to_contain_text(sentence)
        expect(page.locator("#plot")).to_contain_text(heading)
        assert page.locator(f"#plot g.{role}").count() >= 2


def test_a_peak_that_two_isomers_share_is_marked(visit, hard_cases, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [hard_cases.with_name(f"run.{kind}") for kind in ("mzML", "idXML")]
    rows = [
        cases.row(scan, 10 * scan, [(0, 10 * scan, 1e6)], cases.identification(scan, entry.getHits()[0]))
        for scan, entry in enumerate(load(files[1])[1], start=1)
    ]
    cases.write_consensus("label-free", ['<map id="0" name="run.mzML" label="label-free"/>'], rows)
    page = visit(report_of(tmp_path, *files, quantities="study.consensusXML"))
    for site, tip in (
        ("S3 of AGSLVAEGLTAEK", "run: 1.0e+6, peak shared with an isomer"),
        ("S2 of", "run: 1.0e+6"),
    ):
        page.locator("#site-table").get_by_text(site).click()
        expect(page.locator("#intensities .value title")).to_have_text(tip)


def test_a_site_without_a_protein_has_its_position_in_the_peptide(visit, hard_cases):
    names = column(visit(hard_cases), "Site", "#site-table")
    assert {"S2 of ASGLVSAEK", "S6 of ASGLVSAEK", "S3 of AGSLVAEGLTAEK"} < set(names)


def test_it_says_which_spectra_it_left_out(visit, tmp_path, demo):
    page = visit(report_of(tmp_path, demo / "spectra.mzML", demo / "localized.idXML", max_spectra=5))
    assert "holds 5 spectra, marked ●, and leaves out those of 235 matches" in page.inner_text("#left-out")
    choose(page, "GDLSEALEK")
    expect(page.locator("#plot")).to_contain_text("-select GDLSEALEK")
    expect(page.locator("#save")).to_be_hidden()


def test_select_chooses_the_spectra(visit, tmp_path, demo):
    select = ["GDLSEALEK", "edgpn S36"]
    page = visit(report_of(tmp_path, demo / "spectra.mzML", demo / "localized.idXML", select=select))
    page.select_option("#filter", label="With a spectrum (4)")
    assert set(column(page, "Peptide")) == {"GDLSEALEK", "EDGPNSPGLSR"}


def test_matches_that_were_not_scored_say_why(visit, tmp_path):
    texts = "AGS(Phospho)LVTEK", "AGSLVDEK", "AGH(Phospho)LVDEK", "AGS(Phospho)LVTEKWWWW"
    spectra = [simulated(text) for text in (*texts[:3], texts[0])]
    experiment, identifications = run_of(*zip(spectra, texts, strict=True))
    oms.MzMLFile().store(str(tmp_path / "run.mzML"), experiment)
    localize(experiment, identifications, out=tmp_path / "run.idXML")
    page = visit(report_of(tmp_path, tmp_path / "run.mzML", tmp_path / "run.idXML"))
    for search, shown in (
        ("scan=2", "Not localized"),
        ("scan=3", "H(Phospho)"),
        ("scan=4", "precursor mismatch"),
    ):
        choose(page, search)
        expect(page.locator("#plot")).to_contain_text(shown)


def test_a_run_without_hits_gives_an_empty_report(visit, tmp_path, demo):
    page = visit(report_of(tmp_path, demo / "spectra.mzML", write_hits(tmp_path / "none.idXML", [])))
    expect(page.locator("#range")).to_have_text("0 matches")


def test_names_stay_text(visit, tmp_path, simulated_run):
    names = {"SIMULATED_1": "</script><script>alert(1)</script><img/src=x>", "SIMULATED_2": "=SUM(A1)"}
    text = (simulated_run / "ids.idXML").read_text()
    for old, new in names.items():
        text = text.replace(f'"{old}"', f'"{escape(new)}"')
    (tmp_path / "ids.idXML").write_text(text)
    spectra, localized = simulated_run / "spectra.mzML", tmp_path / "<b>run.idXML"
    localize(spectra, tmp_path / "ids.idXML", out=localized, out_tsv=tmp_path / "hits.tsv")
    for rows, name in (
        (read_rows(tmp_path / "hits.tsv"), "proteins"),
        (sites_of(tmp_path, localized), "Protein"),
    ):
        assert {names["SIMULATED_1"], "'=SUM(A1)"} < {row[name] for row in rows}
        assert not any(cell.startswith("=") for row in rows for cell in row.values())
    page = visit(report_of(tmp_path, spectra, localized, select=list(names.values())))
    assert "<b>run.idXML" in page.inner_text("header")
    assert names["SIMULATED_1"] in page.inner_text("#left-out")
    for name in names.values():
        choose(page, name)
        assert column(page, "Protein site")[0].startswith(name)
        expect(page.locator("#detail-title")).to_contain_text(name)
    assert page.locator("img, main script").count() == 0


def test_the_same_input_gives_the_same_file(tmp_path, demo):
    files = demo / "spectra.mzML", demo / "localized.idXML"
    again = report_of(tmp_path, *files, database=demo / "proteins.fasta", threads=2)
    assert again.read_bytes() == (demo / "report.html").read_bytes()
