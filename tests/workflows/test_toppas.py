import shutil
import subprocess
from pathlib import Path

import pytest

from openms_phosloc.admin.command import main
from openms_phosloc.tools import all_tools
from tests.support import ROOT, require_program
from tests.workflows.engines import DATA, direct_results, run


@pytest.fixture
def binaries():
    folder = Path("OpenMS/bin").absolute()
    folder.mkdir(parents=True)
    for program in ("ExecutePipeline", "MzTabExporter"):
        shutil.copy(require_program(program), folder)
    return folder


@pytest.fixture
def results_of(binaries, tmp_path, monkeypatch):
    """An example's output files, by their folders."""
    assert main(["toppas", str(binaries), "--registry", "registry"]) == 0
    monkeypatch.setenv("OPENMS_TTD_INTERNAL_PATH", str(tmp_path / "registry"))
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")

    def execute(example):
        run(binaries / "ExecutePipeline", "-in", ROOT / "tools/toppas" / example, "-out_dir", tmp_path)
        return {path.parent.name: path.read_bytes() for path in Path("TOPPAS_out").glob("*/*")}

    return execute


def test_the_example_of_quantities_gives_the_direct_result(results_of):
    found = results_of("quantify.toppas")
    run("PhosLoc", "-in", DATA / "spectra.mzML", "-id", DATA / "ids.idXML", "-out", "spectra.idXML")
    inputs = ["-in", DATA / "features.consensusXML", "-id", "spectra.idXML", "-design", DATA / "design.tsv"]
    outputs = ["-out", "quantities", "-out_perseus", "perseus"]
    run("PhosLocQuantify", *inputs, "-database", DATA / "proteins.fasta", *outputs)
    assert found == {name: Path(name).read_bytes() for name in ("quantities", "perseus")}
    assert b"Intensity control_1" in found["quantities"] and found["quantities"].count(b"\n") > 5


def test_the_example_of_a_study_gives_the_direct_result(results_of):
    direct = direct_results(all_tools()["PhosLocStudy"], with_options=False)
    assert results_of("study.toppas") == {"sites": direct["out"], "report": direct["out_report"]}
    assert b"Intensity treated_1" in direct["out"]


def test_the_example_of_localization_gives_the_direct_result(results_of):
    found = results_of("localize.toppas")
    direct = direct_results(all_tools()["PhosLocAscore"], with_options=False)
    assert (found["identifications"], found["table"]) == (direct["out"], direct["out_tsv"])
    assert b"opt_global_PhosLocAscore_status" in found["mztab"]


def test_openms_reads_the_tool_list(binaries, tmp_path, monkeypatch):
    """OpenMS has no command that prints its tools, but it objects to one that is listed twice."""
    assert main(["toppas", str(binaries), "--registry", "registry"]) == 0
    monkeypatch.setenv("OPENMS_TTD_INTERNAL_PATH", str(tmp_path / "registry"))
    run(binaries / "MzTabExporter", "--help")
    shutil.copy("registry/openms_phosloc.ttd", "registry/again.ttd")
    done = subprocess.run([binaries / "MzTabExporter", "--help"], capture_output=True, text=True)
    assert done.returncode != 0
    assert "PhosLoc" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("own_list", "ours"), [("ReadMe.txt", "INTERNAL/openms_phosloc.ttd"), ("core.tsv", "openms_phosloc.tsv")]
)
def test_registration_follows_the_installation_and_can_be_undone(binaries, own_list, ours):
    def files():
        return {path for path in binaries.parent.rglob("*") if path.is_file()}

    lists = binaries.parent / "share/OpenMS/TOOLS"
    lists.mkdir(parents=True)
    (lists / own_list).touch()
    before = files()
    assert main(["toppas", str(binaries)]) == 0
    assert files() - before == {lists / ours, *(binaries / name for name in all_tools())}
    assert all(name in (lists / ours).read_text() for name in all_tools())
    assert main(["toppas", str(binaries), "--remove"]) == 0
    assert files() == before


def test_a_folder_without_openms_is_refused(capsys):
    assert main(["toppas", "."]) == 1
    assert "neither TOPPAS nor ExecutePipeline" in capsys.readouterr().err
