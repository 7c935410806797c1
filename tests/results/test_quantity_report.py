"""The samples and the intensities of a study in which two samples were swapped on purpose."""

import re
from contextlib import chdir
from pathlib import Path

import pytest
from playwright.sync_api import expect

from benchmarks.sites import read_rows
from openms_phosloc.admin.simulate_study import write_study
from openms_phosloc.errors import ExitCode
from tests.results.browser import column, cut_off
from tests.results.files import run_tool

CONTROL, TREATED = "<i>vehicle</i>", "$5 & $10"
ODD_SAMPLE, ODD_GENE = "</script><img/src=x>", r"<b>$\alpha$(1)"
SWAPPED = {"control_3": "treated_1", "treated_1": "control_3"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("swapped")
    runs = write_study(folder, peptides=60)
    with chdir(folder):
        design = re.sub(
            r"(\w+)\.mzML", lambda run: f"{SWAPPED.get(run[1], run[1])}.mzML", Path("design.tsv").read_text()
        )
        for old, new in (("control", CONTROL), ("treated", TREATED), ("control_1", ODD_SAMPLE)):
            design = design.replace(f"\t{old}\t", f"\t{new}\t")
        Path("design.tsv").write_text(design)
        fasta = Path("proteins.fasta")
        fasta.write_text(fasta.read_text().replace("GN=SIM1\n", f"GN={ODD_GENE}\n"))
        inputs = {"in_": [f"{run}.mzML" for run in runs], "id": [f"{run}.idXML" for run in runs]}
        outputs = {"out": "sites.tsv", "out_evidence": "evidence.tsv", "out_consensus": "study.consensusXML"}
        outputs |= {"out_report": "report.html", "keep": "localized"}
        assert run_tool("PhosLocStudy", **inputs, database=fasta, design="design.tsv", **outputs) == 0
    return folder


def name_of(site):
    return f"{site['Gene names']} {site['Amino acid']}{site['Position']}"


def choose_site(page, site):
    page.fill("#site-search", f"{site['Amino acid']}{site['Position']} {site['Peptides'].split(';')[0]}")
    page.locator("#site-table td:first-child").get_by_text(name_of(site), exact=True).click()
    expect(page.locator("#intensities-title")).to_have_text(f"Intensity of {name_of(site)}")


def test_swapped_samples_lie_apart_from_their_condition(visit, study):
    page = visit(study / "report.html")
    names = column(page, "Sample", "#samples")
    assert names == [ODD_SAMPLE, "control_2", "control_3", "treated_1", "treated_2", "treated_3"]
    assert column(page, "Condition", "#samples") == [
        CONTROL,
        CONTROL,
        f"! {CONTROL}",
        f"! {TREATED}",
        TREATED,
        TREATED,
    ]
    assert f"control_3 is more like the samples of {TREATED} than those of {CONTROL}" in page.inner_text(
        "#samples"
    )
    x = [each.bounding_box()["x"] for each in page.locator("#components .sample").all()]
    left, right = sorted(([x[0], x[1], x[3]], [x[2], x[4], x[5]]))
    assert min(right) - max(left) > 5 * max(max(left) - min(left), max(right) - min(right))
    assert {"! control_3", "! treated_1", CONTROL, TREATED} < set(
        page.locator("#components text").all_text_contents()
    )
    assert page.locator("img, main script, main i:not(.box i, .track i)").count() == 0


def accepted_sites(study):
    return [
        row
        for row in read_rows(study / "sites.tsv")
        if row["Class"] == "I" and float(row["Site q-value"]) <= 0.01
    ]


def test_the_samples_and_the_runs_agree_with_the_table(visit, study):
    page, sites = visit(study / "report.html"), accepted_sites(study)
    counts = [
        sum(bool(site[f"Intensity {name}"]) for site in sites) for name in column(page, "Sample", "#samples")
    ]
    assert column(page, "Sites measured", "#samples") == list(map(str, counts))
    runs = set(column(page, "Run", "#runs"))
    assert (
        runs
        == {row["Run"] for row in read_rows(study / "evidence.tsv")}
        == {row["Best run"] for row in sites}
    )


def test_a_site_shows_its_intensities_with_their_marks(visit, study):
    page, evidence, seen = visit(study / "report.html"), read_rows(study / "evidence.tsv"), set()
    sites = read_rows(study / "sites.tsv")
    incomplete = [site for site in sites if not site["Intensity treated_3"] and site["Intensity control_2"]]
    for site in sites[:3] + incomplete[:1]:
        choose_site(page, site)
        own = [
            row
            for row in evidence
            if (row["Protein"], row["Position"]) == (site["Protein"], site["Position"])
        ]
        shown = page.locator("#intensities .value title").all_text_contents()
        measured = {
            key[10:]: float(value) for key, value in site.items() if key.startswith("Intensity ") and value
        }
        assert len(shown) == len(measured)
        for tip, (sample, intensity) in zip(shown, measured.items(), strict=True):
            value, *notes = tip.removeprefix(f"{sample}: ").split(", ")
            assert float(value) == pytest.approx(intensity, rel=0.06)
            is_matched = all(not row["Spectra"] for row in own if row["Sample"] == sample)
            assert ("matched between runs" in notes) == is_matched
            seen.add(is_matched)
        headings = page.locator("#intensities .condition > text:first-child").all_text_contents()
        assert headings == [CONTROL, TREATED]
    assert seen == {True, False}
    expect(page.locator("#intensities")).to_contain_text("not measured")


def test_isomers_show_their_elution_and_the_times_of_their_spectra(visit, study):
    page, truth = visit(study / "report.html"), read_rows(study / "truth.tsv")
    letters = [re.sub(r"\(\w+\)", "", row["Peptide"]) for row in truth if row["Peptide"].count("(") == 1]
    sites = accepted_sites(study)
    pairs = (
        [site for site in sites if site["Peptides"] == each] for each in letters if letters.count(each) == 2
    )
    pair = next(each for each in pairs if len(each) == 2)
    choose_site(page, pair[0])
    page.select_option("#elution-run", index=0)
    run = page.input_value("#elution-run")
    expect(page.locator("#elution polygon")).to_have_count(2)
    tips = page.locator("#elution .spectrum-time title").all_text_contents()
    assert {site["Amino acid"] + site["Position"] for site in pair} <= {tip.split()[0] for tip in tips}
    page.click("#of-site")
    page.fill("#search", f"{pair[0]['Peptides']} {run}")
    assert sorted(float(tip.split()[2]) for tip in tips) == pytest.approx(
        sorted(map(float, column(page, "Minutes"))), abs=0.011
    )
    choose_site(
        page,
        next(
            site for site in sites if letters.count(site["Peptides"]) == 1 and not site["Alternative sites"]
        ),
    )
    expect(page.locator("#elution-part")).to_be_hidden()


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (1366, 620), (420, 768)])
def test_choosing_a_site_brings_its_peaks_into_view_and_nothing_is_cut_off(visit, study, width, height):
    page = visit(study / "report.html")
    page.set_viewport_size({"width": width, "height": height})
    choose_site(page, max(read_rows(study / "sites.tsv"), key=lambda site: len(site["Best peptide"])))
    expect(page.locator("#plot .peaks")).to_be_in_viewport(ratio=0.999)
    if width > 1000:
        expect(page.locator("#intensities svg")).to_be_in_viewport(ratio=0.999)
    assert cut_off(page) == []


def test_the_separate_tools_show_the_same_samples(visit, study, tmp_path):
    options = {"in_": sorted(study.glob("*.mzML")), "id": sorted(study.glob("localized/*.idXML"))}
    options |= {
        "database": study / "proteins.fasta",
        "design": study / "design.tsv",
        "out": tmp_path / "report.html",
    }
    assert run_tool("PhosLocReport", **options) == ExitCode.MISSING_PARAMETER
    assert run_tool("PhosLocReport", **options, quantities=study / "study.consensusXML", max_spectra=0) == 0
    tables = [visit(path).inner_text("#samples table") for path in (options["out"], study / "report.html")]
    assert tables[0] == tables[1]
