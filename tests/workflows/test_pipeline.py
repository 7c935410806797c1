"""Runs the commands of docs/workflows/pipeline.md as they stand. tests/quantities has the isobaric ones."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from tests.measure.studies import write_complete_study
from tests.support import ROOT, require_program, shared_data
from tests.workflows.engines import run


def documented_commands(tool):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/workflows/pipeline.md").read_text(), re.DOTALL)
    (block,) = (each for each in blocks if tool in each)
    require_program(tool)
    return block


def number_the_samples(source, target):
    """TOPP 2.6 takes no words for samples."""
    design = pd.read_csv(source, sep="\t")
    design.assign(Sample=design.Fraction_Group).to_csv(target, sep="\t", index=False)


def test_the_documented_search_finds_the_known_phosphopeptides_in_real_spectra():
    require_program("comet-ms")
    engines = shared_data() / "formats/engines"
    shutil.copyfile(engines / "velos/spectra.mzML", "spectra.mzML")
    # The database begins with the run's own peptides. A third of it gives decoy matches, and a short search.
    Path("proteins.fasta").write_text(">".join((engines / "db_td.fasta").read_text().split(">")[:200]))
    run("sh", "-ec", documented_commands("CometAdapter"))

    lines = Path("localized/spectra.mzTab").read_text().splitlines()
    matches = list(
        csv.DictReader((line for line in lines if line.startswith(("PSH", "PSM"))), delimiter="\t")
    )
    known = (shared_data() / "phospho/velos_cid/ids.idXML").read_text().replace("(Phospho)", "")
    assert sum(f'"{match["sequence"]}"' in known for match in matches) >= 20
    assert all(float(match["search_engine_score[1]"]) <= 0.01 for match in matches)
    assert sum(match["opt_global_PhosLoc_status"] == "localized" for match in matches) >= 10


def test_the_documented_label_free_pipeline_finds_simulated_fold_changes():
    require_program("comet-ms")
    write_complete_study(peptides=60, replicates=1)
    number_the_samples("design.tsv", "design.tsv")
    Path("proteins.fasta").write_text(re.sub(r">DECOY_.*\n.*\n", "", Path("proteins.fasta").read_text()))
    for tool in ("CometAdapter", "ProteomicsLFQ", "PhosLocQuantify"):
        run("sh", "-ec", documented_commands(tool))

    truth = pd.read_csv("truth.tsv", sep="\t")
    sites = truth.merge(pd.read_csv("quantities.tsv", sep="\t"), "left", ["Protein", "Position"])
    error = (np.log2(sites["Intensity 2"] / sites["Intensity 1"]) - sites["Log2 fold change"]).abs()
    assert (error < 0.4).mean() >= 0.85
