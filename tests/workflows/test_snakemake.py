import json
import shutil
import subprocess
from pathlib import Path

from openms_phosloc.admin.simulate_study import write_study
from openms_phosloc.tools import all_tools
from tests.support import ROOT, require_program
from tests.workflows.engines import DATA, changed_options, direct_results, run

SAMPLES = ("one", "$(two) it's ü", "three")


def test_three_runs_give_the_direct_result_and_only_a_failed_one_is_repeated():
    tool = all_tools()["PhosLoc"]
    for sample in SAMPLES:
        shutil.copytree(DATA, sample)
    rows = [f"{sample};{sample}/spectra.mzML;{sample}/ids.idXML\n" for sample in SAMPLES]
    Path("samples.tsv").write_text("sample;spectra;identifications\n" + "".join(rows))
    Path("three/ids.idXML").write_text("<IdXML>")
    command = [
        require_program("snakemake"),
        "-s",
        ROOT / "tools/snakemake/Snakefile",
        "--cores",
        "3",
        "--keep-going",
    ]
    command += ["--config", f"options={json.dumps(changed_options(tool) | {'no_progress': True})}"]
    command += ["database=one/proteins.fasta", "site_options={window: 3}"]

    first = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert first.returncode != 0
    assert "Execute 3 jobs" in first.stderr
    assert "three/ids.idXML" in Path("results/logs/three.log").read_text()
    finished = {path: path.stat().st_mtime_ns for path in Path("results/runs").glob("*.idXML")}
    assert {path.stem for path in finished} == set(SAMPLES[:2])
    assert not Path("results/sites.tsv").exists()

    shutil.copy(DATA / "ids.idXML", "three")
    run(*command)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    for sample in SAMPLES:
        assert Path(f"results/runs/{sample}.idXML").read_bytes() == direct_results(tool)["out"]
        assert Path(f"results/runs/{sample}.tsv").read_bytes() == direct_results(tool)["out_tsv"]

    runs = [f"results/runs/{sample}.idXML" for sample in SAMPLES]
    options = ["-database", "one/proteins.fasta", "-window", "3", "-out", "direct.tsv"]
    assert all_tools()["PhosLocSites"].main(["-in", *runs, *options]) == 0
    assert Path("results/sites.tsv").read_text() == Path("direct.tsv").read_text()
    assert all(sample in Path("direct.tsv").read_text() for sample in SAMPLES)


def assert_same_as(tool, words, outputs):
    outputs |= {"out_evidence": "evidence.tsv", "out_perseus": "perseus.tsv"}
    outputs |= {"out_msstats": "msstats.csv", "out_gct": "ptm_sea.gct"}
    words += [word for option, name in outputs.items() for word in (f"-{option}", name)]
    words += ["-database", "proteins.fasta", "-design", "design.tsv", "-window", "3", "-roll_up", "sum"]
    assert all_tools()[tool].main(words) == 0
    for name in outputs.values():
        assert Path("results", name).read_bytes() == Path(name).read_bytes()
        assert len(Path(name).read_bytes().splitlines()) > 10


def test_a_study_is_measured_as_by_phoslocstudy_or_takes_the_intensities_that_are_given():
    names = write_study(Path(), peptides=12, replicates=1)
    rows = [f"{name},{name}.mzML,{name}.idXML\n" for name in names]
    Path("samples.tsv").write_text("sample,spectra,identifications\n" + "".join(rows), "utf-8")
    command = [require_program("snakemake"), "-s", run("openms-phosloc", "snakefile").strip(), "--cores", "2"]
    command += ["--config", "database=proteins.fasta", "design=design.tsv"]
    command += ["site_options={window: 3}", "quantify_options={roll_up: sum}"]
    run(*command)
    outputs = {"out": "sites.tsv", "out_report": "report.html"}
    assert_same_as("PhosLocStudy", ["-in", "*.mzML", "-id", "*.idXML"], outputs)

    run(*command, "consensus=features.consensusXML")
    words = ["-in", "features.consensusXML", "-id", "results/runs/*.idXML"]
    assert_same_as("PhosLocQuantify", words, {"out": "quantities.tsv"})
