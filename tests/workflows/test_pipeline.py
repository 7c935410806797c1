"""Runs the commands of docs/workflows/pipeline.md as they stand. tests/quantities has the isobaric ones."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from openms_phosloc.admin.simulate_study import write_study
from tests.builders import load
from tests.support import ROOT, require_program, shared_data
from tests.workflows.engines import run

PAGE = (ROOT / "docs/workflows/pipeline.md").read_text("utf-8")


def documented_commands(tool):
    (block,) = (each for each in re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL) if tool in each)
    require_program(tool)
    return block


def test_the_page_leads_from_the_demo_studys_spectra_to_the_tutorials_last_step():
    require_program("comet-ms")
    write_study(Path())
    truth = pd.read_csv("truth.tsv", sep="\t")
    run("sh", "-ec", documented_commands("CometAdapter"))
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.DOTALL)
    run("python", "-c", script)

    regulated, found = truth[truth["Log2 fold change"] != 0], pd.read_csv("regulated.tsv", sep="\t")
    expected, listed = (set(zip(each.Protein, each.Position, strict=True)) for each in (regulated, found))
    assert listed <= expected and len(listed) >= 0.6 * len(expected)
    assert Path("report.html").stat().st_size

    Path("sites.tsv").unlink()
    for tool in ("ProteomicsLFQ", "PhosLocQuantify"):
        run("sh", "-ec", documented_commands(tool))
    sites = truth.merge(pd.read_csv("sites.tsv", sep="\t"), "left", ["Protein", "Position"])
    control, treated = (np.log2(sites.filter(like=f"Intensity {name}")) for name in ("control", "treated"))
    error = (treated.mean(axis=1) - control.mean(axis=1) - sites["Log2 fold change"]).abs()
    assert (error < 0.4).mean() >= 0.75


def test_the_documented_search_finds_the_known_phosphopeptides_in_real_ion_trap_spectra():
    require_program("comet-ms")
    engines = shared_data() / "formats/engines"
    shutil.copyfile(engines / "velos/spectra.mzML", "spectra.mzML")
    # The database begins with the run's own peptides. A few more proteins give decoy matches.
    Path("proteins.fasta").write_text(">".join((engines / "db_td.fasta").read_text().split(">")[:100]))
    (for_ion_traps,) = re.findall("`(-instrument low_res.*?)`", PAGE)
    commands = documented_commands("CometAdapter").replace("CometAdapter", f"CometAdapter {for_ion_traps}")
    # The file has no survey scans to measure.
    run("sh", "-ec", commands.replace("-design design.tsv", ""))

    hits = [entry.getHits()[0] for entry in load("runs/spectra.localized.idXML")[1]]
    known = (shared_data() / "phospho/velos_cid/ids.idXML").read_text().replace("(Phospho)", "")
    right = [hit for hit in hits if f'"{hit.getSequence().toUnmodifiedString()}"' in known]
    assert len(right) >= 20
    assert sum(hit.getMetaValue("PhosLoc_status") == "localized" for hit in right) >= 10
    assert len(pd.read_csv("sites.tsv", sep="\t")) >= 10


def test_no_page_needs_an_option_that_only_one_version_of_openms_has():
    """IDFilter's -score:pep and IsobaricAnalyzer's empty -extraction:select_activation went in OpenMS 3."""
    for page in (ROOT / "docs").rglob("*.md"):
        text = page.read_text("utf-8")
        assert text.count("-score:pep ") == text.count("-score:psm "), page
        assert "select_activation" not in text, page
